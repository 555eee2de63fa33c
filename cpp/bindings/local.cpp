// The pieces of `fit` that work on single tables, and on neighbouring rows.
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <hypercross/detail/regression/grid_search.hpp>
#include <hypercross/detail/regression/local_kriging.hpp>
#include <hypercross/detail/regression/nodal_tables.hpp>
#include <memory>
#include <utility>
#include <vector>

#include "bindings.hpp"

namespace hypercross::bindings {
namespace {

using detail::NodalTables;
using GridLevels = std::vector<int>;

detail::Block grid_of(const NodalTables& tables, const GridLevels& levels) {
  detail::require(
      levels.size() == tables.dim() && *std::min_element(levels.begin(), levels.end()) >= 0,
      "a grid needs a level for each axis");
  return detail::sparse_block(levels.data(), levels.size());
}

Array gather_table(const NodalTables& tables, const GridLevels& levels, const Array& table) {
  const detail::Block grid = grid_of(tables, levels);
  detail::require_shape(view(table), tables.size(grid), 1, "table");
  Array values(static_cast<py::ssize_t>(tables.points().size()));
  released([&, to = values.mutable_data()] { tables.gather(grid, table.data(), to); });
  return values;
}

Array scatter_table(const NodalTables& tables, const GridLevels& levels, const Array& values) {
  const detail::Block grid = grid_of(tables, levels);
  detail::require_shape(view(values), tables.points().size(), 1, "values");
  return to_array(released([&] { return tables.scatter(grid, values.data()); }));
}

auto search_grid(const NodalTables& tables, const Array& residuals, const Array& masses,
                 const GridLevels& start, const GridLevels& finest, std::size_t axes, double nodes,
                 double ridge) {
  const std::size_t count = view(residuals).size();
  detail::require(count <= tables.points().size() && view(masses).size() == count && nodes <= 1e6,
                  "each residual needs a point and a mass");
  grid_of(tables, start);
  for (const auto [axis, level] : grid_of(tables, finest)) tables.size({{axis, level}});
  const detail::GridLimits limits{finest, axes, nodes, ridge};
  return released([&] {
    return detail::GridSearch(tables.points(), count, residuals.data(), masses.data(), limits)
        .run(start);
  });
}

// From values at the nodes of a level to coefficients, along the first axis of a matrix.
Array analysed(const HeldBasis& held, int level, const Array& values) {
  const detail::Basis& basis = *held.basis;
  const View rows = view(values);
  detail::require(level >= 0 && level <= basis.traits().top, "the level is out of range");
  detail::require_shape(rows, basis.nodes(level), rows.cols, "values");
  Array result = matrix(basis.functions(level), rows.cols);
  released([&, to = result.mutable_data()] {
    std::vector<double> fine(rows.data, rows.data + rows.size()), coarse(fine.size());
    for (int j = level; j > 0; --j, fine.swap(coarse))
      basis.split(detail::Form::orthogonal, j, {1, rows.cols}, coarse.data(),
                  to + basis.functions(j - 1) * rows.cols, fine.data());
    std::copy_n(fine.data(), rows.cols, to);
  });
  return result;
}

Array radial(const Array& table, const Array& squares) {
  const detail::RadialTable function(view(table));
  Array values(std::vector<py::ssize_t>(squares.shape(), squares.shape() + squares.ndim()));
  released([&, to = values.mutable_data()] {
    detail::parallel_ranges(static_cast<std::size_t>(squares.size()), 65536, 2,
                            [&](std::size_t first, std::size_t count, std::size_t) {
                              std::transform(squares.data() + first, squares.data() + first + count,
                                             to + first, function);
                            });
  });
  return values;
}

using Indices = py::array_t<std::int64_t, py::array::c_style | py::array::forcecast>;

std::pair<Array, Array> krige_locally(const Array& points, const Array& noise, const Array& table,
                                      const Indices& sets) {
  const View rows = view(points);
  detail::require_shape(view(noise), rows.rows, 1, "noise");
  detail::require(sets.ndim() == 2 && sets.shape(1) > 0, "each set needs a point");
  const auto count = static_cast<std::size_t>(sets.shape(0)),
             width = static_cast<std::size_t>(sets.shape(1));
  const detail::RadialTable covariance(view(table));
  Array weights = matrix(count, width - 1), variances(sets.shape(0));
  released([&, own = weights.mutable_data(), left = variances.mutable_data()] {
    detail::krige_locally(rows, noise.data(), covariance, sets.data(), count, width, own, left);
  });
  return {weights, variances};
}

}  // namespace

void bind_local(py::module_& module) {
  py::class_<NodalTables>(module, "NodalTables")
      .def(py::init([](const Space& axes, const Array& X) {
        return released([&, rows = view(X)] { return std::make_unique<NodalTables>(axes, rows); });
      }))
      .def("lookups",
           [](const NodalTables& tables, const GridLevels& levels) {
             return tables.lookups(grid_of(tables, levels));
           })
      .def("gather", gather_table)
      .def("scatter", scatter_table)
      .def("search", search_grid);
  module.def("analysed", analysed);
  module.def("radial", radial);
  module.def("krige_locally", krige_locally);
  module.attr("radial_terms") = detail::RadialTable::terms;
  module.attr("radial_bits") = detail::RadialTable::bits;
  module.attr("radial_exponent") = detail::RadialTable::least_exponent;
}

}  // namespace hypercross::bindings
