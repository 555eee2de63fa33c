// Searches for priors on ever more of the rows: first on a few hundred, and then on thousands.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <utility>
#include <vector>

#include "evidence.hpp"

namespace hypercross::detail {

/// Every family sees the same rows of an output, so that their evidence can be compared.
class Tuner {
 public:
  explicit Tuner(const Problem& problem)
      : problem_(problem),
        plan_(budget::main_search(survey().distinct(), survey().active_inputs())) {}

  const Problem& problem() const { return problem_; }
  const Survey& survey() const { return problem_.survey; }

  /// Whether the first search has all the rows that the main one would.
  bool first_search_sees_all() const { return survey().sample.size() <= budget::first_search_rows; }

  RowGroup first_group(const Target& target, const Space& axes,
                       std::size_t rows = budget::first_search_rows) const {
    const double share =
        std::sqrt(budget::row_share(survey().distinct(), survey().active_inputs()));
    return {first_rows(survey().sample, whole(share * real(rows))), axes, target};
  }

  /// From the typical parameters, unless a `start` is given.
  Tuned first_search(const Target& target, const Space& axes, SharedFamily family, int trials,
                     double enough = negligible_gain, Vector start = {}) const {
    start.resize(family->size());
    return search(target, std::move(family), start, {first_group(target, axes)}, trials, enough);
  }

  Tuned main_search(const Target& target, const Space& axes, const Tuned& first) {
    Vector start = first.mode.parameters;
    SharedFamily wider = first.family->enlarged(start);
    if (!wider && first_search_sees_all()) return first;
    return search(target, wider ? wider : first.family, start,
                  main_groups(target, axes, metric_of(first.prior())), plan_.trials,
                  negligible_gain);
  }

  /// A wide subsample, and a few neighbourhoods at the full density of the rows, since a subsample
  /// alone would take fine detail for noise. The first `metric` for an output shapes them.
  RowGroups main_groups(const Target& target, const Space& axes, const Vector& metric) {
    if (rows_.count(target.number) == 0) {
      if (rows_.size() > budget::voting_outputs) rows_.erase(newest_);
      rows_[target.number] = main_rows(axes, metric);
      newest_ = target.number;
    }
    RowGroups groups;
    for (const Rows& rows : rows_[target.number]) groups.emplace_back(rows, axes, target);
    return groups;
  }

  /// The gain in log likelihood that ends a search on these groups, beside a least one.
  double enough_for(const RowGroups& groups, double least) const {
    return least + budget::least_gain(survey().distinct(), survey().active_inputs()) *
                       real(total_rows(groups));
  }

 private:
  Tuned search(const Target& target, SharedFamily family, const Vector& start,
               const RowGroups& groups, int trials, double enough) const {
    Evidence evidence(*family, groups, problem_.advance);
    Mode mode = find_mode(evidence, start, trials, enough_for(groups, enough));
    const double signal =
        std::isfinite(mode.cost()) ? 1 / (1 + std::exp(mode.cost() - noise_only_cost(groups))) : 0;
    return {std::move(family), std::move(mode), total_rows(groups), signal, target.known_noise};
  }

  // What each axis counts in a squared distance: its energy, doubled with each level.
  static Vector metric_of(const ProductPrior& prior) {
    constexpr int detail_levels = 8;  // The first search's few rows say little of finer ones.
    const Vector detail = generate(prior.dim(), [&](std::size_t axis) {
      return prior.weighted_energy(
          axis, [&](int level) { return level <= detail_levels ? std::exp2(level) : 0; });
    });
    return scaled(detail, 1 / (largest(detail) + tiny));
  }

  std::vector<Rows> main_rows(const Space& axes, const Vector& metric) const {
    constexpr std::size_t least_rows = 21;  // A smaller group tells little beyond its constant.
    const Rows wide = first_rows(survey().sample, plan_.wide_rows);
    if (plan_.neighbourhoods == 0) return {wide};
    std::vector<Rows> parts =
        problem_.source
            .run<NeighbourhoodPass>(survey().shuffle, axes, wide.X.slice(0, plan_.neighbourhoods),
                                    metric, plan_.local_rows)
            .rows;
    for (Rows& rows : parts) rows = without_rounded_copies(merged(rows), survey().rounding);
    parts.push_back(wide);
    std::vector<Rows> groups;
    Vector taken;  // No row may count twice.
    for (const Rows& rows : parts) {
      const Rows fresh = rows_where(rows, [&](std::size_t i) {
        return !std::binary_search(taken.begin(), taken.end(), rows.keys[i]);
      });
      if (fresh.size() < least_rows) continue;
      append(taken, groups.emplace_back(fresh).keys);
      std::sort(taken.begin(), taken.end());
    }
    return groups;
  }

  const Problem& problem_;
  budget::MainSearch plan_;
  std::map<std::size_t, std::vector<Rows>> rows_;  // for the outputs that vote, and the newest
  std::size_t newest_ = 0;
};

}  // namespace hypercross::detail
