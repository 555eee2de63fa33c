// What a fit keeps of its posterior, for one output. docs/uncertainty.md has the method.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "../../model.hpp"
#include "../support/checks.hpp"
#include "exact_posterior.hpp"

namespace hypercross::detail {

/// A variance for each coefficient of a space.
struct CoefficientVariances {
  Space space;
  std::vector<double> values;
};

/// Deviations are in multiples of `unit`, and variances of its square.
struct Posterior {
  double unit = 0;

  /// With the training rows, this gives the function's variance exactly. Without it, the variance
  /// is the sum of the next three.
  std::optional<Prior> prior;
  Model draws;  ///< each output is a draw of the error in the leading coefficients
  std::optional<CoefficientVariances> rest;
  double floor = 0;

  /// Of the inputs and the model's value. Its two outputs are the logarithms of a factor on the
  /// function's variance, and of the noise's variance.
  Model calibration;

  /// For each input: the deviation gained in a width outside the box, and midway between levels.
  std::vector<double> drift, between;

  /// Those of an error over its deviation, where a normal one has -k, ..., k times `quantile_step`.
  std::vector<double> quantiles;
  static constexpr double quantile_step = 0.25;

  /// Of shape (rows, 2): values, and what the fit predicted before it had seen them. Unlike all the
  /// rest, these are in the output's own units.
  std::vector<double> held_out;

  /// Of shape (points, 2): the factor on the function's variance, and the noise's variance. The
  /// model's `values` at the points lie `stride` apart.
  std::vector<double> calibration_factors(View points, const double* values,
                                          std::size_t stride) const {
    const std::size_t dim = points.cols;
    std::vector<double> factors = zeros(2 * points.rows);
    const auto calibrate = [&](std::size_t first, std::size_t count, std::size_t) {
      std::vector<double> features(count * (dim + 1));
      for (std::size_t i = 0; i < count; ++i)
        *std::copy_n(points.row(first + i), dim, &features[i * (dim + 1)]) =
            values[(first + i) * stride];
      double* const own = &factors[2 * first];
      calibration.evaluate({features, dim + 1}, own, Outside::clamp);
      for (std::size_t i = 0; i < 2 * count; ++i) own[i] = std::exp(own[i]);
    };
    // Few rows show no trend, and then one point stands for all.
    const std::size_t distinct =
        calibration.space().size() > 1 ? points.rows : std::min<std::size_t>(points.rows, 1);
    parallel_ranges(distinct, 4 * run_length, 30, calibrate);
    for (std::size_t i = 2 * distinct; i < factors.size(); ++i) factors[i] = factors[i % 2];
    return factors;
  }

  /// The multiple of the deviation that takes the place of a normal `score`.
  double quantile(double score) const {
    const auto last = static_cast<double>(quantiles.size() - 1);
    const double at = score / quantile_step + last / 2,
                 cell = std::clamp(std::floor(at), 0.0, last - 1);
    const double* ends = &quantiles[static_cast<std::size_t>(cell)];
    return ends[0] + (at - cell) * (ends[1] - ends[0]);
  }

  /// Throws std::invalid_argument unless it suits a model in `space` that has kept so many rows.
  void check(const Space& space, std::size_t rows) const {
    const auto sound = [](const std::vector<double>& values) {
      return all_within(values.data(), values.size(), 0, 1e300);
    };
    require(std::isfinite(unit) && unit >= 0 && sound({floor}) && sound(drift) && sound(between) &&
                drift.size() == space.dim() && between.size() == space.dim(),
            "an uncertainty's deviations are out of range");
    require(quantiles.size() >= 2 && all_finite(quantiles.data(), quantiles.size()) &&
                std::is_sorted(quantiles.begin(), quantiles.end()) && held_out.size() % 2 == 0,
            "an uncertainty's quantiles or pairs are malformed");
    require(same_axes(draws.space(), space) && draws.shifts().empty() &&
                calibration.outputs() == 2 && calibration.space().dim() == space.dim() + 1 &&
                calibration.space().domain()[space.dim()].plain() &&
                same_values(space, calibration.space()),
            "an uncertainty's parts do not match the model");
    if (prior) prior->check(space, rows);
    require(!prior || same_values(space, prior->axes), "a prior does not match the model");
    require(!rest || (same_axes(rest->space, space) && space.blocks().has_tables() &&
                      rest->values.size() == rest->space.size() && sound(rest->values)),
            "an uncertainty's variances do not match the model");
  }

 private:
  // Whether `other` takes every value that the inputs of `space` can have.
  static bool same_values(const Space& space, const Space& other) {
    for (std::size_t axis = 0; axis < space.dim(); ++axis) {
      const Values a = space.domain()[axis].values(), b = other.domain()[axis].values();
      if (a.kind != b.kind || a.gap != b.gap ||
          space.blocks().basis(axis).recipe().labels != other.blocks().basis(axis).recipe().labels)
        return false;
    }
    return true;
  }

  static bool same_axes(const Space& a, const Space& b) {
    if (a.dim() != b.dim() || !same_values(a, b)) return false;
    for (std::size_t axis = 0; axis < a.dim(); ++axis)
      if (a.domain()[axis].knots() != b.domain()[axis].knots() ||
          a.blocks().basis(axis).recipe().kind != b.blocks().basis(axis).recipe().kind)
        return false;
    return true;
  }
};

/// What the outputs share: where the training rows lay.
struct Design {
  /// The inputs of the training rows, if some posterior has a prior.
  std::vector<double> rows;
  /// Of shape (quantiles, inputs): values that each stand for an equal share of their input.
  std::vector<double> quantiles;
  /// For each input, the independent rows that its marginal is worth.
  std::vector<double> effective_rows;
  /// For each input, its ascending values if it took only a few.
  std::vector<std::vector<double>> levels;

  void check(const Space& space) const {
    const std::size_t dim = space.dim();
    require(rows.size() % dim == 0 && !quantiles.empty() && quantiles.size() % dim == 0 &&
                effective_rows.size() == dim && levels.size() == dim &&
                all_within(effective_rows.data(), dim, 1, 1e300),
            "an uncertainty's design does not match the model");
    space.domain().check({quantiles, dim}, Outside::raise);
    space.domain().check({rows, dim}, Outside::clamp);
    for (const std::vector<double>& values : levels)
      require(all_finite(values.data(), values.size()) &&
                  std::adjacent_find(values.begin(), values.end(), std::greater_equal<>()) ==
                      values.end(),
              "an input's levels must increase");
  }
};

}  // namespace hypercross::detail
