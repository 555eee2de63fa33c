// Checks the arguments of `fit` from C++, and turns them into a plan and rows.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "../../fit_options.hpp"
#include "assembly.hpp"

namespace hypercross::detail {

inline std::vector<InputKind> input_kinds(const Space& space) {
  std::vector<InputKind> kinds;
  for (std::size_t axis = 0; axis < space.dim(); ++axis) {
    const Scale& scale = space.domain()[axis];
    InputKind& kind = kinds.emplace_back(InputKind{space.blocks().basis(axis).recipe().labels,
                                                   scale.values().kind == Values::circle});
    if (kind.periodic || !space.domain().learned()) kind.range = {scale.low(), scale.high()};
  }
  return kinds;
}

inline std::vector<InputKind> input_kinds(std::size_t dim, const FitOptions& options) {
  require(options.bounds.empty() || options.bounds.size() == dim,
          "the bounds need one pair for each input");
  std::vector<InputKind> kinds(dim);
  for (std::size_t axis = 0; axis < options.bounds.size(); ++axis)
    if (options.categories.count(axis) == 0) {
      const Scale checked(options.bounds[axis].first, options.bounds[axis].second);
      kinds[axis].range = {checked.low(), checked.high()};
    }
  if (const auto& inputs = options.inputs) {
    require(options.bounds.empty() && options.categories.empty(),
            "the Inputs have their own bounds and categories; give one or the other");
    require(inputs->dim() == dim, "X must have a column for each of the Inputs");
    for (std::size_t axis = 0; axis < dim; ++axis)
      if (const Input& input = (*inputs)[axis]; input.kind() == Input::Kind::labels)
        kinds[axis].labels = static_cast<std::uint32_t>(input.count());
      else
        kinds[axis].range = {input.low(), input.high()};
  }
  for (const auto& [axis, labels] : options.categories) {
    require(axis < dim && labels > 0, "a category must be one of the inputs, and have a label");
    require_at_most(labels, max_labels, "labels");
    kinds[axis] = {static_cast<std::uint32_t>(labels)};
  }
  for (const auto& [axis, period] : options.periods) {
    require(axis < dim && kinds[axis].labels == 0,
            "a periodic input must be one of the inputs, and no category");
    require(period > 0 && std::isfinite(period), "a period must be positive and finite");
    const auto [low, high] = kinds[axis].range.value_or(std::pair(0.0, period));
    require(std::abs(high - low - period) <= 1e-9 * period,
            "the bounds of a periodic input must span one period");
    kinds[axis] = {0, true, std::pair(low, high)};
  }
  return kinds;
}

inline FitPlan checked_plan(View X, View y, const FitOptions& options) {
  require(X.rows > 0 && X.cols > 0,
          "X has no rows or no columns; a fit needs at least one of each");
  require_at_most(X.cols, budget::max_inputs, "inputs");
  require_shape(y, X.rows, y.cols, "y");
  require_outputs(y.cols);
  require(options.degree == 0 || options.degree == 1, "the degree must be 0 or 1");
  require(options.degree == 1 || options.basis != FitBasis::polynomial,
          "degree 0 is piecewise constant, which polynomials cannot be");
  const auto sound = [](const Vector& values) {
    return all_within(values.data(), values.size(), 0, std::numeric_limits<double>::max());
  };
  require((options.sample_weight.empty() || options.sample_weight.size() == X.rows) &&
              sound(options.sample_weight),
          "sample_weight must have one for each row, finite and not negative");
  require((options.noise.size() <= 1 || options.noise.size() == X.rows) && sound(options.noise),
          "noise must be one number or one for each row, finite and not negative");
  if (const auto& space = options.space) {
    require_shape(X, X.rows, space->dim(), "X");
    require(
        options.bounds.empty() && options.categories.empty() && options.periods.empty() &&
            !options.inputs && options.basis == FitBasis::automatic,
        "a space has its own inputs, bounds, basis, categories and periods; give one or the other");
  }
  FitPlan plan{options.space,
               options.space ? input_kinds(*options.space) : input_kinds(X.cols, options),
               !options.bounds.empty() || options.inputs,
               options.degree,
               options.basis,
               options.outside,
               options.seed};
  if (options.progress) plan.advance = options.progress;
  plan.declared = options.inputs;
  plan.robust = options.robust;
  plan.transforms = options.transform;
  if (plan.transforms.size() == 1) plan.transforms.resize(y.cols, options.transform[0]);
  require(plan.transforms.empty() || plan.transforms.size() == y.cols,
          "the transform must be one for all outputs, or one for each");
  return plan;
}

/// But for rounding. An end may be infinite, and a positive range holds only positive values.
inline bool is_within(double x, std::pair<double, double> range) {
  const auto [low, high] = range;
  if (x >= low && x <= high) return true;
  return low < high && std::isfinite(high - low) && (x > 0 || low <= 0) &&
         Scale(low, high).contains(x);
}

/// Throws std::domain_error, with the place and the cause, unless a value suits its input.
inline void check_value(View X, std::size_t index, const InputKind& kind, bool may_be_missing) {
  const double x = X.data[index];
  const char* fault = nullptr;
  if (std::isnan(x))
    fault = may_be_missing ? nullptr : " is missing; drop that row, or set learn_missing";
  else if (std::isinf(x))
    fault = " is not finite";
  else if (kind.labels > 0)
    fault =
        x >= 0 && x < kind.labels && x == std::floor(x) ? nullptr : " is not the number of a label";
  else if (kind.range && !kind.periodic && !is_within(x, kind.range.value()))
    fault = " is outside the box; widen the bounds";
  if (fault != nullptr) throw std::domain_error(place("X", X, index) + fault);
}

/// Some of the caller's rows, with each periodic input in its own turn. A row of no weight may hold
/// anything.
inline Rows checked_rows(View X, View y, const FitOptions& options, const FitPlan& plan,
                         std::size_t first, std::size_t count) {
  for (std::size_t i = first; i < first + count; pace(i++)) {
    if (!options.sample_weight.empty() && options.sample_weight[i] == 0) continue;
    for (std::size_t axis = 0; axis < X.cols; ++axis)
      check_value(X, i * X.cols + axis, plan.inputs[axis], options.learn_missing);
    for (std::size_t k = i * y.cols; k < (i + 1) * y.cols; ++k)
      if (std::isinf(y.data[k]) || (std::isnan(y.data[k]) && !options.learn_failed))
        throw std::domain_error(place("y", y, k) + " is not finite");
  }
  const auto part = [&](const Vector& values) {
    return generate(values.empty() ? 0 : count,
                    [&](std::size_t i) { return values[values.size() > 1 ? first + i : 0]; });
  };
  Rows rows = weighted_rows(X.slice(first, count), y.slice(first, count),
                            part(options.sample_weight), part(options.noise));
  if (std::none_of(plan.inputs.begin(), plan.inputs.end(),
                   [](const InputKind& kind) { return kind.periodic; }))
    return rows;
  Vector inputs = entries_of(rows.X);
  for (std::size_t i = 0; i < inputs.size(); ++i)
    if (const InputKind& kind = plan.inputs[i % X.cols];
        kind.periodic && kind.range &&
        (inputs[i] < kind.range->first || inputs[i] >= kind.range->second)) {
      const double width = kind.range->second - kind.range->first,
                   rest = std::fmod(inputs[i] - kind.range->first, width);
      inputs[i] = kind.range->first + (rest < 0 ? rest + width : rest);
    }
  rows.own(std::move(inputs), entries_of(rows.y));
  return rows;
}

/// With the numbers of any labels as their names, so that Python and the command can read them.
inline Description with_columns(Description description, const FitPlan& plan,
                                const FitOptions& options) {
  description.averages_missing = options.learn_missing;
  if (options.inputs) description.inputs = options.inputs->options().names;
  if (std::none_of(plan.inputs.begin(), plan.inputs.end(),
                   [](const InputKind& kind) { return kind.labels > 0; }))
    return description;
  for (const InputKind& kind : plan.inputs) {
    Column& column = description.columns.emplace_back();
    if (kind.labels > 0) column.kind = Column::Kind::numeral;
    while (column.labels.size() < kind.labels)
      column.labels.push_back(std::to_string(column.labels.size()));
  }
  return description;
}

}  // namespace hypercross::detail
