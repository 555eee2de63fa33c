// What the kernels for tables cost, as measured. A cover is chosen by these.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "../basis/blocks.hpp"

namespace hypercross::detail {

/// Times are in plain lookups, of about a nanosecond.
class TableCosts {
 public:
  explicit TableCosts(const Blocks& blocks) : blocks_(blocks), plain_(blocks.has_groups()) {}

  /// The entries of a table that one point reads.
  std::size_t corners(const Block& grid) const {
    return std::size_t{1} << (plain_ ? 0 : grid.size());
  }

  /// The time that one point takes in a table.
  double lookup(const Block& grid) const {
    const auto k = static_cast<double>(grid.size());
    return plain_ ? 0.8 + 0.07 * k : 1 + 0.5 * k + 0.45 * std::exp2(k);
  }

  /// The time to fill one entry, which is longer in a table on more axes.
  double fill() const {
    return (plain_ ? 0.3 : 1.0) * std::clamp(static_cast<double>(blocks_.order()), 3.0, 10.0);
  }

  /// The entries that a cover may always have, however small the space.
  double free_entries() const { return plain_ ? 4e6 : 1e7; }

  /// About how many more levels double a table's size.
  double levels_per_doubling() const { return plain_ ? 1 : 1.7; }

  /// How much dearer a new axis is than a finer one: with interpolation it doubles the corners.
  double new_axis() const { return plain_ ? 1 : 4; }

 private:
  const Blocks& blocks_;
  bool plain_;  // one lookup a table, with no interpolation
};

}  // namespace hypercross::detail
