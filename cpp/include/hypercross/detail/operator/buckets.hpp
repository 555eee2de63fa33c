// Which leading bits of the coordinates to sort points by, once the tables outgrow the cache.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "../basis/blocks.hpp"
#include "cover.hpp"

namespace hypercross::detail {

/// A coarse grid whose cells are the buckets: a factor's level is its number of bits. The points of
/// one bucket touch only a small part of each table. It is empty if sorting would not pay.
inline Block choose_buckets(const Blocks& blocks, const Cover& cover) {
  constexpr std::size_t cached_entries = 262144;
  constexpr double bucket_entries = 32768;
  constexpr int most_bits = 10;
  if (cover.size <= cached_entries || cover.tables.size() < 3) return {};
  std::vector<int> bits(blocks.dim());
  std::vector<double> saving(blocks.dim());
  double touched = 0;
  for (int used = 0;; ++used) {
    touched = 0;
    std::fill(saving.begin(), saving.end(), 0.0);
    for (const Table& table : cover.tables) {
      int halvings = 0;
      for (const auto [axis, level] : table.grid)
        halvings += std::min(bits[axis], blocks.depth({axis, level}));
      const double part = std::ldexp(static_cast<double>(table.size), -halvings);
      touched += part;
      for (const auto [axis, level] : table.grid)
        if (bits[axis] < blocks.depth({axis, level}))
          // Halving a short last axis frees no whole cache line.
          saving[axis] +=
              axis == table.grid.back().axis && level - bits[axis] <= 3 ? part / 8 : part;
    }
    if (used == most_bits || touched <= bucket_entries) break;
    ++bits[static_cast<std::size_t>(std::max_element(saving.begin(), saving.end()) -
                                    saving.begin())];
  }
  if (touched > static_cast<double>(cover.size) / 4) return {};
  return sparse_block(bits.data(), bits.size());
}

}  // namespace hypercross::detail
