// The one interface to the functions of one input. docs/architecture.md tells how to add a kind.
//
// A basis is a family of functions of u in [0, 1], in levels. Level 0 is the constant. A sum of the
// functions of the levels 0 to j is also held by its values at the *nodes* of level j.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <utility>
#include <vector>

#include "../../limits.hpp"
#include "../support/quadrature.hpp"
#include "cells.hpp"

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

/// A point lies the fraction `t` of the way from a node to the next.
struct Place {
  std::size_t node;
  double t;
};

/// How a function's value comes from its nodes.
enum class Lookup : std::uint8_t {
  cell,  ///< it is that of the point's cell
  ends,  ///< it is interpolated between those at the ends of the cell
  none,  ///< the nodes are just the coefficients, and every function reaches every point
};

/// The unit coordinate of a missing value. It is beyond any that a point can have.
inline constexpr double missing_unit = 4;

struct Filter;
class Pole;
using PoleStep = std::function<void(Pole&)>;

/// Immutable.
class Basis {
 public:
  /// No basis has a level above this.
  static constexpr int level_limit = max_degree;

  /// What a file needs to make the basis again. Nothing else may branch on it.
  struct Recipe {
    std::uint32_t kind = 0, labels = 0;
    bool gap = false;
  };

  struct Traits {
    const char* name = "";
    int top = 0;  ///< the highest level
    Lookup lookup = Lookup::cell;
    bool continuous = true;     ///< whether no function jumps as an input moves
    bool hierarchical = false;  ///< whether that form differs from the orthogonal one
    bool orthonormal = false;   ///< whether the hierarchical form is so, for uniform u
    bool sparse = false;        ///< whether there are reach() and sites
    bool groups = false;        ///< whether the paper's embedding is made of these functions
    bool extrapolates = false;  ///< whether the functions go on past 0 and 1
    bool gap = false;           ///< whether missing_unit has a node, which is the last
  };

  Basis(const Basis&) = delete;
  Basis& operator=(const Basis&) = delete;
  virtual ~Basis() = default;

  const Recipe& recipe() const { return recipe_; }
  const Traits& traits() const { return traits_; }

  /// The number of functions in exactly this level, in the levels up to it, and in their largest.
  std::size_t count(int level) const { return at(level).count; }
  std::size_t functions(int level) const { return at(level).functions; }
  std::size_t widest(int level) const { return at(level).widest; }
  std::size_t nodes(int level) const { return at(level).functions + at(level).spare_nodes; }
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
  /// The inverse of refine, for a basis with a lookup that is not periodic.
  virtual void split(Form /*form*/, int /*level*/, Extent /*e*/, double* /*coarse*/,
                     double* /*detail*/, const double* /*fine*/) const {
    unsupported();
  }

  bool takes(double u) const { return (u >= 0 && u <= 1) || (traits_.gap && u == missing_unit); }

  /// Where `u` lies among the nodes of a level above 0. Not for Lookup::none.
  Place place(int level, double u) const {
    if (u == missing_unit) return {nodes(level) - 1, 0};
    const std::size_t cell = cell_of(u, cells(level));
    const double t = u * static_cast<double>(cells(level)) - static_cast<double>(cell);
    return {cell, traits_.lookup == Lookup::ends ? t : 0};
  }

  /// Sets `values`, of shape (functions(level), size), to every function's values at the points
  /// `u`, or with `slopes` to its derivatives.
  virtual void tabulate(Form form, int level, const double* u, std::size_t size, bool slopes,
                        double* values) const {
    std::vector<double> room(2 * nodes(level) * size);
    tabulate_by_nodes(form, level, u, size, slopes, values, room.data());
  }

