// What the runs that failed teach: where a run succeeds, and the outputs that some of them did
// give.
#pragma once

#include <cmath>
#include <cstddef>
#include <map>
#include <stdexcept>
#include <utility>
#include <vector>

#include "../pipeline.hpp"
#include "../rows/recast.hpp"

namespace hypercross::detail {

/// The line that takes a prediction of 1 for success and -1 for failure to the normal score of the
/// chance of success. It is Platt's method, on predictions that had not seen their rows.
inline std::pair<double, double> score_line(const Vector& predictions, const Vector& signs) {
  constexpr int steps = 50;
  // Before any row, a prediction of 1 is expected to mean about 98%.
  constexpr double usual_slope = 2, slope_precision = 1, offset_precision = 1;
  double offset = 0, slope = usual_slope;
  for (int step = 0; step < steps; ++step) {
    Matrix curvature(2, 2);
    curvature(0, 0) = offset_precision;
    curvature(1, 1) = slope_precision;
    Vector pull{-offset_precision * offset, slope_precision * (usual_slope - slope)};
    for (std::size_t i = 0; i < signs.size(); ++i) {
      const double x = predictions[i], sign = signs[i] > 0 ? 1 : -1,
                   z = sign * (offset + slope * x);
      const double hazard = std::sqrt(2 / pi) / erfcx(-z * std::sqrt(0.5)),
                   weight = hazard * (hazard + z);
      add_multiple(sign * hazard, {1, x}, pull);
      curvature(0, 0) += weight;
      curvature(0, 1) += weight * x;
      curvature(1, 1) += weight * x * x;
    }
    const Vector change = Cholesky(std::move(curvature)).solve(std::move(pull));
    offset += change[0];
    slope += change[1];
  }
  return {offset, slope};
}

/// A model of the normal score of the chance of success. Its rows are all the runs but those set
/// `aside`.
inline Model success_model(Source& all, const RowSet& aside, FitPlan plan) {
  plan.space.reset();
  plan.slopes.reset();
  plan.basis = FitBasis::automatic;
  plan.degree = 1;
  plan.outside = Outside::clamp;
  MappedRows<Successes> source(all, {aside});
  const Survey survey = take_survey(source, plan.seed);
  const Fitted fitted = fit_expansion(source, survey, plan);
  const HeldOut& unseen = fitted.solved.solutions[0].unseen;
  const Vector signs = column_of(unseen.rows.y, 0);
  const auto [offset, slope] =
      score_line(minus(signs, scaled(unseen.residuals, fitted.solved.targets[0].deviation)), signs);
  const Model model = Assessment::finish(fitted.solved, fitted.assembled, plan).model;
  const Buffer<double> own = coefficients_of(model.space().blocks(), model.weights(), 1);
  Vector coefficients = scaled({own.begin(), own.end()}, slope);
  coefficients[0] += offset;
  Description description;
  description.outside = plan.outside;
  description.averages_missing = true;
  return model_of(model.space(), std::move(coefficients), std::move(description))
      .with_uncertainty(model.uncertainty());
}

/// The outputs that the same rows lack.
struct OutputGroup {
  Indices outputs;
  double lacking;  ///< the count of those rows
};

/// From the sums of a GapPass. Throws std::invalid_argument if an output has no value at all.
inline std::vector<OutputGroup> output_groups(const Vector& gaps, double rows,
                                              const FitPlan& plan) {
  std::map<std::pair<double, double>, Indices> by_rows;
  for (std::size_t k = 0; 2 * k + 1 < gaps.size(); ++k) {
    if (gaps[2 * k] == rows)
      throw std::invalid_argument("every run has failed to give " + plan.output_name(k) +
                                  ", so there is nothing to fit");
    by_rows[{gaps[2 * k], gaps[2 * k + 1]}].push_back(k);
  }
  std::vector<OutputGroup> groups;
  for (auto& [key, outputs] : by_rows) groups.push_back({std::move(outputs), key.first});
  return groups;
}

}  // namespace hypercross::detail
