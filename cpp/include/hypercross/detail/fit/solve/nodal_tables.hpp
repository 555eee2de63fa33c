// Fixed points, and single tables that are given by their values at the nodes.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../../space.hpp"
#include "../../../view.hpp"
#include "../../basis/block_sets.hpp"
#include "../../operator/costs.hpp"
#include "../../operator/cover.hpp"
#include "../../operator/kernels_linear.hpp"
#include "../../operator/points.hpp"
#include "../../support/checks.hpp"
#include "../../support/memory.hpp"
#include "../../support/parallel.hpp"

namespace hypercross::detail {

/// The blocks that the tables on a grid span.
inline BlockList blocks_under(const Block& grid) { return closure({grid}); }

/// The coefficients, on blocks_under(grid), of a table with the last axis fastest. No axis of the
/// grid may be periodic.
inline std::pair<Space, Vector> table_coefficients(const Space& axes, const Block& grid,
                                                   Vector table) {
  const Bases& bases = axes.blocks().bases();
  // Each axis in turn is analysed as the first, and then moved to the end.
  for (const auto [axis, top] : grid) {
    const Basis& basis = *bases[axis];
    const std::size_t rest = table.size() / basis.nodes(top);
    Matrix analysed(basis.functions(top), rest);
    Vector coarse(table.size());
    for (int level = top; level > 0; --level, table.swap(coarse))
      basis.split(Form::orthogonal, level, {1, rest}, coarse.data(),
                  analysed.row(basis.functions(level - 1)), table.data());
    std::copy_n(table.data(), rest, analysed.data());
    table = entries_of(analysed.transposed());
  }
  const Space space = with_blocks(axes, blocks_under(grid));
  const Blocks& blocks = space.blocks();
  Vector coefficients(space.size());
  for (std::size_t b = 0; b < blocks.count(); ++b) {
    Indices places{0};
    for (const auto [axis, top] : grid) {
      const Basis& basis = *bases[axis];
      const int level = level_on(blocks[b], axis);
      Indices longer;
      for (const std::size_t place : places)
        for (std::size_t f = basis.functions(level) - basis.count(level);
             f < basis.functions(level); ++f)
          longer.push_back(place * basis.functions(top) + f);
      places = std::move(longer);
    }
    for (std::size_t i = 0; i < places.size(); ++i)
      coefficients[blocks.offset(b) + i] = table[places[i]];
  }
  return {space, std::move(coefficients)};
}

/// The sum of some functions on the same axes, each given by a space and its coefficients.
inline std::pair<Space, Vector> sum_of_functions(
    const std::vector<std::pair<Space, Vector>>& parts) {
  BlockList blocks;
  for (const auto& part : parts) append(blocks, blocks_of(part.first));
  const Space space = with_blocks(parts[0].first, united(std::move(blocks)));
  Vector total = transfer(parts[0].first, parts[0].second, space);
  for (std::size_t k = 1; k < parts.size(); ++k)
    add_multiple(1, transfer(parts[k].first, parts[k].second, space), total);
  return {space, std::move(total)};
}

/// A table may be on any grid of the space's axes, whatever its blocks. Immutable.
class NodalTables {
 public:
  NodalTables(Space axes, View rows) : axes_(std::move(axes)) {
    require(axes_.blocks().has_tables() && !axes_.blocks().has_groups(),
            "nodal tables need continuous dyadic bases");
    require_shape(rows, rows.rows, axes_.dim(), "X");
    points_.assign(axes_, rows);
  }

  const Points& points() const { return points_; }
  std::size_t dim() const { return axes_.dim(); }

  /// The entries of a table.
  std::size_t size(const Block& grid) const { return whole(grid_size(axes_.blocks(), grid)); }

  double lookups(const Block& grid) const { return TableCosts(axes_.blocks()).lookup(grid); }

  /// The table's value at each point.
  Vector gather(const Block& grid, const Vector& table) const {
    Vector values(points_.size());
    parallel_ranges(points_.size(), run_length, lookups(grid),
                    [&](std::size_t first, std::size_t count, std::size_t) {
                      linear::gather(grid, table.data(), {&points_, first, count}, 1,
                                     &values[first]);
                    });
    return values;
  }

  /// The transpose. The points are cut into slabs that do not depend on the threads.
  Vector scatter(const Block& grid, const Vector& values) const {
    const std::size_t entries = size(grid), count = points_.size();
    const auto work = static_cast<std::size_t>(static_cast<double>(count) * lookups(grid));
    const std::size_t slabs = work > 32 * entries ? 4 : work > 4 * entries ? 2 : 1;
    const std::size_t slab = std::max<std::size_t>(ceil_div(count, slabs), 1);
    std::vector<std::vector<double>> sums(slabs);
    parallel_for(slabs, static_cast<double>(work), [&](std::size_t s, std::size_t) {
      sums[s] = zeros(entries);
      const std::size_t end = std::min((s + 1) * slab, count);
      for (std::size_t first = s * slab; first < end; first += run_length) {
        checkpoint();
        const Run run{&points_, first, std::min(run_length, end - first)};
        linear::scatter(grid, sums[s].data(), run, 1, &values[first]);
      }
    });
    for (std::size_t s = 1; s < slabs; ++s)
      for (std::size_t i = 0; i < entries; ++i) sums[0][i] += sums[s][i];
    return std::move(sums[0]);
  }

 private:
  Space axes_;
  Points points_;
};

}  // namespace hypercross::detail
