// A model on a grid, and the tests of whether points lie where its rows did.
#include <cstddef>
#include <hypercross/detail/operator/clamping.hpp>
#include <hypercross/detail/search/relations.hpp>
#include <hypercross/grid.hpp>
#include <vector>

#include "bindings.hpp"

namespace hypercross::bindings {
namespace {

void bind_relations(py::module_& module) {
  using detail::Relation;
  py::class_<Relation>(module, "Relation")
      .def_readonly("terms", &Relation::terms)
      .def_readonly("low", &Relation::low)
      .def_readonly("high", &Relation::high);
  module.def("find_relations", [](const Array& X) {
    return released([rows = view(X)] { return detail::find_relations(rows); });
  });
  module.def("departures", [](const Model& model, std::size_t relation, const Array& X) {
    return to_array(released([&, points = view(X)] {
      return detail::departures(model.description().relations.at(relation), model.space().domain(),
                                points);
    }));
  });
}

}  // namespace

void bind_queries(py::module_& module) {
  bind_relations(module);

  module.def("count_clamped", [](const Model& model, const Array& X) {
    return released(
        [&, points = view(X)] { return detail::count_clamped(model.space().domain(), points); });
  });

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
}

}  // namespace hypercross::bindings
