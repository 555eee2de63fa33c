// The private extension, hypercross._core. Python validates; these files convert and call.
#include "bindings.hpp"

PYBIND11_MODULE(_core, module) {
  hypercross::bindings::bind_runtime(module);
  hypercross::bindings::bind_axis(module);
  hypercross::bindings::bind_space(module);
  hypercross::bindings::bind_inputs(module);
  hypercross::bindings::bind_model(module);
  hypercross::bindings::bind_export(module);
  hypercross::bindings::bind_queries(module);
  hypercross::bindings::bind_solvers(module);
  hypercross::bindings::bind_fit(module);
  hypercross::bindings::bind_parts(module);
  hypercross::bindings::bind_uncertainty(module);
  hypercross::bindings::bind_propagate(module);
  hypercross::bindings::bind_suggest(module);
}
