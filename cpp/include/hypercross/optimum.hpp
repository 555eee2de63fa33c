// The lowest and the highest value of a model, in its box or in a part of it.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "detail/search/lowest.hpp"
#include "detail/search/region.hpp"
#include "detail/support/parallel.hpp"
#include "goal.hpp"
#include "model.hpp"

namespace hypercross {

/// Each output has a point of its own.
struct Optimum {
  std::vector<double> x;      ///< of shape (dim, outputs)
  std::vector<double> value;  ///< for each output, exactly the model's at its point
};

struct OptimumOptions {
  std::optional<std::size_t> output{};  ///< the only one to serve, as if the model had no other
  std::vector<Limit> subject_to{};
};

namespace detail {

inline Optimum optimum(const Model& model, const Bounds& bounds, const OptimumOptions& options,
                       Goal goal) {
  const std::size_t first = options.output.value_or(0);
  check_output(model, first);
  check_limits(model, options.subject_to);
  const Region region(model, bounds);
  const std::size_t dim = region.dim(), width = options.output.has_value() ? 1 : model.outputs();
  std::vector<Vector> points(width);
  parallel_for(width, 1e6 * real(width), [&](std::size_t k, std::size_t) {
    points[k] = best_point(model, region, {first + k, goal}, options.subject_to);
  });
  return {generate(dim * width, [&](std::size_t i) { return points[i % width][i / width]; }),
          generate(width, [&](std::size_t k) { return model({points[k], dim})[first + k]; })};
}

}  // namespace detail

/// No `bounds` stand for the whole box. An input is fixed by low == high, and is never missing.
/// The point has only values that the model's Inputs allow.
///
/// Bounds are cut to a learned box. Throws std::invalid_argument if they miss it, or leave a
/// declared one, and std::domain_error if no point meets the limits. docs/integrate.md tells when
/// the answer is sure to be global.
inline Optimum minimize(const Model& model, const Bounds& bounds = {},
                        const OptimumOptions& options = {}) {
  return detail::optimum(model, bounds, options, Goal::minimize);
}

inline Optimum maximize(const Model& model, const Bounds& bounds = {},
                        const OptimumOptions& options = {}) {
  return detail::optimum(model, bounds, options, Goal::maximize);
}

}  // namespace hypercross
