// The layout and the register tile that the matrix product and the triangular solves share.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "../support/pack.hpp"
#include "../support/simd.hpp"
#include "matrix.hpp"

namespace hypercross::detail::dense {

/// A strip is so many columns of a matrix, stored contiguously by rows and padded with zeros.
inline constexpr std::size_t strip_width = 8;
inline constexpr std::size_t tile_rows = 4;

using StripRow = Pack<strip_width>;
using Tile = std::array<StripRow, tile_rows>;

/// Copies at most `strip_width` columns into a strip.
HYPERCROSS_INLINE void pack_strip(MatrixView columns, double* strip) {
  if (columns.cols == strip_width && columns.col_step == 1) {
    for (std::size_t k = 0; k < columns.rows; ++k)
      StripRow(&columns(k, 0)).store(strip + k * strip_width);
  } else if (columns.cols == strip_width) {
    for (std::size_t k = 0; k < columns.rows; ++k) {
      HYPERCROSS_EACH
      for (std::size_t j = 0; j < strip_width; ++j) strip[k * strip_width + j] = columns(k, j);
    }
  } else {
    std::fill_n(strip, columns.rows * strip_width, 0.0);
    for (std::size_t j = 0; j < columns.cols; ++j)
      for (std::size_t k = 0; k < columns.rows; ++k) strip[k * strip_width + j] = columns(k, j);
  }
}

HYPERCROSS_INLINE void unpack_strip(const double* strip, MatrixSpan columns) {
  if (columns.cols == strip_width && columns.col_step == 1) {
    for (std::size_t k = 0; k < columns.rows; ++k)
      StripRow(strip + k * strip_width).store(&columns(k, 0));
  } else {
    for (std::size_t j = 0; j < columns.cols; ++j)
      for (std::size_t k = 0; k < columns.rows; ++k) columns(k, j) = strip[k * strip_width + j];
  }
}

/// The number of rows at the top of a strip that hold only zeros. Kernels skip them, which halves
/// the work on a triangle.
HYPERCROSS_INLINE std::size_t zero_rows(const double* strip, std::size_t rows) {
  std::size_t at = 0;
  while (at < rows * strip_width && strip[at] == 0) ++at;
  return at / strip_width;
}

/// Sets `sums` to the sum of left[k · step] times row k of the strip `right`, for k from `first` up
/// to `last` in turn.
inline void plain_tile_row(const double* left, std::ptrdiff_t step, const double* right,
                           std::size_t first, std::size_t last, double* sums) {
  std::array<double, strip_width> row{};
  for (std::size_t k = first; k < last; ++k) {
    const double factor = left[static_cast<std::ptrdiff_t>(k) * step];
    HYPERCROSS_EACH
    for (std::size_t j = 0; j < strip_width; ++j) row[j] += factor * right[k * strip_width + j];
  }
  std::copy(row.begin(), row.end(), sums);
}

/// Does so for `tile_rows` neighbouring columns of `left`. The tile must hold zeros.
HYPERCROSS_INLINE void accumulate(const double* left, std::ptrdiff_t step, const double* right,
                                  std::size_t first, std::size_t last, Tile& tile) {
  // Where no register holds four doubles, GCC passes a Pack through memory at every step.
  if (active_simd().load(std::memory_order_relaxed) == Simd::portable) {
    HYPERCROSS_EACH
    for (std::size_t i = 0; i < tile_rows; ++i) {
      std::array<double, strip_width> sums;
      plain_tile_row(left + i, step, right, first, last, sums.data());
      tile[i].add(sums.data());
    }
    return;
  }
  HYPERCROSS_UNROLL
  for (std::size_t k = first; k < last; ++k) {
    const double* factors = left + static_cast<std::ptrdiff_t>(k) * step;
    HYPERCROSS_EACH
    for (std::size_t i = 0; i < tile_rows; ++i) tile[i].add(factors[i], right + k * strip_width);
  }
}

}  // namespace hypercross::detail::dense
