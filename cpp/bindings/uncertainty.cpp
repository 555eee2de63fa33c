// The questions that an uncertainty answers, and its parts, from which the tests make one.
#include <cstddef>
#include <hypercross/uncertainty.hpp>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "bindings.hpp"

namespace hypercross::bindings {
namespace {

using detail::Design;
using detail::Posterior;
using detail::Prior;

std::vector<double> flat(const Array& array) { return {array.data(), array.data() + array.size()}; }

py::tuple to_pair(Interval ends) {
  return py::make_tuple(to_array(std::move(ends.low)), to_array(std::move(ends.high)));
}

py::tuple index_intervals(const Model& model, double coverage,
                          const std::vector<std::vector<std::size_t>>& groups,
                          const Bounds& bounds) {
  SobolIntervals ends = released([&] { return sobol_intervals(model, coverage, groups, bounds); });
  return py::make_tuple(to_pair(std::move(ends.first)), to_pair(std::move(ends.total)));
}

// In the user's units.
Design outer_design(const Model& model) {
  const Domain& domain = model.space().domain();
  Design design = detail::uncertainty_of(model).design();
  for (std::vector<double>* points : {&design.rows, &design.quantiles})
    *points = domain.from_inner({*points, domain.dim()});
  for (std::size_t axis = 0; axis < domain.dim(); ++axis)
    for (double& level : design.levels[axis]) level = domain[axis].from_inner(level);
  return design;
}

void bind_posterior(py::module_& module) {
  py::class_<Prior>(module, "Prior")
      .def(py::init([](const Space& axes, const Array& variances, const Array& amplitudes,
                       const Array& noise, double constant) {
        Prior prior{axes, flat(variances), flat(amplitudes), flat(noise), constant};
        prior.check(axes, prior.noise.size());
        return prior;
      }));

  py::class_<Posterior>(module, "Posterior")
      .def(py::init([](double unit, std::optional<Prior> prior, Model draws,
                       const std::optional<std::pair<Space, Array>>& rest, double floor,
                       Model calibration, const Array& drift, const Array& between,
                       const Array& quantiles, const Array& held_out) {
        std::optional<detail::CoefficientVariances> variances;
        if (rest) variances = detail::CoefficientVariances{rest->first, flat(rest->second)};
        return Posterior{unit,
                         std::move(prior),
                         std::move(draws),
                         std::move(variances),
                         floor,
                         std::move(calibration),
                         flat(drift),
                         flat(between),
                         flat(quantiles),
                         flat(held_out)};
      }))
      .def_readonly("draws", &Posterior::draws)
      .def("draws_unit", detail::draws_unit)
      .def("held_out", [](const Posterior& posterior) { return to_array(posterior.held_out); });

  py::class_<Design>(module, "Design")
      .def(py::init([](const Array& rows, const Array& quantiles, const Array& effective_rows,
                       std::vector<std::vector<double>> levels) {
        return Design{flat(rows), flat(quantiles), flat(effective_rows), std::move(levels)};
      }))
      .def("rows", [](const Design& design) { return to_array(design.rows); })
      .def("quantiles", [](const Design& design) { return to_array(design.quantiles); })
      .def_readonly("levels", &Design::levels);
}

}  // namespace

void bind_uncertainty(py::module_& module) {
  bind_posterior(module);
  module.def("with_uncertainty",
             [](const Model& model, Design design, std::vector<Posterior> outputs) {
               return model.with_uncertainty(std::make_shared<const detail::Uncertainty>(
                   model, std::move(design), std::move(outputs)));
             });
  module.def("has_uncertainty", has_uncertainty);
  module.def("without_rows", without_rows);
  module.def("design", outer_design);
  module.def("posterior", [](const Model& model, std::size_t output) {
    return detail::uncertainty_of(model).outputs().at(output);
  });
  module.def(
      "standard_deviation", [](const Model& model, const Array& X, bool noise, Outside outside) {
        return to_array(released(
            [&, points = view(X)] { return standard_deviation(model, points, noise, outside); }));
      });
  module.def("interval", [](const Model& model, const Array& X, double coverage, Outside outside) {
    return to_pair(
        released([&, points = view(X)] { return interval(model, points, coverage, outside); }));
  });
  module.def("success_probability", [](const Model& model, const Array& X, Outside outside) {
    return to_array(
        released([&, points = view(X)] { return success_probability(model, points, outside); }));
  });
  module.def("sobol_intervals", index_intervals);
}

}  // namespace hypercross::bindings
