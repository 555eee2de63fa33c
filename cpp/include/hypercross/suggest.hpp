// The points to run next. docs/optimise.md has the method.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "detail/search/batch.hpp"
#include "detail/search/boundary.hpp"
#include "detail/search/expected_improvement.hpp"
#include "detail/search/variance_reduction.hpp"
#include "detail/support/checks.hpp"
#include "detail/support/random.hpp"
#include "goal.hpp"
#include "model.hpp"
#include "optimum.hpp"

namespace hypercross {

struct SuggestOptions {
  Goal goal = Goal::learn;
  /// The one to serve. Without it, `learn` serves all, and the other goals need a model of one.
  std::optional<std::size_t> output{};
  std::uint64_t seed = 0;  ///< of the candidates
  std::vector<Limit> subject_to{};
  Bounds bounds{};                ///< as for `minimize`
  std::vector<double> pending{};  ///< runs that have no results yet, of shape (runs, dim)
  /// If there are any, the runs improve their front, and `goal` and `output` must be left unset.
  std::vector<Objective> objectives{};
};

/// Distinct points that the model's Inputs allow, of shape (count, dim). Each is chosen as if those
/// before it had been run, so the most useful come first.
///
/// Throws std::invalid_argument if the model has no uncertainty, the options do not suit it, or the
/// box has fewer points than `count`; and std::length_error for a `count` above 2,000.
inline std::vector<double> suggest(const Model& model, std::size_t count,
                                   const SuggestOptions& options = {}) {
  using namespace detail;
  require_at_most(count, most_suggestions, "suggested points");
  require(options.goal <= Goal::boundary, "the goal is unknown");
  uncertainty_of(model);
  check_output(model, options.output.value_or(0));
  check_limits(model, options.subject_to);
  const View pending(options.pending, model.space().dim());
  require_at_most(pending.rows, most_suggestions, "pending runs");
  require_finite(pending, "pending");
  const Runs runs(model, options.bounds, options.pending);
  Random random(options.seed);
  std::vector<Objective> objectives = options.objectives;
  if (!objectives.empty()) {
    require(options.goal == Goal::learn && !options.output.has_value(),
            "the goals of a trade-off name their outputs, so give no other goal or output");
    check_objectives(model, objectives, 1);
  } else if (options.goal == Goal::learn) {
    return runs_to_learn(model, runs, options.output, options.subject_to, count, random);
  } else if (options.goal == Goal::boundary) {
    return runs_to_boundary(model, runs, options.output, options.subject_to, count, random);
  } else if (options.output.has_value() || model.outputs() == 1) {
    objectives = {{options.output.value_or(0), options.goal}};
  } else {
    throw std::invalid_argument(
        "the model has " + std::to_string(model.outputs()) + " outputs; say which to " +
        (options.goal == Goal::maximize ? "maximize" : "minimize") + " with output=");
  }
  return runs_to_optimise(model, runs, objectives, options.subject_to, count, random);
}

}  // namespace hypercross
