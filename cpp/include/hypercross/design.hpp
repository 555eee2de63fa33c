// Points that follow some Inputs.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "detail/sampling/point_map.hpp"
#include "detail/support/checks.hpp"
#include "detail/support/memory.hpp"
#include "detail/support/random.hpp"
#include "inputs.hpp"

namespace hypercross {

/// Independent random draws, of shape (count, dim).
inline std::vector<double> sample(const Inputs& inputs, std::size_t count, std::uint64_t seed = 0) {
  detail::require_at_most(count, std::vector<double>().max_size() / inputs.dim(), "points");
  detail::Random random(seed);
  std::vector<double> scores = detail::zeros(count * inputs.dim());
  for (std::size_t i = 0; i < scores.size(); detail::pace(i++)) scores[i] = random.normal();
  return detail::PointMap(inputs).at_scores({scores, inputs.dim()});
}

}  // namespace hypercross
