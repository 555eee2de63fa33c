// A function on a grid, by sum factorisation: one axis at a time goes from functions to values.
//
// First go the levels that have about as many functions as their axis has values, or more, which
// makes the arrays smaller. The rest is done for one slab of the result at a time, in the cache.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "../basis/blocks.hpp"
#include "../support/memory.hpp"
#include "../support/parallel.hpp"
#include "../support/simd.hpp"
#include "grid_axis.hpp"
#include "rows.hpp"

namespace hypercross::detail {

class GridSum {
 public:
  /// `unit` has at least one unit coordinate for each axis.
  GridSum(const Blocks& blocks, const std::vector<std::vector<double>>& unit, std::size_t width)
      : blocks_(blocks), width_(width) {
    for (std::size_t axis = 0; axis < blocks.dim(); ++axis) {
      tables_.push_back(level_tables(blocks.basis(axis), blocks.finest(axis), unit[axis]));
      lengths_.push_back(unit[axis].size());
      std::size_t rows = 1;
      for (const LevelTable& table : tables_.back())
        rows += table.dense.empty() ? table.layers : table.functions;
      most_rows_ = std::max(most_rows_, rows);
    }
  }

  /// From the hierarchical form, sets `values`, of shape (the axes' lengths..., width).
  void evaluate(const double* form, double* values) const {
    const std::size_t dim = blocks_.dim();
    Pieces pieces;
    for (std::size_t b = 0; b < blocks_.count(); ++b) {
      pace(b);
      Key key;
      for (const auto [axis, level] : blocks_[b]) key.emplace_back(axis, level);
      pieces[std::move(key)] = {0, blocks_.offset(b) * width_};
    }
    std::vector<const double*> stores{form};
    std::vector<Buffer<double>> early(dim);
    Scratch own;
    for (std::size_t axis = dim; axis-- > 0;) {
      const Step step = plan(pieces, axis, true, lengths_, stores.size());
      early[axis].resize(step.size);
      run(step, stores, 0, own, early[axis].data());
      stores.push_back(early[axis].data());
      std::vector<bool> used(stores.size());
      for (const auto& piece : pieces) used[piece.second.store] = true;
      for (std::size_t s = 1; s < used.size(); ++s)
        if (!used[s]) early[dim - s] = Buffer<double>();
    }

    std::size_t lead = 0, slab = width_;
    while (lead + 1 < dim && lengths_[lead] == 1) ++lead;
    for (std::size_t axis = lead + 1; axis < dim; ++axis) slab *= lengths_[axis];
    std::vector<std::size_t> lengths = lengths_;
    lengths[lead] = 1;
    std::vector<Step> steps{plan(pieces, lead, false, lengths, stores.size())};
    for (std::size_t axis = dim - 1; axis > lead; --axis)
      if (lengths[axis] > 1)
        steps.push_back(plan(pieces, axis, false, lengths, stores.size() + steps.size()));

    std::vector<Scratch> held(worker_count());
    parallel_ranges(lengths_[lead], ceil_div(stream_grain, slab), static_cast<double>(slab),
                    [&](std::size_t first, std::size_t count, std::size_t worker) {
                      Scratch& mine = held[worker];
                      std::vector<const double*> known = stores;
                      for (std::size_t i = first; i < first + count; ++i) {
                        known.resize(stores.size());
                        for (std::size_t s = 0; s < steps.size(); ++s) {
                          double* out = s + 1 == steps.size()
                                            ? values + i * slab
                                            : scratch(mine.turns[s % 2], steps[s].size);
                          run(steps[s], known, s == 0 ? i : 0, mine, out);
                          known.push_back(out);
                        }
                      }
                    });
  }

 private:
  // A piece is a block in which some axes have gone to values, and are marked by this level. An
  // axis with one value is left out, like one of level 0.
  static constexpr int expanded = -1;
  using Key = std::vector<std::pair<std::size_t, int>>;
  struct Address {
    std::size_t store, offset;
  };
  using Pieces = std::map<Key, Address>;

