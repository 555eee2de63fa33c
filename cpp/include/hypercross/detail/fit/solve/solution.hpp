// What a solver finds for one output, and what every solver offers.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "../../posterior/posterior.hpp"
#include "../prior/evidence.hpp"
#include "../rows/target.hpp"

namespace hypercross::detail {

/// Some rows, and their residuals from before the fit had seen them.
struct HeldOut {
  Rows rows;
  Vector residuals;

  double squared_error() const {
    const Vector weights =
        generate(rows.size(), [&](std::size_t i) { return rows.sample_weight(i); });
    return residuals.empty() ? 0 : weighted_mean(squares_of(residuals), weights);
  }

  /// A squared error that neither a few wild rows rule, nor those that count for little. For normal
  /// errors it is their variance.
  double typical_squared_error() const {
    constexpr double share = 0.8, normal_square = 1.64;
    const double precise = better_noise(rows.noise);
    const Vector squares = squares_of(residuals),
                 weights = generate(squares.size(), [&](std::size_t i) {
                   return precise > 0 ? square(precise / std::max(rows.noise[i], precise))
                                      : rows.sample_weight(i);
                 });
    double left = share * sum(weights);
    for (const std::size_t i : ascending_order(squares)) {
      left -= weights[i];
      if (left <= 0) return squares[i] / normal_square;
    }
    return 0;
  }

  /// Whether a few rows hold most of the error, as they do at a jump or in small groups.
  bool concentrated() const {
    constexpr double times_typical = 3;
    return squared_error() > times_typical * typical_squared_error();
  }
};

/// Where and how large a posterior is to be kept.
struct Keeping {
  const Survey& survey;
  const Space& box;  ///< the model's axes
  bool learned;
  double margin;
  budget::DrawLimit limit;
};

/// A posterior before its calibration. The first four are as in Posterior.
struct RawPosterior {
  std::optional<Prior> prior;
  Model draws;
  std::optional<CoefficientVariances> rest{};
  double floor = 0;

  double noise = 0;           ///< the variance of a usual row's
  Vector unseen_variances{};  ///< of the function, at the solution's unseen rows
  bool skewed = true;         ///< whether the model shares any skew of the unseen errors
};

/// The prior that the first search found for an output, from which a quick trial can start.
struct Sketch {
  Space axes;
  Tuned tuned;
};

struct Solution;

/// What a solver knows of its own error.
class SolverPosterior {
 public:
  SolverPosterior() = default;
  SolverPosterior(const SolverPosterior&) = delete;
  SolverPosterior& operator=(const SolverPosterior&) = delete;
  virtual ~SolverPosterior() = default;

  virtual RawPosterior keep(const Keeping& keeping, const Solution& solution) const = 0;
};

/// The coefficients are in the units of a Target, and the space has the prior's scales.
struct Solution {
  Space space;
  Vector coefficients;
  std::shared_ptr<const SolverPosterior> posterior{};  ///< null for a constant output
  HeldOut unseen{};
  std::optional<double> squared_error{};  ///< on new rows; none if no row could be left out
  double function_error = 0;              ///< the part of that which more rows would remove
  double unresolved = 0;                  ///< the variance that is too fine for the space
  Vector
      trial{};  ///< the coefficients before the held-out rows joined, if a refinement may use them
  double miss = 0;  ///< the largest at a row that is declared exact, where the solver can tell
  bool converged = true;
  /// The posterior's variances are multiplied by this. It is 1 unless the posterior is borrowed.
  double posterior_scale = 1;
  std::optional<Sketch> sketch{};  ///< none if the output was not fitted alone
  std::size_t unused_slopes = 0;   ///< for which there was no room

  /// The factor by which the estimate of the squared error passes what the residuals show.
  double allowance() const {
    return std::max(squared_error.value_or(0) / std::max(unseen.squared_error(), tiny), 1.0);
  }
};

/// For an output that does not vary.
inline Solution constant_solution(const Space& axes, const Survey& survey) {
  Solution solution{with_blocks(axes, {Block()}), {0}};
  if (survey.row_count > 1) solution.squared_error = 0;
  return solution;
}

/// A miss, over the output's deviation, within which a model counts as passing through a row.
inline constexpr double exact_tolerance = 1e-6;

/// Below this a squared error is rounding.
inline constexpr double least_squared_error = 1e-18;

/// The weighted squares of two fits' residuals, on the rows that both have predicted.
inline std::pair<Vector, Vector> paired_squares(const HeldOut& ours, const HeldOut& theirs) {
  Vector first, second;
  for (std::size_t i = 0, j = 0; i < ours.rows.size(); ++i) {  // The keys ascend.
    while (j < theirs.rows.size() && theirs.rows.keys[j] < ours.rows.keys[i]) ++j;
    if (j == theirs.rows.size() || theirs.rows.keys[j] != ours.rows.keys[i]) continue;
    first.push_back(ours.rows.sample_weight(i) * square(ours.residuals[i]) + least_squared_error);
    second.push_back(ours.rows.sample_weight(i) * square(theirs.residuals[j]) +
                     least_squared_error);
  }
  return {std::move(first), std::move(second)};
}

/// With its standard error.
inline std::pair<double, double> log_ratio_of_sums(const Vector& first, const Vector& second) {
  const double a = sum(first), b = sum(second);
  const double variance =
      sum_of(first.size(), [&](std::size_t i) { return square(first[i] / a - second[i] / b); });
  return {std::log(a / b), std::sqrt(variance)};
}

/// The logarithm of the challenger's squared error over the incumbent's, plus its standard
/// error. Where both have predicted the same rows, only those count, which cancels much of chance.
inline double log_error_ratio(const Solution& challenger, const Solution& incumbent) {
  constexpr std::size_t least_pairs = 50;
  const auto [first, second] = paired_squares(challenger.unseen, incumbent.unseen);
  if (first.size() < least_pairs)
    return std::log((challenger.squared_error.value_or(0) + least_squared_error) /
                    (incumbent.squared_error.value_or(0) + least_squared_error));
  const auto [ratio, doubt] = log_ratio_of_sums(first, second);
  return ratio + doubt;
}

/// The one rule for any change of solver, candidate or refinement. Each list has a solution for
/// each output. Passing through exact rows comes first, and then the errors' geometric mean.
inline bool improves(const std::vector<Solution>& challengers,
                     const std::vector<Solution>& incumbents) {
  const auto worst_miss = [](const std::vector<Solution>& solutions) {
    double miss = exact_tolerance;
    for (const Solution& solution : solutions) miss = std::max(miss, solution.miss);
    return miss;
  };
  if (worst_miss(challengers) != worst_miss(incumbents))
    return worst_miss(challengers) < worst_miss(incumbents);
  return sum_of(challengers.size(),
                [&](std::size_t k) { return log_error_ratio(challengers[k], incumbents[k]); }) < 0;
}

inline void keep_if_better(Solution& incumbent, std::optional<Solution> challenger) {
  if (challenger && improves({*challenger}, {incumbent})) incumbent = std::move(*challenger);
}

}  // namespace hypercross::detail
