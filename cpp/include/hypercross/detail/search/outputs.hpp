// Some of a model's outputs, so that a search does not pay for the others.
//
// They are the values before any transform, as a function of the user's inputs. Every transform
// increases, so it changes neither an optimum nor the side of a limit.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "../../goal.hpp"
#include "../../model.hpp"
#include "../dense/vectors.hpp"
#include "../posterior/deviations.hpp"

namespace hypercross::detail {

/// Without their uncertainty.
inline Model some_outputs(const Model& model, const Indices& outputs) {
  Description description;
  description.margin = model.description().margin;
  description.averages_missing = model.description().averages_missing;
  // The deviations are in the outputs' own units, so they do not describe values before a
  // transform.
  const bool untransformed = std::all_of(outputs.begin(), outputs.end(), [&](std::size_t k) {
    return model.transform_of(k).warp.identity();
  });
  if (untransformed && !model.description().deviation.empty())
    description.deviation = picked(model.description().deviation, outputs);
  const View all(model.weights(), model.outputs());
  const std::size_t width = outputs.size();
  return {model.space(),
          generate(all.rows * width,
                   [&](std::size_t i) { return all.row(i / width)[outputs[i % width]]; }),
          std::move(description), model.shifts()};
}

/// With its uncertainty, which the model must have.
inline Model single_output(const Model& model, std::size_t output) {
  const Uncertainty& all = uncertainty_of(model);
  if (model.outputs() == 1) return model.with_transforms({{}});  // It may have factorised its rows.
  const Model single = some_outputs(model, {output});
  return single.with_uncertainty(std::make_shared<const Uncertainty>(
      single, all.design(), std::vector<Posterior>{all.outputs()[output]}));
}

/// The limit on the output before its transform.
inline Limit inner_limit(const Model& model, const Limit& limit) {
  const Warp& warp = model.transform_of(limit.output).warp;
  return {limit.output, warp.inner(limit.low), warp.inner(limit.high)};
}

/// The training rows in the user's units, or none if the model does not keep them.
inline Vector kept_rows(const Model& model) {
  if (model.uncertainty() == nullptr) return {};
  return model.space().domain().from_inner(
      {model.uncertainty()->design().rows, model.space().dim()});
}

}  // namespace hypercross::detail
