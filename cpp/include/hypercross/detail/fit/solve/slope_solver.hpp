// The solution for runs with slopes: the exact posterior mean, cut to the blocks that matter.
//
// Its errors come from leaving out each run with all its slopes. The posterior that a model keeps
// is that of the values alone, scaled down to what the slopes leave of it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>

#include "dense_posterior.hpp"
#include "dense_system.hpp"
#include "expansion.hpp"

namespace hypercross::detail {

/// For each run of a group, the residual of its value and the variance of that.
inline LeftOut left_out_runs(const RowGroup& group, const DenseSystem& system) {
  const Matrix inverse = Cholesky(system.factor()).inverse();
  LeftOut found;
  for (std::size_t first = 0, next = 0; first < group.size(); first = next) {
    while (next < group.size() && group.leaders[next] == first) ++next;
    Vector value(next - first);
    value[0] = 1;
    const Vector column =
        Cholesky(Matrix(inverse.view().part(first, first, value.size(), value.size())))
            .solve(value);
    found.rows.push_back(found.rows.size());
    found.variances.push_back(column[0]);
    found.residuals.push_back(sum_of(
        column.size(), [&](std::size_t j) { return column[j] * system.duals()[2 * (first + j)]; }));
  }
  return found;
}

/// How far an expansion lies from the whole posterior mean, at points that mix the runs' inputs.
inline Vector gaps_from_mean(const Solution& solution, const ProductPrior& prior,
                             const RowGroup& group, const Vector& duals, View runs) {
  constexpr std::size_t probes = 256;
  Random random(0);
  const Vector points = generate(probes * runs.cols, [&](std::size_t i) {
    return runs.row(random.below(runs.rows))[i % runs.cols];
  });
  Vector gaps = values_at(solution.space, solution.coefficients, {points, runs.cols});
  Vector unit = entries_of(group.unit), steps = entries_of(group.steps);
  append(unit, entries_of(unit_points(solution.space, {points, runs.cols})));
  steps.resize(unit.size());
  prior.at({unit, runs.cols}, {steps, runs.cols})
      .cross(group.size(), [&](const Covariance::Cross& some) {
        for (std::size_t k = 0; k < some.count; ++k)
          gaps[some.first + k] -= sum_of(group.size(), [&](std::size_t j) {
            return (prior.constant + some.entries[j * Sections::lanes + k]) * duals[j];
          });
      });
  return gaps;
}

/// The `group` has all the rows of the survey's sample, in order, with slopes.
inline Solution solve_with_slopes(const Survey& survey, const Space& axes, const Target& target,
                                  const ProductPrior& tuned, const RowGroup& group) {
  constexpr double dropped_share = 1e-3;  // of the squared error, for the blocks that are cut
  constexpr int finer_levels = 2;
  const Rows& rows = survey.sample;
  const ProductPrior prior = resolved(tuned, group, finer_levels);
  const DenseSystem system(group, prior, group.own_noise(prior));
  const LeftOut left_out = left_out_runs(group, system);
  Solution solution{axes, {}, {}, {rows, left_out.residuals}};

  const RowGroup values(rows, axes, target);
  std::vector<int> finest;
  while (finest.size() < axes.dim()) finest.push_back(prior.finest(finest.size()));
  const RowBasis basis(axes.blocks().bases(), finest, values.unit);
  TermExpansion expansion(prior, basis, group.unit, group.steps);
  const double allowance = dropped_share * solution.unseen.typical_squared_error();
  const Space wide = with_blocks(axes, expansion.likely_blocks(allowance));
  const Vector duals = column_of({system.duals(), 2}, 0), all = expansion.coefficients(wide, duals);
  solution.space = Truncation(wide, all).keep(allowance);
  solution.coefficients = basis.to_space(solution.space, transfer(wide, all, solution.space));
  const Vector gaps = gaps_from_mean(solution, prior, group, duals, rows.X);
  if (rows.size() > 1) solution.squared_error = solution.unseen.squared_error() + mean_square(gaps);
  for (std::size_t i = 0; i < rows.size(); ++i)
    solution.unseen.residuals[i] -= gaps[i % gaps.size()];

  const DenseSystem plain(values, prior, values.noise(prior));
  LeftOut alone{left_out.rows, {}, plain.factor().inverse_diagonal(rows.size())};
  for (double& variance : alone.variances) variance = 1 / variance;
  solution.posterior = std::make_shared<const DensePosterior>(
      prior, values, plain.noise(), function_variances(alone, plain.noise()), prior.noise);
  solution.posterior_scale = std::clamp(sum(left_out.variances) / sum(alone.variances), 1e-30, 1.0);
  return solution;
}

}  // namespace hypercross::detail
