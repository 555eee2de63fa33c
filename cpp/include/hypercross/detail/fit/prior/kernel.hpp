// What the evidence and the dense solver need of any prior, and the rows that they work on.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "../../basis/block_sets.hpp"
#include "../../dense/cholesky.hpp"
#include "../rows/target.hpp"

namespace hypercross::detail {

/// The values have variance 1, so no noise is larger than this.
inline constexpr double max_noise = 2;

struct RowGroup;

/// A Gaussian process, with the noise on a usual row.
struct Kernel {
  double noise = 0;
  double constant = 1;  ///< the variance of the constant term
  /// The share of a covariance's diagonal that keeps rounding from making it indefinite.
  double jitter = 0;

  Kernel() = default;
  Kernel(const Kernel&) = default;
  Kernel& operator=(const Kernel&) = default;
  virtual ~Kernel() = default;

  /// The upper triangle of the function's covariance at a group's rows, less the constant's.
  virtual Matrix covariance(const RowGroup& group) const = 0;
};

/// Some rows of one target, in the unit cube.
struct RowGroup {
  Matrix unit;
  Vector values, sample_weights;
  Vector known;  ///< the variance of each row's noise; empty unless it was given
  /// With slopes, a row may lie some steps along the function's tangent, of the shape of `unit`. It
  /// then shares the noise of its leader, which is the first row of its run, and has some besides.
  Matrix steps;
  Indices leaders;
  double slope_noise = 0;

  RowGroup(const Rows& rows, const Space& axes, const Target& target)
      : unit(unit_points(axes, rows.X)),
        values(target.values(rows)),
        sample_weights(target.sample_weights(rows)),
        known(target.known_variances(rows)) {}

  std::size_t size() const { return values.size(); }
  bool has_exact_rows() const { return std::find(known.begin(), known.end(), 0.0) != known.end(); }

  /// The variance of each row's noise.
  Vector noise(const Kernel& kernel) const {
    return generate(size(), [&](std::size_t i) {
      return known.empty() ? kernel.noise / std::max(sample_weights[i], 1e-100)
                           : std::max(known[i], kernel.jitter);
    });
  }

  /// The same, with that of any slope.
  Vector own_noise(const Kernel& kernel) const {
    Vector variances = noise(kernel);
    for (std::size_t i = 0; i < leaders.size(); ++i)
      variances[i] += leaders[i] != i ? slope_noise : 0;
    return variances;
  }

  /// Calls body(i, j) for each pair of rows that share their noise, with i < j.
  template <class Body>
  void for_each_shared_noise(const Body& body) const {
    for (std::size_t j = 0; j < leaders.size(); ++j)
      for (std::size_t i = leaders[j]; i < j; ++i) body(i, j);
  }
};

/// The upper triangle of the covariance of values with this `noise` on each.
inline Matrix covariance_of_values(const Kernel& kernel, const RowGroup& group,
                                   const Vector& noise) {
  Matrix matrix = kernel.covariance(group);
  group.for_each_shared_noise(
      [&](std::size_t i, std::size_t j) { matrix(i, j) += noise[group.leaders[j]]; });
  for (std::size_t i = 0; i < matrix.rows(); ++i) {
    for (std::size_t j = i; j < matrix.cols(); ++j) matrix(i, j) += kernel.constant;
    matrix(i, i) += noise[i] + kernel.jitter * matrix(i, i);
  }
  return matrix;
}

/// How probable a group's values are under a kernel.
struct Likelihood {
  Cholesky factor;  ///< of their covariance
  Vector duals;     ///< the inverse of that, times the values
  double loss;      ///< minus the logarithm, up to a constant; infinite if the factor failed

  Likelihood(const RowGroup& group, const Kernel& kernel)
      : factor(covariance_of_values(kernel, group, group.own_noise(kernel))),
        duals(factor.solve(group.values)),
        loss(factor.definite() ? (dot(group.values, duals) + factor.log_determinant()) / 2
                               : infinity) {}
};

/// The errors of predicting each row from the others. They are infinite if the factor fails.
inline Vector left_out_residuals(const RowGroup& group, const Kernel& kernel) {
  const Likelihood found(group, kernel);
  if (!std::isfinite(found.loss)) return Vector(group.size(), infinity);
  const Vector precisions = found.factor.inverse_diagonal(group.size());
  return generate(group.size(), [&](std::size_t i) { return found.duals[i] / precisions[i]; });
}

/// Their mean square.
inline double left_out_error(const RowGroup& group, const Kernel& kernel) {
  return weighted_mean(squares_of(left_out_residuals(group, kernel)), group.sample_weights);
}

}  // namespace hypercross::detail
