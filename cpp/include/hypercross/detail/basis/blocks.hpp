// A downward-closed set of blocks, and where each block's coefficients lie.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "../../limits.hpp"
#include "../support/checks.hpp"
#include "../support/parallel.hpp"
#include "basis.hpp"
#include "cells.hpp"

namespace hypercross::detail {

struct Factor {
  std::uint32_t axis;
  int level;
};

/// One level for each axis. Only those above 0 are listed, by ascending axis.
using Block = std::vector<Factor>;

inline int level_on(const Block& block, std::size_t axis) {
  for (const Factor& factor : block)
    if (factor.axis == axis) return factor.level;
  return 0;
}

inline Block sparse_block(const int* levels, std::size_t dim) {
  Block block;
  for (std::uint32_t axis = 0; axis < dim; ++axis)
    if (levels[axis] != 0) block.push_back({axis, levels[axis]});
  return block;
}

/// The paper's column order: by the count, the names and the levels of the axes after the first,
/// and last by the first axis's level.
inline bool precedes(const Block& a, const Block& b) {
  const std::size_t skip_a = !a.empty() && a[0].axis == 0 ? 1 : 0;
  const std::size_t skip_b = !b.empty() && b[0].axis == 0 ? 1 : 0;
  const std::size_t count = a.size() - skip_a;
  if (count != b.size() - skip_b) return count < b.size() - skip_b;
  for (std::size_t i = 0; i < count; ++i)
    if (a[skip_a + i].axis != b[skip_b + i].axis) return a[skip_a + i].axis < b[skip_b + i].axis;
  for (std::size_t i = 0; i < count; ++i)
    if (a[skip_a + i].level != b[skip_b + i].level)
      return a[skip_a + i].level < b[skip_b + i].level;
  return (skip_a > 0 ? a[0].level : 0) < (skip_b > 0 ? b[0].level : 0);
}

/// Blocks in column order. Each block's coefficients are row-major, the first axis slowest.
class Blocks {
 public:
  /// Throws std::invalid_argument unless the blocks are distinct and downward closed.
  Blocks(Bases bases, std::vector<Block> blocks)
      : bases_(std::move(bases)), blocks_(std::move(blocks)), finest_(dim()), poles_(dim()) {
    for (const SharedBasis& basis : bases_) {
      continuous_ = continuous_ && basis->traits().continuous;
      has_groups_ = has_groups_ && basis->traits().groups;
      has_tables_ = has_tables_ && basis->traits().lookup != Lookup::none;
    }
    require(!blocks_.empty(), "a space needs at least one block");
    require_at_most(blocks_.size(), max_blocks, "blocks");
    std::size_t comparisons = 0;
    std::sort(blocks_.begin(), blocks_.end(), [&](const Block& a, const Block& b) {
      if (++comparisons % 65536 == 0) checkpoint();
      return precedes(a, b);
    });
    lay_out();
    link();
    pack();
  }

  std::size_t dim() const { return bases_.size(); }
  const Bases& bases() const { return bases_; }
  const Basis& basis(std::size_t axis) const { return *bases_[axis]; }

  /// What a factor's basis says of its level.
  std::size_t count(Factor factor) const { return basis(factor.axis).count(factor.level); }
  std::size_t nodes(Factor factor) const { return basis(factor.axis).nodes(factor.level); }
  int depth(Factor factor) const { return basis(factor.axis).depth(factor.level); }

  /// Whether the functions have a gradient.
  bool continuous() const { return continuous_; }

  /// Whether every basis is Haar's. The weights are then the paper's, in groups, and not blocks.
  bool has_groups() const { return has_groups_; }

  /// Whether every basis has nodes on a grid, so that the blocks can be merged into tables.
  bool has_tables() const { return has_tables_; }

  /// The number of blocks, and one of them.
  std::size_t count() const { return blocks_.size(); }
  const Block& operator[](std::size_t b) const { return blocks_[b]; }

  /// The number of coefficients, in all and in one block.
  std::size_t size() const { return offsets_.back(); }
  std::size_t size(std::size_t b) const { return offsets_[b + 1] - offsets_[b]; }
  std::size_t offset(std::size_t b) const { return offsets_[b]; }

