// Sums over long columns, in an order that depends on neither the threads nor the other columns.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "../../view.hpp"
#include "parallel.hpp"
#include "simd.hpp"

namespace hypercross::detail {

/// Adds the products of `a` and `b` to `lanes` running sums, in turn.
HYPERCROSS_INLINE void add_products(const double* a, const double* b, std::size_t count,
                                    std::size_t lanes, double* __restrict sums) {
  for (std::size_t first = 0; first < count; first += lanes) {
    const std::size_t n = std::min(lanes, count - first);
    for (std::size_t i = 0; i < n; ++i) sums[i] += a[first + i] * b[first + i];
  }
}

/// The inner product of each column of `a` with the same column of `b`.
inline std::vector<double> column_dots(View a, const double* b) {
  constexpr std::size_t grain = 4096, rows_at_once = 32;
  const std::size_t width = a.cols;
  std::vector<double> parts(ceil_div(a.rows, grain) * width), dots(width);
  parallel_ranges(a.rows, grain, 0.4 * static_cast<double>(width),
                  [&](std::size_t first, std::size_t count, std::size_t) {
                    std::vector<double> sums(std::min(rows_at_once, count) * width);
                    vectorised<add_products>(a.row(first), b + first * width, count * width,
                                             sums.size(), sums.data());
                    double* part = parts.data() + first / grain * width;
                    for (std::size_t at = 0; at < sums.size(); at += width)
                      for (std::size_t k = 0; k < width; ++k) part[k] += sums[at + k];
                  });
  for (std::size_t i = 0; i < parts.size(); ++i) dots[i % width] += parts[i];
  return dots;
}

/// The power of two at or just below a column's largest magnitude, and 1 for zeros.
inline double column_unit(View a, std::size_t k) {
  double largest = 0;
  for (std::size_t i = 0; i < a.rows; ++i) largest = std::max(largest, std::abs(a.row(i)[k]));
  return largest > 0 && std::isfinite(largest) ? std::ldexp(1.0, std::ilogb(largest)) : 1.0;
}

/// Each column's Euclidean norm, even where its square would overflow or vanish.
inline std::vector<double> column_norms(View a) {
  std::vector<double> norms = column_dots(a, a.data);
  for (std::size_t k = 0; k < a.cols; ++k) {
    double unit = 1;
    if (!(norms[k] > 1e-280 && norms[k] < 1e280)) {
      unit = column_unit(a, k);
      norms[k] = 0;
      for (std::size_t i = 0; i < a.rows; ++i)
        norms[k] += (a.row(i)[k] / unit) * (a.row(i)[k] / unit);
    }
    norms[k] = unit * std::sqrt(norms[k]);
  }
  return norms;
}

/// Calls body(index, column) for every entry of a long matrix, in parallel.
template <class Body>
void for_each_entry(std::size_t rows, std::size_t width, const Body& body) {
  parallel_ranges(rows, ceil_div(4096, width), 0.7 * static_cast<double>(width),
                  [&](std::size_t first, std::size_t count, std::size_t) {
                    const Body local = body;  // a copy cannot alias the entries
                    if (width == 1)
                      for (std::size_t i = first; i < first + count; ++i) local(i, std::size_t{0});
                    else
                      for (std::size_t i = first; i < first + count; ++i)
                        for (std::size_t k = 0; k < width; ++k) local(i * width + k, k);
                  });
}

}  // namespace hypercross::detail
