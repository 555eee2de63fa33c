// Smolyak's approximation, from a function's values on a sparse grid.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "detail/basis/blocks.hpp"
#include "detail/basis/transform.hpp"
#include "detail/operator/cover.hpp"
#include "detail/operator/tables.hpp"
#include "detail/support/checks.hpp"
#include "detail/support/memory.hpp"
#include "model.hpp"
#include "space.hpp"
#include "view.hpp"

namespace hypercross {
namespace detail {

inline std::size_t site_count(const Blocks& blocks, const Block& block) {
  std::size_t count = 1;
  for (const auto [axis, level] : block) count *= blocks.basis(axis).site_count(level);
  return count;
}

/// Calls `f` in large batches on the points of the `chosen` blocks, and take(block, values) for
/// each block in turn. Returns the number of points.
template <class Take>
std::uint64_t sample_blocks(const Function& f, const Space& space,
                            const std::vector<std::size_t>& chosen, const Take& take) {
  const std::size_t dim = space.dim();
  const Blocks& blocks = space.blocks();
  std::vector<double> anchor, X, values;
  for (std::size_t axis = 0; axis < dim; ++axis)
    anchor.push_back(space.domain()[axis].from_unit(blocks.basis(axis).site(0, 0)));
  std::size_t outputs = 0, next = 0;
  std::uint64_t total = 0;
  const auto flush = [&] {
    checkpoint();
    const std::vector<double> more = call(f, {X, dim}, outputs);
    values.insert(values.end(), more.begin(), more.end());
    total += X.size() / dim;
    X.clear();
    std::size_t used = 0;
    for (; next < chosen.size(); ++next) {
      const std::size_t count = site_count(blocks, blocks[chosen[next]]);
      if (used + count * outputs > values.size()) break;
      take(chosen[next], View(values.data() + used, count, outputs));
      used += count * outputs;
    }
    values.erase(values.begin(), values.begin() + static_cast<std::ptrdiff_t>(used));
  };
  for (const std::size_t b : chosen) {
    const Block& block = blocks[b];
    for (std::size_t i = 0, count = site_count(blocks, block); i < count; ++i) {
      if (X.size() >= (1 << 20)) flush();
      X.insert(X.end(), anchor.begin(), anchor.end());
      std::size_t rest = i;
      for (auto factor = block.rbegin(); factor != block.rend(); ++factor) {
        const Basis& basis = blocks.basis(factor->axis);
        const std::size_t n = basis.site_count(factor->level);
        X[X.size() - dim + factor->axis] =
            space.domain()[factor->axis].from_unit(basis.site(factor->level, rest % n));
        rest /= n;
      }
    }
  }
  flush();
  return total;
}

/// Each full grid's factor in the sum. On a hyperbolic cross it is the lemma's (-1)^k C(d - 1, k).
inline std::vector<double> combination_factors(const Blocks& blocks) {
  std::vector<double> factors(blocks.count(), 1.0);
  for (std::size_t axis = 0; axis < blocks.dim(); ++axis)
    for (std::size_t b : blocks.poles(axis)) {
      std::size_t f = 0;
      while (blocks[b][f].axis != axis) ++f;
      double above = factors[b];
      for (int level = blocks[b][f].level; level > 0; --level) {
        b = blocks.parent(b, f);
        above = std::exchange(factors[b], factors[b] - above);
      }
    }
  return factors;
}

/// The table on a block's own grid, with every block under it.
inline Table full_table(const Blocks& blocks, std::size_t top) {
  Table table{blocks[top], site_count(blocks, blocks[top]), 0, {top}};
  // Lowering the last axis first leaves the places of the earlier factors as they are.
  for (std::size_t f = table.grid.size(); f-- > 0;) {
    const std::size_t layer = table.blocks.size();
    for (std::size_t i = 0; i < layer * static_cast<std::size_t>(table.grid[f].level); ++i)
      table.blocks.push_back(blocks.parent(table.blocks[i], f));
  }
  std::reverse(table.blocks.begin(), table.blocks.end());
  return table;
}

inline std::uint64_t combine_centres(const Function& f, const Space& space,
                                     std::vector<double>& weights) {
  const Blocks& blocks = space.blocks();
  const std::vector<double> factors = combination_factors(blocks);
  std::vector<std::size_t> chosen;
  for (std::size_t b = 0; b < blocks.count(); ++b)
    if (factors[b] != 0) chosen.push_back(b);
  Buffer<double> part, buffer;
  const std::uint64_t samples = sample_blocks(f, space, chosen, [&](std::size_t top, View values) {
    if (weights.empty()) weights = zeros(blocks.size() * values.cols);
    const Table table = full_table(blocks, top);
    const TableTransform transform(blocks, table, values.cols, Form::orthogonal);
    double* sums = scratch(buffer, values.size() + transform.scratch_size());
    const double factor = factors[top] / static_cast<double>(values.rows);
    for (std::size_t i = 0; i < values.size(); ++i) sums[i] = factor * values.data[i];
    transform.analyse(sums, scratch(part, weights.size()), sums + values.size());
    for (const std::size_t b : table.blocks)
      for (std::size_t i = blocks.offset(b) * values.cols; i < blocks.offset(b + 1) * values.cols;
           ++i)
        weights[i] += part[i];
  });
  coefficients_to_weights(blocks, weights.data(), weights.size() / blocks.size());
  return samples;
}

inline std::uint64_t interpolate_nodes(const Function& f, const Space& space,
                                       std::vector<double>& weights) {
  const Blocks& blocks = space.blocks();
  std::vector<std::vector<PoleStep>> steps;
  std::size_t stages = 0;
  for (std::size_t axis = 0; axis < space.dim(); ++axis) {
    steps.push_back(blocks.basis(axis).interpolation(blocks.finest(axis)));
    stages = std::max(stages, steps.back().size());
  }
  std::vector<std::size_t> all;
  for (std::size_t b = 0; b < blocks.count(); ++b) all.push_back(b);
  const std::uint64_t samples = sample_blocks(f, space, all, [&](std::size_t b, View values) {
    if (weights.empty()) weights = zeros(blocks.size() * values.cols);
    fill(weights.data() + blocks.offset(b) * values.cols, values.size(), values.data);
  });
  for (std::size_t stage = 0; stage < stages; ++stage)
    for (std::size_t axis = 0; axis < space.dim(); ++axis)
      if (stage < steps[axis].size())
        for_each_pole(blocks, axis, weights.data(), weights.size() / blocks.size(),
                      steps[axis][stage]);
  return samples;
}

}  // namespace detail

/// At degree 0, the paper's lemma: the weights are Φ(f), from the centres of the dyadic boxes. At
/// degree 1, interpolation at the nodes, the box's faces included. Polynomials interpolate at
/// Leja's points, one for each weight. `f` sees each point once.
inline Model smolyak(const Function& f, const Space& space) {
  detail::require_intervals(space, "smolyak");
  std::vector<double> weights;
  Description description;
  description.samples = space.blocks().has_groups() ? detail::combine_centres(f, space, weights)
                                                    : detail::interpolate_nodes(f, space, weights);
  return {space, std::move(weights), description};
}

}  // namespace hypercross
