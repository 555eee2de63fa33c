// The solution for any number of rows, by conjugate gradients on the coefficients. It fits the rows
// that are not held out, measures the error on the others, and then takes in all of them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>

#include "draws.hpp"
#include "normal_equations.hpp"

namespace hypercross::detail {

/// Draws of the leading coefficients, and an independent variance for each of the others.
class IterativePosterior final : public SolverPosterior {
 public:
  /// The `prior` has the noise that the solver assumed, of which a part is `unresolved`.
  IterativePosterior(ProductPrior prior, Target target, CoefficientVariances variances,
                     double unresolved)
      : prior_(std::move(prior)),
        target_(std::move(target)),
        variances_(std::move(variances)),
        unresolved_(unresolved) {}

  RawPosterior keep(const Keeping& keeping, const Solution& solution) const override {
    const Survey& survey = keeping.survey;
    // The calibration needs points that the draws have not seen, so replicates of those stay out.
    const Vector keys = survey.shuffle.held_out_keys(survey.sample);
    const Rows seen = rows_where(survey.sample, [&](std::size_t i) {
      return !survey.shuffle.replicated || keys[i] < survey.shuffle.held_out_key;
    });
    const Draws draws = draw_errors(solution, prior_, {seen, solution.space, target_},
                                    survey.distinct(), unresolved_, keeping.limit);
    RawPosterior kept{{}, draws.kept(keeping), {}, unresolved_, prior_.noise - unresolved_};

    const Space& space = variances_.space;
    const Vector rest =
        minus(variances_.values,
              transfer(draws.space, transfer(space, variances_.values, draws.space), space));
    const View X = solution.unseen.rows.X;
    kept.unseen_variances.resize(X.rows);
    if (space.blocks().has_tables() && largest(rest) > 0) {
      kept.rest = CoefficientVariances{space, rest};
      Evaluator(space, rest).evaluate(X, kept.unseen_variances.data());
    } else {  // Functions that reach every point add the same variance everywhere.
      kept.floor += sum(rest);
    }
    const Vector drawn = drawn_variances(kept.draws, X);
    for (std::size_t i = 0; i < X.rows; ++i)
      kept.unseen_variances[i] = std::max(kept.unseen_variances[i], 0.0) + drawn[i] + kept.floor;
    return kept;
  }

 private:
  ProductPrior prior_;
  Target target_;
  CoefficientVariances variances_;
  double unresolved_;
};

/// It keeps a reference to the problem.
class IterativeSolver {
 public:
  /// With `fixed` it fills the `space`. Otherwise the prior chooses blocks on that space's axes.
  static Solution solve(const Problem& problem, const Space& space, bool fixed, Target target,
                        const ProductPrior& prior) {
    // Rows with under this share of the usual known noise would slow the solver, and gain nothing.
    constexpr double least_nugget = 1e-3;
    if (target.known_noise)
      target.nugget = std::max(least_nugget * *target.known_noise, prior.jitter);
    const double rows = problem.survey.distinct();
    const SharedOperator op =
        fixed ? nullptr
              : choose_space(prior, space, rows,
                             budget::iterative_space(rows, space.blocks().has_tables()));
    const auto regression = std::make_shared<Regression>(op ? op->space() : space, target,
                                                         problem.survey.shuffle, rows, op);
    return IterativeSolver(problem, regression, prior).run();
  }

 private:
  static constexpr double negligible_share = 2e-3;  // of the objective: 0.1% of the rms error
  static constexpr double small_share = 0.1;

  IterativeSolver(const Problem& problem, const std::shared_ptr<Regression>& regression,
                  const ProductPrior& prior)
      : problem_(problem),
        regression_(regression),
        prior_(prior),
        stand_in_(make_stand_in(problem, regression->space().size())),
        equations_(problem, trial_rows(), regression,
                   prior.coefficient_variances(regression->space()), prior.noise),
        // What the space cannot hold acts as noise.
        noise_(prior.noise + prior.variance_beyond(blocks_of(regression->space()))) {}

