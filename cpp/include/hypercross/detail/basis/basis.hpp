// The one interface to the functions of one input. docs/architecture.md tells how to add a kind.
//
// A basis is a family of functions of u in [0, 1], in levels. Level 0 is the constant. A sum of the
// functions of the levels 0 to j is also held by its values at the *nodes* of level j.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <stdexcept>
#include <vector>

namespace hypercross::detail {

/// Three families of functions with the same levels.
enum class Form : std::uint8_t {
  orthogonal,    ///< of the coefficients: of unit norm, and orthogonal between levels
  hierarchical,  ///< of the weights; the same, unless Traits::hierarchical is set
  squared,       ///< about the squares of the orthogonal functions, for a diagonal
};

/// An array of shape (outer, the axis in hand, inner).
struct Extent {
  std::size_t outer, inner;
};

/// The functions of one level, above 0, that are not zero at a point. They are consecutive.
struct Reach {
  std::size_t first = 0, count = 0;
  std::array<double, 3> value{};
};

/// The distribution of one unit coordinate, as far as the products of a basis's functions up to
/// some level can tell. The basis gives the moments their meaning. They are linear in the masses.
struct Marginal {
  std::vector<double> moments;
};

struct Filter;
class Pole;
using PoleStep = std::function<void(Pole&)>;

/// Immutable.
class Basis {
 public:
  /// No basis has a level above this.
  static constexpr int level_limit = 64;

  /// What a file needs to make the basis again. Nothing else may branch on it.
  struct Recipe {
    std::uint32_t kind = 0;
  };

  struct Traits {
    const char* name = "";
    int top = 0;                ///< the highest level
    bool continuous = false;    ///< whether the functions have slopes and no jumps
    bool hierarchical = false;  ///< whether that form differs from the orthogonal one
    bool orthonormal = false;   ///< whether the hierarchical form is so, for uniform u
  };

  Basis(const Basis&) = delete;
  Basis& operator=(const Basis&) = delete;
  virtual ~Basis() = default;

  const Recipe& recipe() const { return recipe_; }
  const Traits& traits() const { return traits_; }

  /// The number of functions in exactly this level, and in the levels up to it.
  std::size_t count(int level) const { return at(level).count; }
  std::size_t nodes(int level) const { return at(level).nodes; }
  /// The equal parts of [0, 1] on each of which the functions up to this level are smooth.
  std::size_t cells(int level) const { return at(level).cells; }
  /// What this level adds to the level of a space.
  int depth(int level) const { return at(level).depth; }

  /// Sets `fine`, on the nodes of `level`, from `coarse`, on those of the level below, and from the
  /// level's `detail`. A null `detail` stands for zeros.
  virtual void refine(Form form, int level, Extent e, const double* coarse, const double* detail,
                      double* fine) const = 0;
  /// The transpose: sets `coarse`, and `detail` unless it is null, from `fine`.
  virtual void coarsen(Form form, int level, Extent e, double* coarse, double* detail,
                       const double* fine) const = 0;
  /// The inverse of refine.
  virtual void split(Form form, int level, Extent e, double* coarse, double* detail,
                     const double* fine) const = 0;

  virtual Reach reach(Form form, int level, double u) const = 0;

  /// The wavelets of a level, if they are those of a dyadic grid.
  virtual const Filter* wavelets(int /*level*/) const { return nullptr; }

  /// Throws std::invalid_argument unless the marginal is sound, and serves `level`.
  virtual void check(const Marginal& marginal, int level) const = 0;
  /// The marginal that gives each piece of a scale, between its `knots`, a mass by its width.
  virtual Marginal uniform(const std::vector<double>& knots, int level) const = 0;
  /// The numbers whose product with a function's values at the nodes of `level` is its mean.
  virtual std::vector<double> node_masses(const Marginal& marginal, int level) const = 0;
  /// A step from the hierarchical form to functions that are orthonormal under the marginal, with
  /// the constant first. It is triangular in the level.
  virtual PoleStep orthonormaliser(const Marginal& marginal, int level) const = 0;

  /// Smolyak's method samples a function at the sites of each level.
  virtual std::size_t site_count(int level) const { return count(level); }
  virtual double site(int level, std::size_t i) const = 0;
  /// The steps from values at nested sites to the weights that interpolate them. Each must be taken
  /// on every axis before the next.
  virtual std::vector<PoleStep> interpolation(int /*level*/) const {
    throw std::invalid_argument("this basis has no nested points to interpolate at");
  }

 protected:
  struct Sizes {
    std::size_t count = 1, cells = 1;
    int depth = 0;
    std::size_t nodes = 1;
  };

  /// sizes(level) gives the count, the cells and the depth of each level above 0.
  template <class SizesOf>
  Basis(Recipe recipe, Traits traits, const SizesOf& sizes) : recipe_(recipe), traits_(traits) {
    for (std::size_t j = 1; j < sizes_.size(); ++j) {
      sizes_[j] = sizes(static_cast<int>(j));
      sizes_[j].nodes = sizes_[j - 1].nodes + sizes_[j].count;
    }
  }

 private:
  const Sizes& at(int level) const { return sizes_[static_cast<std::size_t>(level)]; }

  Recipe recipe_;
  Traits traits_;
  std::array<Sizes, level_limit + 2> sizes_;
};

using SharedBasis = std::shared_ptr<const Basis>;
using Bases = std::vector<SharedBasis>;

}  // namespace hypercross::detail
