// What declared Inputs do to a fit, and what a fit without them keeps of its inputs.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <stdexcept>
#include <utility>
#include <vector>

#include "../../../inputs.hpp"
#include "../../basis/block_sets.hpp"
#include "../assembly.hpp"
#include "../rows/survey.hpp"

namespace hypercross::detail {

/// Each input's warp. Most are the identity.
inline std::vector<Warp> input_warps(const FitPlan& plan) {
  std::vector<Warp> warps(plan.inputs.size());
  for (std::size_t axis = 0; axis < warps.size(); ++axis) {
    if (plan.declared) warps[axis] = plan.declared.value()[axis].warp();
    if (plan.logarithmic.count(axis) > 0) warps[axis].sign = 1;
    if (plan.space && plan.space->domain()[axis].warp() != nullptr)
      warps[axis] = *plan.space->domain()[axis].warp();
  }
  return warps;
}

/// The plan for the inner coordinates. A model of unbounded inputs goes on past its box.
inline FitPlan inner_plan(FitPlan plan, const std::vector<Warp>& warps) {
  if (plan.space) plan.space = plan.space->inner();
  if (plan.slopes) plan.slopes = plan.slopes->of_inner_inputs(warps);
  for (std::size_t axis = 0; axis < warps.size() && plan.declared; ++axis) {
    const Input& input = plan.declared.value()[axis];
    InputKind& kind = plan.inputs[axis];
    if (kind.periodic && input.kind() != Input::Kind::range)
      throw std::invalid_argument(plan.declared->name(axis) +
                                  " is periodic, so it must be a plain range of one period");
    const auto [low, high] = input.box();
    kind.range = {warps[axis].inner(low), warps[axis].inner(high)};
    kind.grows = input.unbounded();
    if (kind.grows && plan.outside == Outside::automatic) plan.outside = Outside::extend;
  }
  return plan;
}

/// A model of the inner coordinates, as one of the user's.
inline Model with_input_warps(const Model& model, const FitPlan& plan,
                              const std::vector<Warp>& warps) {
  std::vector<Scale> scales = scales_of(model.space());
  for (std::size_t axis = 0; axis < scales.size(); ++axis) {
    const Warp& warp = warps[axis];
    const Scale inner = scales[axis];
    if (warp.identity()) continue;
    const auto [low, high] =
        plan.space
            ? std::pair(plan.space->domain()[axis].low(), plan.space->domain()[axis].high())
            : (plan.declared ? plan.declared.value()[axis].box() : plan.logarithmic.at(axis));
    const auto end = [&](double declared, double t) {
      return warp.inner(declared) == t ? declared : warp.outer(t);
    };
    scales[axis] = Scale(inner, warp, {end(low, inner.low()), end(high, inner.high())});
  }
  Description description = model.description();
  const auto on_a_warp = [&](const Relation& relation) {
    return std::any_of(relation.terms.begin(), relation.terms.end(),
                       [&](const Relation::Term& term) { return !warps[term.first].identity(); });
  };
  std::vector<Relation>& relations = description.relations;
  relations.erase(std::remove_if(relations.begin(), relations.end(), on_a_warp), relations.end());
  return model.described(std::move(description))
      .on_space(
          {Domain(std::move(scales), model.space().domain().marginals()), model.space().blocks()});
}

/// The distribution of one column. Where it has many values, each stands for some neighbours.
inline Input observed_input(const Tally& tally, const Vector& weights, double most_values) {
  const Vector masses = point_sums(tally.places, [&](std::size_t i) { return weights[i]; });
  const std::size_t known = tally.values.size();
  const double enough = real(known) > most_values ? sum(masses) / most_values : 0;
  Vector values, kept;
  for (std::size_t v = 0; v < known; ++v) {
    if (kept.empty() || kept.back() + masses[v] / 2 > enough) {
      values.push_back(tally.values[v]);
      kept.push_back(0);
    }
    kept.back() += masses[v];
    values.back() =
        std::min(values.back() + masses[v] / kept.back() * (tally.values[v] - values.back()),
                 tally.values[v]);
  }
  if (masses.size() > known) {
    values.push_back(std::nan(""));
    kept.push_back(masses.back());
  }
  return Input::weighted(std::move(values), std::move(kept));
}

/// The correlation of some rows of normal `scores`, or nothing if chance could explain it.
inline Vector observed_correlation(Matrix scores) {
  constexpr double standard_errors = 4, definite = 0.999;
  const std::size_t dim = scores.rows(), count = scores.cols();
  for (std::size_t axis = 0; axis < dim; ++axis) {
    double* const own = scores.row(axis);
    const double mean = sum(own, count) / real(count);
    for (std::size_t i = 0; i < count; ++i) own[i] -= mean;
    const double norm = std::sqrt(dot(own, own, count)) + 1e-6;
    for (std::size_t i = 0; i < count; ++i) own[i] /= norm;
  }
  const Matrix upper = gram(scores.view().transposed());
  Vector found = generate(dim * dim, [&](std::size_t i) {
    const std::size_t a = i / dim, b = i % dim;
    return a == b ? 0 : definite * upper(std::min(a, b), std::max(a, b));
  });
  if (std::atanh(largest(found)) * std::sqrt(std::max(real(count) - 3, 0.0)) < standard_errors)
    return {};
  for (std::size_t axis = 0; axis < dim; ++axis) found[axis * dim + axis] = 1;
  return found;
}

/// The training inputs, for a model on a learned box to sample from. The survey is in inner
/// coordinates.
inline Inputs observed_inputs(const Survey& survey, const Domain& domain) {
  constexpr std::size_t most_correlated = 200;  // Their matrix takes 320 kB.
  const Rows& sample = survey.sample;
  const double most_values = std::clamp(16384 / real(survey.dim()), 64.0, 1024.0);
  const Vector weights = scaled(sample.sample_weights, 1 / largest(sample.sample_weights));
  std::vector<Input> each;
  Matrix scores(survey.dim() <= most_correlated ? survey.dim() : 0, sample.size());
  for (std::size_t axis = 0; axis < survey.dim(); checkpoint(), ++axis) {
    Vector column = column_of(sample.X, axis);
    for (double& value : column) value = domain[axis].from_inner(value);
    const Tally tally(column);
    const bool labels = domain[axis].values().kind == Values::labels;
    each.push_back(observed_input(tally, weights, labels ? infinity : most_values));
    if (labels || axis >= scores.rows()) continue;
    Vector own = tally.mid_ranks();
    for (double& rank : own) rank = quick_normal_quantile(rank);
    for (std::size_t i = 0; i < sample.size(); ++i) scores(axis, i) = own[tally.places[i]];
  }
  return Inputs(std::move(each), {observed_correlation(std::move(scores))});
}

/// The positive inputs whose values spread over so many decades that most are crowded near zero.
inline std::vector<Diagnostic> wide_inputs(const Survey& survey, const Domain& domain) {
  constexpr double least_decades = 2.5, crowded = 0.06, tail = 0.1;
  constexpr std::size_t least_values = 4;
  std::vector<Diagnostic> found;
  for (const std::size_t axis : survey.varying) {
    if (!(survey.low[axis] > 0) || domain[axis].values().kind != Values::interval) continue;
    const Vector values = sorted(column_of(survey.sample.X, axis));
    if (distinct_values(values).size() >= least_values &&
        std::log10(quantile(values, 1 - tail) / quantile(values, tail)) >
            least_decades * (1 - 2 * tail) &&
        quantile(values, 0.5) < crowded * values.back())
      found.push_back({Diagnostic::Code::wide_input,
                       {axis},
                       {},
                       std::log10(survey.high[axis]) - std::log10(survey.low[axis])});
  }
  return found;
}

}  // namespace hypercross::detail
