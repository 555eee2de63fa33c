// Where the logarithm suits an output, it often suits its skewed inputs too. A power law is then a
// straight line, which also goes on rightly past the box.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>

#include "../../../uncertainty.hpp"
#include "transform_choice.hpp"

namespace hypercross::detail {

/// Whether an input's values are positive, and lie more evenly about their median as logarithms.
inline bool is_skewed(const Survey& survey, std::size_t axis) {
  constexpr double least_ratio = 4, tail = 0.02;
  if (survey.missing[axis] > 0 || !(survey.low[axis] > 0)) return false;
  const Vector values = sorted(column_of(survey.sample.X, axis));
  const double low = quantile(values, tail), middle = quantile(values, 0.5),
               high = quantile(values, 1 - tail);
  return high > least_ratio * low && std::abs(std::log(middle / low) / std::log(high / low) - 0.5) <
                                         std::abs((middle - low) / (high - low) - 0.5);
}

/// The plan for a second fit, if the first has learned its box and an output may take a
/// logarithm. On straight scales that logarithm may have lost.
inline std::optional<FitPlan> power_law_plan(FitPlan plan, const Survey& survey,
                                             const Model& first) {
  // The dyadic basis evens out its scales by itself.
  if (!plan.learns_box() || first.space().blocks().has_tables()) return {};
  bool logarithm = false;
  for (std::size_t k = 0; k < plan.transforms.size(); ++k) {
    const Warp& warp = first.transform_of(k).warp;
    FitTransform& transform = plan.transforms[k];
    const bool may = transform != FitTransform::none && common_sign(survey, k) != 0;
    logarithm = logarithm || may;
    // Among several outputs, a logarithm that suits one badly would spoil the trial for all.
    if (warp.sign != 0 || (may && plan.transforms.size() == 1)) transform = FitTransform::log;
  }
  if (!logarithm) return {};
  plan.basis = FitBasis::polynomial;
  for (const std::size_t axis : survey.varying)
    if (first.space().domain()[axis].values().kind == Values::interval && is_skewed(survey, axis))
      plan.logarithmic[axis] = {survey.low[axis], survey.high[axis]};
  return plan.logarithmic.empty() ? std::nullopt : std::optional(plan);
}

/// Whether the errors on unseen rows are lower on the whole, and none is clearly higher. The stated
/// errors would not do, since clamping may rule both.
inline bool has_lower_errors(const Model& second, const Model& first) {
  constexpr double clearly = 1.2, rounding = 1e-8;  // of the deviation
  const Vector changes = generate(first.outputs(), [&](std::size_t k) {
    const auto error = [&](const Model& model) {
      const View pairs(model.uncertainty()->outputs()[k].held_out, 2);
      const Vector misses = minus(column_of(pairs, 0), column_of(pairs, 1));
      const double unit = first.description().deviation[k] + tiny;
      return rounding + (misses.empty() ? 0 : std::sqrt(mean_square(scaled(misses, 1 / unit))));
    };
    return std::log(error(second) / error(first));
  });
  return sum(changes) < 0 && *std::max_element(changes.begin(), changes.end()) < std::log(clearly);
}

}  // namespace hypercross::detail
