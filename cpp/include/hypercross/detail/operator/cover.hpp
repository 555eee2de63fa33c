// Merges blocks into tables. A table on a finer grid absorbs every block under it, so a few
// larger tables need far fewer lookups than there are blocks.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "../basis/blocks.hpp"
#include "../support/parallel.hpp"
#include "costs.hpp"

namespace hypercross::detail {

/// A function's values on a full grid over some axes, row-major.
struct Table {
  Block grid;
  std::size_t size = 1;
  std::size_t offset = 0;           ///< where it starts among all the tables' entries
  std::vector<std::size_t> blocks;  ///< those summed in it, ordered by their levels on the grid
};

inline double grid_size(const Blocks& blocks, const Block& grid) {
  double size = 1;
  for (const Factor& factor : grid) size *= static_cast<double>(blocks.nodes(factor));
  return size;
}

/// Grows one table after another round the first block that is still uncovered, a level at a
/// time towards the most uncovered blocks, and keeps the stage that covers the most for its cost.
class GreedyCover {
 public:
  /// `entry_cost` is the price of one entry of a table, in lookups a point.
  GreedyCover(const Blocks& blocks, double entry_cost, double largest)
      : blocks_(blocks),
        costs_(blocks),
        entry_cost_(entry_cost),
        largest_(largest),
        owned_(blocks.count()),
        levels_(blocks.dim()),
        votes_(blocks.dim()) {}

  std::vector<Table> tables() {
    std::vector<std::size_t> open;
    for (std::size_t b = 0; b < blocks_.count(); ++b)
      if (blocks_.maximal(b)) open.push_back(b);
    // Lexicographic order puts neighbours near each other, so a window of it is enough to search.
    std::sort(open.begin(), open.end(), [&](std::size_t a, std::size_t b) { return lower(a, b); });
    const std::size_t window = std::clamp<std::size_t>((1 << 25) / open.size(), 256, 4096);
    std::vector<Table> found;
    std::vector<std::size_t> in_hand;
    while (!open.empty() || !in_hand.empty()) {
      checkpoint();
      for (; !open.empty() && in_hand.size() < window; open.pop_back())
        in_hand.push_back(open.back());
      found.push_back(take(grow(in_hand), in_hand));
    }
    return found;
  }

 private:
  bool lower(std::size_t a, std::size_t b) const {
    return std::lexicographical_compare(
        blocks_[a].begin(), blocks_[a].end(), blocks_[b].begin(), blocks_[b].end(),
        [](Factor x, Factor y) { return x.axis != y.axis ? x.axis > y.axis : x.level < y.level; });
  }

  double cost(const Block& grid) const {
    const double size = grid_size(blocks_, grid);
    // Beyond the first cache a lookup slows with the table's size.
    const double slowing = 1 + 0.06 * std::max(std::log2(size / 4096), 0.0);
    return costs_.lookup(grid) * slowing + entry_cost_ * size;
  }

  // The levels that the table in hand lacks to cover block b.
  int deficit(std::size_t b) const {
    int missing = 0;
    for (const auto [axis, level] : blocks_[b]) missing += std::max(level - levels_[axis], 0);
    return missing;
  }

  void hold(const Block& grid) {
    std::fill(levels_.begin(), levels_.end(), 0);
    for (const auto [axis, level] : grid) levels_[axis] = level;
  }

