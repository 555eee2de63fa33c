// What one axis has: a scale, and a basis.
#include <cstddef>
#include <hypercross/detail/basis/kinds.hpp>
#include <hypercross/domain.hpp>
#include <vector>

#include "bindings.hpp"

namespace hypercross::bindings {
namespace {

template <double (Scale::*Map)(double) const>
Array mapped(const Scale& scale, const py::array_t<double>& values) {
  const auto from = values.unchecked<1>();
  Array result(from.shape(0));
  double* to = result.mutable_data();
  for (py::ssize_t i = 0; i < from.shape(0); ++i) to[i] = (scale.*Map)(from(i));
  return result;
}

template <auto Size>
auto size_of(const HeldBasis& held, int level) {
  detail::require(level >= 0 && level <= detail::Basis::level_limit, "no basis has that level");
  return (*held.basis.*Size)(level);
}

}  // namespace

void bind_axis(py::module_& module) {
  py::class_<Scale>(module, "Scale")
      .def(py::init<std::vector<double>>())
      .def("to_unit", mapped<&Scale::to_unit>)
      .def("from_unit", mapped<&Scale::from_unit>);

  py::class_<HeldBasis>(module, "Basis")
      .def_static("dyadic", [](int degree) { return HeldBasis{detail::dyadic_basis(degree)}; })
      .def("count", size_of<&detail::Basis::count>)
      .def("nodes", size_of<&detail::Basis::nodes>)
      .def("cells", size_of<&detail::Basis::cells>)
      .def("depth", size_of<&detail::Basis::depth>);
}

}  // namespace hypercross::bindings
