// An output's values as a transform would have the expansion see them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "../../support/warp.hpp"
#include "../rows/recast.hpp"
#include "joint_evidence.hpp"

namespace hypercross::detail {

/// Knots between two ends that follow some values in part. They are a smooth function of their
/// number, Bernstein's polynomial of a few quantiles, so that a table on them is smooth too.
inline Vector smooth_knots(const Vector& ascending, double low, double high) {
  constexpr std::size_t pieces = 48, degree = 10;
  constexpr double straight_share = 0.3;
  Vector points = generate(degree + 1, [&](std::size_t j) {
    const double share = real(j) / degree;
    return straight_share * (low + share * (high - low)) +
           (1 - straight_share) * quantile(ascending, share);
  });
  points.front() = low;
  points.back() = high;
  return generate(pieces + 1, [&](std::size_t k) {
    Vector blend = points;
    for (std::size_t left = degree; left > 0; --left)
      for (std::size_t j = 0; j < left; ++j)
        blend[j] += real(k) / pieces * (blend[j + 1] - blend[j]);
    return blend[0];
  });
}

/// With `knots` the warp is learned: the logarithm of its slope is a sum of a few polynomials of
/// the knot's number. Without, it is the logarithm of that `sign` alone.
class WarpReading final : public Reading {
 public:
  /// With `centres`, the noise is added after the warp, which is linearised about them.
  WarpReading(const Rows& rows, const Target& target, int sign, Vector knots = {},
              Vector centres = {})
      : y_(column_of(rows.y, target.number)),
        weights_(target.sample_weights(rows)),
        noise_(rows.noise),
        knots_(std::move(knots)),
        centres_(std::move(centres)),
        unit_(target.unit()),
        sign_(sign) {}

  std::size_t size() const override { return knots_.empty() ? 0 : degrees; }

  Warp warp(const double* parameters) const {
    constexpr double most_logarithm = 12;  // Steeper slopes would leave no digits to the others.
    if (knots_.empty()) return {sign_};
    const Vector slopes = generate(knots_.size(), [&](std::size_t k) {
      const double angle = std::acos(2 * real(k) / real(knots_.size() - 1) - 1);
      const double logarithm = sum_of(degrees, [&](std::size_t j) {
        return first_deviation * std::pow(decay, real(j)) * parameters[j] *
               std::cos(real(j + 1) * angle);
      });
      return (knots_.back() - knots_.front()) *
             std::exp(most_logarithm * std::tanh(logarithm / most_logarithm));
    });
    return Warp::with_slopes(sign_, knots_, slopes);
  }

  double apply(const double* parameters, RowGroup& group) const override {
    const Warp own = warp(parameters);
    const auto [mean, deviation] = moments(own);
    double jacobian = 0;
    for (std::size_t i = 0; i < y_.size(); ++i) {
      const Linearised row(own, y_[i], centres_.empty() ? y_[i] : centres_[i]);
      const double slope = row.slope * deviation;
      group.values[i] = (row.value - mean) / deviation;
      if (!centres_.empty()) group.sample_weights[i] = weights_[i] * square(slope / unit_);
      if (!noise_.empty()) group.known[i] = square(std::min(noise_[i] / slope, 1e40));
      jacobian += std::log(slope / unit_);
    }
    return jacobian;
  }

  /// The errors in the output's own units, for some predictions of the group's values.
  Vector errors(const double* parameters, const Vector& predictions) const {
    const Warp own = warp(parameters);
    const std::pair<double, double> scale = moments(own);
    return generate(y_.size(), [&](std::size_t i) {
      return (y_[i] - own.outer(scale.first + scale.second * predictions[i])) / unit_;
    });
  }

 private:
  static constexpr std::size_t degrees = 8;
  static constexpr double first_deviation = 0.8, decay = 0.75;  // of their coefficients

  // The mean and the deviation of the inner values.
  std::pair<double, double> moments(const Warp& warp) const {
    Vector inner = centres_.empty() ? y_ : centres_;
    for (double& value : inner) value = warp.inner(value);
    const double mean = weighted_mean(inner, weights_);
    for (double& value : inner) value -= mean;
    return {mean, std::sqrt(weighted_mean(squares_of(inner), weights_))};
  }

  Vector y_, weights_, noise_, knots_, centres_;
  double unit_;
  int sign_;
};

}  // namespace hypercross::detail
