// The Cholesky factor of a dense matrix, and solves with it for several vectors at once.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numeric>

#include "memory.hpp"
#include "pack.hpp"
#include "parallel.hpp"
#include "simd.hpp"

namespace hypercross::detail {

/// L, where L · Lᵀ is a symmetric matrix that is positive semidefinite up to rounding.
class Cholesky {
 public:
  /// The vectors in one solve. They lie side by side, in an array of shape (size, lanes).
  static constexpr std::size_t lanes = 16;

  /// Reads the upper triangle of `matrix`, which is row-major. A direction with no positive pivot
  /// is left out: its column of L is zero, and so is its entry in every solution.
  Cholesky(const double* matrix, std::size_t size)
      : size_(size), lower_(start(size)), inverse_diagonal_(size) {
    Buffer<double> panel(size * lanes);
    for (std::size_t first = 0; first < size; first += lanes) {
      checkpoint();
      const std::size_t count = std::min(lanes, size - first);
      std::fill_n(panel.data(), first * lanes, 0.0);
      for (std::size_t j = 0; j < first; ++j)
        std::copy_n(matrix + j * size + first, count, panel.data() + j * lanes);
      vectorised<substitute>(this, first, panel.data());
      for (std::size_t i = first; i < first + count; ++i) {
        double* own = lower_.data() + start(i);
        for (std::size_t j = 0; j < first; ++j) own[j] = panel[j * lanes + i - first];
        for (std::size_t j = first; j <= i; ++j) {
          const double rest = matrix[j * size + i] - std::inner_product(own, own + j, row(j), 0.0);
          if (j == i) inverse_diagonal_[i] = rest > 0 ? 1 / std::sqrt(rest) : 0;
          own[j] = rest * inverse_diagonal_[j];
        }
      }
    }
  }

  std::size_t size() const { return size_; }

  /// The first i + 1 entries of row i. The rest are zero.
  const double* row(std::size_t i) const { return lower_.data() + start(i); }

  /// Multiplies the vectors by the inverse of L.
  void forward(double* vectors) const { vectorised<substitute>(this, size_, vectors); }

 private:
  static std::size_t start(std::size_t i) { return i * (i + 1) / 2; }

  // Two rows share each load of the solution.
  static HYPERCROSS_INLINE void substitute(const Cholesky* self, std::size_t size, double* x) {
    for (std::size_t i = 0; i < size; i += 2) {
      const std::size_t next = std::min(i + 1, size - 1);
      const double *upper = self->row(i), *lower = self->row(next);
      Pack<lanes> sum, next_sum;
      for (std::size_t j = 0; j < i; ++j) {
        sum.add(upper[j], x + j * lanes);
        next_sum.add(lower[j], x + j * lanes);
      }
      std::array<double, lanes> a, b;
      sum.store(a.data());
      next_sum.store(b.data());
      double *first = x + i * lanes, *second = x + next * lanes;
      for (std::size_t k = 0; k < lanes; ++k)
        first[k] = (first[k] - a[k]) * self->inverse_diagonal_[i];
      for (std::size_t k = 0; k < lanes && next > i; ++k)
        second[k] = (second[k] - b[k] - lower[i] * first[k]) * self->inverse_diagonal_[next];
    }
  }

  std::size_t size_;
  Buffer<double> lower_, inverse_diagonal_;
};

}  // namespace hypercross::detail
