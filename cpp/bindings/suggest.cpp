// A design study: optima, fronts, and the points to run next.
#include <cstddef>
#include <cstdint>
#include <hypercross/optimum.hpp>
#include <hypercross/pareto.hpp>
#include <hypercross/suggest.hpp>
#include <optional>
#include <utility>
#include <vector>

#include "bindings.hpp"

namespace hypercross::bindings {
namespace {

py::tuple optimum_of(const Model& model, const Bounds& bounds, bool highest,
                     std::optional<std::size_t> output, std::vector<Limit> limits) {
  const OptimumOptions options{output, std::move(limits)};
  Optimum found = released([&] {
    return highest ? maximize(model, bounds, options) : minimize(model, bounds, options);
  });
  return py::make_tuple(to_array(std::move(found.x)), to_array(std::move(found.value)));
}

py::tuple front_of(const Model& model, const std::vector<Objective>& objectives,
                   const std::vector<Limit>& limits, const Bounds& bounds) {
  Front found = released([&] { return pareto(model, objectives, {limits, bounds}); });
  return py::make_tuple(to_array(std::move(found.x)), to_array(std::move(found.values)));
}

Array suggested(const Model& model, std::size_t count, Goal goal, std::optional<std::size_t> output,
                std::uint64_t seed, const std::vector<Limit>& limits, const Bounds& bounds,
                const std::vector<double>& pending, const std::vector<Objective>& objectives) {
  return to_array(released([&] {
    return suggest(model, count, {goal, output, seed, limits, bounds, pending, objectives});
  }));
}

}  // namespace

void bind_suggest(py::module_& module) {
  py::enum_<Goal>(module, "Goal")
      .value("learn", Goal::learn)
      .value("minimize", Goal::minimize)
      .value("maximize", Goal::maximize)
      .value("boundary", Goal::boundary);
  py::class_<Limit>(module, "Limit")
      .def(py::init<std::size_t, double, double>())
      .def_readonly("output", &Limit::output)
      .def_readonly("low", &Limit::low)
      .def_readonly("high", &Limit::high);
  py::class_<Objective>(module, "Objective")
      .def(py::init<std::size_t, Goal>())
      .def_readonly("output", &Objective::output)
      .def_readonly("goal", &Objective::goal);
  py::register_local_exception<detail::Infeasible>(module, "InfeasibleError", PyExc_ValueError);
  module.attr("most_suggestions") = detail::most_suggestions;
  module.def("optimum", optimum_of);
  module.def("pareto", front_of);
  module.def("suggest", suggested);
}

}  // namespace hypercross::bindings
