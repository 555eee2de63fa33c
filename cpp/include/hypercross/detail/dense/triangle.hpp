// Solves with a triangular matrix, and the Cholesky factor of a small one.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

#include "../support/memory.hpp"
#include "../support/parallel.hpp"
#include "../support/simd.hpp"
#include "matrix.hpp"
#include "product.hpp"
#include "strips.hpp"

namespace hypercross::detail::dense {

/// Large triangles are taken in panels of so many rows. All else is then a matrix product.
inline constexpr std::size_t panel_rows = 128;

/// An upper triangle U of at most `panel_rows` rows, packed in strips. A zero on its diagonal
/// gives a zero in every solution.
class Triangle {
 public:
  /// What lies below the diagonal of `upper` is ignored.
  explicit Triangle(MatrixView upper)
      : size_(upper.rows), entries_(start(ceil_div(size_, strip_width) * strip_width)) {
    vectorised<pack>(this, upper);
  }

  /// Replaces the symmetric matrix that this holds by its Cholesky factor, and writes that to
  /// `upper`, above zeros. A pivot that is not positive and finite gives a row of zeros.
  void factorise(MatrixSpan upper) { vectorised<factorise_strips>(this, upper); }

  /// Multiplies the columns by the inverse of Uᵀ, on all threads.
  void solve(MatrixSpan columns) const {
    parallel_ranges(columns.cols, 4 * strip_width, 0.04 * static_cast<double>(size_ * size_),
                    [&](std::size_t first, std::size_t count, std::size_t) {
                      vectorised<solve_strips>(this, columns.part(0, first, size_, count));
                    });
  }

 private:
  // The strip whose first column is j reaches down to the diagonal, and starts here.
  static std::size_t start(std::size_t j) { return j * (j + strip_width) / 2; }

  static HYPERCROSS_INLINE void pack(Triangle* self, MatrixView upper) {
    for (std::size_t j = 0; j < self->size_; j += strip_width) {
      const std::size_t count = std::min(strip_width, self->size_ - j);
      double *strip = &self->entries_[start(j)], *corner = strip + j * strip_width;
      pack_strip(upper.part(0, j, j, count), strip);
      std::fill_n(corner, strip_width * strip_width, 0.0);
      for (std::size_t r = 0; r < count; ++r) {
        for (std::size_t c = r; c < count; ++c) corner[r * strip_width + c] = upper(j + r, j + c);
        const double pivot = upper(j + r, j + r);
        self->reciprocals_[j + r] = pivot != 0 ? 1 / pivot : 0;
      }
    }
  }

  // Solves for the first `rows` rows of a strip, rounded up to whole tiles.
  HYPERCROSS_INLINE void substitute(double* strip, std::size_t rows) const {
    const std::size_t first = zero_rows(strip, rows) / tile_rows * tile_rows;
    for (std::size_t i = first; i < rows; i += tile_rows) {
      const double* columns = &entries_[start(i - i % strip_width) + i % strip_width];
      Tile tile;
      accumulate(columns, strip_width, strip, first, i, tile);
      HYPERCROSS_EACH
      for (std::size_t r = 0; r < tile_rows; ++r) {
        StripRow rest(strip + (i + r) * strip_width), solved;
        rest.add(-1, tile[r]);
        solved.add(reciprocals_[i + r], rest);
        solved.store(strip + (i + r) * strip_width);
        HYPERCROSS_EACH
        for (std::size_t later = r + 1; later < tile_rows; ++later)
          tile[later].add(columns[(i + r) * strip_width + later], solved);
      }
    }
  }

  static HYPERCROSS_INLINE void solve_strips(const Triangle* self, MatrixSpan columns) {
    alignas(64) std::array<double, panel_rows * strip_width> strip;
    const std::size_t rows = columns.rows, padding = (tile_rows - rows % tile_rows) % tile_rows;
    for (std::size_t j = 0; j < columns.cols; j += strip_width) {
      const MatrixSpan own = columns.part(0, j, rows, std::min(strip_width, columns.cols - j));
      pack_strip(own, strip.data());
      std::fill_n(strip.data() + rows * strip_width, padding * strip_width, 0.0);
      self->substitute(strip.data(), rows);
      unpack_strip(strip.data(), own);
    }
  }

