// The passes over the rows of a fit that need no operator.
#include <cstddef>
#include <cstdint>
#include <hypercross/detail/regression/row_passes.hpp>
#include <vector>

#include "bindings.hpp"

namespace hypercross::bindings {
namespace {

Array row_keys(const Array& X, const Array& y, std::uint64_t seed) {
  const View inputs = view(X), outputs = view(y);
  Array keys(X.shape(0));
  released([&, to = keys.mutable_data()] { detail::row_keys(inputs, outputs, seed, to); });
  return keys;
}

Array column_ranges(const Array& X) {
  return to_array(released([rows = view(X)] { return detail::column_ranges(rows); }));
}

Array unit_columns(const std::vector<Scale>& scales, const Array& X) {
  const View rows = view(X);
  Array unit = matrix(rows.cols, rows.rows);
  released([&, to = unit.mutable_data()] { detail::unit_columns(scales, rows, to); });
  return unit;
}

std::vector<std::vector<detail::Neighbour>> nearest_rows(const Array& unit, const Array& handicap,
                                                         const Array& centres, const Array& metric,
                                                         std::size_t count) {
  const View columns = view(unit), points = view(centres);
  detail::require_shape(view(handicap), columns.cols, 1, "handicap");
  detail::require_shape(points, points.rows, columns.rows, "centres");
  detail::require_shape(view(metric), columns.rows, 1, "metric");
  std::vector<std::vector<detail::Neighbour>> found(points.rows);
  released([&] {
    const auto work = static_cast<double>(columns.size() * points.rows);
    detail::parallel_for(points.rows, work, [&](std::size_t c, std::size_t) {
      found[c] =
          detail::nearest_rows(columns, handicap.data(), points.row(c), metric.data(), count);
    });
  });
  return found;
}

}  // namespace

void bind_rows(py::module_& module) {
  module.def("row_keys", row_keys);
  module.def("column_ranges", column_ranges);
  module.def("unit_columns", unit_columns);
  module.def("nearest_rows", nearest_rows);
}

}  // namespace hypercross::bindings
