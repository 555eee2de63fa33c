// One sparse row at a time: the plain form of the operator, for the embedding and small batches.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "../../space.hpp"
#include "../basis/cells.hpp"
#include "../basis/transform.hpp"

namespace hypercross::detail {

/// Moves a coordinate round the unit circle by a shift in [0, 1).
inline double shifted(double u, double shift) { return u + shift - (u + shift >= 1 ? 1.0 : 0.0); }

inline void require_shifts(const Domain& domain, const std::vector<double>& shifts) {
  require(!shifts.empty() && shifts.size() % domain.dim() == 0,
          "there must be at least one shift, with one value for each axis");
  require_at_most(shifts.size() / domain.dim(), max_shifts, "shifts");
  for (const double shift : shifts) require(shift >= 0 && shift < 1, "shifts must lie in [0, 1)");
  for (std::size_t axis = 0; axis < domain.dim(); ++axis)
    require(domain[axis].plain(), "spin cycling does not support categories, gaps or periods");
  require(domain.linear() && !domain.learned(),
          "spin cycling needs a declared box, and does not support a learned box or scale");
}

/// The values at one point of a basis of the space. That is the paper's Ψ if the blocks have
/// groups, and otherwise the products of the functions in `form`.
class Row {
 public:
  struct Entry {
    std::size_t column;
    double value;
  };

  Row(const Space& space, Form form) : space_(space), form_(form), unit_(space.dim()) {
    require_intervals(space, "the embedding, and so Kaczmarz's method,");
    const Blocks& blocks = space.blocks();
    for (std::size_t axis = 0; axis < space.dim(); ++axis) {
      first_reach_.push_back(reaches_.size());
      reaches_.resize(reaches_.size() + static_cast<std::size_t>(blocks.finest(axis)));
    }
    if (!blocks.has_groups()) return;
    groups_ = groups(blocks);
    for (const Group& group : groups_) {
      const auto columns = static_cast<double>(blocks.size(group.bottom) << group.top);
      magnitudes_.push_back(std::sqrt(std::ldexp(columns, -blocks.level())));
    }
    entries_.resize(groups_.size());
  }

  /// The entries at a point of the box, by ascending column. `shift` may be null.
  const std::vector<Entry>& at(const double* point, const double* shift = nullptr) {
    for (std::size_t axis = 0; axis < unit_.size(); ++axis) {
      unit_[axis] = space_.domain()[axis].to_unit(point[axis]);
      if (shift != nullptr) unit_[axis] = shifted(unit_[axis], shift[axis]);
    }
    if (space_.blocks().has_groups())
      fill_signs();
    else
      fill_products();
    return entries_;
  }

 private:
  // Algorithm 1 of the paper, in any dimension.
  void fill_signs() {
    const Blocks& blocks = space_.blocks();
    fixed_.resize(unit_.size());
    for (std::size_t axis = 0; axis < unit_.size(); ++axis)
      fixed_[axis] = static_cast<std::size_t>(to_fixed(unit_[axis]));
    for (std::size_t g = 0; g < groups_.size(); ++g) {
      std::size_t box = fixed_[0] >> (max_level - groups_[g].top), left_halves = 0;
      for (const auto [axis, level] : blocks[groups_[g].bottom]) {
        const std::size_t half = fixed_[axis] >> (max_level - level);
        box = (box << (level - 1)) | (half >> 1);
        left_halves ^= ~half;
      }
      const double sign = 1 - 2 * static_cast<int>(left_halves & 1);
      entries_[g] = {blocks.offset(groups_[g].bottom) + box, sign * magnitudes_[g]};
    }
  }

  // Each block's entries are those of an earlier block, times the functions of its last factor.
  void fill_products() {
    const Blocks& blocks = space_.blocks();
    for (std::size_t axis = 0; axis < unit_.size(); ++axis)
      for (int level = 1; level <= blocks.finest(axis); ++level)
        reach_of(axis, level) = blocks.basis(axis).reach(form_, level, unit_[axis]);
    entries_.assign(1, {0, 1.0});
    starts_.assign({0, 1});
    stems_.resize(blocks.count());
    for (std::size_t b = 1; b < blocks.count(); ++b) {
      const auto [axis, level] = blocks[b].back();
      const std::size_t parent = blocks.parent(b, blocks[b].size() - 1);
      const std::size_t stem = stems_[b] = level == 1 ? parent : stems_[parent];
      const Reach& last = reach_of(axis, level);
      for (std::size_t e = starts_[stem]; e < starts_[stem + 1]; ++e) {
        const Entry entry = entries_[e];
        const std::size_t column =
            (entry.column - blocks.offset(stem)) * blocks.count({axis, level});
        for (std::size_t k = 0; k < last.count; ++k)
          entries_.push_back(
              {blocks.offset(b) + column + last.first + k, entry.value * last.value[k]});
      }
      starts_.push_back(entries_.size());
    }
  }

  Reach& reach_of(std::size_t axis, int level) {
    return reaches_[first_reach_[axis] + static_cast<std::size_t>(level) - 1];
  }

  Space space_;
  Form form_;
  std::vector<double> unit_, magnitudes_;
  std::vector<Group> groups_;
  std::vector<Reach> reaches_;
  std::vector<std::size_t> fixed_, first_reach_, starts_, stems_;
  std::vector<Entry> entries_;
};

}  // namespace hypercross::detail
