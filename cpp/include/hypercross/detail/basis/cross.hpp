// The hyperbolic cross: the blocks whose depths sum to at most a level.
#pragma once

#include <algorithm>
#include <cstddef>
#include <stdexcept>
#include <utility>
#include <vector>

#include "../../limits.hpp"
#include "../support/checks.hpp"
#include "basis.hpp"
#include "blocks.hpp"

namespace hypercross::detail {

struct CrossSize {
  double blocks = 0, coefficients = 0;
};

/// The size of a cross, without listing it. `level` is at most Basis::level_limit.
inline CrossSize cross_size(const Basis& basis, std::size_t dim, int level, std::size_t order) {
  // ways[s] counts the levels of `k` given axes whose depths sum to s.
  const auto sums = static_cast<std::size_t>(level) + 1;
  std::vector<CrossSize> ways(sums);
  ways[0] = {1, 1};
  CrossSize total;
  double subsets = 1;
  for (std::size_t k = 0; k <= std::min(order, dim) && total.blocks < 1e250; ++k) {
    std::vector<CrossSize> next(sums);
    for (std::size_t s = 0; s < sums; ++s) {
      if (ways[s].blocks == 0) continue;
      total.blocks += subsets * ways[s].blocks;
      total.coefficients += subsets * ways[s].coefficients;
      for (int j = 1; j <= Basis::level_limit && static_cast<int>(s) + basis.depth(j) <= level;
           ++j) {
        CrossSize& longer = next[s + static_cast<std::size_t>(basis.depth(j))];
        longer.blocks += ways[s].blocks;
        longer.coefficients += ways[s].coefficients * static_cast<double>(basis.count(j));
      }
    }
    ways = std::move(next);
    subsets = subsets * static_cast<double>(dim - k) / static_cast<double>(k + 1);
  }
  return total;
}

/// With the same basis on every axis, and at most `order` axes in a block.
inline Blocks hyperbolic_cross(const SharedBasis& shared, std::size_t dim, int level,
                               std::size_t order) {
  const Basis& basis = *shared;
  require(level >= 0, "the level must not be negative");
  require(order > 0, "max_order must be at least 1");
  require_at_most(static_cast<std::size_t>(level),
                  static_cast<std::size_t>(basis.depth(basis.traits().top)), "levels");
  if (cross_size(basis, dim, level, order).blocks > max_blocks)
    throw std::length_error("the space has too many blocks; lower the level or max_order");
  std::vector<Block> blocks(1);
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    if (b % 1024 == 1023) checkpoint();
    Block block = blocks[b];
    int left = level;
    for (const Factor& factor : block) left -= basis.depth(factor.level);
    if (block.size() == order || basis.depth(1) > left) continue;
    block.push_back({block.empty() ? 0 : block.back().axis + 1, 1});
    for (Factor& last = block.back(); last.axis < dim; ++last.axis)
      for (last.level = 1; basis.depth(last.level) <= left; ++last.level) blocks.push_back(block);
  }
  return {Bases(dim, shared), std::move(blocks)};
}

}  // namespace hypercross::detail
