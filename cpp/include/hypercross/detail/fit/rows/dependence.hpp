// How well the other inputs predict any one, whether or not the relation is monotone.
//
// Each input becomes a few orthonormal polynomials of its ranks, its *features*. Each feature is
// regressed on those of one other input, which needs few rows, and on those of all the others.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../dense/cholesky.hpp"
#include "../../dense/product.hpp"
#include "../../support/special.hpp"
#include "rows.hpp"

namespace hypercross::detail {

/// Sets `count` rows of `features`: orthonormal and of mean zero, or zero where the input has too
/// few values.
inline void set_rank_features(const Tally& tally, std::size_t count, double* features) {
  // A feature that rests on three rows or fewer would match others by coincidence.
  constexpr double max_leverage = 0.3;
  const Vector ranks = tally.mid_ranks();
  const std::size_t n = ranks.size(), rows = tally.places.size();
  const auto inner = [&](const Vector& a, const Vector& b) {
    return sum_of(n, [&](std::size_t i) { return tally.counts[i] * a[i] * b[i]; });
  };
  std::vector<Vector> found{Vector(n, 1 / std::sqrt(real(rows)))};
  for (std::size_t k = 0; k < std::min(count, n - 1); ++k) {
    Vector next = generate(n, [&](std::size_t i) { return (2 * ranks[i] - 1) * found.back()[i]; });
    for (const Vector& earlier : found) add_multiple(-inner(next, earlier), earlier, next);
    const Vector& own = found.emplace_back(scaled(next, 1 / std::sqrt(inner(next, next) + tiny)));
    if (square(largest(own)) < max_leverage)
      for (std::size_t i = 0; i < rows; ++i) features[k * rows + i] = own[tally.places[i]];
  }
}

/// The regressions on the first features of each input.
class FeatureRegressions {
 public:
  /// `correlations` has `stride` features for each input, of which `count` are used.
  FeatureRegressions(const Matrix& correlations, std::size_t stride, std::size_t count, double rows)
      : dim_(correlations.rows() / stride),
        count_(count),
        rows_(rows),
        matrix_(dim_ * count, dim_ * count),
        terms_(dim_) {
    const auto place = [&](std::size_t i) { return i / count * stride + i % count; };
    for (std::size_t i = 0; i < matrix_.rows(); ++i) {
      for (std::size_t j = i; j < matrix_.rows(); ++j)
        matrix_(i, j) = matrix_(j, i) = correlations(place(i), place(j));
      terms_[i / count] += std::round(matrix_(i, i));
    }
  }

  /// The least share of a feature's variance that one leaves, over what chance would leave.
  double unexplained() const { return std::min(by_one_input(), by_all_inputs()); }

 private:
  static constexpr double spare_rows = 5;  // A regression needs so many more rows than terms.

  // For independent normal variables, the share that is left has a beta distribution.
  double over_chance(double left, double terms, std::size_t tests) const {
    constexpr double false_alarm = 1e-4;
    constexpr double resolution = 2;  // In rows. Ranks are discrete, so they can match by chance.
    const double spare = rows_ - 1 - terms;
    if (terms == 0 || spare < spare_rows) return 1;
    return std::max(left, resolution / rows_) /
           beta_quantile(spare / 2, terms / 2, false_alarm / real(tests));
  }

  double by_one_input() const {
    Vector left(count_ + 1, 1.0);  // by the number of terms
    for (std::size_t i = 0; i < matrix_.rows(); ++i)
      for (std::size_t other = 0; other < dim_; ++other) {
        const double* own = matrix_.row(i) + other * count_;
        double& least = left[whole(terms_[other])];
        if (other != i / count_) least = std::min(least, 1 - dot(own, own, count_));
      }
    double least = 1;
    for (std::size_t terms = 1; terms <= count_; ++terms)
      if (left[terms] < 1)
        least = std::min(least, over_chance(left[terms], real(terms), matrix_.rows() * (dim_ - 1)));
    return least;
  }

  double by_all_inputs() const {
    constexpr double ridge = 1e-9;  // for inputs that are copies
    if (sum(terms_) + spare_rows > rows_) return 1;
    Matrix matrix = matrix_;
    for (std::size_t i = 0; i < matrix.rows(); ++i) matrix(i, i) = 1 + ridge;
    const Matrix precisions = Cholesky(std::move(matrix)).inverse();
    double least = 1;
    for (std::size_t axis = 0; axis < dim_; ++axis) {
      const Cholesky own(
          Matrix(precisions.view().part(axis * count_, axis * count_, count_, count_)));
      const Vector left = own.inverse_diagonal(count_);
      least = std::min(least, over_chance(*std::min_element(left.begin(), left.end()),
                                          sum(terms_) - terms_[axis], matrix_.rows()));
    }
    return least;
  }

  std::size_t dim_, count_;
  double rows_;
  Matrix matrix_;
  Vector terms_;
};

/// The largest multiple correlation among the `varying` inputs, less what chance could give.
inline double dependence(const Rows& sample, const Indices& varying) {
  constexpr std::size_t most_features = 512;  // A matrix of this order is inverted.
  constexpr std::size_t few_points = 4;       // So few are the states of discrete inputs.
  if (varying.size() < 2) return 0;
  std::vector<Tally> tallies;
  for (const std::size_t axis : varying) tallies.emplace_back(column_of(sample.X, axis));

  // Runs that repeat the scattered points of a design say nothing more of chance.
  const std::size_t values = tallies[0].counts.size();
  const auto as_many = [&](const Tally& tally) { return tally.counts.size() == values; };
  if (values > few_points && values < sample.size() &&
      std::all_of(tallies.begin(), tallies.end(), as_many)) {
    if (const Rows points = distinct_points(sample); points.size() == values)
      return dependence(points, varying);
  }

  // Few features need fewer rows, and more follow more bends.
  std::size_t stride = 8;
  while (stride > 2 && stride * varying.size() > most_features) stride /= 2;
  Matrix features(varying.size() * stride, sample.size());
  parallel_for(varying.size(), 20 * real(features.size()), [&](std::size_t a, std::size_t) {
    set_rank_features(tallies[a], stride, features.row(a * stride));
  });
  const Matrix correlations = gram(features.view().transposed());
  double unexplained = 1;
  for (std::size_t count = 1; count <= stride; count *= 2)
    unexplained = std::min(
        unexplained,
        FeatureRegressions(correlations, stride, count, real(sample.size())).unexplained());
  return std::sqrt(std::clamp(1 - unexplained, 0.0, 1.0));
}

}  // namespace hypercross::detail
