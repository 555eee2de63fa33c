// How many of some points lie outside a box.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "../../domain.hpp"
#include "../../view.hpp"
#include "../support/checks.hpp"
#include "../support/parallel.hpp"
#include "../support/simd.hpp"

namespace hypercross::detail {

/// Counts the rows with a value below its `low` or above its `high`. Those have an entry for each
/// value, so that the comparisons are one loop. `flags` is scratch space of that size too.
HYPERCROSS_INLINE std::size_t count_rows_beyond(View points, const double* low, const double* high,
                                                std::uint64_t* flags) {
  std::uint64_t any = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    flags[i] = (points.data[i] < low[i] ? 1U : 0U) | (points.data[i] > high[i] ? 1U : 0U);
    any |= flags[i];
  }
  std::size_t rows = 0;
  for (std::size_t i = 0; i < points.rows && any != 0; ++i) {
    std::uint64_t beyond = 0;
    for (std::size_t axis = 0; axis < points.cols; ++axis) beyond |= flags[i * points.cols + axis];
    rows += static_cast<std::size_t>(beyond);
  }
  return rows;
}

/// The number of points that Outside::clamp moves. It moves no label, gap or periodic input.
inline std::size_t count_clamped(const Domain& domain, View points) {
  require_shape(points, points.rows, domain.dim(), "X");
  constexpr std::size_t run_values = 64, runs_per_task = 512;  // most runs then have none outside
  const std::size_t run = ceil_div(run_values, points.cols);
  std::vector<double> low(run * points.cols, -std::numeric_limits<double>::infinity());
  std::vector<double> high(low.size(), std::numeric_limits<double>::infinity());
  for (std::size_t i = 0; i < low.size(); ++i)
    if (const Scale& scale = domain[i % points.cols]; scale.values().kind == Values::interval) {
      low[i] = scale.low() - scale.slack();
      high[i] = scale.high() + scale.slack();
    }
  std::atomic<std::size_t> total{0};
  const auto count_part = [&](std::size_t first, std::size_t count, std::size_t) {
    std::vector<std::uint64_t> flags(low.size());
    std::size_t rows = 0;
    for (std::size_t i = 0; i < count; i += run)
      rows += vectorised<count_rows_beyond>(points.slice(first + i, std::min(run, count - i)),
                                            low.data(), high.data(), flags.data());
    total += rows;
  };
  parallel_ranges(points.rows, run * runs_per_task, 0.5 * static_cast<double>(points.cols),
                  count_part);
  return total;
}

}  // namespace hypercross::detail
