// The embedding of points, as a sparse matrix. No solver needs it: it is for looking at.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "detail/operator/rows.hpp"
#include "detail/support/parallel.hpp"
#include "space.hpp"
#include "view.hpp"

namespace hypercross {

/// The entries in each row of the embedding: C(m + d - 1, d - 1) at degree 0, one a block at 1.
inline std::size_t entries_per_row(const Space& space) {
  return space.blocks().has_groups() ? detail::groups(space.blocks()).size()
                                     : space.blocks().count();
}

/// Writes entries_per_row() columns, ascending, and values for each point. At degree 0 these are
/// the paper's Ψ; at degree 1, products of 1, u and hierarchical hats, or of
/// Legendre's polynomials. Throws as Domain::check.
inline void embed(const Space& space, View points, std::int64_t* columns, double* values) {
  detail::require_intervals(space, "the embedding");
  space.domain().check(points);
  const std::size_t entries = entries_per_row(space);
  std::vector<std::optional<detail::Row>> rows(detail::worker_count());
  detail::parallel_ranges(points.rows, 1 + 65536 / entries, 8.0 * static_cast<double>(entries),
                          [&](std::size_t first, std::size_t count, std::size_t worker) {
                            std::optional<detail::Row>& row = rows[worker];
                            if (!row) row.emplace(space, detail::Form::hierarchical);
                            std::size_t at = first * entries;
                            for (std::size_t i = first; i < first + count; ++i)
                              for (const auto [column, value] : row->at(points.row(i))) {
                                columns[at] = static_cast<std::int64_t>(column);
                                values[at++] = value;
                              }
                          });
}

}  // namespace hypercross
