// What one axis has: a scale, and a basis.
#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <hypercross/detail/basis/kinds.hpp>
#include <hypercross/domain.hpp>
#include <string>
#include <string_view>
#include <utility>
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

// By their numbers in the file.
constexpr std::array<std::string_view, 6> kinds{"haar",    "linear",          "legendre",
                                                "fourier", "periodic_linear", "category"};
HeldBasis named_basis(const std::string& kind, std::uint32_t labels, bool gap) {
  const auto number = std::find(kinds.begin(), kinds.end(), kind) - kinds.begin();
  return {detail::make_basis({static_cast<std::uint32_t>(number), labels, gap})};
}

View checked_unit(const HeldBasis& held, int level, const Array& unit) {
  const View u = view(unit);
  detail::require(level >= 0 && level <= held.basis->traits().top, "the basis has no such level");
  detail::require(u.cols == 1 && std::all_of(u.data, u.data + u.rows,
                                             [&](double x) { return held.basis->takes(x); }),
                  "points must lie in the cube");
  return u;
}

}  // namespace

void bind_axis(py::module_& module) {
  using detail::Basis;
  using detail::Values;
  py::class_<Scale>(module, "Scale")
      .def(py::init([](std::vector<double> knots, bool periodic, bool gap) {
             return Scale(std::move(knots), {periodic ? Values::circle : Values::interval, gap});
           }),
           py::arg(), py::arg("periodic") = false, py::arg("gap") = false)
      .def_static(
          "of_labels",
          [](std::size_t count, bool gap) {
            return Scale({-0.5, static_cast<double>(count) - 0.5}, {Values::labels, gap});
          },
          py::arg(), py::arg("gap") = false)
      .def_property_readonly("knots", &Scale::knots)
      .def_property_readonly(
          "periodic", [](const Scale& scale) { return scale.values().kind == Values::circle; })
      .def_property_readonly(
          "labelled", [](const Scale& scale) { return scale.values().kind == Values::labels; })
      .def_property_readonly("gap", [](const Scale& scale) { return scale.values().gap; })
      .def_property_readonly("warped", [](const Scale& scale) { return scale.warp() != nullptr; })
      .def("to_unit", mapped<&Scale::to_unit>)
      .def("from_unit", mapped<&Scale::from_unit>);
  py::implicitly_convertible<py::list, Scale>();

  py::class_<HeldBasis>(module, "Basis")
      .def(py::init(&named_basis), py::arg(), py::arg("labels") = 0, py::arg("gap") = false)
      .def_static("dyadic", [](int degree) { return HeldBasis{detail::dyadic_basis(degree)}; })
      .def_property_readonly("top", [](const HeldBasis& held) { return held.basis->traits().top; })
      .def("count", size_of<&Basis::count>)
      .def("depth", size_of<&Basis::depth>)
      .def("tabulate",
           [](const HeldBasis& held, int level, const Array& unit) {
             const View u = checked_unit(held, level, unit);
             Array values = matrix(held.basis->functions(level), u.rows);
             released([&, to = values.mutable_data()] {
               held.basis->tabulate(detail::Form::orthogonal, level, u.data, u.rows, false, to);
             });
             return values;
           })
      .def("moments", [](const HeldBasis& held, int level, const Array& unit, const Array& masses) {
        const View u = checked_unit(held, level, unit);
        detail::require_shape(view(masses), u.rows, 1, "masses");
        return to_array(released([&, mass = masses.data()] {
          return held.basis->marginal({{u.data, u.data + u.rows}, {mass, mass + u.rows}}, level)
              .moments;
        }));
      });
}

}  // namespace hypercross::bindings
