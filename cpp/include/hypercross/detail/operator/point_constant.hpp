// One point in the tables of degree 0. It adds in the order of kernels_constant.hpp.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "../basis/blocks.hpp"
#include "../basis/cells.hpp"
#include "../support/parallel.hpp"
#include "../support/simd.hpp"
#include "cover.hpp"
#include "point_room.hpp"

namespace hypercross::detail {

struct PointConstant {
  /// An axis gives a table's index its cell of the finest grid, shifted down, times the stride.
  /// A table's digits are padded to whole groups, which are unrolled.
  static constexpr std::size_t group = 3;
  struct Digit {
    std::uint32_t axis, down, stride;
  };
  struct Entry {
    std::size_t offset;  ///< in doubles
    std::size_t digits;  ///< their number
    LongWord mask;       ///< of the same bits, if a point fits in one long word
  };
  /// An axis in that word.
  struct Packed {
    double cells;
    int bottom;
  };

  std::size_t width = 0;
  std::vector<Entry> tables;
  std::vector<Digit> digits;  ///< of one table after another
  std::vector<Packed> packings;
  bool extracts = false;

  PointConstant() = default;
  PointConstant(const Blocks& blocks, const Cover& cover, std::size_t outputs) : width(outputs) {
    const Packing& packing = blocks.packing<LongWord>();
    extracts = packing.words() == 1 && extracts_bits_quickly();
    for (std::size_t axis = 0; axis < blocks.dim(); ++axis) {
      const int bits = blocks.finest(axis);
      packings.push_back({static_cast<double>(LongWord{1} << bits),
                          bits > 0 ? packing.fields[axis].top - bits : 0});
    }
    for (const Table& table : cover.tables) {
      const std::size_t count =
          std::max<std::size_t>(ceil_div(table.grid.size(), group), 1) * group;
      tables.push_back({table.offset * width, count, blocks.mask(table.grid)});
      auto stride = static_cast<std::uint32_t>(table.size);
      for (const auto [axis, level] : table.grid) {
        stride >>= level;
        digits.push_back({axis, static_cast<std::uint32_t>(max_level - level), stride});
      }
      digits.resize(digits.size() + count - table.grid.size());
    }
  }

  PointRoom::Size room() const { return {0, packings.size()}; }

  HYPERCROSS_INLINE void evaluate(const double* entries, const double* u, PointRoom room,
                                  double* values) const {
    if (extracts) {
      LongWord word = 0;
      for (const Packed& axis : packings)
        word |= static_cast<LongWord>(
                    static_cast<std::int64_t>(std::min(*u++ * axis.cells, axis.cells - 1)))
                << axis.bottom;
      return add_up(entries, values, [=](const Entry& table) {
        return static_cast<std::size_t>(extract_bits(word, table.mask));
      });
    }
    std::uint32_t* const cells = room.wholes;
    for (std::size_t axis = 0; axis < packings.size(); ++axis)
      cells[axis] = static_cast<std::uint32_t>(to_fixed(u[axis]));
    add_up(entries, values, [cells, digit = digits.data()](const Entry& table) mutable {
      std::uint32_t index = 0;
      const auto add_group = [&](const Digit* own) {
        HYPERCROSS_UNROLL
        for (std::size_t f = 0; f < group; ++f)
          index += (cells[own[f].axis] >> own[f].down) * own[f].stride;
      };
      add_group(digit);
      for (std::size_t f = group; f < table.digits; f += group) add_group(digit + f);
      digit += table.digits;
      return std::size_t{index};
    });
  }

 private:
  template <class Index>
  HYPERCROSS_INLINE void add_up(const double* entries, double* __restrict values,
                                Index index) const {
    if (width == 1) {
      // Some entries are fetched before any is added, so that the waits for them overlap.
      std::array<const double*, 16> at;
      double sum = 0;
      for (std::size_t first = 0; first < tables.size(); first += at.size()) {
        const std::size_t count = std::min(at.size(), tables.size() - first);
        for (std::size_t t = 0; t < count; ++t) {
          at[t] = entries + tables[first + t].offset + index(tables[first + t]);
          prefetch(at[t]);
        }
        for (std::size_t t = 0; t < count; ++t) sum += *at[t];
      }
      *values = sum;
      return;
    }
    std::fill_n(values, width, 0.0);
    for (const Entry& table : tables) {
      const double* const at = entries + table.offset + index(table) * width;
      for (std::size_t k = 0; k < width; ++k) values[k] += at[k];
    }
  }
};

}  // namespace hypercross::detail
