// From a short run of the user's points to the columns of Points, and from those to cells.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "../../space.hpp"
#include "../../view.hpp"
#include "../basis/blocks.hpp"
#include "../basis/cells.hpp"
#include "../support/checks.hpp"
#include "../support/pack.hpp"
#include "../support/simd.hpp"
#include "rows.hpp"

namespace hypercross::detail {

/// The kernels work on runs of points that are short enough to stay in the first cache.
inline constexpr std::size_t run_length = 512;

template <std::size_t Stride>
HYPERCROSS_INLINE void copy_column(const double* __restrict x, std::size_t stride,
                                   std::size_t count, double* __restrict u) {
  for (std::size_t i = 0; i < count; ++i) u[i] = x[i * (Stride > 0 ? Stride : stride)];
}

/// Sets the piece of a scale that holds each of up to run_length values. Vectors compare them with
/// a few knots. The rest of each search is scalar, since a vector would have to fetch a knot for
/// each of its lanes. Those searches go side by side, so that none waits for its own loads.
HYPERCROSS_INLINE void find_pieces(const Scale& scale, std::size_t count, const double* x,
                                   std::size_t* __restrict pieces) {
  constexpr std::size_t parts = 16;
  const double* const knots = scale.knots().data();
  const std::size_t part = ceil_div(scale.pieces(), parts);
  std::array<double, parts> starts;  // With fewer pieces than parts, the last knot is repeated.
  for (std::size_t k = 1; k < parts; ++k) starts[k] = knots[std::min(k * part, scale.pieces())];
  const auto last = static_cast<std::int64_t>(scale.pieces() - 1);
  for (std::size_t i = 0; i < count; ++i) {
    std::int64_t passed = 0;
    HYPERCROSS_EACH
    for (std::size_t k = 1; k < parts; ++k) passed += x[i] >= starts[k] ? 1 : 0;
    pieces[i] = static_cast<std::size_t>(std::min(passed, last));
  }
  for (std::size_t step = part / 2, factor = part; step > 0; step /= 2, factor = 1)
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t piece = pieces[i] * factor;
      pieces[i] = piece + (x[i] >= knots[piece + step] ? step : 0);
    }
}

/// Scale::to_unit, except that a periodic input is not wrapped within its box. A run that lies
/// wholly there skips the wrapping, and a point must round alike whatever run it is in.
inline double unit_of(const Scale& scale, double x) {
  const bool direct =
      scale.values().kind == Values::circle && x >= scale.low() && x <= scale.high();
  return direct ? (x - scale.low()) / scale.width() : scale.to_unit(x);
}

/// The same, in place, on up to run_length values.
HYPERCROSS_INLINE void to_unit(const Scale& scale, std::size_t count, double* __restrict u) {
  if (!scale.plain() || scale.warp() != nullptr) {
    for (std::size_t i = 0; i < count; ++i) u[i] = unit_of(scale, u[i]);
    return;
  }
  std::array<std::size_t, run_length> pieces;
  find_pieces(scale, count, u, pieces.data());
  const double *knots = scale.knots().data(), share = 1 / static_cast<double>(scale.pieces());
  std::array<double, run_length> widths;
  for (std::size_t i = 0; i < count; ++i) {
    u[i] -= knots[pieces[i]];
    widths[i] = knots[pieces[i] + 1] - knots[pieces[i]];
  }
  for (std::size_t i = 0; i < count; ++i) {
    const double at = (static_cast<std::int32_t>(pieces[i]) + u[i] / widths[i]) * share;
    u[i] = at > 0 ? std::min(at, 1.0) : 0.0;
  }
}

/// Scale::slope, in the same way.
HYPERCROSS_INLINE void to_slope(const Scale& scale, std::size_t count, double* __restrict x) {
  if (!scale.plain() || count_outside(x, count, scale.low(), scale.high()) > 0) {
    for (std::size_t i = 0; i < count; ++i) x[i] = scale.slope(x[i]);
    return;
  }
  std::array<std::size_t, run_length> pieces;
  find_pieces(scale, count, x, pieces.data());
  const double* knots = scale.knots().data();
  for (std::size_t i = 0; i < count; ++i) x[i] = knots[pieces[i] + 1] - knots[pieces[i]];
  for (std::size_t i = 0; i < count; ++i) x[i] = 1 / (static_cast<double>(scale.pieces()) * x[i]);
}

/// How points move on their way to the unit cube.
struct Mapping {
  const double* shift = nullptr;  ///< round the torus, if not null
  bool beyond = false;            ///< whether to leave unclamped the axes whose functions go on
};

/// Whether an axis can be left unclamped.
inline bool extrapolates(const Space& space, std::size_t axis) {
  return space.blocks().basis(axis).traits().extrapolates && space.domain()[axis].pieces() == 1;
}

/// Scale::to_unit and the mapping, on one axis. Returns false if a value is NaN or beyond a face.
HYPERCROSS_INLINE bool map_column(const Space& space, View points, std::size_t axis,
                                  Mapping mapping, double* __restrict u) {
  const Scale& scale = space.domain()[axis];
  const std::size_t count = points.rows;
  if (points.cols == 2)
    copy_column<2>(points.data + axis, 2, count, u);
  else if (points.cols == 3)
    copy_column<3>(points.data + axis, 3, count, u);
  else
    copy_column<0>(points.data + axis, points.cols, count, u);
  const double low = scale.low(), width = scale.width();
  const bool within = count_outside(u, count, low, scale.high()) == 0;
  const bool inside =
      within ||
      (!scale.plain() && std::all_of(u, u + count, [&](double x) { return scale.contains(x); }));
  if (mapping.beyond && extrapolates(space, axis)) {
    for (std::size_t i = 0; i < count; ++i)
      u[i] = std::isnan(u[i]) ? scale.to_unit(u[i]) : (u[i] - low) / width;
  } else if (!within || scale.pieces() > 1 || scale.warp() != nullptr) {
    to_unit(scale, count, u);
  } else if (low != 0 || width != 1) {
    for (std::size_t i = 0; i < count; ++i) u[i] = (u[i] - low) / width;
  }
  if (mapping.shift != nullptr)
    for (std::size_t i = 0; i < count; ++i) u[i] = shifted(u[i], mapping.shift[axis]);
  return inside;
}

