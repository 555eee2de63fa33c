// Between coefficients and one lookup table, in time proportional to the table's size.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>

#include "../basis/basis.hpp"
#include "../basis/blocks.hpp"
#include "cover.hpp"

namespace hypercross::detail {

/// Recurses over the table's axes. At each it groups the blocks by their level there, so levels
/// without blocks cost little and no coefficient is ever moved into place.
class TableTransform {
 public:
  TableTransform(const Blocks& blocks, const Table& table, std::size_t width, Form form)
      : blocks_(blocks), table_(table), width_(width), form_(form) {
    std::size_t inner = width;
    for (std::size_t f = table.grid.size(); f-- > 0;) {
      inner_[f] = inner;
      inner *= blocks.nodes(table.grid[f]);
    }
    for (std::size_t f = 0, outer = 1; f < table.grid.size(); ++f) {
      const Basis& basis = blocks.basis(table.grid[f].axis);
      const int top = table.grid[f].level;
      scratch_size_ += outer * inner_[f] * (basis.nodes(top - 1) + basis.widest(top));
      outer *= basis.widest(top);
    }
  }

  std::size_t scratch_size() const { return scratch_size_; }

  /// Sets `values` to the sum of the table's blocks.
  void synthesise(const double* coefficients, double* values, double* scratch) const {
    const double* sum = sum_up({0, 0, table_.blocks.size(), 1}, coefficients, values, scratch);
    if (sum != values) std::copy_n(sum, width_, values);
  }

  /// The transpose: sets the coefficients of the table's blocks. Overwrites `values`.
  void analyse(double* values, double* coefficients, double* scratch) const {
    if (table_.grid.empty())
      std::copy_n(values, width_, coefficients);
    else
      hand_down({0, 0, table_.blocks.size(), 1}, values, coefficients, scratch);
  }

 private:
  // The table's blocks [first, last), which agree on the axes before its axis number `f` and have
  // `outer` functions there.
  struct Branch {
    std::size_t f, first, last, outer;
  };

  int level(std::size_t i, std::size_t f) const {
    return level_on(blocks_[table_.blocks[i]], table_.grid[f].axis);
  }
  std::size_t offset(std::size_t i) const { return blocks_.offset(table_.blocks[i]) * width_; }
  std::size_t slab(Branch at) const { return at.outer * inner_[at.f]; }

  // Returns where the branch's sum is: in `out`, or among the coefficients if it is one block.
  const double* sum_up(Branch at, const double* coefficients, double* out, double* scratch) const {
    if (at.f == table_.grid.size()) return coefficients + offset(at.first);
    const Basis& basis = blocks_.basis(table_.grid[at.f].axis);
    const int top = table_.grid[at.f].level;
    double* const details = scratch + slab(at) * basis.nodes(top - 1);
    double* const deeper = details + slab(at) * basis.widest(top);
    const auto buffer = [&](int j) { return (top - j) % 2 == 0 ? out : scratch; };
    const int bottom = level(at.first, at.f);
    const double* coarse = buffer(bottom - 1);
    if (bottom > 0) std::fill_n(buffer(bottom - 1), slab(at) * basis.nodes(bottom - 1), 0.0);
    std::size_t next = at.first;
    for (int j = bottom; j <= top; ++j) {
      Branch child{at.f + 1, next, next, at.outer * basis.count(j)};
      while (child.last < at.last && level(child.last, at.f) == j) ++child.last;
      next = child.last;
      const double* detail =
          child.first == child.last
              ? nullptr
              : sum_up(child, coefficients, j == 0 ? buffer(0) : details, deeper);
      if (j > 0) basis.refine(form_, j, {at.outer, inner_[at.f]}, coarse, detail, buffer(j));
      coarse = j > 0 ? buffer(j) : detail;
    }
    return out;
  }

  void hand_down(Branch at, double* values, double* coefficients, double* scratch) const {
    const Basis& basis = blocks_.basis(table_.grid[at.f].axis);
    const int top = table_.grid[at.f].level;
    const bool leaves = at.f + 1 == table_.grid.size();
    double* const details = scratch + slab(at) * basis.nodes(top - 1);
    double* const deeper = details + slab(at) * basis.widest(top);
    double* spare = scratch;
    std::size_t next = at.last;
    for (int j = top; next > at.first; --j) {
      Branch child{at.f + 1, next, next, at.outer * basis.count(j)};
      while (child.first > at.first && level(child.first - 1, at.f) == j) --child.first;
      next = child.first;
      const bool present = child.first < child.last;
      double* detail = nullptr;
      if (present) detail = leaves ? coefficients + offset(child.first) : details;
      if (j > 0) {
        basis.coarsen(form_, j, {at.outer, inner_[at.f]}, spare, detail, values);
        std::swap(values, spare);
      } else if (leaves) {
        std::copy_n(values, slab(at), detail);
      }
      if (present && !leaves) hand_down(child, j > 0 ? details : values, coefficients, deeper);
    }
  }

  const Blocks& blocks_;
  const Table& table_;
  std::size_t width_, scratch_size_ = 0;
  Form form_;
  std::array<std::size_t, 32> inner_{};  // a table has under 2^31 entries, so at most 30 axes
};

}  // namespace hypercross::detail
