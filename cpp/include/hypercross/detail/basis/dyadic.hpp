// Dyadic indexing on one axis of the unit cube.
//
// Wavelet level 0 is the constant. At degree 0, level j has 2^(j-1) Haar functions. At degree 1,
// level 1 is the linear function and level j has 2^(j-2). Levels 0..j together span the functions
// that are constant, or continuous and linear, on the cells of level j's grid.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "../../limits.hpp"

namespace hypercross::detail {

/// How many times the grid of wavelet level `level` halves the axis.
constexpr int depth(int degree, int level) { return std::max(level - degree, 0); }

constexpr std::size_t cell_count(int degree, int level) {
  return std::size_t{1} << depth(degree, level);
}

/// The number of functions in levels 0..level: one a cell at degree 0, one a node at degree 1.
constexpr std::size_t node_count(int degree, int level) {
  return cell_count(degree, level) + (degree == 1 && level > 0 ? 1 : 0);
}

/// The number of functions in exactly this level.
constexpr std::size_t wavelet_count(int degree, int level) {
  return std::size_t{1} << std::max(level - degree - 1, 0);
}

/// The cell that holds u, of `cells` equal ones. Cells are half open; the last also holds 1.
inline std::size_t cell_of(double u, std::size_t cells) {
  const auto cell = static_cast<std::int64_t>(u * static_cast<double>(cells));
  return std::min(static_cast<std::size_t>(cell), cells - 1);
}

/// A coordinate as its cell of the finest grid, whose leading bits are its cells on coarser ones.
using Fixed = std::int32_t;

inline Fixed to_fixed(double u) {
  constexpr Fixed cells = Fixed{1} << max_level;
  return std::min(static_cast<Fixed>(u * cells), cells - 1);
}

/// At degree 0 a point is its finest cells on all axes, packed into words, the first axis highest.
using Word = std::uint64_t;

/// An axis has the bits of one word from below `top` down.
struct Field {
  std::size_t word;
  int top;
};

}  // namespace hypercross::detail
