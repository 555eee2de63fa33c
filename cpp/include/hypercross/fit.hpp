// A model from scattered, noisy samples, with nothing to tune. docs/fit-method.md has the method.
//
// The umbrella header leaves this one out, since it takes long to compile.
#pragma once

#include <cstddef>

#include "detail/fit/arguments.hpp"
#include "detail/fit/outer/fit_rows.hpp"
#include "fit_options.hpp"
#include "model.hpp"
#include "view.hpp"

namespace hypercross {

/// Learns the function behind the rows of `X` and `y`. It chooses the basis, each input's scale,
/// the inputs and interactions that matter, how fine to go and how much is noise.
///
/// The model has an uncertainty, and its description has the errors to expect and any diagnostics.
/// No bit of it depends on the number of threads. Throws std::invalid_argument for wrong shapes or
/// options, std::domain_error for a value that is not finite or lies outside a declared box, and
/// std::length_error past the limits.
inline Model fit(View X, View y, const FitOptions& options = {}) {
  detail::FitPlan plan = detail::checked_plan(X, y, options);
  const auto read = [&](std::size_t first, std::size_t count) {
    return detail::checked_rows(X, y, options, plan, first, count);
  };
  if (!options.gradients.empty()) plan.take_gradients(read(0, X.rows), {options.gradients, 1});
  detail::ChunkedRows source(X.rows, X.cols + y.cols, read, true);
  const Model model = detail::fit_rows(source, plan);
  return model.described(detail::with_columns(model.description(), plan, options));
}

}  // namespace hypercross
