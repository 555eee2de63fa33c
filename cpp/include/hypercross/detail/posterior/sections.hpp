// Sections k(·, u) of one axis's prior covariance, for several points u at once.
//
// A section is held by its values at some nodes, between which every other point has a place.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "../basis/basis.hpp"
#include "../support/pack.hpp"
#include "../support/simd.hpp"

namespace hypercross::detail {

class Sections {
 public:
  static constexpr std::size_t lanes = 16;
  using Lanes = std::array<double, lanes>;

  /// One level's part of a section, Σ ψ(·) ψ(u), on the few nodes where it is not zero.
  struct Profile {
    std::size_t node = 0, count = 0;
    std::array<double, 9> values{};
    double at_u = 0;  ///< Σ ψ(u)²
  };

  /// What is known of the points u, in one of two forms. The sections are needed at `rows` points.
  struct Columns {
    std::size_t rows = 0;
    std::vector<std::array<Profile, lanes>> profiles;  ///< for each level
    std::vector<double> functions;                     ///< of shape (functions, lanes)
  };

  explicit Sections(const Basis& basis) : interpolates_(basis.traits().lookup == Lookup::ends) {}
  Sections(const Sections&) = delete;
  Sections& operator=(const Sections&) = delete;
  virtual ~Sections() = default;

  /// Whether a point may lie between two nodes.
  bool interpolates() const { return interpolates_; }

  /// The doubles that sections up to level `top` take, with one node past the last place.
  virtual std::size_t size(const Columns& columns, int top) const = 0;
  virtual const Place* places(int top) const = 0;

  /// Takes the `count` points from `first` on as u.
  virtual void prepare(std::size_t first, std::size_t count, Columns& columns) const = 0;

  /// Sets `values` to the sum over the levels up to `top` of variance · Σ ψ(·) ψ(u). `spare` has
  /// twice their size.
  virtual void synthesise(const Columns& columns, int top, const double* variances, double* values,
                          double* spare) const = 0;

  /// The transpose: from slopes by the values, which it overwrites, to `slopes` by each variance.
  virtual void differentiate(const Columns& columns, int top, double* adjoints, double* spare,
                             Lanes* slopes) const = 0;

  /// The sections' values at their own points, k(u, u).
  virtual Lanes diagonal(const Columns& columns, int top, const double* variances) const = 0;

  /// Multiplies `products`, of shape (rows, lanes), by one plus the sections at those rows. Each is
  /// held less one, which keeps the digits of small factors. `spare` has three times their size.
  virtual void multiply(const Columns& columns, int top, const double* variances, double* products,
                        double* spare) const {
    synthesise(columns, top, variances, spare, spare + size(columns, top));
    if (interpolates_)
      vectorised<multiply_rows<true>>(places(top), columns.rows, spare, products);
    else
      vectorised<multiply_rows<false>>(places(top), columns.rows, spare, products);
  }

 protected:
  static HYPERCROSS_INLINE void multiply_row(const Pack<lanes>& section, double* product) {
    Pack<lanes> gain(product);
    gain.shift(1);
    gain.multiply(section);
    gain.add_to(product);
  }

 private:
  template <bool Interpolates>
  static HYPERCROSS_INLINE void multiply_rows(const Place* places, std::size_t rows,
                                              const double* __restrict sections,
                                              double* __restrict products) {
    for (std::size_t i = 0; i < rows; ++i) {
      const double* at = sections + places[i].node * lanes;
      Pack<lanes> section(at);
      if constexpr (Interpolates) {
        Pack<lanes> rise(at + lanes);
        rise.add(-1, section);
        section.add(places[i].t, rise);
      }
      multiply_row(section, products + i * lanes);
    }
  }

  bool interpolates_;
};

}  // namespace hypercross::detail
