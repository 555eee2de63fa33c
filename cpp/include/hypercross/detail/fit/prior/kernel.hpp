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

  /// The upper triangle of the function's covariance at points of the unit cube, less the
  /// constant's.
  virtual Matrix covariance(View unit) const = 0;
};

/// Some rows of one target, in the unit cube.
struct RowGroup {
  Matrix unit;
  Vector values, sample_weights;
  Vector known;  ///< the variance of each row's noise; empty unless it was given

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
};

/// The upper triangle of the covariance of values with this `noise` on each.
inline Matrix covariance_of_values(const Kernel& kernel, View unit, const Vector& noise) {
  Matrix matrix = kernel.covariance(unit);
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
      : factor(covariance_of_values(kernel, group.unit, group.noise(kernel))),
        duals(factor.solve(group.values)),
        loss(factor.definite() ? (dot(group.values, duals) + factor.log_determinant()) / 2
                               : infinity) {}
};

/// The mean squared error of predicting each row from the others.
inline double left_out_error(const RowGroup& group, const Kernel& kernel) {
  const Likelihood found(group, kernel);
  if (!std::isfinite(found.loss)) return infinity;
  const Vector precisions = found.factor.inverse_diagonal(group.size());
  const auto squared_error = [&](std::size_t i) { return square(found.duals[i] / precisions[i]); };
  return weighted_mean(generate(group.size(), squared_error), group.sample_weights);
}

}  // namespace hypercross::detail
