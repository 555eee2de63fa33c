// The deviation of a fitted model's values at any points.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "../../model.hpp"
#include "../dense/vectors.hpp"
#include "../operator/extension.hpp"
#include "../operator/unknowns.hpp"
#include "../support/lazy.hpp"
#include "../support/reduce.hpp"
#include "exact_posterior.hpp"
#include "posterior.hpp"

namespace hypercross::detail {

/// That of a model's inner one, in its coordinates and units. It is immutable, and any number of
/// threads may use one at once.
class Uncertainty {
 public:
  /// Throws std::invalid_argument or std::domain_error unless the parts suit the model.
  Uncertainty(const Model& model, Design design, std::vector<Posterior> outputs)
      : design_(std::move(design)), outputs_(std::move(outputs)), made_(outputs_.size()) {
    require(outputs_.size() == model.outputs() && model.shifts().empty(),
            "each output needs one posterior");
    const Space space = model.space().inner();
    design_.check(space);
    for (const Posterior& output : outputs_) output.check(space, design_.rows.size() / space.dim());
  }

  const Design& design() const { return design_; }
  const std::vector<Posterior>& outputs() const { return outputs_; }

  /// Sets `deviations`, of shape (points, outputs), for the model's `values` at those points. Where
  /// a coordinate is unknown they include what it could change.
  void deviations(const Model& model, View points, const double* values, bool noise,
                  double* deviations) const {
    const std::size_t width = outputs_.size(), batch = 1 + most_values / (points.cols + width);
    for (std::size_t first = 0; first < points.rows; first += batch) {
      const View some = points.slice(first, std::min(batch, points.rows - first));
      const Unknowns unknowns(model.space().domain(), some, model.description().averages_missing);
      const double* const given = values + first * width;
      double* const own = deviations + first * width;
      variances(model, unknowns.filled(), given, {given, given + some.rows * width}, noise, own);
      if (!unknowns.patterns().empty()) average_unknowns(model, unknowns, given, noise, own);
      for_each_entry(some.rows, width, [&](std::size_t i, std::size_t k) {
        own[i] = outputs_[k].unit * std::sqrt(own[i]);
      });
    }
  }

  /// Calls use(posterior) for an output that has a prior.
  template <class Use>
  void with_exact(std::size_t k, const Use& use) const {
    const Prior& prior = outputs_[k].prior.value();  // NOLINT(bugprone-unchecked-optional-access)
    const auto make = [&] {
      return std::make_unique<const ExactPosterior>(prior, View(design_.rows, prior.axes.dim()));
    };
    const auto n = static_cast<double>(prior.noise.size());
    if (n * n * static_cast<double>(k) < 2 * kept_doubles)
      use(made_[k].exact.get(make));
    else
      use(*make());
  }

 private:
  static constexpr std::size_t most_values = std::size_t{1} << 21;  // in one batch
  static constexpr double kept_doubles = 1e8;  // later outputs' factors are made anew for each call

  struct Made {
    Lazy<ExactPosterior> exact;
    Lazy<Evaluator> rest;
  };

  // The function's variance, before its calibration, at points where the basis is trusted.
  std::vector<double> trusted_variance(std::size_t k, View points) const {
    const Posterior& own = outputs_[k];
    std::vector<double> variances = zeros(points.rows);
    if (own.prior) {
      with_exact(k, [&](const ExactPosterior& exact) { exact.variance(points, variances.data()); });
      return variances;
    }
    if (const auto& rest = own.rest)
      made_[k]
          .rest.get([&] { return std::make_unique<const Evaluator>(rest->space, rest->values); })
          .evaluate(points, variances.data());
    const std::size_t count = own.draws.outputs(), batch = 1 + most_values / count;
    for (std::size_t first = 0; first < points.rows; first += batch) {
      const std::vector<double> errors =
          own.draws(points.slice(first, std::min(batch, points.rows - first)), Outside::extend);
      for (std::size_t i = 0; i < errors.size(); ++i)
        variances[first + i / count] += errors[i] * errors[i] / static_cast<double>(count);
    }
    for (double& variance : variances) variance = std::max(variance, 0.0) + own.floor;
    return variances;
  }

  // From 0 at an input's levels to 1 midway between two that lie as far apart as usual.
  static double between_levels(const std::vector<double>& levels, double x) {
    const auto above = std::upper_bound(levels.begin(), levels.end(), x);
    if (above == levels.begin() || above == levels.end()) return 0;
    const double gap = *above - above[-1], t = (x - above[-1]) / gap;
    return 4 * t * (1 - t) * gap / (levels.back() - levels.front()) *
           static_cast<double>(levels.size() - 1);
  }

