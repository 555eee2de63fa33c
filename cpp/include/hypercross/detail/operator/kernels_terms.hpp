// The kernels for a tree of terms. Each works on a tile of points, one point a lane of its vectors.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "../support/pack.hpp"
#include "../support/simd.hpp"
#include "term_tree.hpp"

namespace hypercross::detail::terms {

/// The sums of a tile fill eight registers of AVX2, which hides the time that an addition takes.
inline constexpr std::size_t tile = 32;
/// The adjoint keeps so many partial sums for each term, and adds them up only at its end.
inline constexpr std::size_t partials = 4;
using Lanes = std::array<double, tile>;

/// Arrays whose rows are lanes: `tile` of them, or in a template `Size`, which is 1 for one point.
struct Tile {
  const TermTree* tree;
  double* features;  ///< their values
  double* slopes;    ///< their derivatives
  double* prefixes;  ///< for each order, the product of the factors of the stem in hand
  double* totals;    ///< for each order, the sum above the stem in hand
};

/// Sets the stem's prefix from that of its own stem, and returns it. The constant's is given.
template <std::size_t Size>
HYPERCROSS_INLINE const double* enter(const Tile& at, const TermTree::Stem& stem) {
  double* prefix = at.prefixes + stem.order * Size;
  if (stem.order == 0) return prefix;
  Pack<Size> product(prefix - Size);
  product.multiply(at.features + stem.feature * Size);
  product.store(prefix);
  return prefix;
}

/// Adds to `sums` coefficient times row, for the terms [first, last).
template <std::size_t Size>
HYPERCROSS_INLINE void combine(const double* rows, const std::uint32_t* features,
                               const double* coefficients, std::size_t first, std::size_t last,
                               Pack<Size>& sums) {
  for (std::size_t term = first; term < last; ++term)
    sums.add(coefficients[term], rows + features[term] * Size);
}

/// Sets `values` by Horner's rule: the stems come last to first, so each finds the sum above it.
/// The constant comes last, so that a large one costs the others no digits.
HYPERCROSS_INLINE void gather(Tile at, const double* coefficients, double* values) {
  const std::uint32_t* features = at.tree->features.data();
  std::uint32_t previous = 0;  // the order of the stem that came before
  for (auto stem = at.tree->stems.rbegin(); stem != at.tree->stems.rend();
       previous = stem++->order) {
    double* total = at.totals + stem->order * tile;
    Pack<tile> sums;
    if (previous > stem->order) sums.add(total);
    combine(at.features, features, coefficients, stem->first, stem->last, sums);
    if (stem->order == 0) {
      sums.add(coefficients[0], at.features);  // the first feature is 1
      return sums.store(values);
    }
    sums.multiply(at.features + stem->feature * tile);
    if (!stem->last_child) sums.add(total - tile);
    sums.store(total - tile);
  }
}

/// The transpose: adds to `sums`, of shape (terms, partials), for values in the first prefix.
HYPERCROSS_INLINE void scatter(Tile at, double* sums) {
  const std::uint32_t* features = at.tree->features.data();
  for (const TermTree::Stem& stem : at.tree->stems) {
    const Pack<tile> prefix(enter<tile>(at, stem));
    for (std::size_t term = stem.order == 0 ? 0 : stem.first, last = stem.last; term < last; ++term)
      prefix.add_dot(at.features + features[term] * tile, sums + term * partials);
  }
}

/// Sets `adjoints` to the derivatives of the function by the features, in one walk.
template <std::size_t Size>
HYPERCROSS_INLINE void back_propagate(Tile at, const double* coefficients, double* adjoints) {
  const TermTree& tree = *at.tree;
  const std::uint32_t* features = tree.features.data();
  std::array<std::uint32_t, 32> path{};  // no space has 2^31 blocks
  std::fill_n(at.prefixes, Size, 1.0);
  std::fill_n(adjoints, tree.axes.size() * Size, 0.0);
  for (std::size_t s = 0; s < tree.stems.size(); ++s) {
    const TermTree::Stem stem = tree.stems[s];
    const double* prefix = enter<Size>(at, stem);
    path[stem.order] = stem.feature;
    for (std::size_t term = stem.first; term < stem.last; ++term) {
      Pack<Size> adjoint(adjoints + features[term] * Size);
      adjoint.add(coefficients[term], prefix);
      adjoint.store(adjoints + features[term] * Size);
    }
    Pack<Size> sums;
    combine(at.features, features, coefficients, stem.first, stem.last, sums);
    sums.store(at.totals + stem.order * Size);
    // The stems that end here hand their totals down, and give the slopes by their last factors.
    const std::size_t next = s + 1 < tree.stems.size() ? tree.stems[s + 1].order : 1;
    for (std::size_t order = stem.order; order >= next; --order) {
      double* total = at.totals + order * Size;
      Pack<Size> part(total);
      part.multiply(at.prefixes + (order - 1) * Size);
      part.add_to(adjoints + path[order] * Size);
      part = Pack<Size>(total);
      part.multiply(at.features + path[order] * Size);
      part.add_to(total - Size);
    }
  }
}

/// Adds the derivatives by the coordinates to `slopes`, of shape (axes, Size). `spare` has the size
/// of the features.
template <std::size_t Size>
HYPERCROSS_INLINE void differentiate(Tile at, const double* coefficients, double* spare,
                                     double* slopes) {
  back_propagate<Size>(at, coefficients, spare);
  for (std::size_t axis = 0; axis + 1 < at.tree->first_feature.size(); ++axis)
    for (std::size_t f = at.tree->first_feature[axis] + 1; f < at.tree->first_feature[axis + 1];
         ++f) {
      Pack<Size> part(spare + f * Size);
      part.multiply(at.slopes + f * Size);
      part.add_to(slopes + axis * Size);
    }
}

}  // namespace hypercross::detail::terms
