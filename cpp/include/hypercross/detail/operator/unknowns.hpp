// Points with coordinates that are not known, over which a model is averaged.
#pragma once

#include <cmath>
#include <cstddef>
#include <map>
#include <optional>
#include <vector>

#include "../../inputs.hpp"
#include "../../space.hpp"
#include "../../view.hpp"
#include "../basis/input_marginal.hpp"
#include "../basis/marginals.hpp"
#include "../basis/transform.hpp"

namespace hypercross::detail {

/// An unknown coordinate is a label that a category does not have or, if `missing_allowed`, a NaN
/// on an input that has no state for it.
class Unknowns {
 public:
  using Axes = std::vector<std::size_t>;

  Unknowns(const Domain& domain, View points, bool missing_allowed) : points_(points) {
    const auto is_category = [&](std::size_t axis) {
      return domain[axis].values().kind == Values::labels;
    };
    Axes candidates, axes;
    for (std::size_t axis = 0; axis < domain.dim(); ++axis)
      if (missing_allowed || is_category(axis)) candidates.push_back(axis);
    for (std::size_t i = 0; i < points.rows && !candidates.empty(); ++i) {
      pace(i);
      axes.clear();
      for (const std::size_t axis : candidates) {
        const double x = points.row(i)[axis];
        if (std::isnan(x) ? missing_allowed && !domain[axis].contains(x)
                          : x == unknown_label && is_category(axis))
          axes.push_back(axis);
      }
      if (axes.empty()) continue;
      patterns_[axes].push_back(i);
      if (filled_.empty()) filled_.assign(points.data, points.data + points.size());
      for (const std::size_t axis : axes)
        filled_[i * points.cols + axis] = domain[axis].from_unit(0.5);
    }
  }

  /// Each set of axes that is unknown in some rows, with those rows.
  const std::map<Axes, std::vector<std::size_t>>& patterns() const { return patterns_; }

  /// The points, with a value from inside the box in place of each unknown.
  View filled() const { return filled_.empty() ? points_ : View(filled_, points_.cols); }

  std::vector<double> filled(const std::vector<std::size_t>& rows) const {
    std::vector<double> some;
    for (const std::size_t i : rows) some.insert(some.end(), filled().row(i), filled().row(i + 1));
    return some;
  }

 private:
  View points_;
  std::vector<double> filled_;
  std::map<Axes, std::vector<std::size_t>> patterns_;
};

/// The weights of a function's mean over some axes, under the `declared` inputs or else the
/// space's own measure.
inline std::vector<double> averaged_weights(const Space& space,
                                            const std::optional<Inputs>& declared,
                                            std::vector<double> weights,
                                            const Unknowns::Axes& axes) {
  const Blocks& blocks = space.blocks();
  const std::size_t width = weights.size() / space.size();
  if (blocks.has_groups()) weights_to_coefficients(blocks, weights.data(), width);
  for (const std::size_t axis : axes)
    average_axis(blocks, axis,
                 declared ? marginal_of(declared.value()[axis], space.domain()[axis],
                                        blocks.basis(axis), blocks.finest(axis))
                          : own_marginal(space, axis),
                 weights.data(), width);
  if (blocks.has_groups()) coefficients_to_weights(blocks, weights.data(), width);
  return weights;
}

}  // namespace hypercross::detail