  Block grow(std::vector<std::size_t> candidates) {
    Block grid = blocks_[candidates.front()], best = grid;
    hold(grid);
    double best_rate = 0, covered = 0;
    for (;;) {
      const double room = std::log2(largest_ / grid_size(blocks_, grid));
      const int reach = static_cast<int>(std::max(room, 0.0) * costs_.levels_per_doubling());
      std::fill(votes_.begin(), votes_.end(), 0.0);
      std::size_t kept = 0;
      for (const std::size_t b : candidates) {
        const int missing = deficit(b);
        covered += missing == 0 ? 1 : 0;
        if (missing == 0 || missing > reach) continue;
        candidates[kept++] = b;
        const double vote = 1 / static_cast<double>(std::uint64_t{1} << std::min(2 * missing, 62));
        for (const auto [axis, level] : blocks_[b])
          if (level > levels_[axis]) votes_[axis] += vote;
      }
      candidates.resize(kept);
      if (covered / cost(grid) > best_rate) {
        best_rate = covered / cost(grid);
        best = grid;
      }
      if (candidates.empty()) return best;

      for (std::size_t axis = 0; axis < levels_.size(); ++axis)
        if (levels_[axis] == 0) votes_[axis] /= costs_.new_axis(axis);
      ++levels_[static_cast<std::size_t>(std::max_element(votes_.begin(), votes_.end()) -
                                         votes_.begin())];
      grid = sparse_block(levels_.data(), levels_.size());
      if (grid_size(blocks_, grid) > largest_) return best;
    }
  }

  // Makes the table of the candidates under `grid`, with the blocks below them that are unowned.
  Table take(const Block& grid, std::vector<std::size_t>& candidates) {
    hold(grid);
    const auto rest = std::stable_partition(candidates.begin(), candidates.end(),
                                            [&](std::size_t b) { return deficit(b) > 0; });
    Table table;
    table.blocks.assign(rest, candidates.end());
    candidates.erase(rest, candidates.end());
    hold({});
    for (std::size_t i = 0; i < table.blocks.size(); ++i) {
      const std::size_t b = table.blocks[i];
      for (std::size_t f = 0; f < blocks_[b].size(); ++f) {
        const auto [axis, level] = blocks_[b][f];
        levels_[axis] = std::max(levels_[axis], level);
        const std::size_t parent = blocks_.parent(b, f);
        if (!owned_[parent]) table.blocks.push_back(parent);
        owned_[parent] = true;
      }
    }
    std::sort(table.blocks.begin(), table.blocks.end(),
              [&](std::size_t a, std::size_t b) { return lower(a, b); });
    table.grid = sparse_block(levels_.data(), levels_.size());
    table.size = static_cast<std::size_t>(grid_size(blocks_, table.grid));
    return table;
  }

  const Blocks& blocks_;
  TableCosts costs_;
  double entry_cost_, largest_;
  std::vector<bool> owned_;
  std::vector<int> levels_;
  std::vector<double> votes_;
};

/// Tables that hold every block once.
struct Cover {
  std::vector<Table> tables;
  std::size_t size = 0;  ///< the entries of all tables
  double lookups = 0;    ///< the time that one point takes in all of them

  /// Chooses for about `points` points each time that the tables are filled. Nothing else bears on
  /// the choice, the number of outputs included, until the tables would take gigabytes.
  Cover(const Blocks& blocks, double points, std::size_t width) {
    const auto p = static_cast<double>(blocks.size());
    const TableCosts costs(blocks);
    constexpr double usual_growth = 6, least_growth = 3;  // entries for each coefficient
    constexpr double most_doubles = 2e8;                  // for all outputs together: 1.6 GB
    const double budget =
        std::min(std::max(usual_growth * p, costs.free_entries()),
                 std::max(least_growth * p, most_doubles / static_cast<double>(width)));
    const double entry_cost = costs.fill() / std::max(points, 1.0);
    // A table cannot be shared between threads while it is filled, so large spaces get several.
    double largest = std::min({std::max(p / 2, 262144.0), budget, 1e9});
    for (;;) {
      tables = GreedyCover(blocks, entry_cost, largest).tables();
      size = 0;
      lookups = 0;
      std::size_t longest = 0;
      for (Table& table : tables) {
        table.offset = size;
        size += table.size + 8;  // the gap keeps equal tables off the same cache sets
        lookups += costs.lookup(table.grid);
        longest = std::max(longest, table.size);
      }
      const double excess = static_cast<double>(size) / budget;
      if (excess <= 1 || static_cast<double>(longest) > largest) break;
      largest = static_cast<double>(longest) / std::max(excess, 1.5);
    }
  }
};

}  // namespace hypercross::detail
