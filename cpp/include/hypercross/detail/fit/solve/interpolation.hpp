// Makes a posterior mean that was cut to a finite space pass through the exact rows again.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "../../dense/qr.hpp"
#include "../prior/product_prior.hpp"
#include "dense_system.hpp"
#include "design_matrix.hpp"

namespace hypercross::detail {

/// A miss, over the deviation of the values, that is not worth more work.
inline constexpr double negligible_miss = 1e-10;

/// Seeks the likeliest change of a solution that restores the posterior mean's values at the rows.
/// It keeps references to its arguments.
class Interpolation {
 public:
  /// Changes the solution's coefficients, and sets its largest miss.
  static void restore(Solution& solution, const DenseSystem& system, const ProductPrior& prior,
                      const RowGroup& group, View X) {
    constexpr double most_qr_values = 1 << 24;  // 128 MB
    Interpolation search(solution, prior, group, X);
    search.residuals_ =
        minus(minus(group.values, times(column_of({system.duals(), 2}, 0), group.known)),
              search.design_.values(solution.coefficients));
    solution.miss = search.miss(search.residuals_);
    if (solution.miss < negligible_miss) return;
    if (!solution.space.blocks().has_tables() &&
        real((solution.space.size() + group.size()) * group.size()) <= most_qr_values)
      search.by_factors();
    else
      search.by_steps(system.factor());
  }

 private:
  Interpolation(Solution& solution, const ProductPrior& prior, const RowGroup& group, View X)
      : solution_(solution),
        group_(group),
        design_(solution.space, X),
        start_(solution.coefficients),
        variances_(prior.coefficient_variances(solution.space)) {}

  double miss(const Vector& residuals) const {
    return largest(generate(
        residuals.size(), [&](std::size_t i) { return group_.known[i] == 0 ? residuals[i] : 0; }));
  }

  // Takes the change if it is the best so far. Returns whether to go on.
  bool offer(const Vector& change) {
    // Σ change² / variance is about 1 for each row if the prior is right. A change with far more
    // would meet the rows by swinging between them.
    constexpr double plausible_per_row = 100;
    const double size = sum_of(change.size(), [&](std::size_t i) {
      return square(change[i]) / std::max(variances_[i], tiny);
    });
    if (!(size < plausible_per_row * real(group_.size()))) return false;
    if (const double left = miss(minus(residuals_, design_.values(change)));
        left < solution_.miss) {
      solution_.miss = left;
      solution_.coefficients = start_;
      add_multiple(1, change, solution_.coefficients);
    }
    return solution_.miss >= negligible_miss;
  }

  // From a root of the covariance, which has twice its digits. Polynomials need them. Ever less
  // noise is added to the rows.
  void by_factors() {
    const std::size_t terms = variances_.size(), n = group_.size();
    const Vector roots = generate(terms, [&](std::size_t t) { return std::sqrt(variances_[t]); });
    Matrix root(std::max(terms, n), n);
    copy_entries(
        View(times(entries_of(design_matrix(solution_.space, index_range(0, terms), group_.unit)),
                   roots),
             n),
        root.span().part(0, 0, terms, n));
    const QR outer(root);
    for (int digits = 7; digits <= 13; ++digits) {
      Matrix stacked(2 * n, n);
      copy_entries(outer.upper(), stacked.span().part(0, 0, n, n));
      for (std::size_t i = 0; i < n; ++i)
        stacked(n + i, i) = std::sqrt(group_.known[i]) + std::pow(10.0, -digits);
      const QR inner(stacked);
      Vector change = inner.apply(inner.solve_upper_transposed(residuals_));
      change.resize(n);
      change = outer.apply(std::move(change));
      change.resize(terms);
      if (!offer(times(std::move(change), roots))) return;
    }
  }

  // By conjugate gradients, preconditioned with the covariance of the whole prior.
  void by_steps(const Cholesky& factor) {
    constexpr int rounds = 20;  // A space that needs more has too little freedom.
    const auto change_for = [&](const Vector& duals) {
      return times(design_.sums(duals), variances_);
    };
    Iteration iteration(factor.whiten(residuals_), 1e-14);
    for (int round = 0; round < rounds; ++round) {
      iteration.run(budget::steps_per_round, [&](Vector direction) {
        const Vector duals = factor.whiten_transposed(std::move(direction));
        Vector values = design_.values(change_for(duals));
        add_multiple(1, times(duals, group_.known), values);
        return factor.whiten(std::move(values));
      });
      if (!offer(change_for(factor.whiten_transposed(iteration.solution())))) return;
    }
  }

  Solution& solution_;
  const RowGroup& group_;
  DesignOperator design_;
  Vector start_, variances_, residuals_;
};

}  // namespace hypercross::detail
