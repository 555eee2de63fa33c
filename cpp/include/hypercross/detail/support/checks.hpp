// The argument checks that several parts share.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <cstdio>
#include <limits>
#include <stdexcept>
#include <string>
#include <vector>

#include "../../limits.hpp"
#include "../../view.hpp"
#include "parallel.hpp"
#include "simd.hpp"

namespace hypercross::detail {

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

inline void require_at_most(std::size_t count, std::size_t limit, const char* what) {
  if (count > limit)
    throw std::length_error(std::to_string(count) + " " + what + " are past the limit of " +
                            std::to_string(limit));
}

inline void require_outputs(std::size_t outputs) {
  require(outputs > 0, "there must be at least one output");
  require_at_most(outputs, max_outputs, "outputs");
}

inline void require_shape(View view, std::size_t rows, std::size_t cols, const char* name) {
  if (view.rows != rows || view.cols != cols)
    throw std::invalid_argument(std::string(name) + " has shape (" + std::to_string(view.rows) +
                                ", " + std::to_string(view.cols) + "), not (" +
                                std::to_string(rows) + ", " + std::to_string(cols) + ")");
}

/// Counts the values that are NaN or lie outside [low, high].
HYPERCROSS_INLINE std::size_t count_outside(const double* values, std::size_t count, double low,
                                            double high) {
  std::size_t outside = 0;
  for (std::size_t i = 0; i < count; ++i)
    outside += static_cast<std::size_t>(!(values[i] >= low)) | (values[i] > high ? 1U : 0U);
  return outside;
}

inline bool all_within(const double* values, std::size_t count, double low, double high) {
  std::atomic<bool> within{true};
  parallel_ranges(count, 1 << 15, 0.5, [&](std::size_t first, std::size_t n, std::size_t) {
    if (vectorised<count_outside>(values + first, n, low, high) > 0) within = false;
  });
  return within;
}

inline bool all_finite(const double* values, std::size_t count) {
  constexpr double largest = std::numeric_limits<double>::max();
  return all_within(values, count, -largest, largest);
}

/// With six digits, for a message.
inline std::string number_text(double number) {
  std::array<char, 32> text{};
  std::snprintf(text.data(), text.size(), "%g", number);
  return text.data();
}

inline std::string place(const char* name, View view, std::size_t index) {
  return std::string(name) + "[" + std::to_string(index / view.cols) + ", " +
         std::to_string(index % view.cols) + "]";
}

/// Throws std::domain_error, naming the first NaN or infinity.
inline void require_finite(View view, const char* name) {
  if (all_finite(view.data, view.size())) return;
  std::size_t first = 0;
  while (first + 1 < view.size() && std::isfinite(view.data[first])) ++first;
  throw std::domain_error(place(name, view, first) + " is not finite");
}

/// Calls `f` and checks its answer. If `outputs` is zero, the answer sets it.
inline std::vector<double> call(const Function& f, View points, std::size_t& outputs) {
  std::vector<double> values = f(points);
  if (outputs == 0) require_outputs(outputs = values.size() / points.rows);
  require(values.size() == points.rows * outputs,
          "f must return the same number of values for every point");
  require_finite({values, outputs}, "f(X)");
  return values;
}

}  // namespace hypercross::detail
