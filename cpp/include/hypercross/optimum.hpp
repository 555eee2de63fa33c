// The lowest and the highest value of a model, in its box or in a part of it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "detail/anova/terms.hpp"
#include "detail/search/range.hpp"
#include "detail/search/search.hpp"
#include "detail/support/checks.hpp"
#include "detail/support/parallel.hpp"
#include "model.hpp"

namespace hypercross {

/// Each output has a point of its own.
struct Optimum {
  std::vector<double> x;      ///< of shape (dim, outputs)
  std::vector<double> value;  ///< for each output, exactly the model's at its point
};

namespace detail {

inline Optimum optimum(const Model& model, const Bounds& bounds, double sign);

/// From that of the inner model, since every warp increases.
inline Optimum outer_optimum(const Model& model, Bounds bounds, double sign) {
  const Domain& domain = model.space().domain();
  const Bounds given = bounds;
  for (std::size_t axis = 0; axis < bounds.size(); ++axis)
    bounds[axis] = {domain[axis].to_inner(given[axis].first),
                    domain[axis].to_inner(given[axis].second)};
  Optimum found = optimum(model.inner(), bounds, sign);
  const std::size_t width = model.outputs();
  for (std::size_t i = 0; i < found.x.size(); ++i) {
    found.x[i] = domain[i / width].from_inner(found.x[i]);
    if (!given.empty())
      found.x[i] = std::clamp(found.x[i], given[i / width].first, given[i / width].second);
  }
  for (std::size_t k = 0; k < width; ++k)
    found.value[k] = model({column_of({found.x, width}, k), domain.dim()})[k];
  return found;
}

/// The lowest of the model times `sign`.
inline Optimum optimum(const Model& model, const Bounds& bounds, double sign) {
  const Space& space = model.space();
  const std::size_t dim = space.dim(), width = model.outputs(), size = space.size();
  require(bounds.empty() || bounds.size() == dim, "the bounds need one pair for each axis");
  if (space.domain().warped()) return outer_optimum(model, bounds, sign);
  std::vector<SearchRange> ranges;
  for (std::size_t axis = 0; axis < dim; ++axis) {
    const Scale& scale = space.domain()[axis];
    ranges.emplace_back(space, axis, bounds.empty() ? scale.low() : bounds[axis].first,
                        bounds.empty() ? scale.high() : bounds[axis].second, model.shifts());
  }
  std::vector<Buffer<double>> forms;
  while (forms.size() * size * width < model.weights().size())
    forms.push_back(hierarchical_form(model, forms.size()));

  Optimum found{std::vector<double>(dim * width), std::vector<double>(width)};
  parallel_for(width, 1e6 * static_cast<double>(width), [&](std::size_t k, std::size_t) {
    // Without its constant and its scale, so that neither changes the search.
    std::vector<double> form(forms.size() * size);
    double largest = 0;
    for (std::size_t part = 0; part < forms.size(); ++part)
      for (std::size_t i = 1; i < size; ++i)
        largest = std::max(largest, std::abs(form[part * size + i] = forms[part][i * width + k]));
    for (double& weight : form) weight = largest > 0 ? sign * weight / largest : 0;
    const std::vector<double> at = Search(space.blocks(), ranges, model.shifts(), form).lowest();
    for (std::size_t axis = 0; axis < dim; ++axis)
      found.x[axis * width + k] = ranges[axis].coordinate(at[axis]);
  });
  std::vector<double> point(dim);
  for (std::size_t k = 0; k < width; ++k) {
    for (std::size_t axis = 0; axis < dim; ++axis) point[axis] = found.x[axis * width + k];
    found.value[k] = model(View(point, dim))[k];
  }
  return found;
}

}  // namespace detail

/// No `bounds` stand for the whole box. An input is fixed by low == high, and is never missing.
/// Bounds are cut to a learned box. Throws std::invalid_argument if they miss it, or leave a
/// declared one. docs/integrate.md tells when the answer is sure to be global.
inline Optimum minimize(const Model& model, const Bounds& bounds = {}) {
  return detail::optimum(model, bounds, 1);
}

inline Optimum maximize(const Model& model, const Bounds& bounds = {}) {
  return detail::optimum(model, bounds, -1);
}

}  // namespace hypercross
