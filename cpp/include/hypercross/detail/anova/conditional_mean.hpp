// A transformed model's mean over all inputs but some, as a plain model of those.
//
// The mean is sampled on a grid, and least squares takes the grid to the bases of those inputs.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "../basis/block_sets.hpp"
#include "own_inputs.hpp"
#include "sampled.hpp"

namespace hypercross::detail {

/// Points on one axis, and the matrix from values there to the coefficients up to a level.
struct Projection {
  int level = 1;
  Vector unit;
  Matrix matrix;

  Projection(const Basis& basis, double most_functions) {
    constexpr int most_degree = 32;
    while (level < std::min(basis.traits().top, most_degree) &&
           real(basis.functions(level + 1)) <= most_functions)
      ++level;
    Rule rule = basis.rule(piecewise_uniform(basis, {{0, 1, 1}}, level), level);
    if (basis.traits().gap) rule.add(missing_unit, 1);
    const Indices used =
        indices_where(rule.points.size(), [&](std::size_t i) { return rule.weights[i] > 0; });
    unit = picked(rule.points, used);
    const Matrix functions = tabulated(basis, level, unit);
    Matrix weighted = functions;
    for (std::size_t i = 0; i < weighted.size(); ++i)
      weighted.data()[i] *= rule.weights[used[i % used.size()]];
    matrix = Cholesky(product_transposed(weighted, functions)).solve(weighted);
  }
};

/// Of shape (the axes' points..., outputs).
inline Vector means_on_grid(const Model& model, const Indices& axes,
                            const std::vector<Projection>& projections) {
  constexpr double most_points = 4e6;
  constexpr std::size_t least_others = 64, most_others = 1 << 14;
  const std::size_t dim = model.space().dim(), width = model.outputs();
  std::size_t size = 1, others = axes.size() < dim ? least_others : 1;
  for (const Projection& projection : projections) {
    size *= projection.unit.size();
    require(real(size * others) <= 10 * most_points,
            "an effect of so many inputs is too large to sample for a model with a transform");
  }
  while (others > 1 && others < most_others && real(2 * others * size * width) <= most_points)
    others *= 2;
  Random random(0);
  const Vector start =
      PointMap(independent_inputs(model)).at_shares({EvenPoints(dim, random).take(0, others), dim});
  Vector means(size * width);
  parallel_for(size, 100 * real(size * others), [&](std::size_t node, std::size_t) {
    Vector points = start;
    for (std::size_t a = axes.size(), rest = node; a-- > 0; rest /= projections[a].unit.size()) {
      const Vector& unit = projections[a].unit;
      const double x = model.space().domain()[axes[a]].from_unit(unit[rest % unit.size()]);
      for (std::size_t i = 0; i < others; ++i) points[i * dim + axes[a]] = x;
    }
    const Vector values = values_anywhere(model, points);
    for (std::size_t i = 0; i < values.size(); ++i)
      means[node * width + i % width] += values[i] / real(others);
  });
  return means;
}

/// The weights of the mean over all but the `axes`, in a space with their scales and bases.
inline std::pair<Space, Vector> conditional_mean(const Model& model, const Indices& axes) {
  // The grid has about so many functions, and one input alone has these.
  constexpr double most_functions = 1100, most_on_one = 257;
  const std::size_t width = model.outputs();
  std::vector<Projection> projections;
  std::vector<Scale> scales;
  Block top;
  for (const std::size_t axis : axes) {
    projections.emplace_back(
        model.space().blocks().basis(axis),
        std::min(std::pow(most_functions, 1 / real(axes.size())), most_on_one));
    scales.push_back(model.space().domain()[axis]);
    top.push_back({static_cast<std::uint32_t>(top.size()), projections.back().level});
  }
  // Each turn changes the first axis, and moves it to the end. The outputs are then the first.
  Vector table = means_on_grid(model, axes, projections);
  for (const Projection& own : projections)
    table =
        entries_of(product(own.matrix, View(table, table.size() / own.unit.size())).transposed());
  const Space space = with_blocks(
      make_axes(std::move(scales), picked(model.space().blocks().bases(), axes)), closure({top}));
  const Blocks& blocks = space.blocks();
  Vector weights(table.size());
  for (std::size_t b = 0; b < blocks.count(); ++b)
    for (std::size_t i = 0; i < blocks.size(b); ++i) {
      std::size_t place = 0;
      for (std::size_t a = axes.size(), rest = i, stride = 1; a-- > 0;) {
        const Basis& basis = blocks.basis(a);
        if (const int level = level_on(blocks[b], a); level > 0) {
          place += stride * (basis.functions(level - 1) + rest % basis.count(level));
          rest /= basis.count(level);
        }
        stride *= projections[a].matrix.rows();
      }
      for (std::size_t k = 0; k < width; ++k)
        weights[(blocks.offset(b) + i) * width + k] = table[k * space.size() + place];
    }
  coefficients_to_weights(blocks, weights.data(), width);
  return {space, std::move(weights)};
}

}  // namespace hypercross::detail
