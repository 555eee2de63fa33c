// How far a fitted model's answers can be trusted. docs/uncertainty.md has the method.
//
// Each call throws std::invalid_argument for a model that has no uncertainty.
#pragma once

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

/// Of a new value at each point or, without `noise`, of the function there. The shape is
/// (points.rows, outputs). Throws as the model does. With up to a few thousand training rows, the
/// first call factorises their covariance.
inline std::vector<double> standard_deviation(const Model& model, View points, bool noise = true,
                                              Outside outside = Outside::automatic) {
  const detail::Uncertainty& uncertainty = detail::uncertainty_of(model);
  const std::vector<double> values = model(points, outside);
  std::vector<double> deviations = detail::zeros(values.size());
  uncertainty.deviations(model, points, values.data(), noise, deviations.data());
  return deviations;
}

/// The range that holds a new value at each point with probability `coverage`.
inline Interval interval(const Model& model, View points, double coverage = 0.9,
                         Outside outside = Outside::automatic) {
  const detail::Uncertainty& uncertainty = detail::uncertainty_of(model);
  const double score = detail::normal_score(coverage);
  Interval ends{model(points, outside), detail::zeros(points.rows * model.outputs())};
  uncertainty.deviations(model, points, ends.low.data(), true, ends.high.data());
  for (std::size_t k = 0; k < model.outputs(); ++k) {
    const double down = uncertainty.outputs()[k].quantile(-score),
                 up = uncertainty.outputs()[k].quantile(score);
    for (std::size_t i = k; i < ends.low.size(); i += model.outputs()) {
      const double value = ends.low[i], deviation = ends.high[i];
      ends.low[i] = value + down * deviation;
      ends.high[i] = value + up * deviation;
    }
  }
  return ends;
}

struct SobolIntervals {
  Interval first, total;
};

namespace detail {

/// `measure_of` gives the measure for a space with the model's axes, and `learned` says which of
/// its marginals are the space's own.
inline SobolIntervals sobol_intervals_under(const Model& model, double coverage,
                                            const std::vector<std::vector<std::size_t>>& groups,
                                            const std::function<Measure(const Space&)>& measure_of,
                                            const std::vector<bool>& learned) {
  const Uncertainty& uncertainty = uncertainty_of(model);
  const double score = normal_score(coverage);
  const IndicesOf indices_of = [&](const Model& function, const Measure& measure) {
    Sobol indices = sobol_under(function, measure);
    if (!groups.empty()) indices = grouped(indices, function.space().dim(), groups);
    indices.first.insert(indices.first.end(), indices.total.begin(), indices.total.end());
    return std::move(indices.first);
  };
  const std::size_t width = model.outputs();
  const std::vector<double> indices = indices_of(model, measure_of(model.space()));
  const Buffer<double> coefficients =
      coefficients_of(model.space().blocks(), model.weights(), width);
  const std::size_t half = indices.size() / 2;
  SobolIntervals result{{zeros(half), zeros(half)}, {zeros(half), zeros(half)}};
  for (std::size_t k = 0; k < width; ++k) {
    const Posterior& posterior = uncertainty.outputs()[k];
    const Space& space = posterior.draws.space();
    const IndexErrors errors =
        index_errors(projected(model, coefficients, k, space), posterior, uncertainty.design(),
                     measure_of(space), learned, indices_of);
    for (std::size_t i = k; i < indices.size(); i += width) {
      Interval& ends = i < half ? result.first : result.total;
      std::tie(ends.low[i % half], ends.high[i % half]) =
          index_interval(indices[i], errors.bias[i / width], errors.deviation[i / width],
                         sampling_error(model.description(), k), score);
    }
  }
  return result;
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
  const auto measure_of = [&](const Space& space) {
    return bounds.empty() ? detail::own_measure(space) : detail::measure_within(space, bounds);
  };
  return detail::sobol_intervals_under(model, coverage, groups, measure_of,
                                       detail::learned_axes(model.space().domain(), bounds));
}

/// The same model, holding no training row. Its uncertainty is then that of the leading
/// coefficients, as it is for a fit to many rows.
inline Model without_rows(const Model& model) {
  if (!has_uncertainty(model)) return model;
  detail::Design design = model.uncertainty()->design();
  std::vector<detail::Posterior> outputs = model.uncertainty()->outputs();
  design.rows.clear();
  for (detail::Posterior& output : outputs) {
    output.prior.reset();
    output.held_out.clear();
  }
  return model.with_uncertainty(
      std::make_shared<const detail::Uncertainty>(model, std::move(design), std::move(outputs)));
}

}  // namespace hypercross