HYPERCROSS_INLINE bool map_run(const Space* space, View points, Mapping mapping, double* unit,
                               std::size_t stride) {
  bool inside = true;
  for (std::size_t axis = 0; axis < points.cols; ++axis)
    inside &= map_column(*space, points, axis, mapping, unit + axis * stride);
  return inside;
}

template <class Item>
HYPERCROSS_INLINE bool pack_run(const Space* space, View points, Mapping mapping, Item* words,
                                std::size_t stride) {
  const Blocks& blocks = space->blocks();
  const Packing& packing = blocks.packing<Item>();
  alignas(64) std::array<double, run_length> u;
  for (std::size_t column = 0; column < packing.words(); ++column)
    std::fill_n(words + column * stride, points.rows, Item{0});
  bool inside = true;
  for (std::size_t axis = 0; axis < points.cols; ++axis) {
    inside &= map_column(*space, points, axis, mapping, u.data());
    if (blocks.finest(axis) == 0) continue;
    const int bottom = packing.fields[axis].top - blocks.finest(axis);
    const std::int32_t cells = std::int32_t{1} << blocks.finest(axis);
    Item* __restrict to = words + packing.fields[axis].word * stride;
    for (std::size_t i = 0; i < points.rows; ++i) {
      const std::int32_t cell = std::min(static_cast<std::int32_t>(u[i] * cells), cells - 1);
      to[i] |= Item{static_cast<std::uint32_t>(cell)} << bottom;
    }
  }
  return inside;
}

/// Sets columns that lie `stride` apart. Returns false if a point was NaN or beyond a face.
template <class Item>
bool load_run(const Space& space, View points, Mapping mapping, Item* words, std::size_t stride) {
  return vectorised<pack_run<Item>>(&space, points, mapping, words, stride);
}
inline bool load_run(const Space& space, View points, Mapping mapping, double* unit,
                     std::size_t stride) {
  return vectorised<map_run>(&space, points, mapping, unit, stride);
}

/// Some bits of each point's word, and where they go in its cell's number.
struct Bits {
  const Word* words;
  int up, down;
  std::uint32_t mask;

  HYPERCROSS_INLINE std::uint32_t of(std::size_t i) const {
    return (words[i] << up >> down) & mask;
  }
};

/// Sets the cells from `Count` fields, or adds those to them.
template <std::size_t Count, bool Adds>
HYPERCROSS_INLINE void join_fields(const Bits* fields, std::size_t count,
                                   std::uint32_t* __restrict cells) {
  std::array<Bits, Count> own;
  std::copy_n(fields, Count, own.begin());
  for (std::size_t i = 0; i < count; ++i) {
    std::uint32_t cell = Adds ? cells[i] : 0;
    for (const Bits& bits : own) cell |= bits.of(i);
    cells[i] = cell;
  }
}

HYPERCROSS_INLINE void append_leading(const double* __restrict u, std::size_t count, int bits,
                                      std::uint32_t* __restrict cells) {
  for (std::size_t i = 0; i < count; ++i)
    cells[i] =
        (cells[i] << bits) | static_cast<std::uint32_t>(to_fixed(u[i]) >> (max_level - bits));
}

/// Sets each point's cell in a grid, whose factors give the number of bits on their axes.
inline void find_cells(const Blocks& blocks, const Block& grid, const Word* words,
                       std::size_t stride, std::size_t count, std::uint32_t* cells) {
  std::array<Bits, 32> fields;  // a table has under 2^31 entries
  int place = 0;
  for (std::size_t f = grid.size(); f-- > 0; place += grid[f].level) {
    const Field field = blocks.packing<Word>().fields[grid[f].axis];
    const int rise = place - (field.top - grid[f].level);
    fields[f] = {words + field.word * stride, std::max(rise, 0), std::max(-rise, 0),
                 ((1U << grid[f].level) - 1) << place};
  }
  const std::size_t first = std::min<std::size_t>(grid.size(), 3);
  if (first == 0) std::fill_n(cells, count, 0U);
  if (first == 1) vectorised<join_fields<1, false>>(fields.data(), count, cells);
  if (first == 2) vectorised<join_fields<2, false>>(fields.data(), count, cells);
  if (first == 3) vectorised<join_fields<3, false>>(fields.data(), count, cells);
  for (std::size_t f = first; f < grid.size(); ++f)
    vectorised<join_fields<1, true>>(&fields[f], count, cells);
}
inline void find_cells(const Blocks& blocks, const Block& grid, const LongWord* words,
                       std::size_t /*stride*/, std::size_t count, std::uint32_t* cells) {
  const LongWord mask = blocks.mask(grid);
  for (std::size_t i = 0; i < count; ++i)
    cells[i] = static_cast<std::uint32_t>(extract_bits(words[i], mask));
}
inline void find_cells(const Blocks& /*blocks*/, const Block& grid, const double* unit,
                       std::size_t stride, std::size_t count, std::uint32_t* cells) {
  std::fill_n(cells, count, 0U);
  for (const auto [axis, bits] : grid)
    vectorised<append_leading>(unit + axis * stride, count, bits, cells);
}

}  // namespace hypercross::detail
