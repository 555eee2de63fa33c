// A kind of model: its axes, its family of priors, and the solvers that suit it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>

#include "../prior/tuner.hpp"
#include "../solve/solution.hpp"

namespace hypercross::detail {

/// Minus the log evidence for a candidate, with what is known beforehand, on so many rows.
struct Score {
  double cost;
  std::size_t rows;
};

/// It tunes each output's prior when that is first needed.
class Candidate {
 public:
  Candidate() = default;
  Candidate(const Candidate&) = delete;
  Candidate& operator=(const Candidate&) = delete;
  virtual ~Candidate() = default;

  /// The model's axes, and by how many widths the prior's reach further on each side.
  virtual const Space& box() const = 0;
  virtual double margin() const { return 0; }

  /// On the rows of the first search, where the best cost so far is `rival`. A candidate that is
  /// too dear for that stage gives nothing.
  virtual std::optional<Score> first_score(const Target& target, double rival) = 0;
  /// On the rows of the main search.
  virtual Score main_score(const Target& target) = 0;

  /// The log evidence for each row that it may yet gain on a rival, after a score on so many
  /// `rows`: from the other rows, and from refinement.
  virtual double reserve(std::size_t /*rows*/) const { return 0; }
  /// The most, in those units, that it can lose on one of several outputs.
  virtual double worst_loss() const { return infinity; }
  /// The mean squared error on the first search's rows, each left out in turn.
  virtual double first_error(const Target& /*target*/) { return infinity; }
  /// Whether it is worth a score, if the best so far has that first error.
  virtual bool worth_a_score(double /*squared_error*/) const { return true; }

  /// The target must vary. With `one_solver` it is quicker, and all outputs get the same unseen
  /// rows.
  virtual Solution solve(const Target& target, bool one_solver) = 0;
  /// The result of its first search, if it makes one.
  virtual std::optional<Sketch> sketch(const Target& /*target*/) { return std::nullopt; }

  /// The squared error that no solution of its own can better, which is the noise that it has
  /// found.
  virtual double least_error(const Target& target) = 0;
  /// Whether another candidate might better this solution, which is its own.
  virtual bool leaves_room(const Solution& /*solution*/) const { return true; }

  /// Whether a solution of its own could have a much smaller squared error than this one.
  bool could_better(const Target& target, double squared_error) {
    constexpr double near_noise = 1.1, rounding = 1e-11;
    return squared_error > near_noise * least_error(target) + rounding;
  }
};

/// Akaike's allowance: rows that were left out have had a say in so many of the prior's
/// `parameters`.
inline Solution allowing_for(Solution solution, double parameters, const Survey& survey) {
  constexpr double most_per_row = 0.5;  // The allowance is for few, and would grow without bound.
  const double rows = survey.repeated() ? survey.row_count : survey.distinct();
  if (solution.squared_error)
    *solution.squared_error *= std::exp(2 * std::min(parameters / rows, most_per_row));
  return solution;
}

/// With a left-out squared error under this, the rows overrule any hyperprior.
inline constexpr double precise_squared_error = 4e-4;

}  // namespace hypercross::detail
