// What the candidates with product priors share: the order of their searches, and their solvers.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "../refine/boosting.hpp"
#include "../refine/pruning.hpp"
#include "../solve/dense_solver.hpp"
#include "../solve/iterative_solver.hpp"
#include "candidate.hpp"

namespace hypercross::detail {

/// The squared error that the dense solver should reach on all its rows. It is extrapolated, as a
/// power law above the noise, from predicting each row of a small group from those before it.
inline double expected_dense_error(const Survey& survey, const Space& axes, const Target& target,
                                   const ProductPrior& prior) {
  constexpr std::size_t rows = 1000;
  const RowGroup group(first_rows(survey.sample, rows), axes, target);
  const Likelihood found(group, resolved(prior, group));
  if (!std::isfinite(found.loss)) return infinity;
  const Vector whitened = found.factor.whiten(group.values);
  const auto excess = [&](std::size_t first) {  // over the rows from there to twice as far
    return mean_of(
               first,
               [&](std::size_t i) {
                 return square(whitened[first + i] * found.factor.upper()(first + i, first + i));
               }) -
           prior.noise;
  };
  const double early = excess(group.size() / 8), late = excess(group.size() / 2);
  if (!(late > 0 && early > late)) return prior.noise + std::max(late, 0.0);
  return prior.noise + late * std::pow(late / early, std::log(real(budget::dense_rows) /
                                                              (0.75 * real(group.size()))) /
                                                         std::log(4.0));
}

/// It keeps a reference to the tuner.
class ProductCandidate : public Candidate {
 public:
  const Space& box() const override { return box_; }

  std::optional<Score> first_score(const Target& target, double rival) override {
    return score(first(target, rival + head_start(budget::first_search_rows)).members[0]);
  }
  Score main_score(const Target& target) override { return score(main(target)[0]); }

  double first_error(const Target& target) override {
    Searches& own = first(target);
    if (!own.error) own.error = error_of(target, own.members[0]);
    return *own.error;
  }

  std::optional<Sketch> sketch(const Target& target) override {
    const Tuned& tuned = first(target).members[0];  // This may choose the scales.
    return Sketch{space_, tuned};
  }

  ProductPrior first_prior(const Target& target) { return first(target).members[0].prior(); }

  /// The cheaper solver comes first. If it disappoints, the other may have a try.
  Solution solve(const Target& target, bool one_solver) override {
    constexpr double promising_share = 0.6;  // of the squared error; the estimate is hopeful
    const auto [mixture, parameters] = mixture_for(target);
    const bool few = survey().few_rows() && !fixed_;
    Solution solution = few ? dense(target, mixture) : iterative(target, mixture);
    if (!one_solver && !fixed_ && could_better(target, solution.squared_error.value_or(0))) {
      if (few && !survey().has_exact_rows() && can_boost() && solution.unseen.concentrated())
        keep_if_better(solution, iterative(target, mixture));
      if (!few && survey().sample.size() >= budget::dense_rows) {
        const double expected = expected_dense_error(survey(), space_, target, mixture.priors[0]);
        if (expected < promising_share * solution.squared_error.value_or(0))
          keep_if_better(solution, dense(target, mixture));
      }
    }
    return allowing_for(std::move(solution), parameters, survey());
  }

  double least_error(const Target& target) override { return main(target)[0].prior().noise; }

 protected:
  /// `space` has the prior's scales. If it is `fixed`, solutions have its blocks too.
  ProductCandidate(Tuner& tuner, Space box, Space space, bool fixed)
      : tuner_(tuner), box_(std::move(box)), space_(std::move(space)), fixed_(fixed) {}

  /// One or more priors from the first search's rows. Another candidate has reached a `rival` cost.
  virtual std::vector<Tuned> search_first(const Target& target, double rival) = 0;
  /// A family that expects noisy measurements of a simple function.
  virtual SharedFamily noisy_family() const = 0;
  /// The log odds in its favour before any evidence, in a search on so many rows.
  virtual double head_start(std::size_t /*rows*/) const { return 0; }

  Tuner& tuner() const { return tuner_; }
  const Survey& survey() const { return tuner_.survey(); }
  const Space& axes() const { return space_; }
  void set_axes(const Space& axes) { box_ = space_ = axes; }

  double error_of(const Target& target, const Tuned& tuned) const {
    const RowGroup group = tuner_.first_group(target, space_);
    return left_out_error(group, resolved(tuned.prior(), group));
  }

  bool can_boost() const {
    const double rows = survey().distinct();
    return space_.blocks().has_tables() && space_.blocks().continuous() &&
           rows * budget::held_out_share(rows) >= least_rows_to_judge_boosting;
  }

 private:
  struct Searches {
    std::vector<Tuned> members, main{};  // the most probable first
    std::optional<double> error{};
  };

  static std::vector<Tuned> by_evidence(std::vector<Tuned> members) {
    std::stable_sort(members.begin(), members.end(),
                     [](const Tuned& a, const Tuned& b) { return a.cost() < b.cost(); });
    return members;
  }

