// The description of the inputs, and draws from it.
#include <cstddef>
#include <cstdint>
#include <hypercross/design.hpp>
#include <hypercross/detail/anova/own_inputs.hpp>
#include <hypercross/file.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "bindings.hpp"

namespace hypercross::bindings {
namespace {

// The `quantiles` are those at the module's `tabulated_scores`.
Input tabulated_input(const std::vector<double>& quantiles, double low, double high) {
  const auto quantile = [&](double z) {
    return quantiles.at(detail::whole((z + detail::farthest_score) / detail::score_step));
  };
  return Input::distribution(quantile, low, high);
}

Inputs make_inputs(std::vector<Input> each, std::vector<double> correlation,
                   const std::vector<std::pair<std::vector<std::size_t>, double>>& sums,
                   std::vector<std::string> names) {
  InputsOptions options{std::move(correlation), {}, std::move(names)};
  for (const auto& [inputs, total] : sums) options.sums.push_back({inputs, total});
  return Inputs(std::move(each), std::move(options));
}

void bind_input(py::module_& module) {
  py::class_<Input> input(module, "Input");
  py::enum_<Input::Kind>(input, "Kind")
      .value("range", Input::Kind::range)
      .value("logarithmic", Input::Kind::logarithmic)
      .value("whole", Input::Kind::whole)
      .value("values", Input::Kind::values)
      .value("labels", Input::Kind::labels)
      .value("distribution", Input::Kind::distribution);
  input.def_static("range", &Input::range)
      .def_static("whole", &Input::whole)
      .def_static("values", &Input::values)
      .def_static("labels", &Input::labels)
      .def_static("tabulated", tabulated_input)
      .def_property_readonly("kind", &Input::kind)
      .def_property_readonly("low", &Input::low)
      .def_property_readonly("high", &Input::high)
      .def_property_readonly("count", &Input::count)
      .def_property_readonly("box", &Input::box)
      .def("at_share", &Input::at_share)
      .def("nearest", &Input::nearest);
}

}  // namespace

void bind_inputs(py::module_& module) {
  bind_input(module);
  module.attr("tabulated_scores") = detail::tabulated_scores();
  py::class_<Inputs>(module, "Inputs")
      .def(py::init(&make_inputs))
      .def_property_readonly("each", [](const Inputs& inputs) { return inputs.each(); })
      .def_property_readonly("independent", &Inputs::independent)
      .def_property_readonly("correlation",
                             [](const Inputs& inputs) { return inputs.options().correlation; })
      .def_property_readonly("sums",
                             [](const Inputs& inputs) {
                               py::list sums;
                               for (const Sum& sum : inputs.options().sums)
                                 sums.append(py::make_tuple(sum.inputs, sum.total));
                               return sums;
                             })
      .def("design",
           [](const Inputs& inputs, std::size_t count, std::uint64_t seed) {
             return to_array(released([&] { return design(inputs, count, seed); }));
           })
      .def("sample",
           [](const Inputs& inputs, std::size_t count, std::uint64_t seed) {
             return to_array(released([&] { return sample(inputs, count, seed); }));
           })
      .def(py::pickle(
          [](const Inputs& inputs) { return py::bytes(encode(detail::Kind::inputs, inputs)); },
          [](const py::bytes& bytes) {
            return decode(detail::Kind::inputs, bytes.cast<std::string_view>(),
                          detail::read_inputs);
          }));
  module.def("own_inputs", detail::own_inputs);
}

}  // namespace hypercross::bindings
