// The best trade-offs between two to four outputs. docs/optimise.md has the method.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "detail/search/front.hpp"
#include "detail/search/region.hpp"
#include "goal.hpp"
#include "model.hpp"

namespace hypercross {

/// Points at which no objective can gain unless another loses. They are spread along the front,
/// and run from the best in the first objective to the worst.
struct Front {
  std::vector<double> x;       ///< of shape (points, dim)
  std::vector<double> values;  ///< of shape (points, objectives): exactly the model's
};

struct ParetoOptions {
  std::vector<Limit> subject_to{};
  Bounds bounds{};  ///< as for `minimize`
};

/// Throws as `minimize` does.
inline Front pareto(const Model& model, const std::vector<Objective>& objectives,
                    const ParetoOptions& options = {}) {
  using namespace detail;
  check_objectives(model, objectives, 2);
  check_limits(model, options.subject_to);
  const Region region(model, options.bounds);
  Vector points = front_of(model, region, objectives, options.subject_to);
  const Vector all = model({points, region.dim()});
  const std::size_t width = objectives.size();
  Vector values = generate(all.size() / model.outputs() * width, [&](std::size_t i) {
    return all[i / width * model.outputs() + objectives[i % width].output];
  });
  return {std::move(points), std::move(values)};
}

}  // namespace hypercross
