// What a study asks of a model's outputs: which to make low or high, and the limits on others.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <stdexcept>
#include <string>
#include <vector>

#include "detail/support/checks.hpp"
#include "model.hpp"

namespace hypercross {

/// A lower error over the box, an output's optimum, or a sharper probability of passing a limit.
enum class Goal : std::uint8_t { learn, minimize, maximize, boundary };

/// The range that an output must stay in, with both ends, in the output's own units.
struct Limit {
  std::size_t output = 0;
  double low = -std::numeric_limits<double>::infinity();
  double high = std::numeric_limits<double>::infinity();
};

/// One side of a trade-off.
struct Objective {
  std::size_t output = 0;
  Goal goal = Goal::minimize;  ///< or `maximize`
};

namespace detail {

/// With more, nearly every point is on the front.
inline constexpr std::size_t most_objectives = 4;

/// The factor that makes an objective one to minimise.
inline double sign_of(const Objective& objective) {
  return objective.goal == Goal::maximize ? -1 : 1;
}

/// For a message.
inline std::string output_name(const Model& model, std::size_t output) {
  const std::vector<std::string>& names = model.description().outputs;
  return names.empty() ? "output " + std::to_string(output) : "'" + names[output] + "'";
}

inline void check_output(const Model& model, std::size_t output) {
  if (output >= model.outputs())
    throw std::invalid_argument("output = " + std::to_string(output) +
                                ", but the model's last is " + std::to_string(model.outputs() - 1));
}

inline void check_limits(const Model& model, const std::vector<Limit>& limits) {
  std::vector<bool> taken(model.outputs());
  for (const auto& [output, low, high] : limits) {
    check_output(model, output);
    if (!(low <= high && low < infinity && high > -infinity))
      throw std::invalid_argument("the limits of " + output_name(model, output) + ", (" +
                                  number_text(low) + ", " + number_text(high) +
                                  "), must be numbers, with low <= high");
    if (taken[output])
      throw std::invalid_argument("subject_to gives " + output_name(model, output) + " twice");
    taken[output] = true;
  }
}

inline void check_objectives(const Model& model, const std::vector<Objective>& objectives,
                             std::size_t least) {
  if (objectives.size() < least || objectives.size() > most_objectives)
    throw std::invalid_argument("a trade-off needs two to four outputs, not " +
                                std::to_string(objectives.size()));
  std::vector<bool> taken(model.outputs());
  for (const auto& [output, goal] : objectives) {
    check_output(model, output);
    require(goal == Goal::minimize || goal == Goal::maximize,
            "the goal of each output in a trade-off must be to minimize or to maximize");
    if (taken[output])
      throw std::invalid_argument("the goals give " + output_name(model, output) + " twice");
    taken[output] = true;
  }
}

}  // namespace detail

}  // namespace hypercross
