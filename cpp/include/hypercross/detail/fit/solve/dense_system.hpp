// The posterior of up to some thousands of rows, from their covariance matrix.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>

#include "../prior/kernel.hpp"
#include "solution.hpp"

namespace hypercross::detail {

/// The last rows of a system, each predicted from all the others.
struct LeftOut {
  Indices rows;
  Vector residuals;
  Vector variances;  ///< what the prior expects of their squares, with the noise
};

/// It holds two posterior means side by side: that of all the rows, and a *trial* one that has not
/// seen the last tenth. The factor of the second is a corner of that of the first.
class DenseSystem {
 public:
  DenseSystem(const RowGroup& group, const Kernel& kernel, Vector noise)
      : noise_(std::move(noise)), seen_(size() - size() / 10) {
    // Rounding can leave a covariance indefinite, and then a little more noise mends it.
    double jitter = kernel.jitter;
    while (!factorise(group, kernel) && jitter < 1) {
      for (std::size_t i = 0; i < size(); ++i) noise_[i] += 10 * jitter * prior_variances_[i];
      jitter *= 10;
    }
    for (std::size_t i = 0; i < size(); ++i)
      noise_[i] += kernel.jitter * (prior_variances_[i] - noise_[i]);
    require(factor_.definite(), "the covariance of the rows overflows; scale y or sample_weight");
    Vector whitened = factor_.whiten(group.values);
    std::fill(whitened.begin() + static_cast<std::ptrdiff_t>(seen_), whitened.end(), 0.0);
    trial_predictions_ = product(factor_.lower().from(seen_, 0), whitened);
    duals_ = solve(generate(2 * size(), [&](std::size_t i) { return group.values[i / 2]; }));
  }

  std::size_t size() const { return noise_.size(); }
  /// The variance on each row, with the jitter.
  const Vector& noise() const { return noise_; }
  const Cholesky& factor() const { return factor_; }

  /// The number of rows that the trial mean has seen, and its values at the others.
  std::size_t seen() const { return seen_; }
  const Vector& trial_predictions() const { return trial_predictions_; }

  /// Of shape (rows, 2): the inverse covariance times the values, for each of the two means.
  const Vector& duals() const { return duals_; }

  /// The same for any values of that shape.
  Vector solve(const Vector& values) const {
    Vector trial = factor_.whiten(column_of({values, 2}, 1));
    std::fill(trial.begin() + static_cast<std::ptrdiff_t>(seen_), trial.end(), 0.0);
    trial = factor_.whiten_transposed(std::move(trial));
    const Vector all = factor_.solve(column_of({values, 2}, 0));
    return generate(values.size(),
                    [&](std::size_t i) { return (i % 2 == 0 ? all : trial)[i / 2]; });
  }

  /// A row is left out with its replicates. Where new rows will be copies, one copy is left out.
  LeftOut left_out(const Survey& survey, const Rows& rows, const Vector& values) const {
    const std::size_t count = std::min(size(), budget::left_out_rows);
    LeftOut found{index_range(size() - count, size()), Vector(count),
                  factor_.inverse_diagonal(count)};
    const bool repeated = survey.repeated();
    for (std::size_t k = 0; k < count; ++k) {
      const std::size_t i = found.rows[k];
      double precision = found.variances[k];
      if (repeated) precision += (1 / noise_[i] - precision) * (1 - 1 / rows.copy_count(i));
      found.residuals[k] = duals_[2 * i] / precision;
      found.variances[k] = 1 / precision;
    }
    if (survey.shuffle.replicated) forget_replicates(point_numbers(rows), values, found);
    return found;
  }

 private:
  bool factorise(const RowGroup& group, const Kernel& kernel) {
    factor_ = Cholesky();
    Matrix covariance = covariance_of_values(kernel, group, noise_);
    prior_variances_ = generate(size(), [&](std::size_t i) { return covariance(i, i); });
    factor_ = Cholesky(std::move(covariance));
    return factor_.definite();
  }

  // Takes back what the other rows at a row's point told of the function there.
  void forget_replicates(const Indices& points, const Vector& values, LeftOut& found) const {
    const Vector counts = point_sums(points, [](std::size_t) { return 1.0; });
    const Vector masses = point_sums(points, [&](std::size_t i) { return 1 / noise_[i]; });
    const Vector totals = point_sums(points, [&](std::size_t i) { return values[i] / noise_[i]; });
    for (std::size_t k = 0; k < found.rows.size(); ++k) {
      const std::size_t i = found.rows[k], point = points[i];
      if (counts[point] == 1) continue;
      const double value = values[i] - totals[point] / masses[point];  // so that no digits are lost
      const double precision = 1 / std::max(found.variances[k] - noise_[i], tiny);
      // No point is known worse than before any row was seen.
      const double left =
          std::max(precision - (masses[point] - 1 / noise_[i]), 1 / prior_variances_[i]);
      found.residuals[k] =
          value - (precision * (value - found.residuals[k]) + value / noise_[i]) / left;
      found.variances[k] = 1 / left + noise_[i];
    }
  }

  Vector noise_;
  std::size_t seen_;
  Vector prior_variances_, trial_predictions_, duals_;
  Cholesky factor_;
};

/// The function's part of left-out variances, when each row has this `noise`.
inline Vector function_variances(const LeftOut& left_out, const Vector& noise) {
  return generate(left_out.rows.size(), [&](std::size_t k) {
    return std::max(left_out.variances[k] - noise[left_out.rows[k]], 0.0);
  });
}

}  // namespace hypercross::detail
