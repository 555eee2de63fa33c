// The stages of the fit of an expansion, in order:
//
//   survey the rows → rank the candidates → solve and refine → assemble → assess
//
// docs/fit-method.md has the method, and outer/fit_rows.hpp the steps that surround these.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "assessment.hpp"
#include "choice/components.hpp"
#include "choice/field_candidate.hpp"
#include "choice/gradient_candidate.hpp"
#include "choice/ranking.hpp"
#include "passes.hpp"

namespace hypercross::detail {

/// Every kind of model that suits the plan. `axes` are the plan's own, or else dyadic and
/// straight.
inline Candidates make_candidates(Tuner& tuner, const Space& axes, const FitPlan& plan) {
  Candidates found;
  if (plan.space || plan.axes) {
    if (axes.blocks().has_tables())
      found.push_back(std::make_unique<DyadicCandidate>(tuner, axes, plan.space.has_value()));
    else
      found.push_back(std::make_unique<PolynomialCandidate>(tuner, axes, plan.space.has_value()));
    return found;
  }
  const Space smooth = polynomial_axes(axes);
  if (plan.basis != FitBasis::polynomial)
    found.push_back(std::make_unique<DyadicCandidate>(tuner, axes));
  if (plan.basis == FitBasis::polynomial ||
      (plan.basis == FitBasis::automatic && PolynomialCandidate::applies(tuner.survey(), smooth)))
    found.push_back(std::make_unique<PolynomialCandidate>(tuner, smooth, false));
  if (plan.basis != FitBasis::polynomial && FieldCandidate::applies(tuner.survey(), axes))
    found.push_back(std::make_unique<FieldCandidate>(tuner, axes));
  return found;
}

/// Solves with the most probable candidate. If that disappoints and another is close, or if it
/// misses exact rows, held-out errors decide between the two.
inline Solved solve_outputs(const Problem& problem, const Space& axes, const FitPlan& plan) {
  const Survey& survey = problem.survey;
  const std::vector<Target> targets = make_targets(survey);
  const std::optional<Components> components =
      plan.slopes ? std::nullopt : Components::of(survey, targets);
  Tuner tuner(problem);
  const Candidates candidates = make_candidates(tuner, axes, plan);
  const Indices varying =
      indices_where(targets.size(), [&](std::size_t k) { return targets[k].deviation > 0; });
  const std::vector<Rank> ranks =
      ranked(candidates, components ? components->voters() : picked(targets, varying));

  std::vector<std::pair<Target, double>> errors;  // of the solutions that leave room
  double miss = 0;
  const auto solve_with = [&](Candidate& candidate, bool one_solver) {
    const auto solve_one = [&](const Target& target) {
      if (target.deviation == 0) return constant_solution(candidate.box(), survey);
      Solution solution = candidate.solve(target, one_solver || components);
      if (candidate.leaves_room(solution) && errors.size() < budget::voting_outputs)
        errors.emplace_back(target, solution.squared_error.value_or(0));
      miss = std::max(miss, solution.miss);
      return solution;
    };
    std::vector<Solution> solutions;
    if (components) solutions = components->solve(solve_one, plan.space.has_value());
    while (solutions.size() < targets.size())
      solutions.push_back(solve_one(targets[solutions.size()]));
    for (const std::size_t k : varying)
      for (auto rank = ranks.begin(); rank != ranks.end() && !components && !solutions[k].sketch;
           ++rank)
        solutions[k].sketch =
            (rank == ranks.begin() ? candidate : *rank->candidate).sketch(targets[k]);
    return Solved{survey, targets, std::move(solutions), candidate.box(), candidate.margin()};
  };
  Solved best = solve_with(*ranks[0].candidate, false);
  if (const Space smooth = plan.axes ? axes : polynomial_axes(axes);
      plan.slopes && !smooth.blocks().has_tables()) {
    GradientCandidate candidate(tuner, smooth, plan.slopes.value());
    Solved with_slopes = solve_with(candidate, true);
    constexpr double least_rows = 8;  // Fewer could not show that the slopes are wrong.
    return survey.distinct() >= least_rows && improves(best.solutions, with_slopes.solutions)
               ? best
               : with_slopes;
  }
  const auto other = std::find_if(ranks.begin() + 1, ranks.end(), [&](const Rank& rank) {
    const auto could_better = [&](const auto& error) {
      return rank.candidate->could_better(error.first, error.second);
    };
    return miss > exact_tolerance ||
           (rank.close && std::any_of(errors.begin(), errors.end(), could_better));
  });
  if (other == ranks.end()) return best;
  Solved second = solve_with(*other->candidate, true);
  return improves(second.solutions, best.solutions) ? second : best;
}

/// From the rows outside some regions, on the `axes` of all.
inline Solved solve_outside(const Problem& whole, const Space& axes, const FitPlan& plan,
                            const Regions& regions) {
  if (regions.empty()) return solve_outputs(whole, axes, plan);
  MappedRows<OutsideRegions> source(whole.source, {regions});
  Survey survey = take_survey(source, plan.seed);
  std::copy_n(whole.survey.low.begin(), survey.dim(), survey.low.begin());
  std::copy_n(whole.survey.high.begin(), survey.dim(), survey.high.begin());
  HeldRows held(survey.sample);
  Solved solved = solve_outputs(
      {survey.complete() ? static_cast<Source&>(held) : source, survey, plan.advance}, axes, plan);
  solved.regions = regions;
  return solved;
}

/// Throws std::invalid_argument if the rows have gaps for which a space has no place.
inline void check_gaps(const Survey& survey, const Space& space) {
  std::string columns;
  for (std::size_t axis = 0; axis < survey.dim(); ++axis)
    if (survey.missing[axis] > 0 && !space.domain()[axis].values().gap)
      columns += (columns.empty() ? "" : ", ") + std::to_string(axis);
  if (!columns.empty())
    throw std::invalid_argument("X has missing values in columns [" + columns +
                                "], for which the space has no place; fit without the space");
}

/// An expansion, which Assessment::finish makes a whole model.
struct Fitted {
  Solved solved;
  Assembled assembled;
};

/// The rows are in inner coordinates, and have all their outputs.
inline Fitted fit_expansion(Source& source, const Survey& survey, const FitPlan& plan) {
  constexpr int most_refits = 3;  // The offset of one region can uncover another.
  HeldRows held(survey.sample);
  const Problem problem{survey.complete() ? held : source, survey, plan.advance};
  const std::vector<Target> targets = make_targets(survey);
  refuse_conflicts(problem, targets);
  if (plan.space) check_gaps(survey, *plan.space);
  const Space axes = plan.space
                         ? *plan.space
                         : (plan.axes ? *plan.axes : dyadic_axes(survey, plan.inputs, plan.degree));

  Solved solved = solve_outside(problem, axes, plan, plan.space ? Regions() : rare_values(problem));
  Assembled assembled = assemble(problem, targets, solved, plan);
  FitPlan later = plan;
  for (int refit = 0; refit < most_refits && !plan.space; ++refit) {
    Regions regions = solved.regions;
    for (const InputRegion& region : find_regions(problem, axes, assembled.training)) {
      const bool needs_cells =
          !suits_any_basis(region, axes, joined({assembled.training.outliers, survey.sample}));
      if (needs_cells && plan.basis == FitBasis::polynomial) continue;
      if (needs_cells) later.basis = FitBasis::dyadic;
      regions.push_back(region);
    }
    if (regions.size() == solved.regions.size()) break;
    Solved again = solve_outside(problem, axes, later, regions);
    Assembled other = assemble(problem, targets, again, plan);
    const Vector &ours = other.model.description().rms_error,
                 &theirs = assembled.model.description().rms_error;
    if (ours.size() != theirs.size() || !(sum_of(ours.size(), [&](std::size_t k) {
                                            return std::log((ours[k] + tiny) / (theirs[k] + tiny));
                                          }) < 0))
      break;
    solved = std::move(again);
    assembled = std::move(other);
  }
  return {std::move(solved), std::move(assembled)};
}

}  // namespace hypercross::detail
