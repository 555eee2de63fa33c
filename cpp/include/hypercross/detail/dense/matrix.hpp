// Vectors, matrices that own their entries, and views of their parts.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <stdexcept>
#include <type_traits>
#include <vector>

#include "../../view.hpp"
#include "../support/checks.hpp"
#include "../support/memory.hpp"
#include "../support/pack.hpp"
#include "../support/parallel.hpp"
#include "../support/simd.hpp"

namespace hypercross::detail {

using Vector = std::vector<double>;

/// A borrowed matrix with any steps between its rows and its columns. Nothing here copies an entry
/// or checks an index.
template <class Entry>
struct Strided {
  Entry* data = nullptr;
  std::size_t rows = 0, cols = 0;
  std::ptrdiff_t row_step = 0, col_step = 1;

  Strided(Entry* first, std::size_t row_count, std::size_t col_count, std::ptrdiff_t down,
          std::ptrdiff_t across)
      : data(first), rows(row_count), cols(col_count), row_step(down), col_step(across) {}

  /// Contiguous and row-major.
  Strided(Entry* first, std::size_t row_count, std::size_t col_count)
      : Strided(first, row_count, col_count, static_cast<std::ptrdiff_t>(col_count), 1) {}

  template <class Other, class = std::enable_if_t<std::is_convertible_v<Other*, Entry*>>>
  Strided(Strided<Other> other)
      : Strided(other.data, other.rows, other.cols, other.row_step, other.col_step) {}

  template <class Own = Entry, class = std::enable_if_t<std::is_const_v<Own>>>
  Strided(View view) : Strided(view.data, view.rows, view.cols) {}

  Entry& operator()(std::size_t i, std::size_t j) const {
    return data[static_cast<std::ptrdiff_t>(i) * row_step +
                static_cast<std::ptrdiff_t>(j) * col_step];
  }

  bool empty() const { return rows == 0 || cols == 0; }

  /// The part whose first entry is (i, j).
  Strided part(std::size_t i, std::size_t j, std::size_t row_count, std::size_t col_count) const {
    Entry* first = row_count > 0 && col_count > 0 ? &(*this)(i, j) : data;
    return {first, row_count, col_count, row_step, col_step};
  }

  /// The part from (i, j) to the last entry.
  Strided from(std::size_t i, std::size_t j) const { return part(i, j, rows - i, cols - j); }

  Strided transposed() const { return {data, cols, rows, col_step, row_step}; }

  /// With the last row first.
  Strided upside_down() const {
    return {empty() ? data : &(*this)(rows - 1, 0), rows, cols, -row_step, col_step};
  }
};

using MatrixView = Strided<const double>;
using MatrixSpan = Strided<double>;

/// Copies the entries between two matrices of one shape that do not overlap.
inline void copy_entries(MatrixView source, MatrixSpan target) {
  if (source.empty()) return;
  constexpr std::size_t band = 16;  // So many rows of a transpose share their cache lines.
  parallel_ranges(source.rows, band, 0.5 * static_cast<double>(source.cols),
                  [&](std::size_t first, std::size_t count, std::size_t) {
                    if (source.col_step == 1 && target.col_step == 1)
                      for (std::size_t i = first; i < first + count; ++i)
                        std::copy_n(&source(i, 0), source.cols, &target(i, 0));
                    else
                      for (std::size_t j = 0; j < source.cols; ++j)
                        for (std::size_t i = first; i < first + count; ++i)
                          target(i, j) = source(i, j);
                  });
}

inline void set_to_zero(MatrixSpan target) {
  if (target.empty()) return;
  for (std::size_t i = 0; i < target.rows; ++i) {
    if (target.col_step == 1)
      std::fill_n(&target(i, 0), target.cols, 0.0);
    else
      for (std::size_t j = 0; j < target.cols; ++j) target(i, j) = 0;
  }
}

/// A row-major matrix. Making one throws std::length_error if its size overflows.
class Matrix {
 public:
  Matrix() = default;

  /// Zeros.
  Matrix(std::size_t rows, std::size_t cols) : Matrix(uninitialised(rows, cols)) {
    fill(data(), size());
  }

  /// A copy.
  explicit Matrix(MatrixView source) : Matrix(uninitialised(source.rows, source.cols)) {
    copy_entries(source, span());
  }

