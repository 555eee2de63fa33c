// Sections k(·, u) of one axis's prior covariance, for several points u at once.
//
// A section is held by its values at some nodes, between which every other point has a place.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "../basis/basis.hpp"

namespace hypercross::detail {

class Sections {
 public:
  static constexpr std::size_t lanes = 16;
  using Lanes = std::array<double, lanes>;

  /// One level's part of a section, Σ ψ(·) ψ(u), on the few nodes where it is not zero.
  struct Profile {
    std::size_t node = 0, count = 0;
    std::array<double, 9> values{};
  };

  /// What is known of the points u, in one of two forms. The sections are needed at `rows` points.
  struct Columns {
    std::size_t rows = 0;
    std::vector<std::array<Profile, lanes>> profiles;  ///< for each level
    std::vector<double> functions;                     ///< of shape (functions, lanes)
  };

  Sections() = default;
  Sections(const Sections&) = delete;
  Sections& operator=(const Sections&) = delete;
  virtual ~Sections() = default;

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
};

}  // namespace hypercross::detail
