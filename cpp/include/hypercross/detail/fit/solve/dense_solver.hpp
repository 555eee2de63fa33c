// The solution for up to some thousands of rows: the exact posterior mean, cut to the blocks that
// matter. Its error is that of the whole mean, from leaving out one row at a time, together with
// the distance between that mean and what is left of it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <deque>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "../../dense/eigen.hpp"
#include "dense_posterior.hpp"
#include "dense_system.hpp"
#include "expansion.hpp"
#include "interpolation.hpp"

namespace hypercross::detail {

/// The priors whose posterior means are averaged.
struct Mixture {
  std::vector<ProductPrior> priors;  ///< the most probable first
  Vector shares;
  /// One with more noise that the rows do not rule out. The stated uncertainty follows it.
  std::optional<ProductPrior> cautious{};
  double signal_probability = 1;  ///< that the values are not all noise
};

/// The least-squares multiples of some `columns`, without the directions that are nearly collinear.
inline Vector stable_least_squares(const std::vector<Vector>& columns, const Vector& target) {
  constexpr double least_eigenvalue = 1e-3;  // of the largest
  Matrix moments(columns.size(), columns.size());
  for (std::size_t i = 0; i < columns.size(); ++i)
    for (std::size_t j = i; j < columns.size(); ++j) moments(i, j) = dot(columns[i], columns[j]);
  if (!all_finite(moments.data(), moments.size())) return Vector(columns.size());
  const Eigensystem eigen = symmetric_eigen(std::move(moments));
  Vector along =
      product(eigen.vectors,
              generate(columns.size(), [&](std::size_t i) { return dot(columns[i], target); }));
  for (std::size_t i = 0; i < along.size(); ++i)
    along[i] =
        eigen.values[i] > least_eigenvalue * eigen.values.back() ? along[i] / eigen.values[i] : 0;
  return transposed_product(eigen.vectors, along);
}

/// It takes the last rows of the survey's sample, and keeps references to its arguments.
class DenseSolver {
 public:
  static Solution solve(const Problem& problem, const Space& axes, const Target& target,
                        const Mixture& mixture) {
    return DenseSolver(problem, axes, target, mixture).run();
  }

 private:
  // One solve can afford so many more levels than each trial of the search.
  static constexpr int finer_levels = 2;

  // A cut expansion, and how far it lies from the whole mean: at the rows, and for the trial mean
  // at the rows that this has not seen.
  struct Cut {
    Vector coefficients, seen_gaps, unseen_gaps;
  };

  DenseSolver(const Problem& problem, const Space& axes, const Target& target,
              const Mixture& mixture)
      : problem_(problem),
        axes_(axes),
        mixture_(mixture),
        rows_(last_rows(problem.survey.sample)),
        group_(rows_, axes, target) {
    for (std::size_t m = 0; m < mixture.priors.size(); ++m) {
      const ProductPrior& prior =
          priors_.emplace_back(resolved(mixture.priors[m], group_, finer_levels));
      const DenseSystem& system = systems_.emplace_back(group_, prior, group_.noise(prior));
      const LeftOut own = system.left_out(problem.survey, rows_, group_.values);
      if (m == 0) {
        left_out_ = {own.rows, Vector(own.rows.size()), own.variances};
        means_ = generate(2 * rows_.size(), [&](std::size_t i) { return group_.values[i / 2]; });
        trial_predictions_.resize(system.trial_predictions().size());
      }
      add_multiple(mixture.shares[m], own.residuals, left_out_.residuals);
      add_multiple(-mixture.shares[m], times(system.duals(), system.noise()), means_);
      add_multiple(mixture.shares[m], system.trial_predictions(), trial_predictions_);
      problem.advance();
    }
  }

  static Rows last_rows(const Rows& sample) {
    return picked(sample, index_range(sample.size() - std::min(sample.size(), budget::dense_rows),
                                      sample.size()));
  }

  Solution run() {
    // The blocks that are dropped may add this share to the squared error, but no more than a known
    // noise.
    constexpr double dropped_share = 1e-3;
    // To pass through exact rows, a space needs far smaller terms than its error would.
    constexpr double exact_share = 1e-10;
    Solution solution{axes_, {}};
    solution.unseen = {picked(rows_, left_out_.rows), left_out_.residuals};
    const double typical = solution.unseen.typical_squared_error(),
                 precise = better_noise(group_.known);
    const double allowance = std::min(dropped_share * typical, precise > 0 ? precise : infinity);
    const Space wide =
        likely_space(group_.has_exact_rows() ? exact_share * std::min(allowance, 1e-4) : allowance);
    const Vector both = mean_coefficients(wide), all = column_of({both, 2}, 0);
    const Truncation truncation(wide, all);
    problem_.advance();

    solution.space = truncation.keep(allowance);
    const Cut cut = projected(solution.space, transfer(wide, both, solution.space), typical);
    solution.coefficients = cut.coefficients;
    if (group_.has_exact_rows()) {
      for (const double terms_per_row : {10.0, 100.0, infinity}) {  // It needs freedom to spare.
        solution.space = truncation.keep(allowance, terms_per_row * real(rows_.size()));
        solution.coefficients =
            basis_.value().to_space(solution.space, transfer(wide, all, solution.space));
        Interpolation::restore(solution, systems_[0], priors_[0], group_, rows_.X);
        if (solution.miss < negligible_miss || solution.space.size() == wide.size()) break;
      }
    }
    state_errors(cut, solution);
    return solution;
  }

