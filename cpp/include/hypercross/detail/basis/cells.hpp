// The cell that holds a coordinate of the unit cube, as a number or as bits of a word.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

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
/// highest. Vector shifts take words of 32 bits, and a bit-extract instruction one long word.
using Word = std::uint32_t;
using LongWord = std::uint64_t;

/// An axis has the bits of one word from below `top` down.
struct Field {
  std::size_t word;
  int top;
};

/// Where the axes lie in the words of a point.
struct Packing {
  std::vector<Field> fields;

  Packing() = default;
  /// From each axis's number of bits.
  Packing(const std::vector<int>& sizes, int word_size) {
    Field next{0, word_size};
    for (const int bits : sizes) {
      if (bits > next.top) next = {next.word + 1, word_size};
      fields.push_back(next);
      next.top -= bits;
    }
  }

  std::size_t words() const { return fields.back().word + 1; }
};

}  // namespace hypercross::detail
