// Drops the blocks of a finished solution that add next to nothing, so that it evaluates faster.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>

#include "../solve/draws.hpp"
#include "../solve/truncation.hpp"

namespace hypercross::detail {

/// The share of the function's squared error that dropping blocks may add to it.
inline constexpr double pruned_share = 0.03;

/// Without a mean square of up to `allowance` on the sample's rows. Its errors allow for that.
inline Solution pruned(Solution solution, const Rows& sample, double allowance) {
  constexpr std::size_t checked_rows = 2000;
  const Space whole = solution.space;
  if (!(allowance > 0)) return solution;
  const View X = sample.X.slice(0, std::min(sample.size(), checked_rows));
  const RowBasis basis(whole.blocks().bases(), finest_of(whole), unit_points(whole, X));
  const Vector all = basis.from_space(whole, solution.coefficients);
  const Truncation truncation(whole, all);
  DesignOperator design(whole, X);
  // Rows that crowd into a part of the box see other energies, so each cut is checked on them.
  for (int doublings = 2; doublings >= -3; --doublings) {
    const Space kept = truncation.keep(std::ldexp(allowance, doublings));
    if (kept.size() == whole.size()) break;
    Vector coefficients = basis.to_space(kept, transfer(whole, all, kept));
    const Vector dropped = minus(solution.coefficients, transfer(kept, coefficients, whole));
    const double added = mean_square(design.values(dropped));
    if (added >= allowance) continue;
    add_multiple(1, values_at(whole, dropped, solution.unseen.rows.X), solution.unseen.residuals);
    if (solution.squared_error) *solution.squared_error += added;
    solution.space = kept;
    solution.coefficients = std::move(coefficients);
    solution.trial.clear();
    break;
  }
  return solution;
}

}  // namespace hypercross::detail
