// Adds local detail in several inputs together, by boosting with multilinear tables.
//
// A prior spreads its blocks evenly, and cannot afford the fine ones on many axes. Here the
// residuals choose a few full grids. A ridge on a table's nodes leaves it zero where there are no
// rows.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "../solve/design_matrix.hpp"
#include "../solve/solution.hpp"
#include "grid_proposals.hpp"

namespace hypercross::detail {

/// The share of each table that is kept.
inline constexpr double boosting_rate = 0.5;

struct BoostingStep {
  Block grid;
  double ridge;

  /// The table that suits some residuals. It is one step of many, and need not converge.
  Vector table(const NodalTables& tables, const Vector& residuals, const Vector& masses) const {
    constexpr std::size_t steps = 3;
    Vector diagonal = tables.scatter(grid, masses);
    for (double& each : diagonal) each += ridge;
    Iteration iteration(tables.scatter(grid, times(residuals, masses)),
                        Vector(diagonal.size(), ridge), diagonal, 1e-10);
    iteration.run(steps, [&](const Vector& direction) {
      return tables.scatter(grid, times(tables.gather(grid, direction), masses));
    });
    return iteration.solution();
  }
};

/// Boosts on the rows that have `training` masses, and takes the steps that lower the error on
/// those with `held_out` weights. It keeps references to its arguments.
class BoostingTrial {
 public:
  /// With tables of up to so many `lookups` in all.
  BoostingTrial(const NodalTables& tables, const Vector& training, const Vector& held_out,
                Vector residuals, const std::vector<GridProposal>& proposals, double lookups)
      : tables_(tables),
        training_(training),
        held_out_(held_out),
        residuals_(std::move(residuals)) {
    // Fitting the tables again costs a prediction nothing, but soon overfits.
    constexpr int sweeps = 2;
    constexpr double worth_a_sweep = 0.99;
    add_tables(proposals, lookups);
    BlockList grids;
    for (const BoostingStep& step : steps_)
      if (std::none_of(grids.begin(), grids.end(),
                       [&](const Block& grid) { return same_block(grid, step.grid); }))
        grids.push_back(step.grid);
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      const double before = error();
      for (const Block& grid : grids) try_step(grid);
      if (error() > worth_a_sweep * before) break;
    }
  }

  const std::vector<BoostingStep>& steps() const { return steps_; }
  const Vector& residuals() const { return residuals_; }
  double error() const { return dot(times(residuals_, held_out_), residuals_) + tiny; }

 private:
  // Ends at the stage whose error, with the price of its lookups, was least.
  void add_tables(const std::vector<GridProposal>& proposals, double most) {
    constexpr double price = 1e-4;        // the share of the squared error that a lookup must save
    constexpr std::size_t patience = 4;   // the tables in a row that may fail to do so
    constexpr double worth_again = 0.98;  // A proposal that leaves more gives way to the next.
    double least = std::log(error()), lookups = 0;
    std::pair<std::size_t, Vector> best{0, residuals_};
    for (std::size_t failures = 0, turn = 0;
         failures + 1 < proposals.size() + (steps_.empty() ? patience / 2 : patience) &&
         lookups < most;) {
      const Block grid =
          proposals[turn % proposals.size()].run(tables_, residuals_, training_).first;
      const double before = error();
      // A grid that comes again counts again, which bounds the time.
      if (!grid.empty() && try_step(grid)) lookups += tables_.lookups(grid);
      if (error() > worth_again * before) ++turn;
      ++failures;
      if (const double score = std::log(error()) + price * lookups; score < least) {
        least = score;
        best = {steps_.size(), residuals_};
        failures = 0;
      }
    }
    steps_.resize(best.first);
    residuals_ = std::move(best.second);
  }

  // Returns whether it lowers the error, and so was taken.
  bool try_step(const Block& grid) {
    // If the held-out rows ask for a multiple of the table outside this range, the ridge changes.
    constexpr double too_bold = 0.6, too_timid = 0.9, least_ridge = 0.125, most_ridge = 32;
    const BoostingStep step{grid, ridge_};
    const Vector values = tables_.gather(grid, step.table(tables_, residuals_, training_)),
                 weighted = times(values, held_out_);
    const double multiple = dot(weighted, residuals_) / (dot(weighted, values) + tiny);
    if (multiple < too_bold) ridge_ = std::min(2 * ridge_, most_ridge);
    if (multiple > too_timid) ridge_ = std::max(ridge_ / 2, least_ridge);
    if (multiple <= boosting_rate / 2) return false;
    add_multiple(-boosting_rate, values, residuals_);
    steps_.push_back(step);
    return true;
  }

