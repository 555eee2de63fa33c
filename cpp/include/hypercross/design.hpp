// Points that follow some Inputs.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <stdexcept>
#include <string>
#include <vector>

#include "detail/sampling/latin_hypercube.hpp"
#include "detail/sampling/point_map.hpp"
#include "detail/support/checks.hpp"
#include "detail/support/memory.hpp"
#include "detail/support/random.hpp"
#include "inputs.hpp"

namespace hypercross {

/// The first runs of a study, of shape (count, dim): a Latin hypercube in probability, whose points
/// keep apart. Throws std::invalid_argument if the inputs allow fewer distinct runs than `count`.
inline std::vector<double> design(const Inputs& inputs, std::size_t count, std::uint64_t seed = 0) {
  detail::require_at_most(count, std::numeric_limits<std::uint32_t>::max(), "runs");
  double possible = 1;
  for (const Input& input : inputs.each()) possible *= input.count();
  if (detail::real(count) > possible)
    throw std::invalid_argument("count = " + std::to_string(count) +
                                ", but the inputs allow only " +
                                std::to_string(detail::whole(possible)) + " distinct runs");
  detail::Random random(seed);
  return detail::SpreadDesign(inputs, count, random).runs();
}

/// Independent random draws, of shape (count, dim).
inline std::vector<double> sample(const Inputs& inputs, std::size_t count, std::uint64_t seed = 0) {
  detail::require_at_most(count, std::vector<double>().max_size() / inputs.dim(), "points");
  detail::Random random(seed);
  std::vector<double> scores = detail::zeros(count * inputs.dim());
  for (std::size_t i = 0; i < scores.size(); detail::pace(i++)) scores[i] = random.normal();
  return detail::PointMap(inputs).at_scores({scores, inputs.dim()});
}

}  // namespace hypercross
