// Kaczmarz, and the routines that call a function.
#include <cstddef>
#include <cstdint>
#include <hypercross/detail/file/codec.hpp>
#include <hypercross/holder.hpp>
#include <hypercross/kaczmarz.hpp>
#include <hypercross/smolyak.hpp>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include "bindings.hpp"

namespace hypercross::bindings {
namespace {

// `f` gets a copy of the points, which it is free to keep or change.
Function wrap(const py::function& f) {
  return [&f](View points) {
    const py::gil_scoped_acquire acquire;
    const auto values = f(Array({points.rows, points.cols}, points.data)).cast<Array>();
    return std::vector<double>(values.data(), values.data() + values.size());
  };
}

}  // namespace

void bind_solvers(py::module_& module) {
  py::class_<Kaczmarz>(module, "Kaczmarz")
      .def(py::init([](const Space& space, std::size_t outputs, std::size_t batch, bool average,
                       const std::vector<double>& shifts) {
        return released(
            [&] { return Kaczmarz(detail::Stream(space, outputs, batch, average, shifts)); });
      }))
      .def_static("from_bytes",
                  [](std::string_view bytes) {
                    return released([&] {
                      return Kaczmarz(decode(detail::Kind::solver, bytes, detail::read_stream));
                    });
                  })
      .def("to_bytes",
           [](const Kaczmarz& solver) {
             return py::bytes(
                 released([&] { return encode(detail::Kind::solver, solver.stream().state()); }));
           })
      .def_property_readonly("samples", &Kaczmarz::samples)
      .def("update",
           [](Kaczmarz& solver, const Array& X, const Array& y) {
             released([&, points = view(X), values = view(y)] { solver.update(points, values); });
           })
      .def("model", [](Kaczmarz& solver) { return released([&] { return solver.model(); }); })
      .def("diagnosis", [](const Kaczmarz& solver) {
        const Diagnosis found = solver.diagnosis();
        return std::tuple(found.too_few, found.ordered, found.uneven);
      });

  module.def("smolyak", [](const py::function& f, const Space& space) {
    return released([&] { return smolyak(wrap(f), space); });
  });
  module.def("mixed_difference", [](const py::function& f, const std::vector<double>& lower,
                                    const std::vector<double>& upper) {
    return to_array(released([&] { return mixed_difference(wrap(f), lower, upper); }));
  });
  module.def("estimate_holder", [](const py::function& f, std::size_t dim, std::uint64_t seed) {
    const Holder holder = released([&] { return estimate_holder(wrap(f), dim, seed); });
    return std::pair(holder.constant, holder.exponent);
  });
}

}  // namespace hypercross::bindings
