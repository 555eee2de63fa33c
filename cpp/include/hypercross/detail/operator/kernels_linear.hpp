// The kernels for unpacked points: multilinear interpolation in each table, and its transpose.
//
// Cells and fractions are found for many points at once. The corners of a cell are then taken two
// at a time: neighbours on the last axis for one output, or two outputs side by side. The
// values of one output take them four at a time.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "../basis/blocks.hpp"
#include "../basis/cells.hpp"
#include "../support/pair.hpp"
#include "../support/simd.hpp"
#include "points.hpp"

namespace hypercross::detail::linear {

inline constexpr std::size_t stretch = 128, most_axes = 30;

/// For up to `stretch` points: the first corner of each one's cell, and how far in it lies.
struct Cells {
  std::size_t axes, count;
  std::array<std::size_t, most_axes> strides;   // in doubles, the last axis first
  std::array<std::uint32_t, most_axes> inputs;  // in the same order
  alignas(64) std::array<std::int32_t, stretch> corner;
  alignas(64) std::array<double, most_axes * stretch> fractions;  // in the same order
};

/// On one axis: the first node of a point's cell, and how far the point lies towards the next.
struct Corner {
  std::int32_t node;
  double fraction;
};

/// For an axis of `n` cells that blends, and has no gap.
HYPERCROSS_INLINE Corner corner_of(double u, std::int32_t n) {
  const double at = u * n;
  const std::int32_t cell = std::min(static_cast<std::int32_t>(at), n - 1);
  return {cell, at - cell};
}

/// For any axis. No node after the `last` may be the first.
HYPERCROSS_INLINE Corner corner_of(double u, std::int32_t n, std::int32_t nodes, std::int32_t last,
                                   bool blends) {
  const Corner own = corner_of(std::min(u, 1.0), n);
  const std::int32_t node = u > 1 ? nodes - 1 : own.node, first = std::min(node, last);
  return {first, blends && u <= 1 ? own.fraction : node - first};
}

// An axis whose value is its cell's only moves the corner. If it is the last, it is taken as a
// blend all the same, at a fraction of 0 or 1, since the pairs of corners lie along that axis.
HYPERCROSS_INLINE void locate(const Block* grid, Run run, std::size_t width, Cells* cells) {
  cells->axes = 0;
  cells->count = run.count;
  std::int32_t* __restrict corner = cells->corner.data();
  std::fill_n(corner, run.count, 0);
  std::int32_t stride = 1;
  for (auto factor = grid->rbegin(); factor != grid->rend(); ++factor) {
    const Basis& basis = run.points->basis(factor->axis);
    const double* __restrict u = run.points->unit(factor->axis) + run.first;
    double* __restrict fraction = cells->fractions.data() + cells->axes * stretch;
    const auto n = static_cast<std::int32_t>(basis.cells(factor->level));
    const auto nodes = static_cast<std::int32_t>(basis.nodes(factor->level));
    const bool blends = basis.traits().lookup == Lookup::ends, kept = blends || stride == 1;
    if (blends && !basis.traits().gap && n == 1) {
      std::copy_n(u, run.count, fraction);
    } else if (blends && !basis.traits().gap) {
      for (std::size_t i = 0; i < run.count; ++i) {
        const Corner own = corner_of(u[i], n);
        fraction[i] = own.fraction;
        corner[i] += own.node * stride;
      }
    } else {
      const std::int32_t last = nodes - (kept ? 2 : 1);
      for (std::size_t i = 0; i < run.count; ++i) {
        const Corner own = corner_of(u[i], n, nodes, last, blends);
        fraction[i] = own.fraction;
        corner[i] += own.node * stride;
      }
    }
    if (kept) {
      cells->inputs[cells->axes] = factor->axis;
      cells->strides[cells->axes++] = static_cast<std::size_t>(stride) * width;
    }
    stride *= nodes;
  }
}

/// One cell of a table, on `Axes` axes, whose fractions lie `Step` apart. The recursion unrolls.
template <std::size_t Axes, class Lanes, std::size_t Step = stretch>
struct Corners {
  static HYPERCROSS_INLINE Lanes blend(const double* at, const std::size_t* strides,
                                       const double* t) {
    if constexpr (Axes == 0) {
      return load<Lanes>(at);
    } else {
      using Face = Corners<Axes - 1, Lanes, Step>;
      const Lanes low = Face::blend(at, strides + 1, t + Step);
      return low + *t * (Face::blend(at + *strides, strides + 1, t + Step) - low);
    }
  }

