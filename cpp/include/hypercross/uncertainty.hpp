// How far a fitted model's answers can be trusted. docs/uncertainty.md has the method.
//
// Each call throws std::invalid_argument for a model that has no uncertainty.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <memory>
#include <tuple>
#include <utility>
#include <vector>

#include "detail/anova/index_errors.hpp"
#include "detail/posterior/deviations.hpp"
#include "model.hpp"
#include "statistics.hpp"
#include "view.hpp"

namespace hypercross {

/// The two ends have the shape of the answer that they enclose.
struct Interval {
  std::vector<double> low, high;
};

inline bool has_uncertainty(const Model& model) { return model.uncertainty() != nullptr; }

namespace detail {

/// The inner model's values at some points, and their deviations. Those have the noise that is
/// added before an output's transform, if `noise` is asked for.
struct InnerAnswers {
  Vector values, deviations;

  InnerAnswers(const Model& model, View points, bool noise, Outside outside) {
    const Uncertainty& uncertainty = uncertainty_of(model);
    const Model inner = model.inner();
    const Vector mapped =
        model.space().domain().warped() ? model.space().domain().to_inner(points) : Vector();
    if (!mapped.empty()) points = View(mapped, points.cols);
    values = inner(points, outside);
    deviations = zeros(values.size());
    const std::size_t width = model.outputs();
    const Indices after = indices_where(
        width, [&](std::size_t k) { return noise && model.transform_of(k).noise > 0; });
    if (after.size() < width)
      uncertainty.deviations(inner, points, values.data(), noise, deviations.data());
    if (after.empty()) return;
    Vector own = zeros(values.size());
    uncertainty.deviations(inner, points, values.data(), false, own.data());
    for (const std::size_t k : after)
      for (std::size_t i = k; i < own.size(); i += width) deviations[i] = own[i];
  }
};

/// The root mean square of the change in a warp's value, for a normal change in its argument.
inline double outer_deviation(const Warp& warp, double value, double deviation) {
  // Gauss's rule of five points for the normal distribution, but for its middle one.
  constexpr std::array<std::pair<double, double>, 2> rule{
      {{1.3556261799742659, 0.2220759220056126}, {2.8569700138728056, 0.011257411327720689}}};
  if (warp.identity()) return deviation;
  const double centre = warp.outer(value);
  double total = 0;
  for (const auto& [score, weight] : rule)
    for (const double side : {-score, score})
      total =
          std::hypot(total, std::sqrt(weight) * (warp.outer(value + side * deviation) - centre));
  return total;
}

}  // namespace detail

/// Of a new value at each point or, without `noise`, of the function there. The shape is
/// (points.rows, outputs). Throws as the model does. With up to a few thousand training rows, the
/// first call factorises their covariance.
inline std::vector<double> standard_deviation(const Model& model, View points, bool noise = true,
                                              Outside outside = Outside::automatic) {
  detail::InnerAnswers inner(model, points, noise, outside);
  for (std::size_t i = 0; i < inner.values.size() && model.transformed(); detail::pace(i++)) {
    const detail::Transform& transform = model.transform_of(i % model.outputs());
    inner.deviations[i] =
        std::hypot(detail::outer_deviation(transform.warp, inner.values[i], inner.deviations[i]),
                   noise ? transform.noise : 0);
  }
  return std::move(inner.deviations);
}

/// The range that holds a new value at each point with probability `coverage`.
inline Interval interval(const Model& model, View points, double coverage = 0.9,
                         Outside outside = Outside::automatic) {
  const detail::Uncertainty& uncertainty = detail::uncertainty_of(model);
  const double score = detail::normal_score(coverage);
  detail::InnerAnswers inner(model, points, true, outside);
  Interval ends{std::move(inner.values), std::move(inner.deviations)};
  for (std::size_t k = 0; k < model.outputs(); ++k) {
    const detail::Transform& transform = model.transform_of(k);
    const double down = uncertainty.outputs()[k].quantile(-score),
                 up = uncertainty.outputs()[k].quantile(score);
    for (std::size_t i = k; i < ends.low.size(); i += model.outputs()) {
      const auto end = [&, value = ends.low[i], deviation = ends.high[i]](double multiple) {
        const double moved = transform.warp.outer(value + multiple * deviation);
        if (transform.noise == 0) return moved;
        const double centre = transform.warp.outer(value);
        return centre +
               std::copysign(std::hypot(moved - centre, multiple * transform.noise), multiple);
      };
      ends.low[i] = end(down);
      ends.high[i] = end(up);
    }
  }
  return ends;
}

/// The chance that a run at each point gives all its outputs. It is 1 unless the model has learned
/// from runs that failed. Throws as the model does.
inline std::vector<double> success_probability(const Model& model, View points,
                                               Outside outside = Outside::automatic) {
  std::vector<double> chances = detail::column_of({model(points, outside), model.outputs()}, 0);
  const std::vector<double> scores =
      model.success() ? (*model.success())(points, Outside::clamp) : std::vector<double>();
  for (std::size_t i = 0; i < chances.size(); ++i)
    if (!std::isnan(chances[i])) chances[i] = scores.empty() ? 1 : detail::normal_cdf(scores[i]);
  return chances;
}

struct SobolIntervals {
  Interval first, total;
};

namespace detail {

/// The first indices, and then the total ones.
inline Vector listed(Sobol indices) {
  append(indices.first, indices.total);
  return std::move(indices.first);
}

/// Widens the `errors` of a function, which has these weights in the space of its posterior's
/// draws, to those that sampling finds after the transform of output k.
inline void allow_for_transform(const Model& model, std::size_t k, const Vector& weights,
                                const std::vector<Indices>& groups, const Inputs& inputs,
                                IndexErrors& errors) {
  constexpr SamplingLimit rough{0.01, 3e8};  // The draws share their points, and so their errors.
  const Uncertainty& uncertainty = uncertainty_of(model);
  const IndicesOf indices_of = [&](const Model& drawn, const Measure&) {
    const Model outer(with_blocks(model.space(), blocks_of(drawn.space())), drawn.weights());
    return listed(sampled_sobol(
        outer.with_transforms(std::vector<Transform>(drawn.outputs(), model.transform_of(k))),
        inputs, groups, rough));
  };
  const IndexErrors own =
      index_errors(weights, uncertainty.outputs()[k], uncertainty.design(), {}, {}, indices_of);
  errors.bias = own.bias;
  for (std::size_t j = 0; j < own.deviation.size(); ++j)
    errors.deviation[j] = std::max(errors.deviation[j], own.deviation[j]);
}

inline std::vector<bool> learned_axes(const Domain& domain, const Bounds& bounds) {
  require(bounds.empty() || bounds.size() == domain.dim(),
          "the bounds need one pair for each axis");
  std::vector<bool> learned(domain.dim());
  for (std::size_t axis = 0; axis < domain.dim(); ++axis)
    learned[axis] = domain.learned() && (bounds.empty() || is_whole(domain[axis], bounds[axis]));
  return learned;
}

}  // namespace detail

/// Round the indices of sobol(), or with `groups` or `bounds` those of grouped() and
/// sobol_within(). On a learned box they allow for the sampling error of the marginals too.
inline SobolIntervals sobol_intervals(const Model& model, double coverage = 0.9,
                                      const std::vector<std::vector<std::size_t>>& groups = {},
                                      const Bounds& bounds = {}) {
  using namespace detail;
  const Uncertainty& uncertainty = uncertainty_of(model);
  std::vector<bool> learned = learned_axes(model.space().domain(), bounds);
  if (model.description().declared) learned.assign(learned.size(), false);
  const double score = normal_score(coverage);
  const IndicesOf indices_of = [&](const Model& function, const Measure& measure) {
    const Sobol indices = sobol_under(function, measure);
    return listed(groups.empty() ? indices : grouped(indices, function.space().dim(), groups));
  };
  const std::size_t width = model.outputs();
  const std::vector<double> indices =
      needs_sampling(model) ? listed(sobol_of_groups(model, groups, bounds))
                            : indices_of(model, own_measure(model, model.space(), bounds));
  const Buffer<double> coefficients =
      coefficients_of(model.space().blocks(), model.weights(), width);
  const std::size_t half = indices.size() / 2;
  SobolIntervals result{{zeros(half), zeros(half)}, {zeros(half), zeros(half)}};
  for (std::size_t k = 0; k < width; ++k) {
    const Posterior& posterior = uncertainty.outputs()[k];
    const Space& space = posterior.draws.space();
    const Vector weights = projected(model, coefficients, k, space);
    IndexErrors errors = index_errors(weights, posterior, uncertainty.design(),
                                      own_measure(model, space, bounds), learned, indices_of);
    if (!model.transform_of(k).warp.identity())
      allow_for_transform(model, k, weights, groups, independent_inputs(model, bounds), errors);
    for (std::size_t i = k; i < indices.size(); i += width) {
      Interval& ends = i < half ? result.first : result.total;
      std::tie(ends.low[i % half], ends.high[i % half]) =
          index_interval(indices[i], errors.bias[i / width], errors.deviation[i / width],
                         sampling_error(model.description(), k), score);
    }
  }
  return result;
}

/// The same model, holding no training row. Its uncertainty is then that of the leading
/// coefficients, as it is for a fit to many rows.
inline Model without_rows(const Model& model) {
  if (!has_uncertainty(model)) return model;
  const Model bare = model.success() ? model.with_success(without_rows(*model.success())) : model;
  detail::Design design = model.uncertainty()->design();
  std::vector<detail::Posterior> outputs = model.uncertainty()->outputs();
  design.rows.clear();
  for (detail::Posterior& output : outputs) {
    output.prior.reset();
    output.held_out.clear();
  }
  return bare.with_uncertainty(
      std::make_shared<const detail::Uncertainty>(model, std::move(design), std::move(outputs)));
}

}  // namespace hypercross