  /// The largest sum of depths, and the most axes, in one block.
  int level() const { return level_; }
  std::size_t order() const { return order_; }
  int finest(std::size_t axis) const { return finest_[axis]; }

  /// Where the axes lie in a point's words, of the type Word or LongWord.
  template <class Item>
  const Packing& packing() const {
    return sizeof(Item) == sizeof(Word) ? packing_ : long_packing_;
  }
  /// The bits of a long word that give a point's cell in a grid, whose levels are numbers of bits.
  LongWord mask(const Block& grid) const {
    LongWord bits = 0;
    for (const auto [axis, level] : grid)
      bits |= ((LongWord{1} << level) - 1) << (long_packing_.fields[axis].top - level);
    return bits;
  }

  /// Whether no other block lies above this one.
  bool maximal(std::size_t b) const { return maximal_[b]; }

  /// The block one level lower on the axis of b's factor `f`.
  std::size_t parent(std::size_t b, std::size_t f) const { return parents_[first_parent_[b] + f]; }

  /// A pole is a run of blocks that differ on one axis only. These are the tops of the poles along
  /// `axis` that reach above level 0.
  const std::vector<std::size_t>& poles(std::size_t axis) const { return poles_[axis]; }

  /// The block's number, or count() if it is absent.
  std::size_t find(const Block& block) const {
    const auto at = std::lower_bound(blocks_.begin(), blocks_.end(), block, precedes);
    if (at == blocks_.end() || precedes(block, *at)) return count();
    return static_cast<std::size_t>(at - blocks_.begin());
  }

 private:
  void lay_out() {
    offsets_.push_back(0);
    for (std::size_t b = 0; b < count(); ++b) {
      const Block& block = blocks_[b];
      require(b == 0 || precedes(blocks_[b - 1], block), "a block is listed twice");
      std::size_t coefficients = 1, entries = 1;
      int depths = 0;
      for (std::size_t f = 0; f < block.size(); ++f) {
        const auto [axis, level] = block[f];
        require(axis < dim() && (f == 0 || block[f - 1].axis < axis), "a block has a wrong axis");
        require(level > 0 && level <= basis(axis).traits().top, "a block has a wrong level");
        entries *= nodes(block[f]);
        require_at_most(entries, INT32_MAX, "entries in one table");
        coefficients *= count(block[f]);
        depths += depth(block[f]);
        finest_[axis] = std::max(finest_[axis], level);
      }
      offsets_.push_back(offsets_.back() + coefficients);
      level_ = std::max(level_, depths);
      order_ = std::max(order_, block.size());
    }
  }

  void link() {
    for (const Block& block : blocks_) {
      first_parent_.push_back(parents_.size());
      parents_.resize(parents_.size() + block.size());
    }
    maximal_.assign(count(), true);
    std::vector<bool> continued(parents_.size());
    Block lower;
    for (std::size_t b = 0; b < count(); ++b) {
      if (b % 1024 == 1023) checkpoint();
      for (std::size_t f = 0; f < blocks_[b].size(); ++f) {
        lower = blocks_[b];
        const bool kept = --lower[f].level > 0;
        if (!kept) lower.erase(lower.begin() + static_cast<std::ptrdiff_t>(f));
        const std::size_t found = find(lower);
        require(found < count(), "the blocks are not downward closed");
        parents_[first_parent_[b] + f] = static_cast<std::uint32_t>(found);
        maximal_[found] = false;
        if (kept) continued[first_parent_[found] + f] = true;
      }
    }
    for (std::size_t b = 0; b < count(); ++b)
      for (std::size_t f = 0; f < blocks_[b].size(); ++f)
        if (!continued[first_parent_[b] + f]) poles_[blocks_[b][f].axis].push_back(b);
  }

  void pack() {
    packing_ = {finest_, 32};
    long_packing_ = {finest_, 64};
  }

  Bases bases_;
  bool continuous_ = true, has_groups_ = true, has_tables_ = true;
  int level_ = 0;
  std::size_t order_ = 0;
  std::vector<Block> blocks_;
  std::vector<std::size_t> offsets_, first_parent_;
  std::vector<std::uint32_t> parents_;
  std::vector<bool> maximal_;
  std::vector<int> finest_;
  Packing packing_, long_packing_;
  std::vector<std::vector<std::size_t>> poles_;
};

}  // namespace hypercross::detail