  // At points with no unknown coordinate. A value that was clamped is wrong by its distance to the
  // extended one too, and one that was averaged by its distance to this point's own. `clamped` must
  // hold the model's own values at the points that are inside the box.
  void variances(const Model& model, View points, const double* values, std::vector<double> clamped,
                 bool noise, double* variances) const {
    const std::size_t dim = points.cols, width = outputs_.size();
    const Extension beyond(model.space(), points, model.description().margin);
    const std::vector<double> outside = rows_of(points, beyond.rows());
    const auto replace_outside = [&](std::vector<double>& all, View own) {
      for (std::size_t i = 0; i < own.rows; ++i)
        std::copy_n(own.row(i), own.cols, &all[beyond.rows()[i] * own.cols]);
    };
    std::vector<double> trusted = entries_of(points), extended = clamped;
    replace_outside(trusted, beyond.anchors());
    replace_outside(clamped, {model({outside, dim}, Outside::clamp), width});
    replace_outside(extended, {model({outside, dim}, Outside::extend), width});
    for (std::size_t k = 0; k < width; ++k) {
      const Posterior& own = outputs_[k];
      const std::vector<double> factors = own.calibration_factors(points, &clamped[k], width),
                                function = trusted_variance(k, {trusted, dim});
      const Indices stepped = indices_where(dim, [&](auto axis) { return own.between[axis] > 0; });
      for_each_entry(points.rows, 1, [&](std::size_t i, std::size_t) {
        const double value = values[i * width + k],
                     distance = own.unit > 0 ? (value - extended[i * width + k]) / own.unit : 0;
        double sum =
            factors[2 * i] * function[i] + (noise ? factors[2 * i + 1] : 0) + distance * distance;
        for (const std::size_t axis : stepped)
          sum +=
              square(own.between[axis] * between_levels(design_.levels[axis], points.row(i)[axis]));
        variances[i * width + k] = std::isnan(value) ? value : sum;
      });
      for (std::size_t i = 0; i < beyond.steps().size(); ++i)
        variances[beyond.rows()[i / dim] * width + k] +=
            square(own.drift[i % dim] * beyond.steps().data[i]);
    }
  }

  // The mean variance over a Latin sample of the unknown inputs' quantiles.
  void average_unknowns(const Model& model, const Unknowns& unknowns, const double* values,
                        bool noise, double* result) const {
    constexpr std::size_t samples = 16;
    const std::size_t dim = model.space().dim(), width = outputs_.size();
    const View quantiles(design_.quantiles, dim);
    std::vector<std::size_t> rows;
    for (const auto& pattern : unknowns.patterns())
      rows.insert(rows.end(), pattern.second.begin(), pattern.second.end());
    std::vector<double> points = unknowns.filled(rows), means, own(rows.size() * width);
    for (const std::size_t i : rows) {
      means.insert(means.end(), values + i * width, values + (i + 1) * width);
      std::fill_n(result + i * width, width, 0.0);
    }
    for (std::size_t s = 0; s < samples; ++s) {
      double* point = points.data();
      for (const auto& [axes, group] : unknowns.patterns())
        for (std::size_t i = 0; i < group.size(); ++i, point += dim)
          for (std::size_t f = 0; f < axes.size(); ++f) {
            const std::size_t stratum =
                (s * (6 * f + 1) + f / 8) % samples;  // an odd step permutes
            point[axes[f]] =
                quantiles.row((2 * stratum + 1) * quantiles.rows / (2 * samples))[axes[f]];
          }
      variances(model, {points, dim}, means.data(), model({points, dim}, Outside::clamp), noise,
                own.data());
      for (std::size_t i = 0; i < own.size(); ++i)
        result[rows[i / width] * width + i % width] += own[i] / samples;
    }
  }

  Design design_;
  std::vector<Posterior> outputs_;
  std::vector<Made> made_;
};

/// Throws std::invalid_argument if the model has none.
inline const Uncertainty& uncertainty_of(const Model& model) {
  require(model.uncertainty() != nullptr,
          "this model has no uncertainty: only one from fit has, and not if release 0.1 saved it; "
          "fit it again");
  return *model.uncertainty();
}

/// The score that a normal variable stays within, on either side, with probability `coverage`.
inline double normal_score(double coverage) {
  require(coverage > 0 && coverage < 1, "the coverage must lie between 0 and 1, such as 0.9");
  double low = 0, high = 10;
  for (int halving = 0; halving < 60; ++halving) {
    const double middle = (low + high) / 2;
    (std::erfc(middle / std::sqrt(2.0)) > 1 - coverage ? low : high) = middle;
  }
  return low;
}

}  // namespace hypercross::detail
