// From each output's solution to one model in the user's units, whose stated errors the training
// rows do not contradict.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "../../fit_options.hpp"
#include "plan.hpp"
#include "validate/calibration.hpp"
#include "validate/rare_regions.hpp"
#include "validate/summary.hpp"

namespace hypercross::detail {

/// The solutions for all outputs, from the rows outside some regions.
struct Solved {
  Survey survey;
  std::vector<Target> targets;
  std::vector<Solution> solutions;
  Space box;
  double margin;
  Regions regions{};
};

/// A model that has its errors, but no uncertainty yet.
struct Assembled {
  Model model;
  TrainingErrors training;
  Rows region_rows;  ///< those in the regions, and then the survey's sample
  /// For each region and output, the mean square that its offset leaves, in the user's units.
  std::vector<Vector> scatter;
};

/// Adds a function, times one of the `multiples` for each output, to another with that many.
inline void add_function(const std::pair<Space, Vector>& part, const Vector& multiples,
                         std::pair<Space, Vector>& total) {
  const std::size_t width = multiples.size();
  total = sum_of_functions(
      {total, {part.first, generate(part.second.size() * width, [&](std::size_t i) {
                 return part.second[i / width] * multiples[i % width];
               })}});
}

/// All the outputs on the same blocks, on the model's scales and in the user's units.
inline std::pair<Space, Vector> joined_outputs(const Solved& solved, const FitPlan& plan) {
  constexpr double bytes_per_weight = 40;  // the coefficients twice, the weights, and the tables
  const std::size_t width = solved.solutions.size();
  BlockList blocks;
  const Blocks* last = nullptr;
  for (const Solution& solution : solved.solutions)
    if (std::exchange(last, &solution.space.blocks()) != &solution.space.blocks())
      blocks = united(std::move(blocks), blocks_of(solution.space));
  const auto varying =
      std::find_if(solved.solutions.begin(), solved.solutions.end(),
                   [](const Solution& solution) { return solution.posterior != nullptr; });
  const Space* prior_space = varying != solved.solutions.end() ? &varying->space : &solved.box;
  const Space wide = prior_space->blocks().count() == blocks.size()
                         ? *prior_space
                         : with_blocks(*prior_space, blocks);
  plan.reserve(bytes_per_weight * real(wide.size()) * real(width));
  Vector coefficients = zeros(wide.size() * width);
  for (std::size_t k = 0; k < width; checkpoint(), ++k) {
    const Vector own = transfer(solved.solutions[k].space, solved.solutions[k].coefficients, wide);
    for (std::size_t i = 0; i < own.size(); ++i)
      coefficients[i * width + k] = solved.targets[k].deviation * own[i];
  }
  coefficients = restricted(wide, solved.box, std::move(coefficients));
  for (std::size_t k = 0; k < width; ++k) coefficients[k] += solved.targets[k].centre;
  return {Space(Domain(scales_of(solved.box)), wide.blocks()), std::move(coefficients)};
}

/// Gives each region in turn the mean residual of its `rows`, where chance cannot explain that and
/// the basis can hold it. Returns the mean squares that are left.
inline std::vector<Vector> add_offsets(const Solved& solved, const Rows& rows,
                                       std::pair<Space, Vector>& function) {
  constexpr double standard_errors = 3;
  const std::size_t width = solved.targets.size();
  const Rows inside =
      rows_where(rows, [&](std::size_t i) { return in_any(solved.regions, rows.X.row(i)); });
  Vector residuals = minus(entries_of(inside.y),
                           model_of(function.first, function.second)(inside.X, Outside::clamp));
  std::vector<Vector> scatter;
  for (const InputRegion& region : solved.regions) {
    const Indices own = indices_where(
        inside.size(), [&](std::size_t i) { return region.contains(inside.X.row(i)); });
    const Vector weights = picked(inside.sample_weights, own);
    const bool held =
        function.first.blocks().has_tables() || suits_any_basis(region, function.first, rows);
    Vector offsets(width);
    Vector& left = scatter.emplace_back(width);
    for (std::size_t k = 0; k < width; ++k) {
      const Target& target = solved.targets[k];
      const double mean = weighted_mean(picked(column_of({residuals, width}, k), own), weights);
      const double chance = solved.solutions[k].squared_error.value_or(0) *
                            square(target.deviation) * target.weight_unit / sum(weights);
      if (held && square(mean) > square(standard_errors) * chance) offsets[k] = mean;
      for (const std::size_t i : own) residuals[i * width + k] -= offsets[k];
      left[k] = weighted_mean(squares_of(picked(column_of({residuals, width}, k), own)), weights);
    }
    if (largest(offsets) > 0)
      add_function(indicator(region, function.first, rows), offsets, function);
  }
  return scatter;
}

/// The `problem` and its `targets` are those of all the rows.
inline Assembled assemble(const Problem& problem, const std::vector<Target>& targets,
                          const Solved& solved, const FitPlan& plan) {
  const Survey& survey = problem.survey;
  const std::size_t width = targets.size();
  std::pair<Space, Vector> function = joined_outputs(solved, plan);
  Rows region_rows;
  std::vector<Vector> scatter;
  if (!solved.regions.empty()) {
    region_rows = joined({gathered(problem.source.run<RegionPass>(survey.shuffle, solved.regions)),
                          solved.survey.sample});
    scatter = add_offsets(solved, region_rows, function);
  }

  Summary summary = SummaryPass::measure(
      problem, solved.box, plan.learns_box() ? finest_of(function.first) : std::vector<int>(),
      targets);
  Description description;
  description.deviation = std::move(summary.deviations);
  description.relations = std::move(summary.relations);
  description.samples = static_cast<std::uint64_t>(survey.row_count);
  description.dependence = survey.dependence;
  description.outside = plan.outside;
  description.margin = solved.margin;
  const Space space = plan.space
                          ? *plan.space
                          : Space(Domain(scales_of(solved.box), std::move(summary.marginals)),
                                  function.first.blocks());
  const Model model =
      model_of(space, transfer(function.first, function.second, space), description);

  // From the units of the rows that were fitted to those of all.
  const Vector factors = generate(width, [&](std::size_t k) {
    return square(solved.targets[k].deviation / targets[k].unit());
  });
  const Vector usual = generate(width, [&](std::size_t k) {
    return std::max(factors[k] * solved.solutions[k].unseen.typical_squared_error(),
                    square(exact_tolerance));
  });
  TrainingErrors training = ResidualPass::measure(problem.source, model, targets, usual);
  const bool clamps = plan.learns_box() && survey.complete() && plan.outside != Outside::extend;
  const Vector clamping = clamps ? clamping_errors(model, survey, targets) : Vector(width);
  if (std::all_of(solved.solutions.begin(), solved.solutions.end(),
                  [](const Solution& solution) { return solution.squared_error.has_value(); }))
    description.rms_error = generate(width, [&](std::size_t k) {
      const Solution& solution = solved.solutions[k];
      const double unseen =
          factors[k] * solution.squared_error.value_or(0) * tail_allowance(solution.unseen);
      return targets[k].deviation *
             std::sqrt(std::max(unseen, square(training.rms_errors[k] / targets[k].unit())) +
                       clamping[k]);
    });
  return {model.described(std::move(description)), std::move(training), std::move(region_rows),
          std::move(scatter)};
}

}  // namespace hypercross::detail
