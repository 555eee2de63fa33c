// The points to run next. docs/uncertainty.md has the method.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "detail/search/batch.hpp"
#include "detail/search/expected_improvement.hpp"
#include "detail/search/variance_reduction.hpp"
#include "detail/support/checks.hpp"
#include "detail/support/random.hpp"
#include "model.hpp"

namespace hypercross {

/// What the runs are for: a lower error over the box, or an output's optimum.
enum class Goal : std::uint8_t { learn, minimize, maximize };

struct SuggestOptions {
  Goal goal = Goal::learn;
  /// The one to serve. Without it, `learn` serves all, and the other goals need a model of one.
  std::optional<std::size_t> output{};
  std::uint64_t seed = 0;  ///< of the candidates
};

/// Distinct points in the box, of shape (count, dim). Each is chosen as if those before it had been
/// run, so the most useful come first.
///
/// Throws std::invalid_argument if the model has no uncertainty, the options do not suit it, or the
/// box has fewer points than `count`; and std::length_error for a `count` above 2,000.
inline std::vector<double> suggest(const Model& model, std::size_t count,
                                   const SuggestOptions& options = {}) {
  detail::require_at_most(count, detail::most_suggestions, "suggested points");
  detail::require(options.goal <= Goal::maximize, "the goal is unknown");
  const std::size_t output = options.output.value_or(0);
  if (output >= model.outputs())
    throw std::invalid_argument("output = " + std::to_string(output) +
                                ", but the model's last is " + std::to_string(model.outputs() - 1));
  if (model.warped())
    return model.space().domain().from_inner(
        {suggest(model.inner(), count, options), model.space().dim()});
  detail::Random random(options.seed);
  if (options.goal == Goal::learn)
    return detail::runs_to_learn(model, options.output, count, random);
  const bool highest = options.goal == Goal::maximize;
  if (!options.output && model.outputs() > 1)
    throw std::invalid_argument("the model has " + std::to_string(model.outputs()) +
                                " outputs; say which to " + (highest ? "maximize" : "minimize") +
                                " with output=");
  return detail::runs_to_optimise(model, output, highest ? -1 : 1, count, random);
}

}  // namespace hypercross