  const NodalTables& tables_;
  const Vector &training_, &held_out_;
  Vector residuals_;
  std::vector<BoostingStep> steps_;
  double ridge_ = 2;
};

/// Takes the `steps` again on all the rows, and adds their tables to the solution.
inline void add_steps(const NodalTables& tables, const std::vector<BoostingStep>& steps,
                      Vector residuals, const Vector& masses, Solution& solution) {
  std::vector<std::pair<Block, Vector>> sums;
  for (const BoostingStep& step : steps) {
    const Vector table = step.table(tables, residuals, masses);
    add_multiple(-boosting_rate, tables.gather(step.grid, table), residuals);
    auto own = std::find_if(sums.begin(), sums.end(),
                            [&](const auto& sum) { return same_block(sum.first, step.grid); });
    if (own == sums.end()) own = sums.insert(own, {step.grid, Vector(table.size())});
    add_multiple(boosting_rate, table, own->second);
  }
  std::vector<std::pair<Space, Vector>> parts{{solution.space, solution.coefficients}};
  for (auto& [grid, table] : sums)
    parts.push_back(table_coefficients(solution.space, grid, std::move(table)));
  std::tie(solution.space, solution.coefficients) = sum_of_functions(parts);
}

/// Fewer held-out rows cannot judge so many steps.
inline constexpr double least_rows_to_judge_boosting = 100;

/// Nothing, unless the solution has trial coefficients in a continuous space with tables.
inline std::optional<Solution> boosted(const Problem& problem, const Target& target,
                                       const Solution& solution) {
  constexpr double most_rows =
      1 << 18;  // They are held in memory, and each table takes ten passes.
  constexpr double most_lookups = 600;
  // Where tables leave less than this share of the squared error, the prior suits the function so
  // badly that they may do better without its ripples.
  constexpr double unsuited_share = 0.6;
  const Blocks& blocks = solution.space.blocks();
  if (solution.trial.empty() || !(solution.squared_error > 0) || !blocks.has_tables() ||
      !blocks.continuous())
    return {};
  const Survey& survey = problem.survey;
  const Rows rows = problem.subsample(most_rows);
  const Vector keys = survey.shuffle.held_out_keys(rows), values = target.values(rows),
               masses = target.precisions(rows);
  const Vector unseen = generate(
      keys.size(), [&](std::size_t i) { return keys[i] >= survey.shuffle.held_out_key ? 1 : 0; });
  if (sum(unseen) < least_rows_to_judge_boosting) return {};

  const NodalTables tables(solution.space, rows.X);
  DesignOperator design(solution.space, rows.X);
  const Vector held_out = times(target.sample_weights(rows), unseen),
               training = minus(masses, times(masses, unseen));
  const Vector before = minus(values, design.values(solution.trial));
  const double error = dot(times(before, held_out), before);
  const std::vector<GridProposal> proposals =
      grid_proposals(tables, solution, survey, before, training);
  const BoostingTrial on_top(tables, training, held_out, before, proposals, most_lookups);
  if (on_top.steps().empty()) return {};
  std::optional<BoostingTrial> afresh;
  if (on_top.error() < unsuited_share * error)
    afresh.emplace(tables, training, held_out, values, proposals,
                   most_lookups + design.lookups() / 2);
  const BoostingTrial& best = afresh && afresh->error() < on_top.error() ? *afresh : on_top;

  Solution better = solution;
  if (&best != &on_top) {
    better.space = with_blocks(solution.space, {Block()});
    better.coefficients = {0};
  }
  add_steps(tables, best.steps(),
            &best == &on_top ? minus(values, design.values(solution.coefficients)) : values, masses,
            better);
  const Indices some = indices_where(keys.size(), [&, least = problem.calibration_key()](
                                                      std::size_t i) { return keys[i] >= least; });
  better.unseen = {picked(rows, some), picked(best.residuals(), some)};
  better.squared_error = solution.squared_error.value() * best.error() / error;
  better.trial.clear();
  return better;
}

}  // namespace hypercross::detail
