// The cell that holds a coordinate of the unit cube, as a number or as bits of a word.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "../../limits.hpp"

namespace hypercross::detail {

/// The cell that holds u, of `cells` equal ones. Cells are half open; the last also holds 1.
inline std::size_t cell_of(double u, std::size_t cells) {
  const auto cell = static_cast<std::int64_t>(u * static_cast<double>(cells));
  return std::min(static_cast<std::size_t>(cell), cells - 1);
}

/// A coordinate as its cell of the finest grid, whose leading bits are its cells on coarser ones.
using Fixed = std::int32_t;

inline Fixed to_fixed(double u) {
  constexpr Fixed cells = Fixed{1} << max_level;
  return std::min(static_cast<Fixed>(std::min(u, 1.0) * cells), cells - 1);
}

/// For Haar's functions a point is its finest cells on all axes, packed into words, the first axis
/// highest.
using Word = std::uint64_t;

/// An axis has the bits of one word from below `top` down.
struct Field {
  std::size_t word;
  int top;
};

}  // namespace hypercross::detail
