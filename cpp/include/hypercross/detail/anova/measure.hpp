// Changes of basis that suit a product measure: functions of mean zero, and orthonormal ones.
//
// Both start from the hierarchical form.
#pragma once

#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../space.hpp"
#include "../basis/basis.hpp"
#include "../basis/input_marginal.hpp"
#include "../basis/marginals.hpp"
#include "../basis/transform.hpp"

namespace hypercross::detail {

/// A marginal for each axis. An empty one says that the axis's functions are orthonormal already.
using Measure = std::vector<Marginal>;

inline Measure measure_by(const Space& space, Marginal (*marginal)(const Space&, std::size_t)) {
  Measure measure;
  for (std::size_t axis = 0; axis < space.dim(); ++axis) measure.push_back(marginal(space, axis));
  return measure;
}
inline Measure uniform_measure(const Space& space) { return measure_by(space, uniform_marginal); }
inline Measure own_measure(const Space& space) { return measure_by(space, own_marginal); }

inline void require_part(const Scale& scale, double low, double high) {
  require(low <= high && scale.contains(low) && scale.contains(high),
          "a part of the box needs low <= high, and both inside the box");
}

/// Uniform from `low` to `high` in the user's units, or fixed if they are equal.
inline Marginal marginal_between(const Space& space, std::size_t axis, double low, double high) {
  const Scale& scale = space.domain()[axis];
  require_part(scale, low, high);
  std::vector<Stretch> stretches;
  if (scale.values().kind == Values::circle) {
    stretches = stretches_round(scale, low, high);
  } else if (scale.values().kind == Values::labels) {
    stretches = {{std::floor(scale.to_unit(std::ceil(low)) * scale.width()) / scale.width(),
                  std::ceil(scale.to_unit(std::floor(high)) * scale.width()) / scale.width(), 1}};
    require(stretches[0].low < stretches[0].high, "a part of the box needs at least one label");
  } else {
    stretches = stretches_between(scale, low, high);
  }
  return piecewise_uniform(space.blocks().basis(axis), stretches, space.blocks().finest(axis));
}

inline bool is_whole(const Scale& scale, std::pair<double, double> range) {
  const Scale& inner = scale.inner();
  return std::abs(scale.to_inner(range.first) - inner.low()) <= inner.slack() &&
         std::abs(scale.to_inner(range.second) - inner.high()) <= inner.slack();
}

/// The space's own measure, but uniform on each range that is less than its axis's whole.
inline Measure measure_within(const Space& space, const Bounds& bounds) {
  require(bounds.size() == space.dim(), "the bounds need one pair for each axis");
  Measure measure;
  for (std::size_t axis = 0; axis < space.dim(); ++axis) {
    const auto [low, high] = bounds[axis];
    const bool whole = is_whole(space.domain()[axis], bounds[axis]);
    measure.push_back(whole ? own_marginal(space, axis) : marginal_between(space, axis, low, high));
  }
  return measure;
}

/// Changes to the basis whose functions above level 0 have mean zero, or with `undo` back from it.
/// The first entry is then the mean, and the blocks on a set of axes are that ANOVA term.
inline void centre(const Blocks& blocks, const Measure& measure, double* values, std::size_t width,
                   bool undo = false) {
  for (std::size_t axis = 0; axis < blocks.dim(); ++axis)
    centre_axis(blocks, axis, measure[axis], values, width, undo);
}

/// Changes to a basis that is orthonormal for the measure, with the constant first.
inline void orthonormalise(const Blocks& blocks, const Measure& measure, double* values,
                           std::size_t width) {
  for (std::size_t axis = 0; axis < blocks.dim(); ++axis)
    if (blocks.finest(axis) > 0 && !measure[axis].moments.empty())
      for_each_pole(blocks, axis, values, width,
                    orthonormaliser(blocks.basis(axis), measure[axis], blocks.finest(axis)));
}

}  // namespace hypercross::detail
