// The kernels of degree 0: one lookup for each point in each table.
//
// A point's cell is some bits of its word. One instruction extracts them where the processor has
// it; otherwise vector shifts and masks do, for a whole run. The lookups are scalar loads, from
// several tables in one loop, since hardware gathers are up to four times slower on some
// processors.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "../basis/blocks.hpp"
#include "../support/simd.hpp"
#include "cover.hpp"
#include "points.hpp"

namespace hypercross::detail::constant {

/// The most tables in one loop.
inline constexpr std::size_t fused = 4;

/// The points by which a fetch is early.
inline constexpr std::size_t ahead = 64;

/// The cells of a run, and of `extra` points after it, in `Count` tables, listed beforehand.
template <std::size_t Count>
struct Listed {
  alignas(64) std::array<std::array<std::uint32_t, run_length + ahead + 16>, Count> lists;

  Listed(const Table* tables, Run run, std::size_t extra) {
    for (std::size_t t = 0; t < Count; ++t)
      run.points->find_cells(tables[t].grid, run.first, run.count + extra, lists[t].data());
  }
  HYPERCROSS_INLINE std::size_t operator()(std::size_t t, std::size_t i) const {
    return lists[t][i];
  }
};

/// The same, extracted on demand from long words.
template <std::size_t Count>
struct Extracted {
  const LongWord* words;
  std::array<LongWord, Count> masks{};

  Extracted(const Table* tables, Run run, std::size_t /*extra*/)
      : words(run.points->long_words() + run.first) {
    for (std::size_t t = 0; t < Count; ++t) masks[t] = run.points->mask(tables[t].grid);
  }
  HYPERCROSS_INLINE std::size_t operator()(std::size_t t, std::size_t i) const {
    return static_cast<std::size_t>(extract_bits(words[i], masks[t]));
  }
};

/// `Width` is the number of outputs, or 0 for any. Entries are fetched `Ahead` points early, if
/// that is not 0, which needs as many more points after the run.
template <template <std::size_t> class Cells, std::size_t Count, std::size_t Width,
          std::size_t Ahead = 0>
struct Loops {
  static HYPERCROSS_INLINE void gather(const Table* tables, const double* entries, Run run,
                                       std::size_t width, double* __restrict sums) {
    const std::size_t w = Width > 0 ? Width : width;
    const Cells<Count> cell(tables, run, Ahead);
    std::array<const double*, Count> starts{}, at{};
    for (std::size_t t = 0; t < Count; ++t) starts[t] = entries + tables[t].offset * w;
    for (std::size_t i = 0; i < run.count; ++i, sums += w) {
      if constexpr (Ahead > 0)
        for (std::size_t t = 0; t < Count; ++t) prefetch(starts[t] + cell(t, i + Ahead) * w);
      for (std::size_t t = 0; t < Count; ++t) at[t] = starts[t] + cell(t, i) * w;
      HYPERCROSS_LANES
      for (std::size_t k = 0; k < w; ++k) {
        double sum = sums[k];
        for (std::size_t t = 0; t < Count; ++t) sum += at[t][k];
        sums[k] = sum;
      }
    }
  }

  static HYPERCROSS_INLINE void scatter(const Table* table, double* __restrict entries, Run run,
                                        std::size_t width, const double* __restrict values) {
    const std::size_t w = Width > 0 ? Width : width;
    const Cells<1> cell(table, run, Ahead);
    HYPERCROSS_UNROLL
    for (std::size_t i = 0; i < run.count; ++i) {
      if constexpr (Ahead > 0) prefetch(entries + cell(0, i + Ahead) * w);
      double* at = entries + cell(0, i) * w;
      for (std::size_t k = 0; k < w; ++k) at[k] += values[i * w + k];
    }
  }
};

/// Whether to fetch early, as pays for a table of many megabytes.
inline bool looks_ahead(const Table& table, Run run, std::size_t width) {
  return width == 1 && table.size >= (1 << 19) &&
         run.first + run.count + ahead <= run.points->size();
}

template <template <std::size_t> class Cells, std::size_t Count>
void gather_by(const Table* tables, const double* entries, Run run, std::size_t width,
               double* sums) {
  if (looks_ahead(*tables, run, width))
    return Loops<Cells, Count, 1, ahead>::gather(tables, entries, run, width, sums);
  // One output gains nothing from vectors, which would only tempt the compiler to gather.
  if (width == 1) return Loops<Cells, Count, 1>::gather(tables, entries, run, width, sums);
  if (width == 2) return Loops<Cells, Count, 2>::gather(tables, entries, run, width, sums);
  if (width == 8)
    return vectorised<Loops<Cells, Count, 8>::gather>(tables, entries, run, width, sums);
  vectorised<Loops<Cells, Count, 0>::gather>(tables, entries, run, width, sums);
}

template <template <std::size_t> class Cells>
void scatter_by(const Table* table, double* entries, Run run, std::size_t width,
                const double* values) {
  if (looks_ahead(*table, run, width))
    return Loops<Cells, 1, 1, ahead>::scatter(table, entries, run, width, values);
  if (width == 1) return Loops<Cells, 1, 1>::scatter(table, entries, run, width, values);
  if (width == 2) return Loops<Cells, 1, 2>::scatter(table, entries, run, width, values);
  if (width == 8)
    return vectorised<Loops<Cells, 1, 8>::scatter>(table, entries, run, width, values);
  vectorised<Loops<Cells, 1, 0>::scatter>(table, entries, run, width, values);
}

/// Adds to `sums` the values of the first `fused` of `count` tables, or of all, at the run's
/// points.
template <std::size_t Count = fused>
void gather(const Table* tables, std::size_t count, const double* entries, Run run,
            std::size_t width, double* sums) {
  if constexpr (Count > 1)
    if (count < Count) return gather<Count - 1>(tables, count, entries, run, width, sums);
  if (run.points->long_words() != nullptr)
    gather_by<Extracted, Count>(tables, entries, run, width, sums);
  else
    gather_by<Listed, Count>(tables, entries, run, width, sums);
}

/// The transpose for one table: adds `values` to its `entries` at the run's points, in order.
inline void scatter(const Table& table, double* entries, Run run, std::size_t width,
                    const double* values) {
  if (run.points->long_words() != nullptr)
    scatter_by<Extracted>(&table, entries, run, width, values);
  else
    scatter_by<Listed>(&table, entries, run, width, values);
}

}  // namespace hypercross::detail::constant
