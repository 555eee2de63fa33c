// A model on a grid, and its optima.
#include <cstddef>
#include <hypercross/grid.hpp>
#include <hypercross/optimum.hpp>
#include <utility>
#include <vector>

#include "bindings.hpp"

namespace hypercross::bindings {

void bind_queries(py::module_& module) {
  module.def(
      "on_grid",
      [](const Model& model, const std::vector<Array>& axes,
         py::array_t<double, py::array::c_style> values) {
        Grid grid;
        for (const Array& axis : axes) grid.emplace_back(axis.data(), axis.data() + axis.size());
        detail::require_shape(view(values), detail::grid_points(model, grid), model.outputs(),
                              "values");
        released([&, to = values.mutable_data()] { on_grid(model, grid, to); });
      },
      py::arg(), py::arg(), py::arg().noconvert());

  module.def("optimum", [](const Model& model, const Bounds& bounds, bool highest) {
    Optimum found =
        released([&] { return highest ? maximize(model, bounds) : minimize(model, bounds); });
    return py::make_tuple(to_array(std::move(found.x)), to_array(std::move(found.value)));
  });
}

}  // namespace hypercross::bindings