  // One new piece, and the pieces that add up to it.
  struct Sum {
    Extent extent;
    std::size_t offset;
    std::vector<std::pair<Address, const LevelTable*>> sources;
  };
  struct Step {
    std::size_t axis, count, size;
    std::vector<Sum> sums;
  };
  struct Scratch {
    std::array<Buffer<double>, 2> turns;
    std::vector<GridSource> sources;
    std::vector<ScaledRow> rows;
  };

  // Replaces the pieces by those in which `axis` has lengths[axis] values, and which lie in
  // `store`.
  Step plan(Pieces& pieces, std::size_t axis, bool fine_only,
            const std::vector<std::size_t>& lengths, std::size_t store) const {
    const std::size_t count = lengths[axis];
    std::map<Key, Sum> sums;
    const auto place = [&](auto& key) {
      return std::find_if(key.begin(), key.end(), [&](auto f) { return f.first >= axis; });
    };
    for (auto piece = pieces.begin(); piece != pieces.end();) {
      const auto at = place(piece->first);
      const int level = at != piece->first.end() && at->first == axis ? at->second : 0;
      const LevelTable* table = level == expanded ? nullptr : &tables_[axis][level];
      if (fine_only && (level == 0 || 2 * blocks_.basis(axis).count(level) < count)) {
        ++piece;
        continue;
      }
      Key key = piece->first;
      if (level != 0) key.erase(place(key));
      if (count > 1) key.emplace(place(key), axis, expanded);
      sums[std::move(key)].sources.emplace_back(piece->second, table);
      piece = pieces.erase(piece);
    }
    Step step{axis, count, 0, {}};
    for (auto& [key, sum] : sums) {
      pace(step.sums.size());
      sum.extent = {1, width_};
      for (const auto& [other, level] : key)
        if (other != axis)
          (other < axis ? sum.extent.outer : sum.extent.inner) *=
              level == expanded ? lengths[other] : blocks_.basis(other).count(level);
      if (const auto constant = pieces.find(key); constant != pieces.end())
        sum.sources.emplace_back(constant->second, tables_[axis].data());
      sum.offset = step.size;
      pieces[key] = {store, step.size};
      step.size += sum.extent.outer * count * sum.extent.inner;
      step.sums.push_back(std::move(sum));
    }
    return step;
  }

  void run(const Step& step, const std::vector<const double*>& stores, std::size_t first,
           Scratch& held, double* out) const {
    held.rows.resize(most_rows_);
    for (const Sum& sum : step.sums) {
      if (step.size > 64 * stream_grain) checkpoint();
      held.sources.clear();
      for (const auto& [address, table] : sum.sources)
        held.sources.push_back({stores[address.store] + address.offset, table});
      vectorised<expand_axis>(held.sources.data(), held.sources.size(), sum.extent,
                              GridRange{first, step.count, lengths_[step.axis]}, held.rows.data(),
                              out + sum.offset);
    }
  }

  const Blocks& blocks_;
  std::size_t width_, most_rows_ = 0;
  std::vector<std::size_t> lengths_;
  std::vector<std::vector<LevelTable>> tables_;
};

/// The mean of one function for each shift, or a single unshifted one, on a grid. form(part) gives
/// a function's hierarchical form, which must last until the next call.
template <class FormOf>
void sum_on_grid(const Blocks& blocks, const std::vector<std::vector<double>>& unit,
                 const std::vector<double>& shifts, std::size_t width, const FormOf& form,
                 double* values) {
  if (shifts.empty()) return GridSum(blocks, unit, width).evaluate(form(0), values);
  const std::size_t parts = shifts.size() / blocks.dim();
  std::size_t size = width;
  for (const std::vector<double>& axis : unit) size *= axis.size();
  Buffer<double> own(size);
  fill(values, size);
  for (std::size_t part = 0; part < parts; ++part) {
    std::vector<std::vector<double>> moved = unit;
    for (std::size_t axis = 0; axis < blocks.dim(); ++axis)
      for (double& u : moved[axis]) u = shifted(u, shifts[part * blocks.dim() + axis]);
    GridSum(blocks, moved, width).evaluate(form(part), own.data());
    const double share = 1 / static_cast<double>(parts);
    for (std::size_t i = 0; i < size; ++i) values[i] += share * own[i];
  }
}

}  // namespace hypercross::detail