  // A subsample that takes the place of all the rows until the last rounds, if they are many more.
  static std::unique_ptr<Source> make_stand_in(const Problem& problem, std::size_t coefficients) {
    // With so many rows for each coefficient, its rms error is within 1% of theirs.
    constexpr double rows_per_coefficient = 50, least_rows = 1 << 16, least_saving = 3;
    const double count = std::max(rows_per_coefficient * real(coefficients), least_rows),
                 rows = problem.survey.distinct();
    if (least_saving * count >= rows ||
        count * real(problem.survey.dim()) > budget::gathered_values)
      return nullptr;
    return std::make_unique<HeldRows>(magnified(problem.subsample(count), rows / count));
  }

  Source& trial_rows() const { return stand_in_ ? *stand_in_ : problem_.source; }

  Solution run() {
    const Space& space = regression_->space();
    const Target& target = regression_->target();
    Solution solution{space, {}};
    solution.converged = settle();
    // The error on unseen rows bounds the noise. A factor of 2 either way hardly matters.
    const double least = std::max(target.known_noise.value_or(0), std::min(prior_.noise, 1e-11));
    while (error_ && noise_ > 2 * std::max(*error_, least)) {
      noise_ = std::max(*error_ / 2, least);
      solution.converged = settle();
    }

    const Rows unseen = gathered(
        problem_.source.run<SubsamplePass>(problem_.survey.shuffle, 0, problem_.calibration_key()));
    solution.unseen = {unseen, minus(target.values(unseen),
                                     values_at(space, equations_.coefficients(), unseen.X))};
    // With a known noise, the solver's own error is weighted by precision.
    solution.squared_error =
        error_ && target.known_noise ? solution.unseen.squared_error() : error_;
    solution.trial = equations_.coefficients();
    take_all_rows();
    solution.coefficients = equations_.coefficients();
    // What a stand-in missed must not pass for the gain of a refinement.
    if (stand_in_) solution.trial = solution.coefficients;
    solution.function_error =
        std::min(equations_.function_error(noise_), solution.squared_error.value_or(0));
    solution.unresolved = std::max(noise_ - target.known_noise.value_or(prior_.noise), 0.0);
    prior_.noise = noise_;
    solution.posterior = std::make_shared<const IterativePosterior>(
        prior_, target, CoefficientVariances{space, equations_.variances(noise_)},
        solution.unresolved);
    return solution;
  }

  // Goes on until neither the objective nor the held-out error falls much. Returns whether it did.
  bool settle() {
    constexpr double stalled = 0.995;  // what two rounds leave of an error that has stalled
    Vector errors;
    return equations_.descend(
        trial_rows(), noise_, false, budget::steps_per_round, budget::max_rounds, [&](double gain) {
          error_ = equations_.held_out_error(trial_rows());
          errors.push_back(error_.value_or(0));
          return gain < negligible_share || (gain < small_share && errors.size() > 2 &&
                                             errors.back() >= stalled * errors.end()[-3]);
        });
  }

  void take_all_rows() {
    constexpr int most_steps = 30;  // The solution is near already.
    if (stand_in_) {                // These passes are dear, so every second one may be the last.
      const double enough =
          small_share * equations_.function_error(noise_) / std::max(error_.value_or(noise_), tiny);
      equations_.descend(problem_.source, noise_, true, 2, most_steps / 2,
                         [&](double gain) { return gain < enough; });
      return;
    }
    double total = 0;
    equations_.descend(problem_.source, noise_, true, budget::steps_per_round,
                       most_steps / budget::steps_per_round, [&](double gain) {
                         return gain < std::max(small_share * (total += gain), negligible_share);
                       });
  }

  const Problem& problem_;
  std::shared_ptr<Regression> regression_;
  ProductPrior prior_;
  std::unique_ptr<Source> stand_in_;
  NormalEquations equations_;
  double noise_;
  std::optional<double> error_;
};

}  // namespace hypercross::detail