  /// The same for a basis with a lookup, in `room` for twice its nodes at each point.
  void tabulate_by_nodes(Form form, int level, const double* u, std::size_t size, bool slopes,
                         double* values, double* room) const {
    double *fine = room, *coarse = room + nodes(level) * size;
    std::fill(fine, coarse, 0.0);
    for (std::size_t i = 0; i < size; ++i) {
      const auto [node, t] = level > 0 ? place(level, u[i]) : Place{0, 0};
      const bool between = level > 0 && traits_.lookup == Lookup::ends && u[i] != missing_unit;
      const double rise = slopes && between ? static_cast<double>(cells(level)) : 0;
      fine[node * size + i] = slopes ? -rise : 1 - t;
      if (between) fine[(node + 1) * size + i] = slopes ? rise : t;
    }
    for (int j = level; j > 0; --j, std::swap(fine, coarse))
      coarsen(form, j, {1, size}, coarse, values + functions(j - 1) * size, fine);
    std::fill_n(values, size, slopes ? 0.0 : 1.0);
  }

  virtual Reach reach(Form /*form*/, int /*level*/, double /*u*/) const { unsupported(); }

  /// The wavelets of a level, if they are those of a dyadic grid.
  virtual const Filter* wavelets(int /*level*/) const { return nullptr; }

  /// For a basis that extrapolates: the square matrix that takes a function's coefficients to those
  /// of the same function on [low, high], stretched to [0, 1]. No level moves to a higher one.
  virtual std::vector<double> restriction(int /*level*/, double /*low*/, double /*high*/) const {
    unsupported();
  }

  /// The marginal of some weighted points, which serves the levels up to `level`.
  virtual Marginal marginal(const Rule& points, int level) const = 0;
  /// The way back: a rule that is exact for the products of two functions up to `level`.
  virtual Rule rule(const Marginal& marginal, int level) const = 0;
  /// The Gauss points in a cell that integrate those products.
  virtual std::size_t gauss_points(int /*level*/) const { return 2; }
  /// Each throws std::invalid_argument if the marginal is not sound, or does not serve `level`.
  virtual double mass(const Marginal& marginal) const = 0;
  virtual void check(const Marginal& marginal, int level) const = 0;
  /// The numbers whose product with a function's values at the nodes of `level` is its mean.
  virtual std::vector<double> node_masses(const Marginal& marginal, int level) const = 0;

  /// A basis may have quicker ways than those of marginals.hpp, where these two are described.
  virtual std::optional<Marginal> uniform(const std::vector<double>& /*knots*/,
                                          int /*level*/) const {
    return std::nullopt;
  }
  virtual PoleStep orthonormaliser(const Marginal& /*marginal*/, int /*level*/) const { return {}; }

  /// Smolyak's method samples a function at the sites of each level.
  virtual std::size_t site_count(int level) const { return count(level); }
  virtual double site(int /*level*/, std::size_t /*i*/) const { unsupported(); }
  /// The steps from values at nested sites to the weights that interpolate them. Each must be taken
  /// on every axis before the next.
  virtual std::vector<PoleStep> interpolation(int /*level*/) const { unsupported(); }

 protected:
  struct Sizes {
    std::size_t count = 1, cells = 1;
    int depth = 0;
    std::size_t spare_nodes = 0;  ///< those that repeat another's value
    std::size_t functions = 1, widest = 1;
  };

  /// sizes(level) gives the first four fields for each level above 0.
  template <class SizesOf>
  Basis(Recipe recipe, Traits traits, const SizesOf& sizes) : recipe_(recipe), traits_(traits) {
    for (std::size_t j = 1; j < sizes_.size(); ++j) {
      sizes_[j] = sizes(static_cast<int>(j));
      sizes_[j].functions = sizes_[j - 1].functions + sizes_[j].count;
      sizes_[j].widest = std::max(sizes_[j - 1].widest, sizes_[j].count);
    }
  }

 private:
  const Sizes& at(int level) const { return sizes_[static_cast<std::size_t>(level)]; }
  [[noreturn]] static void unsupported() {
    throw std::invalid_argument("the basis of an input does not support this call");
  }

  Recipe recipe_;
  Traits traits_;
  std::array<Sizes, level_limit + 2> sizes_;
};

using SharedBasis = std::shared_ptr<const Basis>;
using Bases = std::vector<SharedBasis>;

}  // namespace hypercross::detail
