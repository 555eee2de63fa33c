// How far Sobol indices may be off: by the error of the function, and by that of learned marginals.
//
// Both are tried on the model's leading blocks, and measured on the scale asin √index. There an
// error has about the same size for an index near 0 or 1 as for any other.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <utility>
#include <vector>

#include "../../model.hpp"
#include "../basis/transform.hpp"
#include "../posterior/posterior.hpp"
#include "../support/random.hpp"
#include "measure.hpp"
#include "terms.hpp"

namespace hypercross::detail {

/// A model's first indices and then its total ones, of shape (indices, outputs).
using IndicesOf = std::function<std::vector<double>(const Model&, const Measure&)>;

inline double angle_of(double index) { return std::asin(std::sqrt(std::clamp(index, 0.0, 1.0))); }

/// The mean and the deviation of the change in each index's angle.
struct IndexErrors {
  std::vector<double> bias, deviation;
};

/// The weights of one output's projection on the blocks of a space with the same axes.
inline std::vector<double> projected(const Model& model, const Buffer<double>& coefficients,
                                     std::size_t k, const Space& space) {
  const Blocks &from = model.space().blocks(), &to = space.blocks();
  std::vector<double> weights(space.size());
  for (std::size_t b = 0; b < to.count(); ++b)
    if (const std::size_t source = from.find(to[b]); source < from.count())
      for (std::size_t i = 0; i < to.size(b); ++i)
        weights[to.offset(b) + i] = coefficients[(from.offset(source) + i) * model.outputs() + k];
  coefficients_to_weights(to, weights.data(), 1);
  return weights;
}

/// What takes a posterior's draws to the user's units, with their usual calibration if it widens
/// them.
inline double draws_unit(const Posterior& posterior) {
  const double logarithm =
      expectation(posterior.calibration, own_measure(posterior.calibration.space()))[0];
  return posterior.unit * std::exp(std::max(logarithm, 0.0) / 2);
}

/// The function itself, and then the function plus and minus each draw.
inline Model with_draws(const std::vector<double>& weights, const Posterior& posterior) {
  const std::size_t count = posterior.draws.outputs();
  const double unit = draws_unit(posterior);
  std::vector<double> all;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    all.push_back(weights[i]);
    for (std::size_t s = 0; s < count; ++s)
      for (const double sign : {1.0, -1.0})
        all.push_back(weights[i] + sign * unit * posterior.draws.weights()[i * count + s]);
  }
  return {posterior.draws.space(), std::move(all)};
}

/// An axis's quantiles as a marginal. With `random`, their masses vary as those of a sample would.
inline Marginal resampled(const Space& space, const Design& design, std::size_t axis,
                          Random* random) {
  const View quantiles(design.quantiles, space.dim());
  const double variance = static_cast<double>(quantiles.rows) / design.effective_rows[axis];
  // The masses are `high` with probability 1 / high, and else 0; or for small variances, 1 ± a
  // step.
  const double high = 1 + variance, step = std::sqrt(variance);
  Rule points;
  double total = 0;
  for (std::size_t i = 0; i < quantiles.rows; ++i) {
    double mass = 1;
    if (random != nullptr && variance <= 1) mass += random->uniform() < 0.5 ? step : -step;
    if (random != nullptr && variance > 1) mass = random->uniform() * high < 1 ? high : 0;
    points.add(space.domain()[axis].to_unit(quantiles.row(i)[axis]), mass + 1e-9);
    total += points.weights.back();
  }
  for (double& mass : points.weights) mass /= total;
  return space.blocks().basis(axis).marginal(points, space.blocks().finest(axis));
}

/// For the function with these weights in the space of the posterior's draws. The marginals of the
/// axes that are `learned` came from the training rows.
inline IndexErrors index_errors(const std::vector<double>& weights, const Posterior& posterior,
                                const Design& design, Measure measure,
                                const std::vector<bool>& learned, const IndicesOf& indices_of) {
  const Model drawn = with_draws(weights, posterior);
  const std::vector<double> indices = indices_of(drawn, measure);
  const std::size_t count = indices.size() / drawn.outputs();
  const auto draws = static_cast<double>(drawn.outputs() - 1);
  IndexErrors errors{std::vector<double>(count), std::vector<double>(count)};
  for (std::size_t j = 0; j < count; ++j) {
    const double* own = indices.data() + j * drawn.outputs();
    for (std::size_t s = 1; s < drawn.outputs(); ++s)
      errors.bias[j] += (angle_of(own[s]) - angle_of(own[0])) / draws;
    for (std::size_t s = 1; s < drawn.outputs(); ++s)
      errors.deviation[j] +=
          std::pow(angle_of(own[s]) - angle_of(own[0]) - errors.bias[j], 2) / draws;
  }
  if (std::find(learned.begin(), learned.end(), true) != learned.end()) {
    constexpr int resamples = 32;
    const Model function(drawn.space(), weights);
    const auto indices_by = [&](Random* random) {
      for (std::size_t axis = 0; axis < learned.size(); ++axis)
        if (learned[axis]) measure[axis] = resampled(function.space(), design, axis, random);
      return indices_of(function, measure);
    };
    const std::vector<double> centre = indices_by(nullptr);
    Random random(0);
    for (int r = 0; r < resamples; ++r) {
      const std::vector<double> moved = indices_by(&random);
      for (std::size_t j = 0; j < count; ++j)
        if (const double change = angle_of(moved[j]) - angle_of(centre[j]); !std::isnan(change))
          errors.deviation[j] += change * change / resamples;
    }
  }
  for (double& deviation : errors.deviation) deviation = std::sqrt(deviation);
  return errors;
}

/// The error of the angle of an effect that the prior has not shrunk: that of a mean over the rows.
inline double sampling_error(const Description& description, std::size_t k) {
  if (description.rms_error.empty() || description.box_error.empty() ||
      description.deviation.empty())
    return 0;
  const double scale =
      description.deviation[k] * std::sqrt(static_cast<double>(description.samples));
  return scale > 0 ? std::min(description.rms_error[k], description.box_error[k]) / scale : 0;
}

/// The interval round an index, for a normal `score`. An error in the function raises a small index
/// on average, and has raised the estimate as much, so the interval reaches back by both.
/// The prior was tuned on the same rows, and so has too little doubt of an effect that it dropped,
/// or that it took from the noise. The `sampling` error stands in for that.
inline std::pair<double, double> index_interval(double index, double bias, double deviation,
                                                double sampling, double score) {
  if (std::isnan(index)) return {index, index};
  if (std::isnan(bias + deviation)) return {0, 1};  // the leading blocks hold none of the variance
  constexpr double rounding = 1e-7;                 // the root of what rounding leaves of a share
  constexpr double selection = 1.5;  // what the best of an input's few functions gains by chance
  const double reach = score * std::max(deviation, sampling) + rounding;
  const bool noise = angle_of(index) < (score + selection) * sampling;
  const auto end = [&](double change) {
    return std::pow(std::sin(std::clamp(angle_of(index) + change, 0.0, pi / 2)), 2);
  };
  return {noise ? 0 : std::min(index, end(std::min(bias, -2 * bias) - reach)),
          std::max(index, end(std::max(bias, -2 * bias) + reach))};
}

}  // namespace hypercross::detail