  static HYPERCROSS_INLINE void factorise_strips(Triangle* self, MatrixSpan upper) {
    for (std::size_t j = 0; j < self->size_; j += strip_width) {
      const std::size_t count = std::min(strip_width, self->size_ - j);
      double* strip = &self->entries_[start(j)];
      const MatrixSpan corner(strip + j * strip_width, strip_width, strip_width);
      self->substitute(strip, j);
      for (std::size_t i = 0; i < count; i += tile_rows) {
        Tile tile;
        accumulate(strip + i, strip_width, strip, 0, j, tile);
        add_tile(tile, -1, corner, i, 0, false);
      }
      for (std::size_t r = 0; r < count; ++r) {
        const bool positive = corner(r, r) > 0 && std::isfinite(corner(r, r));
        const double root = positive ? std::sqrt(corner(r, r)) : 0;
        self->reciprocals_[j + r] = positive ? 1 / root : 0;
        StripRow row;
        row.add(self->reciprocals_[j + r], &corner(r, 0));
        row.store(&corner(r, 0));
        for (std::size_t later = r + 1; later < count; ++later) {
          StripRow rest(&corner(later, 0));
          rest.add(-corner(r, later), row);
          rest.store(&corner(later, 0));
        }
        corner(r, r) = root;
      }
      unpack_strip(strip, upper.part(0, j, j + count, count));
      for (std::size_t r = j; r < j + count; ++r) std::fill_n(&upper(r, 0), r, 0.0);
    }
  }

  std::size_t size_;
  Buffer<double> entries_;
  std::array<double, panel_rows> reciprocals_{};
};

/// Subtracts leftᵀ times some strips from the target. `left` has contiguous rows, and is read in
/// place.
HYPERCROSS_INLINE void subtract_narrow(MatrixView left, const double* strips, MatrixSpan target) {
  constexpr std::size_t ahead = 2 * strip_width;
  const std::size_t whole = target.rows / tile_rows * tile_rows;
  for (std::size_t i = 0; i < whole; i += tile_rows) {
    if (i % strip_width == 0 && i + ahead < target.rows)
      for (std::size_t k = 0; k < left.rows; ++k) prefetch(&left(k, i + ahead));
    for (std::size_t j = 0; j < target.cols; j += strip_width) {
      Tile tile;
      accumulate(&left(0, i), left.row_step, strips + j * left.rows, 0, left.rows, tile);
      add_tile(tile, -1, target, i, j, false);
    }
  }
  for (std::size_t i = whole; i < target.rows; ++i)
    for (std::size_t j = 0; j < target.cols; j += strip_width) {
      Tile tile;
      for (std::size_t k = 0; k < left.rows; ++k)
        tile[0].add(left(k, i), strips + j * left.rows + k * strip_width);
      add_tile(tile, -1, target, i, j, false);
    }
}

/// Multiplies the columns by the inverse of Uᵀ, where U is the upper triangle of `upper`.
/// `diagonal` holds the triangle of each panel.
inline void solve_transposed(MatrixView upper, const std::vector<Triangle>& diagonal,
                             MatrixSpan columns) {
  if (columns.empty()) return;
  // Packing U would cost as much as using it on a few columns. It is then read in place, so many
  // rows at a time as can stream from memory side by side.
  const bool narrow = columns.cols <= 2 * strip_width && upper.col_step == 1;
  constexpr std::size_t streams = 32;
  static_assert(panel_rows % streams == 0);
  Buffer<double> space;
  for (std::size_t first = 0; first < upper.rows; first += panel_rows) {
    checkpoint();
    const std::size_t count = std::min(panel_rows, upper.rows - first);
    const MatrixSpan solved = columns.part(first, 0, count, columns.cols),
                     rest = columns.from(first + count, 0);
    diagonal[first / panel_rows].solve(solved);
    if (rest.empty()) break;
    const MatrixView panel = upper.part(first, first + count, count, rest.rows);
    if (narrow)
      for (std::size_t k = 0; k < count; k += streams)
        vectorised<subtract_narrow>(panel.part(k, 0, streams, panel.cols),
                                    packed(solved.part(k, 0, streams, solved.cols), space), rest);
    else
      add_product(panel.transposed(), solved, rest, -1);
  }
}

/// Multiplies the columns by the inverse of U. In reverse order, its rows are those of some Uᵀ.
inline void solve_upper(MatrixView upper, MatrixSpan columns) {
  const MatrixView reversed = upper.upside_down().transposed().upside_down();
  std::vector<Triangle> diagonal;
  for (std::size_t first = 0; first < upper.rows; first += panel_rows) {
    const std::size_t count = std::min(panel_rows, upper.rows - first);
    diagonal.emplace_back(reversed.part(first, first, count, count));
  }
  solve_transposed(reversed, diagonal, columns.upside_down());
}

}  // namespace hypercross::detail::dense