  static Matrix uninitialised(std::size_t rows, std::size_t cols) {
    if (cols > 0 && rows > std::numeric_limits<std::size_t>::max() / cols)
      throw std::length_error("a matrix has too many entries");
    Matrix matrix;
    matrix.entries_.resize(rows * cols);
    matrix.rows_ = rows;
    matrix.cols_ = cols;
    return matrix;
  }

  static Matrix identity(std::size_t size) {
    Matrix matrix(size, size);
    for (std::size_t i = 0; i < size; ++i) matrix(i, i) = 1;
    return matrix;
  }

  std::size_t rows() const { return rows_; }
  std::size_t cols() const { return cols_; }
  std::size_t size() const { return entries_.size(); }
  double* data() { return entries_.data(); }
  const double* data() const { return entries_.data(); }
  double* row(std::size_t i) { return data() + i * cols_; }
  const double* row(std::size_t i) const { return data() + i * cols_; }
  double& operator()(std::size_t i, std::size_t j) { return row(i)[j]; }
  double operator()(std::size_t i, std::size_t j) const { return row(i)[j]; }

  MatrixView view() const { return {data(), rows_, cols_}; }
  MatrixSpan span() { return {data(), rows_, cols_}; }
  operator View() const { return {data(), rows_, cols_}; }
  operator MatrixView() const { return view(); }
  operator MatrixSpan() & { return span(); }

  /// A copy. `view().transposed()` makes none.
  Matrix transposed() const { return Matrix(view().transposed()); }

 private:
  Buffer<double> entries_;
  std::size_t rows_ = 0, cols_ = 0;
};

/// Loops that other kernels inline, and so compile for their own instruction set.
namespace dense {

HYPERCROSS_INLINE double total(const Pack<16>& sums) {
  std::array<double, 16> lanes;
  sums.store(lanes.data());
  for (std::size_t k = 0; k < 4; ++k)
    lanes[k] = (lanes[k] + lanes[k + 4]) + (lanes[k + 8] + lanes[k + 12]);
  return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
}

HYPERCROSS_INLINE double dot(const double* a, const double* b, std::size_t count) {
  const std::size_t whole = count / 16 * 16;
  Pack<16> sums;
  for (std::size_t i = 0; i < whole; i += 16) {
    Pack<16> terms(a + i);
    terms.multiply(b + i);
    sums.add(terms);
  }
  double rest = 0;
  for (std::size_t i = whole; i < count; ++i) rest += a[i] * b[i];
  return total(sums) + rest;
}

HYPERCROSS_INLINE double sum(const double* values, std::size_t count) {
  const std::size_t whole = count / 16 * 16;
  Pack<16> sums;
  for (std::size_t i = 0; i < whole; i += 16) sums.add(values + i);
  double rest = 0;
  for (std::size_t i = whole; i < count; ++i) rest += values[i];
  return total(sums) + rest;
}

HYPERCROSS_INLINE void add_multiple(double factor, const double* source, std::size_t count,
                                    double* target) {
  const std::size_t whole = count / 4 * 4;
  for (std::size_t i = 0; i < whole; i += 4) {
    Pack<4> entries(target + i);
    entries.add(factor, source + i);
    entries.store(target + i);
  }
  for (std::size_t i = whole; i < count; ++i) target[i] += factor * source[i];
}

}  // namespace dense

/// Sums run on one thread, in an order that depends only on the count. An empty one is 0.
inline double sum(const double* values, std::size_t count) {
  return vectorised<dense::sum>(values, count);
}

inline double sum(const Vector& values) { return sum(values.data(), values.size()); }

inline double dot(const double* a, const double* b, std::size_t count) {
  return vectorised<dense::dot>(a, b, count);
}

/// Throws std::invalid_argument if the sizes differ.
inline double dot(const Vector& a, const Vector& b) {
  require(a.size() == b.size(), "the vectors of an inner product differ in size");
  return dot(a.data(), b.data(), a.size());
}

/// Adds `factor` times `source` to `target`.
inline void add_multiple(double factor, const double* source, std::size_t count, double* target) {
  vectorised<dense::add_multiple>(factor, source, count, target);
}

}  // namespace hypercross::detail
