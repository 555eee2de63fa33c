// The slopes of multilinear interpolation. One walk over a cell's corners gives those on all axes.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "kernels_linear.hpp"

namespace hypercross::detail::linear {

/// From the results for a cell's two faces on its first axis to those for the cell: the value, and
/// then the rise along each of its `axes`.
template <class Lanes>
HYPERCROSS_INLINE void join_faces(std::size_t axes, const Lanes* low, const Lanes* high, double t,
                                  Lanes* results) {
  results[1] = high[0] - low[0];
  results[0] = low[0] + t * results[1];
  for (std::size_t f = 1; f < axes; ++f) results[f + 1] = low[f] + t * (high[f] - low[f]);
}

/// The fractions lie `Step` apart.
template <std::size_t Axes, std::size_t Step, class Lanes>
HYPERCROSS_INLINE void rises(const double* at, const std::size_t* strides, const double* t,
                             Lanes* results) {
  if constexpr (Axes == 0) {
    results[0] = load<Lanes>(at);
  } else {
    std::array<Lanes, Axes> low, high;
    rises<Axes - 1, Step>(at, strides + 1, t + Step, low.data());
    rises<Axes - 1, Step>(at + *strides, strides + 1, t + Step, high.data());
    join_faces(Axes, low.data(), high.data(), *t, results);
  }
}

template <std::size_t Step, class Lanes>
void rises_any(std::size_t axes, const double* at, const std::size_t* strides, const double* t,
               Lanes* results) {
  switch (axes) {
    case 0:
      return rises<0, Step>(at, strides, t, results);
    case 1:
      return rises<1, Step>(at, strides, t, results);
    case 2:
      return rises<2, Step>(at, strides, t, results);
    case 3:
      return rises<3, Step>(at, strides, t, results);
    case 4:
      return rises<4, Step>(at, strides, t, results);
    default:
      std::array<Lanes, most_axes> low, high;
      rises_any<Step>(axes - 1, at, strides + 1, t + Step, low.data());
      rises_any<Step>(axes - 1, at + *strides, strides + 1, t + Step, high.data());
      join_faces(axes, low.data(), high.data(), *t, results);
  }
}

/// Adds one cell's slopes to `own`, of shape (dim, width). Each of its axes is one of the `inputs`,
/// on which the unit coordinate spans `per_cell` cells.
template <std::size_t Step>
HYPERCROSS_INLINE void add_cell_slopes(std::size_t axes, const double* at,
                                       const std::size_t* strides, const double* t,
                                       const std::uint32_t* inputs, const double* per_cell,
                                       std::size_t width, double* own) {
  if (width == 1) {
    std::array<Pair, most_axes> ends;
    rises_any<Step>(axes - 1, at, strides + 1, t + Step, ends.data());
    own[inputs[0]] += per_cell[0] * (ends[0][1] - ends[0][0]);
    for (std::size_t f = 1; f < axes; ++f)
      own[inputs[f]] += per_cell[f] * (ends[f][0] + *t * (ends[f][1] - ends[f][0]));
    return;
  }
  for (std::size_t k = 0; k < width; ++k) {
    std::array<double, most_axes + 1> results;
    rises_any<Step>(axes, at + k, strides, t, results.data());
    for (std::size_t f = 0; f < axes; ++f)
      own[inputs[f] * width + k] += per_cell[f] * results[f + 1];
  }
}

/// Adds the table's slopes by the unit coordinates to an array of shape (points, dim, width).
inline void add_slopes(const Block& grid, const double* table, Run run, std::size_t dim,
                       std::size_t width, double* slopes) {
  if (grid.empty()) return;
  for_each_stretch(grid, run, width, [&](const Cells& cells, std::size_t offset) {
    const std::size_t axes = cells.axes;
    const std::size_t* strides = cells.strides.data();
    std::array<double, most_axes> per_cell{};
    for (std::size_t f = 0; f < axes; ++f) {
      const Basis& basis = run.points->basis(cells.inputs[f]);
      if (basis.traits().lookup == Lookup::ends)
        per_cell[f] = static_cast<double>(basis.cells(level_on(grid, cells.inputs[f])));
    }
    for (std::size_t i = 0; i < cells.count; ++i) {
      const double* t = cells.fractions.data() + i;
      const double* at = table + static_cast<std::size_t>(cells.corner[i]) * width;
      double* const own = slopes + (offset + i * width) * dim;
      add_cell_slopes<stretch>(axes, at, strides, t, cells.inputs.data(), per_cell.data(), width,
                               own);
    }
  });
}

}  // namespace hypercross::detail::linear
