// Holds a posterior to the errors that it made on unseen rows. docs/uncertainty.md has the method.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "../solve/solution.hpp"
#include "variance_trend.hpp"

namespace hypercross::detail {

/// Of errors over their deviations, at the normal scores that a Posterior expects.
inline Vector error_quantiles(Vector errors) {
  constexpr std::size_t steps = 16;    // on each side of zero
  constexpr double tail_rows = 5;      // A quantile needs so many errors beyond it.
  constexpr double normal_rows = 100;  // The normal distribution counts as much as so many errors.
  Vector scores = generate(
      2 * steps + 1, [](std::size_t k) { return (real(k) - steps) * Posterior::quantile_step; });
  const double rows = real(errors.size());
  const Vector seen = picked(scores, indices_where(scores.size(), [&](std::size_t k) {
                               return rows * normal_cdf(-std::abs(scores[k])) >= tail_rows;
                             }));
  if (seen.size() < 3) return scores;
  errors = sorted(std::move(errors));
  const Vector found =
      generate(seen.size(), [&](std::size_t k) { return quantile(errors, normal_cdf(seen[k])); });
  return generate(scores.size(), [&](std::size_t k) {
    // Past the last that was seen they go on in proportion, and no slower than normal ones.
    const double beyond = scores[k] - std::clamp(scores[k], seen.front(), seen.back());
    const double slope =
        std::max(beyond < 0 ? found.front() / seen.front() : found.back() / seen.back(), 1.0);
    const double blend =
        (rows * (interpolate(seen, found, scores[k]) + slope * beyond) + normal_rows * scores[k]) /
        (rows + normal_rows);
    return blend * scores[k] > 0 ? blend : 0;  // An interval holds the model's value.
  });
}

struct Calibration {
  /// The logarithms of a factor on the function's variance, and of the noise's variance.
  std::pair<Space, Vector> logarithms;
  Vector quantiles;
  Vector pairs{};   ///< of actual and predicted values
  Vector scores{};  ///< the unseen residuals over their deviations
};

/// Where a known noise rules the errors, they raise the function's variance only by a clear excess.
inline Trend trend_beside_known_noise(const Vector& scores, const Vector& function,
                                      const Vector& expected) {
  constexpr double standard_errors = 3;
  const double excess = mean_square(scores) - 1;
  if (excess < standard_errors * std::sqrt(2 / real(scores.size()))) return {};
  const double share =
      mean_of(scores.size(), [&](std::size_t i) { return function[i] / expected[i]; });
  return Trend().times(1 + excess / std::max(share, tiny));
}

/// The results are in the posterior's units, which are the target's times √posterior_scale.
inline Calibration calibrate(const Keeping& keeping, const Target& target, const Solution& solution,
                             const RawPosterior& raw) {
  // So many small errors halve the posterior's say in the size of the stated ones.
  constexpr double wary_rows = 300;
  const Survey& survey = keeping.survey;
  const Rows& rows = solution.unseen.rows;
  const std::size_t n = solution.unseen.residuals.size();
  if (n == 0 || !solution.squared_error) {
    const TrendFeatures features(keeping.box, survey.sample.X.slice(0, 1), {0});
    return {features.function({}, Trend().times(target.known_noise.value_or(raw.noise))),
            error_quantiles({})};
  }
  const Vector actual = column_of(rows.y, target.number), noise = target.noise(rows, raw.noise);
  const Vector predicted = generate(n, [&](std::size_t i) {
    return actual[i] - target.deviation * solution.unseen.residuals[i];
  });
  const Vector expected = generate(
      n, [&](std::size_t i) { return std::max(raw.unseen_variances[i] + noise[i], tiny); });
  const Vector scores = generate(n, [&](std::size_t i) {
    return solution.unseen.residuals[i] / std::sqrt(solution.posterior_scale * expected[i]);
  });

  const TrendFeatures features(keeping.box, rows.X, predicted);
  Trend trend = features.fit(squares_of(scores));
  const Vector logs = features.at_rows(trend);
  Vector evened = generate(n, [&](std::size_t i) {
    return scores[i] * std::exp(-std::max(logs[i], Trend::never / 2) / 2);
  });
  Vector own_scores = evened;
  if (!raw.skewed) append(evened, scaled(evened, -1));
  // Few rows miss the worst places, so errors below the expected ones count only in part. The
  // posterior of many rows is only a rough one, and has less say.
  const double evidence =
      survey.few_rows() || survey.shuffle.replicated ? real(n) : survey.distinct();
  trend = trend.times(solution.allowance() * std::pow(std::clamp(mean_square(scores), tiny, 1.0),
                                                      -wary_rows / (wary_rows + evidence)));

  Trend noise_trend = trend.times(raw.noise);
  if (target.known_noise) {
    if (median(noise) > median(raw.unseen_variances))
      trend = trend_beside_known_noise(scores, raw.unseen_variances, expected);
    noise_trend =
        features.fit(generate(n, [&](std::size_t i) { return noise[i] * rows.copy_count(i); }));
  }
  Calibration found{features.function(trend, noise_trend),
                    error_quantiles(std::move(evened)),
                    {},
                    std::move(own_scores)};
  for (std::size_t i = 0; i < std::min(n, keeping.limit.pairs); ++i)
    append(found.pairs, {actual[i], predicted[i]});
  return found;
}

/// The factor by which a mean of squared errors probably falls short. Where a few rows hold much of
/// it, most samples miss the worst places.
inline double tail_allowance(const HeldOut& unseen) {
  constexpr double normal_kurtosis = 3;
  const Vector squares = generate(unseen.residuals.size(), [&](std::size_t i) {
    return unseen.rows.sample_weight(i) * square(unseen.residuals[i]);
  });
  if (largest(squares) == 0) return 1;
  const Vector shares = scaled(squares, 1 / sum(squares));
  // The squared standard error of the mean, beyond that of normal errors.
  return 1 + std::sqrt(std::max(dot(shares, shares) - normal_kurtosis / real(shares.size()), 0.0));
}

}  // namespace hypercross::detail