  static HYPERCROSS_INLINE void scatter(double* __restrict at, const std::size_t* strides,
                                        const double* __restrict t, Lanes value) {
    if constexpr (Axes == 0) {
      add(at, value);
    } else {
      using Face = Corners<Axes - 1, Lanes, Step>;
      const Lanes high = *t * value;
      Face::scatter(at, strides + 1, t + Step, value - high);
      Face::scatter(at + *strides, strides + 1, t + Step, high);
    }
  }
};

/// Cells on more axes than this recurse at run time.
inline constexpr std::size_t unrolled = 5;

template <class Lanes, std::size_t Step = stretch>
Lanes blend_any(std::size_t axes, const double* at, const std::size_t* strides, const double* t) {
  if (axes == unrolled) return Corners<unrolled, Lanes, Step>::blend(at, strides, t);
  const Lanes low = blend_any<Lanes, Step>(axes - 1, at, strides + 1, t + Step);
  return low + *t * (blend_any<Lanes, Step>(axes - 1, at + *strides, strides + 1, t + Step) - low);
}

template <class Lanes>
void scatter_any(std::size_t axes, double* at, const std::size_t* strides, const double* t,
                 Lanes value) {
  if (axes == unrolled) return Corners<unrolled, Lanes>::scatter(at, strides, t, value);
  const Lanes high = *t * value;
  scatter_any(axes - 1, at, strides + 1, t + stretch, value - high);
  scatter_any(axes - 1, at + *strides, strides + 1, t + stretch, high);
}

/// The loops over points for a table on `Axes` axes; `unrolled + 1` stands for any more.
template <std::size_t Axes, std::size_t Step = stretch>
struct Loops {
  template <class Lanes>
  static HYPERCROSS_INLINE Lanes blend(std::size_t axes, const double* at,
                                       const std::size_t* strides, const double* t) {
    if constexpr (Axes > unrolled)
      return blend_any<Lanes, Step>(axes, at, strides, t);
    else
      return Corners<Axes, Lanes, Step>::blend(at, strides, t);
  }

  static HYPERCROSS_INLINE void add_outputs(std::size_t axes, const double* at,
                                            const std::size_t* strides, const double* t,
                                            std::size_t width, double* __restrict sums) {
    std::size_t k = 0;
    for (; k + 2 <= width; k += 2) add(sums + k, blend<Pair>(axes, at + k, strides, t));
    if (k < width) sums[k] += blend<double>(axes, at + k, strides, t);
  }

  // On all axes but the first `Skip` of the cell's.
  template <std::size_t Skip, class Lanes>
  static HYPERCROSS_INLINE void scatter(std::size_t axes, double* at, const std::size_t* strides,
                                        const double* t, Lanes value) {
    if constexpr (Axes > unrolled)
      scatter_any(axes - Skip, at, strides + Skip, t + Skip * stretch, value);
    else
      Corners<Axes - Skip, Lanes>::scatter(at, strides + Skip, t + Skip * stretch, value);
  }

  static HYPERCROSS_INLINE void run(const Cells* __restrict cells, std::size_t width,
                                    const double* __restrict table, double* __restrict sums) {
    const std::size_t axes = cells->axes;
    const std::size_t* strides = cells->strides.data();
    if (Axes == 1 && width == 1) {
      for (std::size_t i = 0; i < cells->count; ++i) {
        const double* ends = table + cells->corner[i];
        sums[i] += ends[0] + cells->fractions[i] * (ends[1] - ends[0]);
      }
      return;
    }
    for (std::size_t i = 0; i < cells->count; ++i) {
      const double* t = cells->fractions.data() + i;
      const double* at = table + static_cast<std::size_t>(cells->corner[i]) * width;
      add_outputs(axes, at, strides, t, width, sums + i * width);
    }
  }

