// A model's values at all the points of a grid, far faster than at the same points in a list.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "detail/anova/terms.hpp"
#include "detail/operator/grid_sum.hpp"
#include "detail/operator/runs.hpp"
#include "detail/support/checks.hpp"
#include "detail/support/memory.hpp"
#include "model.hpp"

namespace hypercross {

/// The values of each input, in any order.
using Grid = std::vector<std::vector<double>>;

namespace detail {

inline std::size_t grid_points(const Model& model, const Grid& axes) {
  require(axes.size() == model.space().dim(), "a grid needs one list of values for each input");
  if (std::any_of(axes.begin(), axes.end(), [](const auto& axis) { return axis.empty(); }))
    return 0;
  std::size_t points = 1;
  for (const std::vector<double>& axis : axes) {
    require(axis.size() <= std::vector<double>().max_size() / (points * model.outputs()),
            "the grid has too many points");
    points *= axis.size();
  }
  return points;
}

/// Evaluates as a list the points that have a `marked` value on some axis.
inline void evaluate_marked(const Model& model, const Grid& axes,
                            const std::vector<std::vector<bool>>& marked, double* values) {
  const std::size_t dim = axes.size(), width = model.outputs(), length = axes.back().size();
  std::vector<std::size_t> index(dim), places, all(length), some;
  for (std::size_t i = 0; i < length; ++i) {
    all[i] = i;
    if (marked.back()[i]) some.push_back(i);
  }
  std::vector<double> points;
  const auto flush = [&] {
    const std::vector<double> found = model(View(points, dim));
    for (std::size_t i = 0; i < found.size(); i += width)
      std::copy_n(found.data() + i, width, values + places[i / width] * width);
    places.clear();
    points.clear();
  };
  for (std::size_t row = 0, rows = grid_points(model, axes) / length; row < rows; ++row) {
    pace(row);
    bool whole = false;
    for (std::size_t axis = dim - 1, rest = row; axis-- > 0; rest /= axes[axis].size()) {
      index[axis] = rest % axes[axis].size();
      whole = whole || marked[axis][index[axis]];
    }
    for (const std::size_t i : whole ? all : some) {
      index.back() = i;
      places.push_back(row * length + i);
      for (std::size_t axis = 0; axis < dim; ++axis) points.push_back(axes[axis][index[axis]]);
      if (places.size() * (dim + width) >= std::size_t{1} << 18) flush();
    }
  }
  if (!places.empty()) flush();
}

}  // namespace detail

/// Sets `values`, of shape (the axes' lengths..., outputs), to what the model gives at the grid's
/// points, to within rounding. Throws as the model does.
inline void on_grid(const Model& model, const Grid& axes, double* values) {
  const std::size_t points = detail::grid_points(model, axes);
  if (points == 0) return;
  const Space& space = model.space();
  if (model.warped()) {
    Grid inner = axes;
    for (std::size_t axis = 0; axis < axes.size(); ++axis)
      for (double& x : inner[axis]) x = space.domain()[axis].to_inner(x);
    on_grid(model.inner(), inner, values);
    return model.apply_transforms(points, values);
  }
  const Description& description = model.description();
  const bool clamps = description.outside == Outside::clamp ||
                      (description.outside == Outside::automatic && space.domain().learned());
  // A line has no structure to use, and a few points do not repay a pass over the weights.
  const bool as_list =
      points < space.size() / 256 ||
      std::any_of(
          axes.begin(), axes.end(), [&](const auto& axis) { return points < 4 * axis.size(); });

  // Values that are unknown, refused or continued past the box are left to the model.
  Grid unit(axes.size());
  std::vector<std::vector<bool>> marked(axes.size());
  bool any_marked = false;
  for (std::size_t axis = 0; axis < axes.size(); ++axis) {
    const Scale& scale = space.domain()[axis];
    const bool ordered = scale.values().kind == detail::Values::interval;
    const bool goes_on = description.outside == Outside::extend &&
                         detail::extrapolates(space, axis) && model.shifts().empty();
    for (const double x : axes[axis]) {
      const double u = (x - scale.low()) / scale.width();
      const bool trusted = goes_on && u >= -description.margin && u <= 1 + description.margin;
      const bool plain = trusted || scale.contains(x) || (clamps && ordered && std::isfinite(x));
      unit[axis].push_back(trusted ? u : scale.to_unit(plain ? x : scale.low()));
      marked[axis].push_back(as_list || !plain);
      any_marked = any_marked || marked[axis].back();
    }
  }
  if (!as_list) {
    detail::Buffer<double> copy;
    const auto form = [&](std::size_t part) -> const double* {
      if (!space.blocks().has_groups())
        return model.weights().data() + part * space.size() * model.outputs();
      return (copy = detail::hierarchical_form(model, part)).data();
    };
    detail::sum_on_grid(space.blocks(), unit, model.shifts(), model.outputs(), form, values);
  }
  if (any_marked) detail::evaluate_marked(model, axes, marked, values);
}

inline std::vector<double> on_grid(const Model& model, const Grid& axes) {
  std::vector<double> values = detail::zeros(detail::grid_points(model, axes) * model.outputs());
  on_grid(model, axes, values.data());
  return values;
}

}  // namespace hypercross