  Space likely_space(double negligible) {
    std::vector<int> finest(axes_.dim());
    for (const ProductPrior& prior : priors_)
      for (std::size_t axis = 0; axis < finest.size(); ++axis)
        finest[axis] = std::max(finest[axis], prior.finest(axis));
    basis_.emplace(axes_.blocks().bases(), finest, group_.unit);
    BlockList blocks;
    for (std::size_t m = 0; m < priors_.size(); ++m) {
      expansions_.push_back(make_expansion(priors_[m], axes_, *basis_, rows_.X, group_.unit));
      append(blocks, expansions_[m]->likely_blocks(negligible / mixture_.shares[m]));
    }
    return with_blocks(axes_, priors_.size() > 1 ? united(std::move(blocks)) : std::move(blocks));
  }

  // In the RowBasis, of the mean and the trial mean.
  Vector mean_coefficients(const Space& space) {
    Vector both = zeros(2 * space.size());
    for (std::size_t m = 0; m < priors_.size(); ++m)
      add_multiple(mixture_.shares[m], expansions_[m]->coefficients(space, systems_[m].duals()),
                   both);
    return both;
  }

  // Where the rows cluster, small blocks add up, and those that were kept must stand in for the
  // rest. Each round fits what the last one missed, and the unseen rows choose a blend of rounds.
  Cut projected(const Space& space, const Vector& start, double squared_error) {
    constexpr int rounds = 4;
    constexpr double close_share = 0.01;      // of the squared error: a gap that needs no rounds
    constexpr double rounding = 1e-10;        // a squared gap that rounds would only amplify
    constexpr std::size_t least_unseen = 10;  // Fewer rows cannot choose a blend.
    const DenseSystem& system = systems_[0];
    DesignOperator design(space, rows_.X, 2);
    Vector both = basis_.value().to_space(space, start), wanted = means_, values;
    const auto measure = [&] {
      values = design.values(both);
      return Cut{column_of({both, 2}, 0), column_of({minus(values, means_), 2}, 0),
                 generate(trial_predictions_.size(), [&](std::size_t k) {
                   return values[2 * (system.seen() + k) + 1] - trial_predictions_[k];
                 })};
    };
    Cut first = measure();
    if (first.unseen_gaps.size() < least_unseen || group_.has_exact_rows() ||
        mean_square(first.unseen_gaps) < close_share * squared_error + rounding)
      return first;

    std::vector<Cut> later;
    std::vector<Vector> changes;
    for (int round = 0; round < rounds; ++round) {
      const Vector duals = system.solve(minus(wanted, values));
      add_multiple(-1, times(duals, system.noise()), wanted);
      add_multiple(1, basis_.value().to_space(space, expansions_[0]->coefficients(space, duals)),
                   both);
      changes.push_back(minus(later.emplace_back(measure()).unseen_gaps, first.unseen_gaps));
    }
    const Vector shares = stable_least_squares(changes, scaled(first.unseen_gaps, -1));
    Cut blend = first;
    for (std::size_t r = 0; r < later.size(); ++r)
      for (const auto part : {&Cut::coefficients, &Cut::seen_gaps, &Cut::unseen_gaps})
        add_multiple(shares[r], minus(later[r].*part, first.*part), blend.*part);
    return mean_square(blend.seen_gaps) <= mean_square(first.seen_gaps) ? blend : first;
  }

  void state_errors(const Cut& cut, Solution& solution) {
    // What the cut takes from the fit to its own rows acts as noise there. Under the least
    // noise, it is not worth another factorisation.
    const bool repeated = problem_.survey.repeated();
    const double lost = group_.has_exact_rows()
                            ? 0
                            : weighted_mean(squares_of(cut.seen_gaps), group_.sample_weights);
    const ProductPrior stated =
        mixture_.cautious ? resolved(*mixture_.cautious, group_, finer_levels) : priors_[0];
    Vector noise = systems_[0].noise();
    if (mixture_.cautious || lost > *std::min_element(noise.begin(), noise.end())) {
      noise = group_.noise(stated);
      for (double& each : noise) each += lost;
      systems_.clear();
      const DenseSystem system(group_, stated, noise);
      left_out_.variances = system.left_out(problem_.survey, rows_, group_.values).variances;
      noise = system.noise();
    }
    const Vector variances = function_variances(left_out_, noise);
    solution.posterior = std::make_shared<const DensePosterior>(
        stated, group_, noise, variances,
        stated.noise + std::max(lost, median(minus(noise, group_.noise(stated)))));
    solution.function_error = std::min(median(variances), solution.unseen.typical_squared_error());

    // The gaps are independent of the mean's errors, so each residual may take any of them. Where
    // the values may be all noise, the solution shrinks towards the constant 0.
    const Vector& gaps = repeated || cut.unseen_gaps.empty() ? cut.seen_gaps : cut.unseen_gaps;
    const double signal = mixture_.signal_probability;
    const double error = solution.unseen.squared_error() + mean_square(gaps);
    for (std::size_t k = 0; k < left_out_.rows.size(); ++k)
      solution.unseen.residuals[k] -= gaps[(k + 1) % gaps.size()];
    solution.coefficients = scaled(std::move(solution.coefficients), signal);
    if (rows_.size() > 1) solution.squared_error = signal * error + (1 - signal);
  }

  const Problem& problem_;
  const Space& axes_;
  const Mixture& mixture_;
  Rows rows_;
  RowGroup group_;
  std::deque<ProductPrior> priors_;
  std::deque<DenseSystem> systems_;
  LeftOut left_out_;
  Vector means_, trial_predictions_;  // The first has both means at the rows.
  std::optional<RowBasis> basis_;
  std::vector<std::unique_ptr<Expansion>> expansions_;
};

}  // namespace hypercross::detail