  static HYPERCROSS_INLINE void transposed(const Cells* __restrict cells, std::size_t width,
                                           const double* __restrict values,
                                           double* __restrict table) {
    const std::size_t axes = cells->axes, count = cells->count;
    const std::array<std::size_t, most_axes>& strides = cells->strides;
    if constexpr (Axes > 0) {
      if (width == 1) {
        for (std::size_t i = 0; i < count; ++i) {
          const double* t = cells->fractions.data() + i;
          const double high = *t * values[i];
          scatter<1>(axes, table + cells->corner[i], strides.data(), t,
                     Pair{values[i] - high, high});
        }
        return;
      }
    }
    for (std::size_t i = 0; i < count; ++i) {
      const double* t = cells->fractions.data() + i;
      double* at = table + static_cast<std::size_t>(cells->corner[i]) * width;
      std::size_t k = 0;
      for (; k + 2 <= width; k += 2)
        scatter<0>(axes, at + k, strides.data(), t, load<Pair>(values + i * width + k));
      if (k < width) scatter<0>(axes, at + k, strides.data(), t, values[i * width + k]);
    }
  }
};

/// Runs the loop for the cells' number of axes: from a table to sums, or from values to a table.
template <bool Transposed, std::size_t Axes = 0>
void interpolate(const Cells& cells, std::size_t width, const double* from, double* to) {
  if constexpr (Axes <= unrolled)
    if (cells.axes > Axes) return interpolate<Transposed, Axes + 1>(cells, width, from, to);
  if constexpr (Transposed)
    vectorised<Loops<Axes>::transposed>(&cells, width, from, to);
  else
    vectorised<Loops<Axes>::run>(&cells, width, from, to);
}

/// Blends on `Axes` axes, and leaves the four corners on two others, whose second has this `side`.
template <std::size_t Axes>
HYPERCROSS_INLINE void blend_squares(const double* at, std::size_t side, const std::size_t* strides,
                                     const double* t, Square& result) {
  if constexpr (Axes == 0) {
    join(at, at + side, result);
  } else {
    Square low, high;
    blend_squares<Axes - 1>(at, side, strides + 1, t + stretch, low);
    blend_squares<Axes - 1>(at + *strides, side, strides + 1, t + stretch, high);
    result = low + *t * (high - low);
  }
}

/// Adds to four `sums` the blends of four squares, which lie one after another. Each lane takes one
/// point, so the squares are transposed first.
HYPERCROSS_INLINE void add_four_squares(const double* squares, const double* t, double* sums) {
  std::array<Square, 2> firsts, seconds;  // the corners of each pair, for either pair of a square
  for (std::size_t pair = 0; pair < 2; ++pair) {
    Square even, odd;
    join(squares + 2 * pair, squares + 8 + 2 * pair, even);
    join(squares + 4 + 2 * pair, squares + 12 + 2 * pair, odd);
    interleave<0>(even, odd, firsts[pair]);
    interleave<1>(even, odd, seconds[pair]);
  }
  Square along, across, sum;
  std::memcpy(&along, t, sizeof along);
  std::memcpy(&across, t + stretch, sizeof across);
  std::memcpy(&sum, sums, sizeof sum);
  const Square low = firsts[0] + across * (firsts[1] - firsts[0]);
  const Square high = seconds[0] + across * (seconds[1] - seconds[0]);
  sum = sum + (low + along * (high - low));
  std::memcpy(sums, &sum, sizeof sum);
}

template <std::size_t Axes>
HYPERCROSS_INLINE void add_unrolled(const Cells* __restrict cells, const double* __restrict table,
                                    double* __restrict sums) {
  std::array<std::size_t, Axes> strides;
  std::copy_n(cells->strides.begin(), Axes, strides.begin());
  const double* t = cells->fractions.data();
  alignas(64) std::array<double, 4 * stretch> squares;
  for (std::size_t i = 0; i < cells->count; ++i) {
    Square square;
    blend_squares<Axes - 2>(table + cells->corner[i], strides[1], strides.data() + 2,
                            t + 2 * stretch + i, square);
    std::memcpy(&squares[4 * i], &square, sizeof square);
  }
  const std::size_t whole = cells->count / 4 * 4;
  for (std::size_t i = 0; i < whole; i += 4) add_four_squares(&squares[4 * i], t + i, sums + i);
  for (std::size_t i = whole; i < cells->count; ++i) {
    const double* square = &squares[4 * i];
    const double low = square[0] + t[stretch + i] * (square[2] - square[0]);
    const double high = square[1] + t[stretch + i] * (square[3] - square[1]);
    sums[i] += low + t[i] * (high - low);
  }
}

/// Adds to `sums` the blends of one output on the cells' first `axes`, which are at least two.
template <std::size_t Axes = 2>
void add_blends(const Cells& cells, std::size_t axes, const double* table, double* sums) {
  if (axes == Axes) return vectorised<add_unrolled<Axes>>(&cells, table, sums);
  if constexpr (Axes <= unrolled) {
    add_blends<Axes + 1>(cells, axes, table, sums);
  } else {
    std::array<double, stretch> low{}, high{};
    add_blends<Axes>(cells, axes - 1, table, low.data());
    add_blends<Axes>(cells, axes - 1, table + cells.strides[axes - 1], high.data());
    const double* t = cells.fractions.data() + (axes - 1) * stretch;
    for (std::size_t i = 0; i < cells.count; ++i) sums[i] += low[i] + t[i] * (high[i] - low[i]);
  }
}

/// Calls body(cells, offset) for each stretch of the run, with its offset in the run's values.
template <class Body>
void for_each_stretch(const Block& grid, Run run, std::size_t width, const Body& body) {
  Cells cells;
  for (std::size_t i = 0; i < run.count; i += stretch) {
    vectorised<locate>(&grid, Run{run.points, run.first + i, std::min(stretch, run.count - i)},
                       width, &cells);
    body(cells, i * width);
  }
}

/// Adds to `sums` the table's values at the run's points.
inline void gather(const Block& grid, const double* table, Run run, std::size_t width,
                   double* sums) {
  for_each_stretch(grid, run, width, [&](const Cells& cells, std::size_t offset) {
    if (width == 1 && cells.axes > 1)
      add_blends(cells, cells.axes, table, sums + offset);
    else
      interpolate<false>(cells, width, table, sums + offset);
  });
}

/// The transpose: spreads `values` over the corners of the points' cells, in order.
inline void scatter(const Block& grid, double* table, Run run, std::size_t width,
                    const double* values) {
  for_each_stretch(grid, run, width, [&](const Cells& cells, std::size_t offset) {
    interpolate<true>(cells, width, values + offset, table);
  });
}

}  // namespace hypercross::detail::linear
