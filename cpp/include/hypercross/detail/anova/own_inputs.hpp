// The distribution of the inputs to which a model's statistics refer.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../inputs.hpp"
#include "../../model.hpp"
#include "../posterior/deviations.hpp"
#include "measure.hpp"

namespace hypercross::detail {

/// Even between two ends of an axis: on its labels, or on the scale on which it is fitted.
inline Input even_input(const Scale& scale, double low, double high) {
  if (scale.values().kind == Values::labels)
    return Input::labels(whole(scale.width())).within(low, high);
  if (low == high) return Input::values({low});
  if (scale.warp() == nullptr) return Input::range(low, high);
  const Warp& warp = *scale.warp();
  const double first = warp.inner(low), last = warp.inner(high);
  return Input::distribution(
      [&](double z) { return warp.outer(first + normal_cdf(z) * (last - first)); }, low, high);
}

/// The distribution that gives each of some values an equal share.
inline Input empirical_input(const Vector& values) {
  Tally tally(values);
  tally.values.resize(tally.counts.size(), std::nan(""));
  return Input::weighted(std::move(tally.values), std::move(tally.counts));
}

/// The inputs that `fit` was given; or those of the training rows, on a learned box; or else the
/// box. A file of release 0.2 has only some quantiles of its rows, and one of 0.1 has none.
inline Inputs own_inputs(const Model& model) {
  const Description& description = model.description();
  if (description.declared) return description.declared.value();
  if (description.observed) return description.observed.value();
  const Domain& domain = model.space().domain();
  std::vector<Input> each;
  for (std::size_t axis = 0; axis < domain.dim(); ++axis) {
    if (domain.learned())
      each.push_back(empirical_input(
          column_of({uncertainty_of(model).design().quantiles, domain.dim()}, axis)));
    else
      each.push_back(even_input(domain[axis], domain[axis].low(), domain[axis].high()));
  }
  return Inputs(std::move(each));
}

/// Those inputs, taken as independent, on a part of the box or with no `bounds` on all of it. On a
/// narrower range a declared input keeps its shape, and any other is even.
inline Inputs independent_inputs(const Model& model, const Bounds& bounds = {}) {
  const Domain& domain = model.space().domain();
  require(bounds.empty() || bounds.size() == domain.dim(),
          "the bounds need one pair for each axis");
  std::vector<Input> each = own_inputs(model).each();
  for (std::size_t axis = 0; axis < bounds.size(); ++axis) {
    const auto [low, high] = bounds[axis];
    require_part(domain[axis], low, high);
    if (!is_whole(domain[axis], bounds[axis]))
      each[axis] = model.description().declared ? each[axis].within(low, high)
                                                : even_input(domain[axis], low, high);
  }
  return Inputs(std::move(each));
}

/// Whether a model's statistics have no exact form: it has a transform, or it goes on past its box,
/// and more than the far tails of its inputs lie there.
inline bool needs_sampling(const Model& model) {
  constexpr double far_tail = 4;  // a normal score
  const Description& description = model.description();
  if (model.transformed()) return true;
  if (!description.declared.has_value() || description.outside != Outside::extend) return false;
  for (std::size_t axis = 0; axis < model.space().dim(); ++axis)
    for (const double score : {-far_tail, far_tail})
      if (const double x = description.declared.value()[axis].at_score(score);
          !std::isnan(x) && !model.space().domain()[axis].contains(x))
        return true;
  return false;
}

/// The measure of a model's statistics, for a `space` with its axes.
inline Measure own_measure(const Model& model, const Space& space, const Bounds& bounds = {}) {
  const Domain& domain = model.space().domain();
  if (!model.description().declared) {
    if (bounds.empty()) return own_measure(space);
    Bounds inner = bounds;
    for (std::size_t axis = 0; axis < std::min(inner.size(), domain.dim()); ++axis)
      inner[axis] = {domain[axis].to_inner(bounds[axis].first),
                     domain[axis].to_inner(bounds[axis].second)};
    return measure_within(space.inner(), inner);
  }
  const Inputs inputs = independent_inputs(model, bounds);
  const double margin =
      model.description().outside == Outside::extend ? model.description().margin : 0;
  Measure measure;
  for (std::size_t axis = 0; axis < space.dim(); ++axis)
    measure.push_back(marginal_of(inputs[axis], domain[axis], space.blocks().basis(axis),
                                  space.blocks().finest(axis), margin));
  return measure;
}

inline Measure own_measure(const Model& model) { return own_measure(model, model.space()); }

}  // namespace hypercross::detail
