// What a fit needs of every row, besides the operator: keys, ranges, coordinates and neighbours.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <utility>
#include <vector>

#include "../../domain.hpp"
#include "../../view.hpp"
#include "../operator/runs.hpp"
#include "../support/checks.hpp"
#include "../support/parallel.hpp"

namespace hypercross::detail {

/// Sets a pseudo-random number in [0, 1) for each row, from its values and the seed alone.
inline void row_keys(View inputs, View outputs, std::uint64_t seed, double* keys) {
  require(inputs.rows == outputs.rows, "each row needs its values");
  const auto cost = static_cast<double>(2 * (inputs.cols + outputs.cols + 1));
  parallel_ranges(inputs.rows, run_length, cost, [&](std::size_t first, std::size_t count, auto) {
    std::array<std::uint64_t, run_length> states;
    states.fill(seed);
    const auto absorb = [&](const double* column, std::size_t stride) {
      for (std::size_t i = 0; i < count; ++i) {
        const double value = column[i * stride] + 0.0;  // -0 becomes 0
        std::uint64_t word = 0;
        std::memcpy(&word, &value, sizeof word);
        word += states[i];
        word = (word ^ word >> 32) * 0x9E3779B97F4A7C15;
        states[i] = (word ^ word >> 32) * 0xD6E8FEB86659FD93;
      }
    };
    for (const View part : {inputs, outputs})
      for (std::size_t j = 0; j < part.cols; ++j) absorb(part.row(first) + j, part.cols);
    const double zero = 0;
    absorb(&zero, 0);
    for (std::size_t i = 0; i < count; ++i)
      keys[first + i] = static_cast<double>(states[i] >> 11) * 0x1p-53;
  });
}

/// Of shape (3, columns): the least and the greatest of the numbers, and the count of NaN.
inline std::vector<double> column_ranges(View rows) {
  std::vector<double> found(3 * rows.cols);
  double *low = found.data(), *high = low + rows.cols, *gaps = high + rows.cols;
  std::fill(low, high, std::numeric_limits<double>::infinity());
  std::fill(high, gaps, -std::numeric_limits<double>::infinity());
  for (std::size_t i = 0; i < rows.rows; pace(i++))
    for (std::size_t j = 0; j < rows.cols; ++j) {
      const double x = rows.row(i)[j];
      low[j] = std::min(low[j], x);
      high[j] = std::max(high[j], x);
      gaps[j] += std::isnan(x) ? 1 : 0;
    }
  return found;
}

/// Sets `unit`, of shape (axes, rows).
inline void unit_columns(const std::vector<Scale>& scales, View rows, double* unit) {
  require_shape(rows, rows.rows, scales.size(), "X");
  const auto cost = static_cast<double>(3 * rows.cols);
  parallel_ranges(rows.rows, run_length, cost, [&](std::size_t first, std::size_t count, auto) {
    for (std::size_t axis = 0; axis < rows.cols; ++axis) {
      double* const u = unit + axis * rows.rows + first;
      copy_column<0>(rows.row(first) + axis, rows.cols, count, u);
      to_unit(scales[axis], count, u);
    }
  });
}

/// A row's number, after its squared distance.
using Neighbour = std::pair<double, std::size_t>;

/// The `count` rows that lie nearest to a centre, in no order. `unit` has the shape (axes, rows),
/// and `metric` multiplies each axis's squared distance. A row's `handicap` is added, and may be
/// infinite.
inline std::vector<Neighbour> nearest_rows(View unit, const double* handicap, const double* centre,
                                           const double* metric, std::size_t count) {
  std::vector<Neighbour> found;
  double bound = std::numeric_limits<double>::infinity();
  const auto shorten = [&] {
    if (found.size() <= count) return;
    const auto end = found.begin() + static_cast<std::ptrdiff_t>(count);
    std::nth_element(found.begin(), end, found.end());
    bound = end->first;
    found.erase(end, found.end());
  };
  std::array<double, run_length> squares;
  for (std::size_t first = 0; first < unit.cols; first += run_length) {
    pace(first);
    const std::size_t length = std::min(run_length, unit.cols - first);
    std::copy_n(handicap + first, length, squares.data());
    for (std::size_t axis = 0; axis < unit.rows; ++axis)
      for (std::size_t i = 0; i < length; ++i) {
        const double step = unit.row(axis)[first + i] - centre[axis];
        squares[i] += metric[axis] * step * step;
      }
    for (std::size_t i = 0; i < length; ++i)
      if (squares[i] < bound) found.emplace_back(squares[i], first + i);
    if (found.size() > 2 * count) shorten();
  }
  shorten();
  return found;
}

}  // namespace hypercross::detail
