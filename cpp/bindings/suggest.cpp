// The points to run next.
#include <cstddef>
#include <cstdint>
#include <hypercross/suggest.hpp>
#include <optional>

#include "bindings.hpp"

namespace hypercross::bindings {

void bind_suggest(py::module_& module) {
  py::enum_<Goal>(module, "Goal")
      .value("learn", Goal::learn)
      .value("minimize", Goal::minimize)
      .value("maximize", Goal::maximize);
  module.attr("most_suggestions") = detail::most_suggestions;
  module.def("suggest", [](const Model& model, std::size_t count, Goal goal,
                           std::optional<std::size_t> output, std::uint64_t seed) {
    return to_array(released([&] { return suggest(model, count, {goal, output, seed}); }));
  });
}

}  // namespace hypercross::bindings
