// A stationary prior on one full grid, for maps and other fields with holes.
#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <optional>
#include <utility>

#include "../prior/vecchia.hpp"
#include "../solve/grid_solver.hpp"
#include "dyadic_candidate.hpp"

namespace hypercross::detail {

class FieldCandidate final : public Candidate {
 public:
  /// The inputs that vary must be plain numbers, and no row exact, which a grid could not meet.
  static bool applies(const Survey& survey, const Space& axes) {
    constexpr std::size_t most_inputs =
        3;  // Physical space has no more, and a full grid could not.
    constexpr std::size_t least_points = 20;  // Fewer show nothing of a variogram.
    const auto plain = [&](std::size_t axis) {
      return axes.blocks().bases()[axis] == dyadic_basis(1);
    };
    if (survey.varying.empty() || survey.varying.size() > most_inputs ||
        !std::all_of(survey.varying.begin(), survey.varying.end(), plain))
      return false;
    return !survey.has_exact_rows() && distinct_points(survey.sample).size() >= least_points;
  }

  /// The scales must be straight. It keeps a reference to the tuner.
  FieldCandidate(Tuner& tuner, const Space& axes) : tuner_(tuner), wavelets_(tuner, axes, false) {}

  const Space& box() const override { return wavelets_.box(); }

  std::optional<Score> first_score(const Target& /*target*/, double /*rival*/) override {
    return {};
  }
  Score main_score(const Target& target) override {
    const auto& [mode, rows] = tuned(target);
    return {mode.cost(), rows};
  }

  /// A precise fit of few rows stands. On many rows, only the evidence can tell.
  bool worth_a_score(double squared_error) const override {
    return !tuner_.survey().few_rows() || squared_error >= precise_squared_error;
  }

  Solution solve(const Target& target, bool /*one_solver*/) override {
    Solution solution = solve_on_grid(tuner_.problem(), box(), target, prior(target),
                                      wavelets_.first_prior(target));
    return allowing_for(std::move(solution), tuned(target).first.effective_parameters,
                        tuner_.survey());
  }

  double least_error(const Target& target) override { return prior(target).noise; }

  /// Where the rows cluster more finely than the grid can follow, or the function jumps, a sparse
  /// grid may resolve more.
  bool leaves_room(const Solution& solution) const override {
    constexpr double coarse_share = 0.5;
    constexpr double jump_ratio = 30;  // No terrain has so much of its error in so few rows.
    return solution.unresolved > coarse_share * solution.squared_error.value_or(0) ||
           solution.unseen.squared_error() > jump_ratio * solution.unseen.typical_squared_error();
  }

 private:
  StationaryPrior prior(const Target& target) {
    return {tuned(target).first.parameters, tuner_.survey().varying, box().dim()};
  }

  const std::pair<Mode, std::size_t>& tuned(const Target& target) {
    if (modes_.count(target.number) == 0) {
      const RowGroups groups = tuner_.main_groups(target, box(), Vector(box().dim(), 1.0));
      modes_[target.number] = {
          tune_stationary(groups, tuner_.survey().varying, tuner_.problem().advance),
          total_rows(groups)};
    }
    return modes_[target.number];
  }

  Tuner& tuner_;
  DyadicCandidate wavelets_;  // It serves only to draw errors from.
  std::map<std::size_t, std::pair<Mode, std::size_t>> modes_;
};

}  // namespace hypercross::detail
