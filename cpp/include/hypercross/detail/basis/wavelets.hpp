// One level of a one-dimensional wavelet transform, along the middle axis of an array.
//
// "Coarse" holds values on the grid of level - 1, "detail" the coefficients of this level, and
// "fine" the values of their sum on this level's grid.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "../support/memory.hpp"
#include "../support/parallel.hpp"
#include "../support/simd.hpp"
#include "basis.hpp"

namespace hypercross::detail {

/// The values of one level's functions on that level's grid.
struct Filter {
  using Taps = std::array<double, 5>;

  std::size_t count = 1;
  /// Whether each function has just two values, `left` and `right`, on a cell of its own.
  bool pairs = true;
  double left = 0, right = 1;
  /// Otherwise function i has five, on the nodes 2i - 1 to 2i + 3.
  Taps first{}, inner{}, last{};

  const Taps& taps(std::size_t i) const {
    if (i == 0) return first;
    return i + 1 == count ? last : inner;
  }
};

// The loops below fix `Inner` at compile time when it is small, and take 0 for any other.

template <std::size_t Inner, bool Detail>
struct Refine {
  static HYPERCROSS_INLINE void run(const Filter* f, Extent e, const double* __restrict coarse,
                                    const double* __restrict detail, double* __restrict fine) {
    const std::size_t w = Inner > 0 ? Inner : e.inner, n = f->count;
    if (f->pairs) {
      const double left = f->left, right = f->right;
      for (std::size_t i = 0; i < e.outer * n; ++i)
        for (std::size_t k = 0; k < w; ++k) {
          const double c = coarse[i * w + k];
          fine[2 * i * w + k] = Detail ? c + left * detail[i * w + k] : c;
          fine[(2 * i + 1) * w + k] = Detail ? c + right * detail[i * w + k] : c;
        }
      return;
    }
    for (std::size_t row = 0; row < e.outer; ++row) {
      const double* c = coarse + row * (n + 1) * w;
      const double* d = Detail ? detail + row * n * w : c;
      double* out = fine + row * (2 * n + 1) * w;
      for (std::size_t i = 0; i < n; ++i) {
        const std::size_t before = i > 0 ? i - 1 : i, after = i + 1 < n ? i + 1 : i;
        const double even_before = i > 0 ? f->taps(before)[3] : 0, even = f->taps(i)[1];
        const double odd_before = i > 0 ? f->taps(before)[4] : 0, odd = f->taps(i)[2];
        const double odd_after = i + 1 < n ? f->taps(after)[0] : 0;
        for (std::size_t k = 0; k < w; ++k) {
          double on_node = c[i * w + k], between = 0.5 * (on_node + c[(i + 1) * w + k]);
          if (Detail) {
            const double a = d[before * w + k], b = d[i * w + k];
            on_node += even_before * a + even * b;
            between += odd_before * a + odd * b + odd_after * d[after * w + k];
          }
          out[2 * i * w + k] = on_node;
          out[(2 * i + 1) * w + k] = between;
        }
      }
      const double end = f->last[3];
      for (std::size_t k = 0; k < w; ++k)
        out[2 * n * w + k] = Detail ? c[n * w + k] + end * d[(n - 1) * w + k] : c[n * w + k];
    }
  }
};

template <std::size_t Inner, bool Detail>
struct Coarsen {
  static HYPERCROSS_INLINE void run(const Filter* f, Extent e, double* __restrict coarse,
                                    double* __restrict detail, const double* __restrict fine) {
    const std::size_t w = Inner > 0 ? Inner : e.inner, n = f->count;
    if (f->pairs) {
      const double left = f->left, right = f->right;
      for (std::size_t i = 0; i < e.outer * n; ++i)
        for (std::size_t k = 0; k < w; ++k) {
          const double a = fine[2 * i * w + k], b = fine[(2 * i + 1) * w + k];
          coarse[i * w + k] = a + b;
          if (Detail) detail[i * w + k] = left * a + right * b;
        }
      return;
    }
    for (std::size_t row = 0; row < e.outer; ++row) {
      const double* in = fine + row * (2 * n + 1) * w;
      double* c = coarse + row * (n + 1) * w;
      for (std::size_t i = 0; i < n; ++i) {
        // Beyond an end the taps are zero, so any node will do there.
        const std::size_t before = i > 0 ? 2 * i - 1 : 0, after = std::min(2 * i + 3, 2 * n);
        const double half_before = i > 0 ? 0.5 : 0;
        const Filter::Taps t = f->taps(i);
        for (std::size_t k = 0; k < w; ++k) {
          const double a = in[before * w + k], b = in[2 * i * w + k], m = in[(2 * i + 1) * w + k];
          c[i * w + k] = b + (half_before * a + 0.5 * m);
          if (Detail)
            detail[(row * n + i) * w + k] =
                (t[0] * a + t[1] * b) + t[2] * m +
                (t[3] * in[(2 * i + 2) * w + k] + t[4] * in[after * w + k]);
        }
      }
      for (std::size_t k = 0; k < w; ++k)
        c[n * w + k] = in[2 * n * w + k] + 0.5 * in[(2 * n - 1) * w + k];
    }
  }
};

template <template <std::size_t, bool> class Step, bool Detail, class... Arrays>
void run_step(const Filter& f, Extent e, Arrays... arrays) {
  if (e.outer * f.count * e.inner > 65536) checkpoint();
  switch (e.inner) {
    case 1:
      return vectorised<Step<1, Detail>::run>(&f, e, arrays...);
    case 2:
      return vectorised<Step<2, Detail>::run>(&f, e, arrays...);
    case 4:
      return vectorised<Step<4, Detail>::run>(&f, e, arrays...);
    case 8:
      return vectorised<Step<8, Detail>::run>(&f, e, arrays...);
    default:
      return vectorised<Step<0, Detail>::run>(&f, e, arrays...);
  }
}

/// Sets `fine` from `coarse` and `detail`. A null `detail` stands for zeros.
inline void refine(const Filter& f, Extent e, const double* coarse, const double* detail,
                   double* fine) {
  if (detail != nullptr)
    run_step<Refine, true>(f, e, coarse, detail, fine);
  else
    run_step<Refine, false>(f, e, coarse, detail, fine);
}

/// The transpose of refine: sets `coarse`, and `detail` unless it is null, from `fine`.
inline void coarsen(const Filter& f, Extent e, double* coarse, double* detail, const double* fine) {
  if (detail != nullptr)
    run_step<Coarsen, true>(f, e, coarse, detail, fine);
  else
    run_step<Coarsen, false>(f, e, coarse, detail, fine);
}

/// The inverse of refine.
inline void split(const Filter& f, Extent e, double* coarse, double* detail, const double* fine) {
  const std::size_t w = e.inner, n = f.count;
  if (e.outer * n * w > 65536) checkpoint();
  if (f.pairs) {
    const double per_gap = 1 / (f.right - f.left), share = -f.left * per_gap;
    for (std::size_t i = 0; i < e.outer * n; ++i)
      for (std::size_t k = 0; k < w; ++k) {
        const double a = fine[2 * i * w + k], rise = fine[(2 * i + 1) * w + k] - a;
        detail[i * w + k] = rise * per_gap;
        coarse[i * w + k] = a + rise * share;
      }
    return;
  }
  // The surplus of an odd node over its neighbours' mean does not see the coarse part, and is a
  // diagonally dominant tridiagonal map of the details. Eliminate forwards, substitute backwards.
  const auto below = [&](std::size_t i) { return f.taps(i - 1)[4] - 0.5 * f.taps(i - 1)[3]; };
  const auto above = [&](std::size_t i) { return f.taps(i + 1)[0] - 0.5 * f.taps(i + 1)[1]; };

  Buffer<double> per_pivot(n);
  for (std::size_t i = 0; i < n; pace(i++)) {
    const double diagonal = f.taps(i)[2] - 0.5 * (f.taps(i)[1] + f.taps(i)[3]);
    per_pivot[i] = 1 / (diagonal - (i > 0 ? below(i) * above(i - 1) * per_pivot[i - 1] : 0));
  }
  for (std::size_t row = 0; row < e.outer; ++row) {
    const double* in = fine + row * (2 * n + 1) * w;
    double* c = coarse + row * (n + 1) * w;
    double* d = detail + row * n * w;
    for (std::size_t i = 0; i < n; pace(i++))
      for (std::size_t k = 0; k < w; ++k) {
        const double* node = in + 2 * i * w + k;
        const double surplus = node[w] - 0.5 * (node[0] + node[2 * w]);
        d[i * w + k] = (surplus - (i > 0 ? below(i) * d[(i - 1) * w + k] : 0)) * per_pivot[i];
      }
    for (std::size_t i = n - 1; i-- > 0; pace(i))
      for (std::size_t k = 0; k < w; ++k)
        d[i * w + k] -= above(i) * per_pivot[i] * d[(i + 1) * w + k];
    for (std::size_t i = 0; i <= n; pace(i++))
      for (std::size_t k = 0; k < w; ++k)
        c[i * w + k] = in[2 * i * w + k] - (i > 0 ? f.taps(i - 1)[3] * d[(i - 1) * w + k] : 0) -
                       (i < n ? f.taps(i)[1] * d[i * w + k] : 0);
  }
}

}  // namespace hypercross::detail
