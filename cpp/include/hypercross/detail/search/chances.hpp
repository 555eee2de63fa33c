// The chance that a run meets a limit.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "../../goal.hpp"
#include "../../model.hpp"
#include "../dense/vectors.hpp"
#include "../support/special.hpp"
#include "belief.hpp"
#include "outputs.hpp"

namespace hypercross::detail {

/// The logarithm of the probability that a standard normal variable lies between two scores.
inline double log_normal_between(double low, double high) {
  constexpr double narrowest = 1e-12;
  if (low > -high) return log_normal_between(-high, -low);
  const auto log_below = [](double z) {
    constexpr double farthest = 1e6;
    z = std::clamp(z, -farthest, farthest);
    return z > -5 ? std::log(normal_cdf(z)) : std::log(erfcx(-z * std::sqrt(0.5)) / 2) - z * z / 2;
  };
  const double upper = log_below(high);
  if (low == -infinity) return upper;
  return upper + std::log(std::max(-std::expm1(log_below(low) - upper), narrowest));
}

/// One output, in the unit of its Belief.
class Watched {
 public:
  Watched(const Model& model, const Objective& objective)
      : model_(single_output(model, objective.output)),
        factor_(sign_of(objective) / belief_unit(model_)) {}

  Watched(const Model& model, const Limit& limit) : Watched(model, Objective{limit.output}) {
    const Limit inner = inner_limit(model, limit);
    low_ = inner.low * factor_;
    high_ = inner.high * factor_;
  }

  const Model& model() const { return model_; }

  /// Whether every run gave the same value, so that the model has nothing to go on.
  bool flat() const { return all_runs_equal(model_); }

  /// Those of an objective are turned so that lower is better.
  Vector means(View points) const { return scaled(model_(points, Outside::clamp), factor_); }

  double log_chance(double mean, double deviation) const {
    constexpr double rounding = 1e-12;
    if (flat() || (low_ == -infinity && high_ == infinity)) return 0;
    deviation = std::max(deviation, rounding);
    return log_normal_between((low_ - mean) / deviation, (high_ - mean) / deviation);
  }

  /// Whether a value meets the limit, with so much to spare.
  bool holds(double mean, double spare) const {
    return mean - spare >= low_ && mean + spare <= high_;
  }

 private:
  Model model_;
  double factor_, low_ = -infinity, high_ = infinity;
};

/// The logarithm of the chance that each point meets all the limits.
inline Vector log_chances(const std::vector<Watched>& limits, View points) {
  Vector logs(points.rows);
  for (const Watched& limit : limits) {
    const Vector means = limit.means(points), deviations = belief_deviations(limit.model(), points);
    for (std::size_t i = 0; i < logs.size(); ++i)
      logs[i] += limit.log_chance(means[i], deviations[i]);
  }
  return logs;
}

}  // namespace hypercross::detail
