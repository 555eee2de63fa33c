// Fixed points, and single tables that are given by their values at the nodes.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../space.hpp"
#include "../../view.hpp"
#include "../operator/costs.hpp"
#include "../operator/cover.hpp"
#include "../operator/kernels_linear.hpp"
#include "../operator/points.hpp"
#include "../support/checks.hpp"
#include "../support/memory.hpp"
#include "../support/parallel.hpp"

namespace hypercross::detail {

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

  /// The entries of a table. Throws std::invalid_argument if there can be none on this grid.
  std::size_t size(const Block& grid) const {
    for (const auto [axis, level] : grid)
      require(level <= points_.basis(axis).traits().top, "a grid is finer than its basis");
    const double size = grid_size(axes_.blocks(), grid);
    require(size <= 1e9, "a table is too large");
    return static_cast<std::size_t>(size);
  }

  double lookups(const Block& grid) const { return TableCosts(axes_.blocks()).lookup(grid); }

  /// Sets `values` to the table's at each point.
  void gather(const Block& grid, const double* table, double* values) const {
    parallel_ranges(points_.size(), run_length, lookups(grid),
                    [&](std::size_t first, std::size_t count, std::size_t) {
                      std::fill_n(values + first, count, 0.0);
                      linear::gather(grid, table, {&points_, first, count}, 1, values + first);
                    });
  }

  /// The transpose. The points are cut into slabs that do not depend on the threads.
  std::vector<double> scatter(const Block& grid, const double* values) const {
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
        linear::scatter(grid, sums[s].data(), run, 1, values + first);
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
