// One point in tables that are interpolated. It rounds as kernels_linear.hpp does.
//
// Many tables have the same level on an axis, so the point is placed once on each such grid.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <tuple>
#include <vector>

#include "../basis/blocks.hpp"
#include "../support/pair.hpp"
#include "cover.hpp"
#include "kernels_linear.hpp"
#include "point_room.hpp"
#include "slopes_linear.hpp"

namespace hypercross::detail {

struct PointLinear {
  /// One level of one axis.
  struct Grid {
    std::uint32_t axis;
    std::int32_t cells, nodes;
    std::int32_t last;  ///< the highest node that can be a cell's first corner
    bool blends;        ///< whether the function is linear in a cell, and not constant
    bool plain;         ///< whether it blends and has no gap
  };
  /// A table has some sides. Those that span its cell come first, from its last axis on.
  struct Entry {
    std::size_t offset;  ///< in doubles
    std::uint32_t spanning, sides;
  };

  std::size_t width = 0;
  std::vector<Grid> grids;
  std::vector<Entry> tables;
  std::vector<std::uint32_t> side_grids;  ///< this and the next are for one table after another
  std::vector<std::size_t> strides;       ///< in doubles

  PointLinear() = default;
  PointLinear(const Blocks& blocks, const Cover& cover, std::size_t outputs) : width(outputs) {
    Numbers numbers;
    for (const Table& table : cover.tables) {
      tables.push_back({table.offset * width, 0, static_cast<std::uint32_t>(table.grid.size())});
      for (const bool spanning : {true, false}) {
        std::size_t stride = width;
        for (auto factor = table.grid.rbegin(); factor != table.grid.rend(); ++factor) {
          const Basis& basis = blocks.basis(factor->axis);
          if (spanning == (basis.traits().lookup == Lookup::ends || stride == width)) {
            side_grids.push_back(grid_number(basis, *factor, spanning, numbers));
            strides.push_back(stride);
            tables.back().spanning += spanning ? 1 : 0;
          }
          stride *= blocks.nodes(*factor);
        }
      }
    }
  }

  PointRoom::Size room() const { return {grids.size(), grids.size()}; }

  void evaluate(const double* entries, const double* u, PointRoom room, double* values) const {
    locate(u, room);
    Sides sides{side_grids.data(), strides.data(), room};
    if (width == 1) {
      double sum = 0;
      for (const Entry& table : tables) add_value<true>(table, entries, sides, &sum);
      *values = sum;
      return;
    }
    std::fill_n(values, width, 0.0);
    for (const Entry& table : tables) add_value<false>(table, entries, sides, values);
  }

  /// Adds the slopes by the unit coordinates to an array of shape (axes, outputs).
  void add_slopes(const double* entries, const double* u, PointRoom room, double* slopes) const {
    locate(u, room);
    Sides sides{side_grids.data(), strides.data(), room};
    std::array<double, linear::most_axes> t, per_cell;
    std::array<std::uint32_t, linear::most_axes> inputs;
    for (const Entry& table : tables) {
      if (table.sides == 0) continue;
      for (std::size_t f = 0; f < table.spanning; ++f) {
        const Grid& grid = grids[sides.grids[f]];
        inputs[f] = grid.axis;
        per_cell[f] = grid.blends ? grid.cells : 0;
      }
      const std::size_t* const own = sides.strides;
      const double* const at = entries + sides.enter(table, table.spanning, t.data());
      linear::add_cell_slopes<1>(table.spanning, at, own, t.data(), inputs.data(), per_cell.data(),
                                 width, slopes);
    }
  }

 private:
  using Numbers = std::map<std::tuple<std::uint32_t, int, bool>, std::uint32_t>;

  // A walk over the tables. The room holds each grid's fraction and first corner.
  struct Sides {
    const std::uint32_t* grids;
    const std::size_t* strides;
    PointRoom room;

    // Sets the fractions, moves on to the next table, and returns the place of the first corner.
    HYPERCROSS_INLINE std::size_t enter(const Entry& table, std::size_t spanning, double* t) {
      std::size_t corner = table.offset;
      HYPERCROSS_UNROLL
      for (std::size_t f = 0; f < spanning; ++f) {
        t[f] = room.reals[grids[f]];
        corner += room.wholes[grids[f]] * strides[f];
      }
      for (std::size_t f = spanning; f < table.sides; ++f)
        corner += room.wholes[grids[f]] * strides[f];
      grids += table.sides;
      strides += table.sides;
      return corner;
    }
  };

  std::uint32_t grid_number(const Basis& basis, Factor factor, bool spanning, Numbers& numbers) {
    const auto [found, fresh] = numbers.emplace(std::tuple(factor.axis, factor.level, spanning),
                                                static_cast<std::uint32_t>(grids.size()));
    const auto nodes = static_cast<std::int32_t>(basis.nodes(factor.level));
    const bool blends = basis.traits().lookup == Lookup::ends;
    if (fresh)
      grids.push_back({factor.axis, static_cast<std::int32_t>(basis.cells(factor.level)), nodes,
                       nodes - (spanning ? 2 : 1), blends, blends && !basis.traits().gap});
    return found->second;
  }

  void locate(const double* u, PointRoom room) const {
    for (const Grid& grid : grids) {
      const linear::Corner corner =
          grid.plain
              ? linear::corner_of(u[grid.axis], grid.cells)
              : linear::corner_of(u[grid.axis], grid.cells, grid.nodes, grid.last, grid.blends);
      *room.wholes++ = static_cast<std::uint32_t>(corner.node);
      *room.reals++ = corner.fraction;
    }
  }

  template <std::size_t Axes>
  static HYPERCROSS_INLINE double blend_one(const double* at, const std::size_t* strides,
                                            const double* t) {
    if constexpr (Axes < 2) {
      return linear::Corners<Axes, double, 1>::blend(at, strides, t);
    } else {
      const auto ends = linear::Corners<Axes - 1, linear::Pair, 1>::blend(at, strides + 1, t + 1);
      return ends[0] + *t * (ends[1] - ends[0]);
    }
  }

  // In the order of linear::add_blends.
  static double blend_one(std::size_t axes, const double* at, const std::size_t* strides,
                          const double* t) {
    if (axes == linear::unrolled + 1) return blend_one<linear::unrolled + 1>(at, strides, t);
    const double low = blend_one(axes - 1, at, strides, t);
    return low + t[axes - 1] * (blend_one(axes - 1, at + strides[axes - 1], strides, t) - low);
  }

  // `Axes` rises to the table's, and `unrolled + 1` stands for any more.
  template <bool OneOutput, std::size_t Axes = 0>
  HYPERCROSS_INLINE void add_value(const Entry& table, const double* entries, Sides& sides,
                                   double* sums) const {
    constexpr bool any = Axes > linear::unrolled;
    if constexpr (!any)
      if (table.spanning != Axes)
        return add_value<OneOutput, Axes + 1>(table, entries, sides, sums);
    const std::size_t axes = any ? table.spanning : Axes;
    const std::size_t* const own = sides.strides;
    std::array<double, any ? linear::most_axes : Axes + 1> t;
    const double* const at = entries + sides.enter(table, axes, t.data());
    if constexpr (OneOutput && any)
      *sums += blend_one(axes, at, own, t.data());
    else if constexpr (OneOutput)
      *sums += blend_one<Axes>(at, own, t.data());
    else
      linear::Loops<Axes, 1>::add_outputs(axes, at, own, t.data(), width, sums);
  }
};

}  // namespace hypercross::detail
