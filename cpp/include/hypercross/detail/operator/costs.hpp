// What the kernels for tables cost, as measured. A cover is chosen by these.
#pragma once

#include <algorithm>
#include <cstddef>

#include "../basis/blocks.hpp"

namespace hypercross::detail {

/// Times are in plain lookups, of about a nanosecond.
class TableCosts {
 public:
  explicit TableCosts(const Blocks& blocks) : blocks_(blocks), plain_(blocks.has_groups()) {}

  /// The entries of a table that one point reads.
  std::size_t corners(const Block& grid) const {
    return std::size_t{1} << std::count_if(grid.begin(), grid.end(),
                                           [&](Factor f) { return blends(f.axis); });
  }

  /// The time that one point takes in a table.
  double lookup(const Block& grid) const {
    const auto k = static_cast<double>(grid.size());
    return plain_ ? 0.8 + 0.07 * k : 1 + 0.5 * k + 0.45 * static_cast<double>(corners(grid));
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
  double new_axis(std::size_t axis) const { return blends(axis) ? 4 : 1; }

 private:
  bool blends(std::size_t axis) const {
    return blocks_.basis(axis).traits().lookup == Lookup::ends;
  }

  const Blocks& blocks_;
  bool plain_;  // whether the kernel is that for packed points
};

}  // namespace hypercross::detail
