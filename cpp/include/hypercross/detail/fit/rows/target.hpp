// One output and its noise, in units that make both its values and the sample weights about 1.
//
// This is the fit's likelihood. Stages ask it for a row's value and noise, and so need not know
// whether the noise was given or is learned.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "survey.hpp"

namespace hypercross::detail {

struct Target {
  std::size_t number = 0;  ///< the output's column; components are numbered on from the last
  double centre = 0;
  double deviation = 0;  ///< zero for a constant output
  double weight_unit = 1;
  /// If the noise was given: the variance of the better rows that are not exact.
  std::optional<double> known_noise{};
  double nugget = 0;  ///< a variance that precisions() adds to every known one
  Vector loadings{};  ///< if there are any, the target is that sum of the outputs

  void fields(Archive& archive) {
    archive(number, centre, deviation, weight_unit, known_noise, nugget, loadings);
  }

  double unit() const { return deviation > 0 ? deviation : 1; }

  double value(const Rows& rows, std::size_t i) const {
    const double* y = rows.y.row(i);
    return ((loadings.empty() ? y[number] : dot(y, loadings.data(), loadings.size())) - centre) /
           unit();
  }

  Vector values(const Rows& rows) const {
    return generate(rows.size(), [&](std::size_t i) { return value(rows, i); });
  }

  Vector sample_weights(const Rows& rows) const {
    return generate(rows.size(),
                    [&](std::size_t i) { return rows.sample_weight(i) / weight_unit; });
  }

  /// The variance of each row's noise if that was given, and otherwise nothing.
  Vector known_variances(const Rows& rows) const {
    return generate(rows.noise.size(), [&](std::size_t i) {
      return square(std::min(rows.noise[i], 1e40 * unit()) / unit());
    });
  }

  /// The variance of each row's noise. Unless it was given, a usual row's is `learned`.
  Vector noise(const Rows& rows, double learned) const {
    if (known_noise) return known_variances(rows);
    Vector weights = sample_weights(rows);
    for (double& weight : weights) weight = learned / std::max(weight, 1e-100);
    return weights;
  }

  /// What each row counts in a sum of squares, where a usual row counts 1.
  Vector precisions(const Rows& rows) const {
    if (!known_noise) return sample_weights(rows);
    Vector variances = known_variances(rows);
    for (double& variance : variances) variance = (*known_noise + nugget) / (variance + nugget);
    return variances;
  }
};

/// The noise of the better rows: that which a tenth of the positive values do not pass.
inline double better_noise(const Vector& noise) {
  const Vector ascending = sorted(noise);
  const auto first = std::upper_bound(ascending.begin(), ascending.end(), 0.0);
  return first == ascending.end() ? 0 : first[(ascending.end() - first - 1) / 10];
}

/// The mean and the variance of a function from `values` in [0, 1] with a known `noise`. Wild
/// values that are known to be noisy hardly count. Where the precise rows are too few to show the
/// function's spread, it is as large as the others allow.
inline std::pair<double, double> moments_under_noise(const Vector& values, const Vector& noise) {
  constexpr int octaves = 44, steps_per_octave = 2;
  const auto precisions = [&](double variance) {
    return generate(values.size(), [&](std::size_t i) {
      return 1 / (variance + square(std::min(noise[i], 1e20)));
    });
  };
  // The restricted likelihood of the deviation, under a flat prior, on a geometric grid.
  Vector deviations, logs;
  for (int step = 0; step <= octaves * steps_per_octave; ++step) {
    const double deviation = deviations.emplace_back(std::exp2(-real(step) / steps_per_octave));
    const Vector weights = precisions(square(deviation));
    const double mean = weighted_mean(values, weights);
    const double misfit = sum_of(values.size(), [&](std::size_t i) {
      return weights[i] * square(values[i] - mean) - std::log(weights[i]);
    });
    logs.push_back(std::log(deviation) - (misfit + std::log(sum(weights))) / 2);
  }
  const double top = *std::max_element(logs.begin(), logs.end());
  for (double& each : logs) each = std::exp(each - top);
  const double variance = square(weighted_mean(deviations, logs));
  return {weighted_mean(values, precisions(variance)), variance};
}

/// Throws std::invalid_argument if the values or the weights overflow.
inline Target make_target(const Survey& survey, std::size_t output) {
  const Rows& sample = survey.sample;
  const double low = survey.low[survey.dim() + output],
               span = survey.high[survey.dim() + output] - low;
  const double count = survey.repeated() ? sample.total_copies() : real(sample.size());
  Target target{output, low, 0, sum(scaled(sample.sample_weights, 1 / count))};
  require(std::isfinite(span) && std::isfinite(target.weight_unit),
          "y or sample_weight is too large to add up; scale it down");
  if (span > 0) {
    const Vector values = generate(
        sample.size(), [&](std::size_t i) { return (sample.y.row(i)[output] - low) / span; });
    double mean = 0, variance = 0;
    if (sample.noise.empty() || largest(sample.noise) == 0) {
      const Vector weights = target.sample_weights(sample);
      mean = weighted_mean(values, weights);
      variance = weighted_mean(
          generate(values.size(), [&](std::size_t i) { return square(values[i] - mean); }),
          weights);
      // However rare the extreme values are, they give the variance at least this much.
      variance = std::max(variance, 0.25 / survey.row_count);
    } else {
      const Vector noise =
          generate(sample.size(), [&](std::size_t i) { return sample.noise[i] / span; });
      std::tie(mean, variance) = moments_under_noise(values, noise);
      variance += square(std::min(better_noise(noise), 0.5));
    }
    target.centre += span * mean;
    target.deviation = span * std::sqrt(variance);
  }
  if (!sample.noise.empty()) target.known_noise = better_noise(target.known_variances(sample));
  return target;
}

inline std::vector<Target> make_targets(const Survey& survey) {
  std::vector<Target> targets;
  for (std::size_t k = 0; k < survey.outputs(); pace(k++))
    targets.push_back(make_target(survey, k));
  return targets;
}

}  // namespace hypercross::detail
