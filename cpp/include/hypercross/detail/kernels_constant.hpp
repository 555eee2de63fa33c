// The kernels of degree 0: one lookup for each point in each table.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "../limits.hpp"
#include "blocks.hpp"
#include "points.hpp"
#include "simd.hpp"

#ifdef HYPERCROSS_X86
#include <immintrin.h>
#endif

namespace hypercross::detail::constant {

/// Appends the cells on `Axes` more axes to each index.
template <std::size_t Axes, bool Fresh>
HYPERCROSS_INLINE void append_cells(const Factor* factors, Run run,
                                    std::int32_t* __restrict index) {
  std::array<const Fixed*, Axes> u{};
  std::array<int, Axes> levels{};
  for (std::size_t f = 0; f < Axes; ++f) {
    u[f] = run.points->fixed(factors[f].axis) + run.first;
    levels[f] = factors[f].level;
  }
  for (std::size_t i = 0; i < run.count; ++i) {
    std::int32_t cell = Fresh ? 0 : index[i];
    for (std::size_t f = 0; f < Axes; ++f)
      cell = (cell << levels[f]) | (u[f][i] >> (max_level - levels[f]));
    index[i] = cell;
  }
}

/// Each point's cell in the grid.
HYPERCROSS_INLINE void locate(const Block* grid, Run run, std::int32_t* index) {
  const Factor* factors = grid->data();
  const std::size_t axes = grid->size(), head = axes == 0 ? 0 : (axes - 1) % 3 + 1;
  if (head == 0) std::fill_n(index, run.count, 0);
  if (head == 1) append_cells<1, true>(factors, run, index);
  if (head == 2) append_cells<2, true>(factors, run, index);
  if (head == 3) append_cells<3, true>(factors, run, index);
  for (std::size_t f = head; f < axes; f += 3) append_cells<3, false>(factors + f, run, index);
}

// `Width` is the number of outputs, or 0 for any.
template <std::size_t Width>
HYPERCROSS_INLINE void add_entries(const double* __restrict table, const std::int32_t* index,
                                   std::size_t count, std::size_t width, double* __restrict sums) {
  const std::size_t w = Width > 0 ? Width : width;
  for (std::size_t i = 0; i < count; ++i) {
    const double* entry = table + static_cast<std::size_t>(index[i]) * w;
    for (std::size_t k = 0; k < w; ++k) sums[i * w + k] += entry[k];
  }
}

template <std::size_t Width>
HYPERCROSS_INLINE void add_to_entries(double* __restrict table, const std::int32_t* index,
                                      std::size_t count, std::size_t width,
                                      const double* __restrict values) {
  const std::size_t w = Width > 0 ? Width : width;
  for (std::size_t i = 0; i < count; ++i) {
    double* entry = table + static_cast<std::size_t>(index[i]) * w;
    for (std::size_t k = 0; k < w; ++k) entry[k] += values[i * w + k];
  }
}

#ifdef HYPERCROSS_X86
// Compilers do not choose hardware gathers for an unknown processor, so these are spelled out.
HYPERCROSS_AVX512 inline void add_entries_avx512(const double* table, const std::int32_t* index,
                                                 std::size_t count, double* sums) {
  std::size_t i = 0;
  for (; i + 8 <= count; i += 8) {
    const __m256i cells = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(index + i));
    const __m512d entries = _mm512_mask_i32gather_pd(_mm512_setzero_pd(), 0xFF, cells, table, 8);
    _mm512_storeu_pd(sums + i, _mm512_loadu_pd(sums + i) + entries);
  }
  add_entries<1>(table, index + i, count - i, 1, sums + i);
}

HYPERCROSS_AVX2 inline void add_entries_avx2(const double* table, const std::int32_t* index,
                                             std::size_t count, double* sums) {
  const __m256d all = _mm256_castsi256_pd(_mm256_set1_epi64x(-1));
  std::size_t i = 0;
  for (; i + 4 <= count; i += 4) {
    const __m128i cells = _mm_loadu_si128(reinterpret_cast<const __m128i*>(index + i));
    const __m256d entries = _mm256_mask_i32gather_pd(_mm256_setzero_pd(), table, cells, all, 8);
    _mm256_storeu_pd(sums + i, _mm256_loadu_pd(sums + i) + entries);
  }
  add_entries<1>(table, index + i, count - i, 1, sums + i);
}
#endif

/// Adds to `sums` the table's entries at the run's points.
inline void gather(const Block& grid, const double* table, Run run, std::size_t width,
                   double* sums) {
  alignas(64) std::array<std::int32_t, run_length> cells;
  const std::int32_t* index = cells.data();
  vectorised<locate>(&grid, run, cells.data());
#ifdef HYPERCROSS_X86
  const Simd set = width == 1 ? active_simd().load(std::memory_order_relaxed) : Simd::portable;
  if (set == Simd::avx512) return add_entries_avx512(table, index, run.count, sums);
  if (set == Simd::avx2) return add_entries_avx2(table, index, run.count, sums);
#endif
  switch (width) {
    case 1:
      return add_entries<1>(table, index, run.count, width, sums);
    case 2:
      return add_entries<2>(table, index, run.count, width, sums);
    default:
      return vectorised<add_entries<0>>(table, index, run.count, width, sums);
  }
}

/// The transpose: adds `values` to the table's entries at the run's points, in order.
inline void scatter(const Block& grid, double* table, Run run, std::size_t width,
                    const double* values) {
  alignas(64) std::array<std::int32_t, run_length> cells;
  const std::int32_t* index = cells.data();
  vectorised<locate>(&grid, run, cells.data());
  switch (width) {
    case 1:
      return add_to_entries<1>(table, index, run.count, width, values);
    case 2:
      return add_to_entries<2>(table, index, run.count, width, values);
    default:
      return vectorised<add_to_entries<0>>(table, index, run.count, width, values);
  }
}

}  // namespace hypercross::detail::constant
