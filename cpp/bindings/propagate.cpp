// Uncertain inputs, draws of the function, and calibration.
#include <cstddef>
#include <cstdint>
#include <hypercross/calibrate.hpp>
#include <hypercross/draws.hpp>
#include <hypercross/propagate.hpp>
#include <optional>
#include <utility>
#include <vector>

#include "bindings.hpp"

namespace hypercross::bindings {
namespace {

// A discrete input's values, ascending, and their probabilities.
std::pair<std::vector<double>, std::vector<double>> listed_values(const Input& input) {
  detail::require(input.count() <= max_labels, "it has too many values for a category");
  const std::size_t count = detail::whole(input.count());
  return {detail::generate(count, [&](std::size_t i) { return input.value(i); }),
          detail::generate(count, [&](std::size_t i) { return input.probability(i); })};
}

void bind_spread(py::module_& module) {
  py::class_<Estimate>(module, "Estimate")
      .def_readonly("value", &Estimate::value)
      .def_readonly("low", &Estimate::low)
      .def_readonly("high", &Estimate::high)
      .def_readonly("missing_run", &Estimate::missing_run);
  py::class_<Spread>(module, "Spread")
      .def(py::init([](const Model& model, std::optional<Inputs> inputs,
                       std::optional<std::size_t> output, std::uint64_t seed) {
        return released([&] { return propagate(model, {std::move(inputs), output, seed}); });
      }))
      .def("mean", &Spread::mean)
      .def("deviation", &Spread::deviation)
      .def("model", &Spread::model)
      .def("quantile",
           [](const Spread& spread, double share) {
             return released([&] { return spread.quantile(share); });
           })
      .def("probability",
           [](const Spread& spread, std::optional<double> below, std::optional<double> above) {
             return released([&] { return spread.probability(below, above); });
           })
      .def("sample",
           [](const Spread& spread, std::size_t count, std::uint64_t seed) {
             return to_array(released([&] { return spread.sample(count, seed); }));
           })
      .def("shapley",
           [](const Spread& spread) { return released([&] { return spread.shapley(); }); });
}

void bind_calibrated(py::module_& module) {
  module.def(
      "calibrate", [](const Model& model, const Array& observed, const std::vector<double>& noise,
                      std::vector<double> fixed, std::uint64_t seed) {
        Calibrated found = released([&, rows = view(observed)] {
          return calibrate(model, rows, noise, {std::move(fixed), seed});
        });
        return py::make_tuple(to_array(std::move(found.x)), to_array(std::move(found.samples)),
                              found.misfit, found.explained);
      });
  module.def("central_interval", [](const Array& samples, double coverage) {
    const View rows = view(samples);
    Interval ends =
        Calibrated{detail::entries_of(rows.slice(0, 1)), detail::entries_of(rows)}.interval(
            coverage);
    return py::make_tuple(to_array(std::move(ends.low)), to_array(std::move(ends.high)));
  });
}

}  // namespace

void bind_propagate(py::module_& module) {
  bind_spread(module);
  bind_calibrated(module);
  module.def("listed_values", listed_values);
  module.def("draws", [](const Model& model, const Array& X, std::size_t count, std::uint64_t seed,
                         Outside outside) {
    return to_array(
        released([&, points = view(X)] { return draws(model, points, count, seed, outside); }));
  });
}

}  // namespace hypercross::bindings