  Score score(const Tuned& tuned) const {
    return {tuned.cost() - head_start(tuned.rows), tuned.rows};
  }

  Searches& first(const Target& target, double rival = infinity) {
    // A principal component starts from the prior of the one before. One of many hardly moves any
    // output, so a coarse search is enough.
    constexpr int following_trials = 10;
    constexpr double following_gain = 2;
    if (const auto found = searches_.find(target.number); found != searches_.end())
      return found->second;
    std::vector<Tuned> members;
    if (const auto earlier = searches_.rbegin(); follows(target))
      members = {tuner_.first_search(target, space_, earlier->second.members[0].family,
                                     following_trials, following_gain,
                                     earlier->second.members[0].mode.parameters)};
    else
      members = by_evidence(search_first(target, rival));
    return searches_[target.number] = {std::move(members)};
  }

  bool follows(const Target& target) const {
    return target.number > survey().outputs() && !searches_.empty();
  }

  const std::vector<Tuned>& main(const Target& target) {
    Searches& own = first(target);
    if (own.main.empty()) {
      own.main = tuner_.first_search_sees_all() ? own.members : std::vector<Tuned>(1);
      own.main[0] = tuner_.main_search(target, space_, own.members[0]);
    }
    return own.main;
  }

  // Few rows may not tell noise from fine detail, and a search from little noise then stays there.
  // So a second one starts from much noise. Its prior counts if the rows do not rule it out.
  std::optional<Tuned> noisy_explanation(const Target& target, const Tuned& best) {
    constexpr double ruled_out = 4;  // in log evidence
    // Of the left-out squared error. A main search sees more rows, and needs help only if it has
    // found next to no noise.
    const double little_noise = tuner_.first_search_sees_all() ? 0.5 : 0.05;
    constexpr int trials = 20;
    if (!survey().few_rows() || target.known_noise || follows(target)) return {};
    const double noise = best.prior().noise, error = first_error(target);
    if (error < precise_squared_error || noise > little_noise * error) return {};
    Tuned noisy = tuner_.first_search(target, space_, noisy_family(), trials);
    const auto counts = [&](const Tuned& rival) {
      return noisy.cost() < rival.cost() + ruled_out && noisy.prior().noise > noise;
    };
    if (!counts(first(target).members[0]) ||
        (!tuner_.first_search_sees_all() && noisy.prior().noise < little_noise * error))
      return {};
    noisy = tuner_.main_search(target, space_, noisy);
    return counts(best) ? std::optional(noisy) : std::nullopt;
  }

  // Also the number of parameters that the rows have decided.
  std::pair<Mixture, double> mixture_for(const Target& target) {
    constexpr double temperature =
        4;  // Laplace's approximation is rough, so it counts only in part.
    constexpr double least_share = 0.05;  // of the largest; a smaller one does not repay its solve
    std::vector<Tuned> members = main(target);
    Mixture mixture;
    if (const std::optional<Tuned> noisy = noisy_explanation(target, members[0])) {
      if (noisy->cost() < members[0].cost())
        members.clear();
      else
        mixture.cautious = noisy->prior();
      members.push_back(*noisy);
    }
    for (const Tuned& member : members)
      if (const double odds = std::exp((members[0].cost() - member.cost()) / temperature);
          mixture.priors.empty() || odds > least_share) {
        mixture.shares.push_back(mixture.priors.empty() ? 1 : odds);
        mixture.priors.push_back(member.prior());
      }
    mixture.shares = scaled(mixture.shares, 1 / sum(mixture.shares));
    mixture.signal_probability = members[0].signal_probability;
    return {mixture, mixture.signal_probability * members[0].mode.effective_parameters};
  }

  Solution dense(const Target& target, const Mixture& mixture) const {
    return DenseSolver::solve(tuner_.problem(), space_, target, mixture);
  }

  Solution iterative(const Target& target, const Mixture& mixture) const {
    constexpr double least_signal =
        0.03;  // All the rows may show what those of the search did not.
    const Problem& problem = tuner_.problem();
    ProductPrior prior = mixture.cautious.value_or(mixture.priors[0]);
    prior.amplitudes = scaled(prior.amplitudes, std::max(mixture.signal_probability, least_signal));
    Solution solution = IterativeSolver::solve(problem, space_, fixed_, target, prior);
    if (!fixed_) {
      keep_if_better(solution, boosted(problem, target, solution));
      // The components of a curve are pruned later, together.
      const double allowance = target.loadings.empty() ? pruned_share * solution.function_error : 0;
      return pruned(std::move(solution), survey().sample, allowance);
    }
    if (const RowGroup group(survey().sample, space_, target);
        survey().few_rows() && group.has_exact_rows())
      Interpolation::restore(solution, {group, resolved(prior, group), group.noise(prior)}, prior,
                             group, survey().sample.X);
    return solution;
  }

  Tuner& tuner_;
  Space box_, space_;
  bool fixed_;
  std::map<std::size_t, Searches> searches_;
};

}  // namespace hypercross::detail
