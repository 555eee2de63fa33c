// Products of matrices and vectors, on all threads and in a fixed order of summation.
//
// For a transposed factor, pass `transposed()` of its view, which costs nothing. Every function
// throws std::invalid_argument if the shapes do not match. A target must not overlap a factor.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "../support/checks.hpp"
#include "../support/memory.hpp"
#include "../support/parallel.hpp"
#include "../support/simd.hpp"
#include "matrix.hpp"
#include "strips.hpp"

namespace hypercross::detail {
namespace dense {

/// The terms of each sum that are packed at once. Two strips of this depth fit the first cache.
inline constexpr std::size_t pass_depth = 256;
/// The most rows and columns of a target that are packed for at once, which bounds the memory.
inline constexpr std::size_t pass_width = 4096;
/// The rows and columns of one thread's task.
inline constexpr std::size_t task_rows = 64, task_width = 128;

/// One pass adds `factor` times leftᵀ · right to the target. The factors are packed in strips.
struct ProductPass {
  const double *left, *right;
  std::size_t depth;
  double factor;
  MatrixSpan target;
  bool upper;  ///< whether the entries below the target's diagonal are left alone
};

HYPERCROSS_INLINE void pack_strips(MatrixView columns, double* strips) {
  for (std::size_t j = 0; j < columns.cols; j += strip_width)
    pack_strip(columns.part(0, j, columns.rows, std::min(strip_width, columns.cols - j)),
               strips + j * columns.rows);
}

/// Adds `factor` times a tile to the target at (i, j), as far as the target reaches.
HYPERCROSS_INLINE void add_tile(const Tile& tile, double factor, MatrixSpan target, std::size_t i,
                                std::size_t j, bool upper) {
  if (i + tile_rows <= target.rows && j + strip_width <= target.cols && target.col_step == 1 &&
      !(upper && j < i + tile_rows)) {
    HYPERCROSS_EACH
    for (std::size_t r = 0; r < tile_rows; ++r) {
      StripRow entries(&target(i + r, j));
      entries.add(factor, tile[r]);
      entries.store(&target(i + r, j));
    }
    return;
  }
  std::array<double, tile_rows * strip_width> sums;
  HYPERCROSS_EACH
  for (std::size_t r = 0; r < tile_rows; ++r) tile[r].store(&sums[r * strip_width]);
  const std::size_t end = std::min(j + strip_width, target.cols);
  for (std::size_t r = 0; r < std::min(tile_rows, target.rows - i); ++r)
    for (std::size_t c = upper ? std::max(j, i + r) : j; c < end; ++c)
      target(i + r, c) += factor * sums[r * strip_width + c - j];
}

HYPERCROSS_INLINE void multiply_task(const ProductPass* shared, std::size_t top, std::size_t side) {
  const ProductPass pass = *shared;
  const std::size_t bottom = std::min(top + task_rows, pass.target.rows),
                    end = std::min(side + task_width, pass.target.cols);
  std::array<std::size_t, task_width / strip_width> skipped{};
  for (std::size_t j = side; j < end; j += strip_width)
    skipped[(j - side) / strip_width] = zero_rows(pass.right + j * pass.depth, pass.depth);
  for (std::size_t i = top; i < bottom; i += tile_rows) {
    const std::size_t strip = i / strip_width * strip_width;
    const double* left = pass.left + strip * pass.depth + (i - strip);
    for (std::size_t j = pass.upper ? std::max(side, strip) : side; j < end; j += strip_width) {
      for (std::size_t r = i; r < std::min(i + tile_rows, bottom); ++r)
        prefetch(&pass.target(r, std::min(j + strip_width, end - 1)));
      Tile tile;
      accumulate(left, strip_width, pass.right + j * pass.depth, skipped[(j - side) / strip_width],
                 pass.depth, tile);
      add_tile(tile, pass.factor, pass.target, i, j, pass.upper);
    }
  }
}

/// Packs all the columns into `space`, on all threads.
inline const double* packed(MatrixView columns, Buffer<double>& space) {
  double* strips = scratch(space, ceil_div(columns.cols, strip_width) * strip_width * columns.rows);
  parallel_ranges(columns.cols, task_rows, 0.4 * static_cast<double>(columns.rows),
                  [&](std::size_t first, std::size_t count, std::size_t) {
                    vectorised<pack_strips>(columns.part(0, first, columns.rows, count),
                                            strips + first * columns.rows);
                  });
  return strips;
}

inline void run(const ProductPass& pass) {
  const std::size_t down = ceil_div(pass.target.rows, task_rows),
                    across = ceil_div(pass.target.cols, task_width);
  const double work = (pass.upper ? 0.03 : 0.06) * static_cast<double>(pass.depth) *
                      static_cast<double>(pass.target.rows * pass.target.cols);
  parallel_for(down * across, work, [&](std::size_t task, std::size_t) {
    const std::size_t top = task / across * task_rows, side = task % across * task_width;
    if (!pass.upper || side + task_width > top) vectorised<multiply_task>(&pass, top, side);
  });
}

/// Adds `factor` times leftᵀ · right to the target. With `upper`, the two must be one matrix.
inline void multiply(MatrixView left, MatrixView right, double factor, MatrixSpan target,
                     bool upper) {
  require(left.rows == right.rows && left.cols == target.rows && right.cols == target.cols,
          "the shapes in a product do not match");
  Buffer<double> left_space, right_space;
  if (target.empty()) return;
  for (std::size_t j = 0; j < target.cols; j += pass_width)
    for (std::size_t i = 0; i < (upper ? j + 1 : target.rows); i += pass_width)
      for (std::size_t k = 0; k < left.rows; k += pass_depth) {
        checkpoint();
        const std::size_t rows = std::min(pass_width, target.rows - i),
                          cols = std::min(pass_width, target.cols - j),
                          depth = std::min(pass_depth, left.rows - k);
        const bool diagonal = upper && i == j;
        const double* b = packed(right.part(k, j, depth, cols), right_space);
        const double* a = diagonal ? b : packed(left.part(k, i, depth, rows), left_space);
        run({a, b, depth, factor, target.part(i, j, rows, cols), diagonal});
      }
}

HYPERCROSS_INLINE void dot_rows(MatrixView rows, const double* x, double* dots) {
  for (std::size_t i = 0; i < rows.rows; ++i) dots[i] = dot(&rows(i, 0), x, rows.cols);
}

HYPERCROSS_INLINE void add_rows(MatrixView rows, const double* factors, double* sums) {
  for (std::size_t i = 0; i < rows.rows; ++i)
    add_multiple(factors[i], &rows(i, 0), rows.cols, sums);
}

}  // namespace dense

/// Adds `factor` times a · b to the target. Zeros at the top of b's columns may be skipped, so an
/// infinity in `a` that meets only such zeros need not give NaN.
inline void add_product(MatrixView a, MatrixView b, MatrixSpan target, double factor = 1) {
  dense::multiply(a.transposed(), b, factor, target, false);
}

/// Adds `factor` times aᵀ · a to the target's upper triangle, for half the cost of a product.
inline void add_gram(MatrixView a, MatrixSpan target, double factor = 1) {
  dense::multiply(a, a, factor, target, true);
}

/// a · b.
inline Matrix product(MatrixView a, MatrixView b) {
  Matrix result(a.rows, b.cols);
  add_product(a, b, result);
  return result;
}

/// aᵀ · b.
inline Matrix transposed_product(MatrixView a, MatrixView b) { return product(a.transposed(), b); }

/// a · bᵀ.
inline Matrix product_transposed(MatrixView a, MatrixView b) { return product(a, b.transposed()); }

/// The upper triangle of aᵀ · a, above zeros.
inline Matrix gram(MatrixView a) {
  Matrix result(a.cols, a.cols);
  add_gram(a, result);
  return result;
}

/// a · x. The matrix is read once and in place, unless neither its rows nor its columns are
/// contiguous.
inline Vector product(MatrixView a, const Vector& x) {
  require(a.cols == x.size(), "the shapes in a product do not match");
  Vector result(a.rows);
  if (a.empty()) return result;
  if (a.col_step != 1 && a.row_step != 1) return product(Matrix(a), x);
  constexpr std::size_t task_entries = std::size_t{1} << 15, least_columns = 64;
  if (a.col_step == 1) {
    parallel_ranges(a.rows, ceil_div(task_entries, a.cols), 0.2 * static_cast<double>(a.cols),
                    [&](std::size_t first, std::size_t count, std::size_t) {
                      vectorised<dense::dot_rows>(a.part(first, 0, count, a.cols), x.data(),
                                                  &result[first]);
                    });
    return result;
  }
  const std::size_t grain = std::max(least_columns, task_entries / a.rows);
  Matrix parts(ceil_div(a.cols, grain), a.rows);
  parallel_ranges(a.cols, grain, 0.2 * static_cast<double>(a.rows),
                  [&](std::size_t first, std::size_t count, std::size_t) {
                    vectorised<dense::add_rows>(a.part(0, first, a.rows, count).transposed(),
                                                &x[first], parts.row(first / grain));
                  });
  for (std::size_t i = 0; i < parts.rows(); ++i)
    add_multiple(1, parts.row(i), a.rows, result.data());
  return result;
}

/// aᵀ · x.
inline Vector transposed_product(MatrixView a, const Vector& x) {
  return product(a.transposed(), x);
}

}  // namespace hypercross::detail
