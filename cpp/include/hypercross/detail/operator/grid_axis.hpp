// One axis of a grid: the functions that reach each of its values, and sums of rows by them.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "../basis/basis.hpp"
#include "../support/parallel.hpp"
#include "../support/simd.hpp"

namespace hypercross::detail {

/// The values of one level's functions at the values of an axis. It is a sparse matrix in layers,
/// each of which has one entry for every value, if only a zero.
struct LevelTable {
  std::size_t functions = 0, layers = 0;
  std::vector<std::uint32_t> function;  ///< this and the next are of shape (layers, values)
  std::vector<double> value;
  std::vector<double> dense;  ///< of shape (functions, values), if the functions are few
};

/// A table for each level up to `top`, of the hierarchical form at the unit coordinates `u`.
inline std::vector<LevelTable> level_tables(const Basis& basis, int top,
                                            const std::vector<double>& u) {
  constexpr std::size_t lookup_cost = 4;  // in vector operations
  const std::size_t n = u.size();
  const bool sparse = basis.traits().sparse;
  std::vector<LevelTable> tables(static_cast<std::size_t>(top) + 1);
  std::vector<double> all(sparse ? 1 : basis.functions(top), 1.0);
  for (std::size_t i = 0; i < n; ++i) {
    pace(i);
    if (!sparse) basis.tabulate(Form::hierarchical, top, &u[i], 1, false, all.data());
    for (int level = 0; level <= top; ++level) {
      LevelTable& table = tables[level];
      table.functions = basis.count(level);
      Reach reach{0, table.functions};
      const double* values = reach.value.data();
      if (sparse && level > 0)
        reach = basis.reach(Form::hierarchical, level, u[i]);
      else
        values = all.data() + basis.functions(level) - table.functions;
      for (std::size_t k = 0, layer = 0; k < reach.count; ++k) {
        if (values[k] == 0) continue;
        table.layers = std::max(table.layers, layer + 1);
        table.function.resize(table.layers * n);
        table.value.resize(table.layers * n);
        table.function[layer * n + i] = static_cast<std::uint32_t>(reach.first + k);
        table.value[layer++ * n + i] = values[k];
      }
    }
  }
  for (LevelTable& table : tables) {
    if (table.functions > lookup_cost * table.layers) continue;
    table.dense.resize(table.functions * n);
    for (std::size_t e = 0; e < table.value.size(); ++e)
      table.dense[table.function[e] * n + e % n] += table.value[e];
  }
  return tables;
}

struct ScaledRow {
  const double* row;
  double factor;
};

/// Sets `size` values to the sum of `Count` rows, or adds that to them.
template <std::size_t Count, bool Add>
HYPERCROSS_INLINE void sum_few(const ScaledRow* rows, std::size_t size, double* __restrict out) {
  std::array<ScaledRow, Count> own;
  for (std::size_t r = 0; r < Count; ++r) own[r] = rows[r];
  for (std::size_t i = 0; i < size; ++i) {
    double sum = own[0].factor * own[0].row[i];
    for (std::size_t r = 1; r < Count; ++r) sum += own[r].factor * own[r].row[i];
    out[i] = Add ? out[i] + sum : sum;
  }
}

/// Sets `size` values to the sum of some rows.
HYPERCROSS_INLINE void sum_rows(const ScaledRow* rows, std::size_t count, std::size_t size,
                                double* __restrict out) {
  if (size < 4 || count == 0) {
    for (std::size_t i = 0; i < size; ++i) {
      double sum = 0;
      for (std::size_t r = 0; r < count; ++r) sum += rows[r].factor * rows[r].row[i];
      out[i] = sum;
    }
    return;
  }
  const std::size_t first = (count - 1) % 4 + 1;
  if (first == 1) sum_few<1, false>(rows, size, out);
  if (first == 2) sum_few<2, false>(rows, size, out);
  if (first == 3) sum_few<3, false>(rows, size, out);
  if (first == 4) sum_few<4, false>(rows, size, out);
  for (std::size_t r = first; r < count; r += 4) sum_few<4, true>(rows + r, size, out);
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

/// Adds one layer of a table, for an `inner` extent too short for vectors.
template <std::size_t Inner>
HYPERCROSS_INLINE void add_layer(const double* __restrict from, const std::uint32_t* function,
                                 const double* value, std::size_t count, double* __restrict out) {
  for (std::size_t j = 0; j < count; ++j)
    for (std::size_t k = 0; k < Inner; ++k)
      out[j * Inner + k] += value[j] * from[function[j] * Inner + k];
}

/// For one outer index, with the vectors along the inner one.
HYPERCROSS_INLINE void expand_across(const GridSource* sources, const GridSource* end,
                                     std::size_t o, std::size_t inner, GridRange range,
                                     ScaledRow* rows, double* out) {
  for (std::size_t j = 0, i = range.first; j < range.count; ++j, ++i) {
    std::size_t n = 0;
    for (const GridSource* s = sources; s != end; ++s) {
      if (const LevelTable* t = s->table)
        for (std::size_t k = 0, at = i; k < t->layers; ++k, at += range.length)
          rows[n++] = {s->data + (o * t->functions + t->function[at]) * inner, t->value[at]};
      else
        rows[n++] = {s->data + (o * range.length + i) * inner, 1};
    }
    sum_rows(rows, n, inner, out + j * inner);
  }
}

/// The same, with the vectors along the axis itself.
template <std::size_t Inner>
HYPERCROSS_INLINE void expand_along(const GridSource* sources, const GridSource* end, std::size_t o,
                                    GridRange range, ScaledRow* rows, double* out) {
  std::size_t n = 0;
  for (const GridSource* s = sources; s != end; ++s) {
    const LevelTable* t = s->table;
    if (t == nullptr)
      rows[n++] = {s->data + (o * range.length + range.first) * Inner, 1};
    else if (Inner == 1 && !t->dense.empty())
      for (std::size_t f = 0; f < t->functions; ++f)
        rows[n++] = {t->dense.data() + f * range.length + range.first,
                     s->data[o * t->functions + f]};
  }
  sum_rows(rows, n, range.count * Inner, out);
  for (const GridSource* s = sources; s != end; ++s) {
    const LevelTable* t = s->table;
    if (t == nullptr || (Inner == 1 && !t->dense.empty())) continue;
    for (std::size_t k = 0, at = range.first; k < t->layers; ++k, at += range.length)
      add_layer<Inner>(s->data + o * t->functions * Inner, t->function.data() + at,
                       t->value.data() + at, range.count, out);
  }
}

/// Sets `out`, of shape (outer, range.count, inner), to the sum of the sources at those values.
/// `rows` has room for all layers and dense functions.
HYPERCROSS_INLINE void expand_axis(const GridSource* sources, std::size_t count, Extent e,
                                   GridRange range, ScaledRow* rows, double* out) {
  const GridSource* const end = sources + count;
  for (std::size_t o = 0; o < e.outer; ++o, out += range.count * e.inner) {
    if (e.inner == 1)
      expand_along<1>(sources, end, o, range, rows, out);
    else if (e.inner == 2)
      expand_along<2>(sources, end, o, range, rows, out);
    else if (e.inner == 4)
      expand_along<4>(sources, end, o, range, rows, out);
    else
      expand_across(sources, end, o, e.inner, range, rows, out);
  }
}

}  // namespace hypercross::detail
