// Polynomials, for runs that come with their gradients.
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <utility>

#include "../prior/slope_reading.hpp"
#include "../rows/slopes.hpp"
#include "../solve/slope_solver.hpp"
#include "polynomial_candidate.hpp"

namespace hypercross::detail {

/// The survey must have few rows. It keeps a reference to the slopes.
class GradientCandidate final : public PolynomialCandidate {
 public:
  GradientCandidate(Tuner& tuner, const Space& space, const Slopes& slopes)
      : PolynomialCandidate(tuner, space, false), slopes_(slopes) {}

  /// An output without slopes is solved from its values.
  Solution solve(const Target& target, bool one_solver) override {
    const Rows& rows = survey().sample;
    const Matrix slopes = unit_slopes(slopes_.at_rows(rows, target.number), rows, axes(), target);
    const std::size_t known = known_count(slopes);
    if (known == 0) return PolynomialCandidate::solve(target, one_solver);
    // A search takes the runs with most slopes first.
    const Indices order = descending_order(generate(
        rows.size(), [&](std::size_t i) { return real(known_count(View(slopes).slice(i, 1))); }));
    const auto search_group = [&](std::size_t most) {
      Indices some = order;
      some.resize(std::min(some.size(), budget::first_search_rows));
      return group_with_slopes(picked(rows, some), {picked(View(slopes), some), axes().dim()},
                               axes(), target, most);
    };
    RowGroup group = search_group(budget::first_search_slopes);
    const SlopeReading reading(group);
    const auto tuned = [&](const SharedFamily& own, const Vector& start, int trials) {
      return Tuned{own,
                   find_joint_mode(*own, reading, group, start, trials, tuner().problem().advance),
                   group.size(), 1, target.known_noise};
    };
    constexpr int first_trials = 40, later_trials = 6;
    Tuned best = tuned(family(distinct_inputs), {}, first_trials);
    if (Tuned other = tuned(family(similar_inputs), {}, first_trials); other.cost() < best.cost())
      best = std::move(other);
    if (known > budget::first_search_slopes) {
      group = search_group(budget::main_search_slopes);
      best = tuned(best.family, best.mode.parameters, later_trials);
    }
    const std::size_t room = budget::rows_with_slopes - rows.size();
    group = group_with_slopes(rows, slopes, axes(), target, room);
    reading.apply(&best.mode.parameters.back(), group);
    Solution solution = solve_with_slopes(survey(), axes(), target, best.prior(), group);
    solution.unused_slopes = known - std::min(known, room);
    // Each run that is left out has had a say in the parameters, but so have all the slopes.
    return allowing_for(std::move(solution),
                        best.mode.effective_parameters * real(rows.size()) / real(best.rows),
                        survey());
  }

 private:
  const Slopes& slopes_;
};

}  // namespace hypercross::detail
