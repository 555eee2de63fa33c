// One axis of a grid: the functions that reach each of its values, and sums of rows by them.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

#include "../basis/basis.hpp"
#include "../support/parallel.hpp"
#include "../support/simd.hpp"

namespace hypercross::detail {

/// The values of one level's functions at the values of an axis, as a sparse matrix.
struct LevelTable {
  /// Up to so many functions, a vector operation for each beats a lookup for each value.
  static constexpr std::size_t most_dense = 8;

  struct Entry {
    std::size_t function;
    double value;
  };

  std::size_t functions = 0;
  std::vector<std::size_t> starts{0};  ///< of each value's entries
  std::vector<Entry> entries;
  std::vector<double> dense;  ///< of shape (functions, values), if the functions are few

  void add(std::size_t function, double value) {
    if (value != 0) entries.push_back({function, value});
  }
  void end_value() { starts.push_back(entries.size()); }
};

/// A table for each level up to `top`, of the hierarchical form at the unit coordinates `u`.
inline std::vector<LevelTable> level_tables(const Basis& basis, int top,
                                            const std::vector<double>& u) {
  std::vector<LevelTable> tables(static_cast<std::size_t>(top) + 1);
  const bool sparse = basis.traits().sparse;
  std::vector<double> all(sparse ? 0 : basis.functions(top));
  for (std::size_t i = 0; i < u.size(); ++i) {
    pace(i);
    if (!sparse) basis.tabulate(Form::hierarchical, top, &u[i], 1, false, all.data());
    for (int level = 0; level <= top; ++level) {
      LevelTable& table = tables[level];
      table.functions = basis.count(level);
      if (level == 0) {
        table.add(0, 1);
      } else if (sparse) {
        const Reach reach = basis.reach(Form::hierarchical, level, u[i]);
        for (std::size_t k = 0; k < reach.count; ++k) table.add(reach.first + k, reach.value[k]);
      } else {
        for (std::size_t k = 0; k < table.functions; ++k)
          table.add(k, all[basis.functions(level - 1) + k]);
      }
      table.end_value();
    }
  }
  for (LevelTable& table : tables) {
    if (table.functions > LevelTable::most_dense) continue;
    table.dense.resize(table.functions * u.size());
    for (std::size_t i = 0; i < u.size(); ++i)
      for (std::size_t e = table.starts[i]; e < table.starts[i + 1]; ++e)
        table.dense[table.entries[e].function * u.size() + i] = table.entries[e].value;
  }
  return tables;
}

struct ScaledRow {
  const double* row;
  double factor;
};

template <std::size_t Lanes>
HYPERCROSS_INLINE void sum_lanes(const ScaledRow* rows, std::size_t count, std::size_t first,
                                 double* __restrict out) {
  std::array<double, Lanes> sums;
  HYPERCROSS_LANES
  for (std::size_t k = 0; k < Lanes; ++k) sums[k] = rows[0].factor * rows[0].row[first + k];
  for (std::size_t r = 1; r < count; ++r) {
    const double factor = rows[r].factor, *row = rows[r].row + first;
    HYPERCROSS_LANES
    for (std::size_t k = 0; k < Lanes; ++k) sums[k] += factor * row[k];
  }
  HYPERCROSS_LANES
  for (std::size_t k = 0; k < Lanes; ++k) out[first + k] = sums[k];
}

/// Sets `size` values to the sum of some rows. The sums stay in registers.
HYPERCROSS_INLINE void sum_rows(const ScaledRow* rows, std::size_t count, std::size_t size,
                                double* __restrict out) {
  if (count == 0) {
    std::fill_n(out, size, 0.0);
  } else if (size < 8) {
    for (std::size_t i = 0; i < size; ++i) sum_lanes<1>(rows, count, i, out);
  } else {
    std::size_t i = 0;
    for (; i + 32 <= size; i += 32) sum_lanes<32>(rows, count, i, out);
    for (; i < size; i += 8) sum_lanes<8>(rows, count, std::min(i, size - 8), out);
  }
}

/// An array of shape (outer, table->functions, inner). With no table, the axis has its `length`
/// values already.
struct GridSource {
  const double* data;
  const LevelTable* table;
};

/// Some consecutive values of an axis that has `length`.
struct GridRange {
  std::size_t first, count, length;
};

/// Sets `out`, of shape (outer, range.count, inner), to the sum of the sources at those values.
/// `rows` has room for all that reach one value, or are dense.
HYPERCROSS_INLINE void expand_axis(const GridSource* sources, std::size_t count, Extent e,
                                   GridRange range, ScaledRow* rows, double* out) {
  const GridSource* const end = sources + count;
  for (std::size_t o = 0; o < e.outer; ++o, out += range.count * e.inner) {
    if (e.inner > 1) {
      for (std::size_t j = 0, i = range.first; j < range.count; ++j, ++i) {
        std::size_t n = 0;
        for (const GridSource* s = sources; s != end; ++s) {
          if (const LevelTable* t = s->table)
            for (std::size_t k = t->starts[i]; k < t->starts[i + 1]; ++k)
              rows[n++] = {s->data + (o * t->functions + t->entries[k].function) * e.inner,
                           t->entries[k].value};
          else
            rows[n++] = {s->data + (o * range.length + i) * e.inner, 1};
        }
        sum_rows(rows, n, e.inner, out + j * e.inner);
      }
      continue;
    }
    // The axis is the innermost, so the vectors run along it.
    std::size_t n = 0;
    for (const GridSource* s = sources; s != end; ++s) {
      const LevelTable* t = s->table;
      if (t == nullptr) rows[n++] = {s->data + o * range.length + range.first, 1};
      for (std::size_t f = 0; t != nullptr && !t->dense.empty() && f < t->functions; ++f)
        rows[n++] = {t->dense.data() + f * range.length + range.first,
                     s->data[o * t->functions + f]};
    }
    sum_rows(rows, n, range.count, out);
    for (const GridSource* s = sources; s != end; ++s) {
      const LevelTable* t = s->table;
      if (t == nullptr || !t->dense.empty()) continue;
      const double* own = s->data + o * t->functions;
      const std::size_t* starts = t->starts.data() + range.first;
      for (std::size_t j = 0; j < range.count; ++j)
        for (std::size_t k = starts[j]; k < starts[j + 1]; ++k)
          out[j] += t->entries[k].value * own[t->entries[k].function];
    }
  }
}

}  // namespace hypercross::detail
