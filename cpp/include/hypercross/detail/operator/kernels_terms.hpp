// The kernels for a tree of terms. Each works on a tile of points, one point a lane of its vectors.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "../support/simd.hpp"
#include "term_tree.hpp"

namespace hypercross::detail::terms {

/// The sums of a tile fill eight registers of AVX2, which hides the time that an addition takes.
inline constexpr std::size_t tile = 32;
/// The adjoint keeps so many partial sums for each term, and adds them up only at its end.
inline constexpr std::size_t partials = 4;
using Lanes = std::array<double, tile>;

/// Arrays whose rows are lanes.
struct Tile {
  const TermTree* tree;
  double* features;  ///< their values
  double* slopes;    ///< their derivatives
  double* prefixes;  ///< for each order, the product of the factors of the stem in hand
  double* totals;    ///< for each order, the sum above the stem in hand
};

/// Sets the stem's prefix from that of its own stem, and returns it. The constant's is given.
HYPERCROSS_INLINE const double* enter(const Tile& at, const TermTree::Stem& stem) {
  double* __restrict prefix = at.prefixes + stem.order * tile;
  if (stem.order == 0) return prefix;
  const double* __restrict shorter = prefix - tile;
  const double* __restrict factor = at.features + stem.feature * tile;
  HYPERCROSS_LANES
  for (std::size_t i = 0; i < tile; ++i) prefix[i] = shorter[i] * factor[i];
  return prefix;
}

/// Sets `sums` to that of coefficient times row over the terms [first, last).
HYPERCROSS_INLINE void combine(const double* __restrict rows, const std::uint32_t* features,
                               const double* coefficients, std::size_t first, std::size_t last,
                               Lanes& sums) {
  sums = {};
  for (std::size_t term = first; term < last; ++term) {
    const double* __restrict row = rows + features[term] * tile;
    const double coefficient = coefficients[term];
    for (std::size_t i = 0; i < tile; ++i) sums[i] += coefficient * row[i];
  }
}

HYPERCROSS_INLINE void add_product(const double* __restrict a, const double* __restrict b,
                                   double* __restrict sums) {
  for (std::size_t i = 0; i < tile; ++i) sums[i] += a[i] * b[i];
}

/// Sets `values`. The constant comes last, so that a large one costs the others no digits.
HYPERCROSS_INLINE void gather(Tile at, const double* coefficients, double* __restrict values) {
  std::fill_n(at.prefixes, tile, 1.0);
  std::fill_n(values, tile, 0.0);
  Lanes sums;
  for (const TermTree::Stem& stem : at.tree->stems) {
    const double* prefix = enter(at, stem);
    combine(at.features, at.tree->features.data(), coefficients, stem.first, stem.last, sums);
    add_product(prefix, sums.data(), values);
  }
  for (std::size_t i = 0; i < tile; ++i) values[i] += coefficients[0];
}

HYPERCROSS_INLINE void add_partials(const Lanes& weights, const double* __restrict row,
                                    double* __restrict sums) {
  Lanes p;
  for (std::size_t i = 0; i < tile; ++i) p[i] = weights[i] * row[i];
  for (std::size_t i = 0; i < partials; ++i)
    sums[i] += ((p[i] + p[i + 4]) + (p[i + 8] + p[i + 12])) +
               ((p[i + 16] + p[i + 20]) + (p[i + 24] + p[i + 28]));
}

/// The transpose: adds to `sums`, of shape (terms, partials), for values in the first prefix.
HYPERCROSS_INLINE void scatter(Tile at, double* __restrict sums) {
  Lanes prefix;
  for (const TermTree::Stem& stem : at.tree->stems) {
    std::copy_n(enter(at, stem), tile, prefix.data());
    // The constant is the first term, and its feature is the first axis's level 0.
    for (std::size_t term = stem.order == 0 ? 0 : stem.first; term < stem.last; ++term)
      add_partials(prefix, at.features + at.tree->features[term] * tile, sums + term * partials);
  }
}

/// Adds the derivatives to `slopes`, of shape (axes, tile), in one walk that shares the prefixes.
HYPERCROSS_INLINE void differentiate(Tile at, const double* coefficients, double* slopes) {
  const TermTree& tree = *at.tree;
  std::array<std::uint32_t, 32> path{};  // no space has 2^31 blocks
  std::fill_n(at.prefixes, tile, 1.0);
  Lanes sums;
  for (std::size_t s = 0; s < tree.stems.size(); ++s) {
    const TermTree::Stem& stem = tree.stems[s];
    const double* prefix = enter(at, stem);
    path[stem.order] = stem.feature;
    combine(at.features, tree.features.data(), coefficients, stem.first, stem.last, sums);
    std::copy_n(sums.data(), tile, at.totals + stem.order * tile);
    for (std::size_t first = stem.first, last = first; first < stem.last; first = last) {
      const std::uint32_t axis = tree.axes[tree.features[first]];
      while (last < stem.last && tree.axes[tree.features[last]] == axis) ++last;
      combine(at.slopes, tree.features.data(), coefficients, first, last, sums);
      add_product(prefix, sums.data(), slopes + axis * tile);
    }
    // The stems that end here hand their totals down, and give the slopes by their last factors.
    const std::size_t next = s + 1 < tree.stems.size() ? tree.stems[s + 1].order : 1;
    for (std::size_t order = stem.order; order >= next; --order) {
      double* total = at.totals + order * tile;
      const double* rise = at.slopes + path[order] * tile;
      for (std::size_t i = 0; i < tile; ++i) sums[i] = rise[i] * total[i];
      add_product(at.prefixes + (order - 1) * tile, sums.data(),
                  slopes + tree.axes[path[order]] * tile);
      add_product(at.features + path[order] * tile, total, total - tile);
    }
  }
}

}  // namespace hypercross::detail::terms
