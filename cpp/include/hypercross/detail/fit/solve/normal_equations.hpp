// Lowers Σ precision · residual² + noise · Σ coefficient² / variance, by conjugate gradients.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <utility>

#include "preconditioner.hpp"
#include "regression.hpp"

namespace hypercross::detail {

/// Each step is one pass over a source. It keeps a reference to the problem.
class NormalEquations {
 public:
  /// The coefficients have these prior `variances`, and the prior expects this `noise`.
  NormalEquations(const Problem& problem, Source& source, std::shared_ptr<Regression> regression,
                  Vector variances, double noise)
      : problem_(problem),
        regression_(std::move(regression)),
        precisions_(std::move(variances)),
        coefficients_(zeros(precisions_.size())) {
    for (double& each : precisions_) each = 1 / std::max(each, 1e-100);
    diagonal_ = source.run<RegressionPass>(regression_, Sum::diagonal).sums;
    const Rows& sample = problem.survey.sample;
    if (regression_->space().blocks().has_tables())
      damping_ = least_damping();
    else
      root_.emplace(regression_->space(), sample, regression_->target().precisions(sample),
                    diagonal_, scaled(precisions_, noise));
  }

  const Vector& coefficients() const { return coefficients_; }

  /// Takes rounds of so many `steps`, from the present coefficients, until done(gain) holds. The
  /// gain is the round's share of the objective. Returns false if that takes more than so many
  /// `rounds`.
  bool descend(Source& source, double noise, bool all_rows, std::size_t steps, int rounds,
               const std::function<bool(double)>& done) {
    constexpr double tolerance = 1e-10;  // Past this, the steps would follow rounding errors.
    const Vector start = coefficients_, penalty = scaled(precisions_, noise),
                 pull = times(start, penalty);
    Vector descent = source.run<RegressionPass>(regression_, Sum::descent, start, all_rows).sums;
    double objective = descent.back() + dot(start, pull);
    descent.pop_back();
    descent = minus(std::move(descent), pull);
    Vector diagonal = diagonal_;
    add_multiple(std::max(noise, damping_), precisions_, diagonal);
    if (root_) root_->assume(penalty);
    Iteration iteration = root_ ? Iteration(root_->solve(descent, true), tolerance)
                                : Iteration(descent, penalty, diagonal, tolerance);

    const auto multiply = [&](Vector direction) {
      problem_.advance();
      if (!root_)
        return source.run<RegressionPass>(regression_, Sum::product, std::move(direction), all_rows)
            .sums;
      const Vector change = root_->solve(direction);
      Vector found = source.run<RegressionPass>(regression_, Sum::product, change, all_rows).sums;
      add_multiple(1, times(change, penalty), found);
      return root_->solve(found, true);
    };
    for (; rounds > 0; --rounds) {
      const double gain = iteration.run(steps, multiply);
      coefficients_ = root_ ? root_->solve(iteration.solution()) : iteration.solution();
      add_multiple(1, start, coefficients_);
      objective = std::max(objective - gain, tiny);
      if (done(gain / objective)) return true;
    }
    return false;
  }

  /// The mean squared error on the held-out rows, if there are any.
  std::optional<double> held_out_error(Source& source) const {
    const Vector sums = source.run<RegressionPass>(regression_, Sum::error, coefficients_).sums;
    return sums[1] > 0 ? std::optional(sums[0] / sums[1]) : std::nullopt;
  }

  /// Of each coefficient under the posterior, if the others were known.
  Vector variances(double noise) const {
    return generate(diagonal_.size(), [&](std::size_t i) {
      return 1 / (std::max(diagonal_[i], 0.0) / noise + precisions_[i]);
    });
  }

  /// The mean over the rows of what those variances add up to.
  double function_error(double noise) const {
    return dot(variances(noise), diagonal_) / std::max(diagonal_[0], tiny);
  }

 private:
  using Sum = RegressionPass::Sum;

  // The least noise that the diagonal preconditioner assumes. With less it would share each
  // residual among more coefficients than the rows can tell apart, and taking that back needs
  // hundreds of steps. It is needed only roughly.
  double least_damping() const {
    constexpr double coefficients_per_row = 0.15, growth = 1.5;
    constexpr std::size_t sampled_coefficients = 20000;
    const std::size_t stride =
        std::max<std::size_t>(diagonal_.size() / sampled_coefficients, 1) | 1;
    const Vector signals = generate(ceil_div(diagonal_.size(), stride), [&](std::size_t i) {
      return diagonal_[i * stride] / precisions_[i * stride];
    });
    double noise = 1e-11;
    const auto decided = [&](std::size_t i) { return signals[i] / (signals[i] + noise); };
    while (real(stride) * sum_of(signals.size(), decided) >
           coefficients_per_row * problem_.survey.distinct())
      noise *= growth;
    return noise;
  }

  const Problem& problem_;
  std::shared_ptr<Regression> regression_;
  Vector precisions_, coefficients_, diagonal_;
  double damping_ = 0;
  std::optional<Preconditioner> root_;
};

}  // namespace hypercross::detail
