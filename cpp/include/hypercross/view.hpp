// How the library sees its caller's arrays and functions.
#pragma once

#include <cstddef>
#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

namespace hypercross {

/// A borrowed, contiguous, row-major matrix: one row a sample.
struct View {
  const double* data = nullptr;
  std::size_t rows = 0;
  std::size_t cols = 0;

  View() = default;
  View(const double* values, std::size_t row_count, std::size_t col_count)
      : data(values), rows(row_count), cols(col_count) {}

  /// Throws std::invalid_argument unless `values` holds whole rows.
  View(const std::vector<double>& values, std::size_t col_count)
      : data(values.data()), rows(col_count > 0 ? values.size() / col_count : 0), cols(col_count) {
    if (rows * cols != values.size())
      throw std::invalid_argument(std::to_string(values.size()) + " values are not rows of " +
                                  std::to_string(cols));
  }

  std::size_t size() const { return rows * cols; }
  const double* row(std::size_t i) const { return data + i * cols; }
  View slice(std::size_t first, std::size_t count) const { return {row(first), count, cols}; }
};

/// A function of a batch of points. It returns the same number of values for each row, row-major.
using Function = std::function<std::vector<double>(View points)>;

}  // namespace hypercross
