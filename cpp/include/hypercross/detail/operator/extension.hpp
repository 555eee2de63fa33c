// A function past its box.
//
// Polynomials are trusted for a margin beyond each face. Past that, with c the nearest trusted
// point and d = x - c, the value is f(c) + (f(c) - f(c - s · d)) / s. Close by s is 1, and this
// reflects the function through c: the slope is continuous, and the noise of the last cell is not
// magnified. Far off s · d stays within half the box, so the function grows linearly along its
// chord.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "../../space.hpp"
#include "../../view.hpp"
#include "../support/memory.hpp"
#include "evaluator.hpp"

namespace hypercross::detail {

/// The points among some that are outside the box, each with the two at which it needs the
/// function.
class Extension {
 public:
  /// `margin` is in widths of the box.
  Extension(const Space& space, View points, double margin) : space_(space) {
    const std::size_t dim = space.dim();
    for (std::size_t i = 0; i < points.rows; ++i) {
      pace(i);
      if (space.domain().contains(points.row(i))) continue;
      rows_.push_back(i);
      const std::size_t start = steps_.size();
      double distance = 0;
      for (std::size_t axis = 0; axis < dim; ++axis) {
        const Scale& scale = space.domain()[axis];
        const double x = points.row(i)[axis],
                     trusted = extrapolates(space, axis) ? margin * scale.width() : 0;
        const bool inside = scale.contains(x);
        anchors_.push_back(inside ? x
                                  : std::clamp(x, scale.low() - trusted, scale.high() + trusted));
        steps_.push_back(
            inside ? 0 : std::clamp((x - anchors_.back()) / scale.width(), -farthest, farthest));
        distance = std::hypot(distance, steps_.back());
      }
      shrinks_.push_back(1 / std::hypot(1.0, distance / longest_chord));
      for (std::size_t axis = 0; axis < dim; ++axis)
        mirrors_.push_back(anchors_[start + axis] -
                           shrinks_.back() * steps_[start + axis] * space.domain()[axis].width());
    }
  }

  /// The caller's rows that are outside; the nearest trusted points; and the steps from those, in
  /// widths of the box.
  const std::vector<std::size_t>& rows() const { return rows_; }
  View anchors() const { return {anchors_, space_.dim()}; }
  View steps() const { return {steps_, space_.dim()}; }

  /// Replaces the values of the rows that are outside.
  void evaluate(const Evaluator& f, double* values) const {
    const std::size_t width = f.width();
    const std::vector<double> at = values_at(f, anchors_), back = values_at(f, mirrors_);
    for (std::size_t i = 0; i < at.size(); ++i)
      values[rows_[i / width] * width + i % width] =
          at[i] + (at[i] - back[i]) / shrinks_[i / width];
  }

  /// The same for slopes, of shape (points, axes, outputs).
  void gradient(const Evaluator& f, double* slopes) const {
    const std::size_t dim = space_.dim(), width = f.width();
    const std::vector<double> at = values_at(f, anchors_), back = values_at(f, mirrors_);
    const std::vector<double> slopes_at = slopes_of(f, anchors_),
                              slopes_back = slopes_of(f, mirrors_);
    for (std::size_t i = 0; i < rows_.size(); ++i)
      for (std::size_t k = 0; k < width; ++k) {
        const double s = shrinks_[i], *step = steps_.data() + i * dim;
        const auto entry = [&](std::size_t axis) { return (i * dim + axis) * width + k; };
        // What the chord gains on the tangent at its far end, which acts as s changes.
        double excess = at[i * width + k] - back[i * width + k];
        for (std::size_t axis = 0; axis < dim; ++axis)
          excess -= slopes_back[entry(axis)] * s * step[axis] * space_.domain()[axis].width();
        for (std::size_t axis = 0; axis < dim; ++axis) {
          const double here = slopes_at[entry(axis)], there = slopes_back[entry(axis)];
          slopes[(rows_[i] * dim + axis) * width + k] =
              step[axis] == 0
                  ? here + (here - there) / s
                  : there + excess * s * step[axis] /
                                (longest_chord * longest_chord * space_.domain()[axis].width());
        }
      }
  }

 private:
  static constexpr double longest_chord = 0.5;  // in widths of the box
  static constexpr double farthest = 1e150;     // so that no distance overflows

  std::vector<double> values_at(const Evaluator& f, const std::vector<double>& points) const {
    std::vector<double> values = zeros(rows_.size() * f.width());
    f.evaluate({points, space_.dim()}, values.data(), true);
    return values;
  }
  std::vector<double> slopes_of(const Evaluator& f, const std::vector<double>& points) const {
    std::vector<double> slopes = zeros(points.size() * f.width());
    f.gradient({points, space_.dim()}, slopes.data(), true);
    return slopes;
  }

  const Space& space_;
  std::vector<std::size_t> rows_;
  std::vector<double> anchors_, mirrors_, steps_, shrinks_;
};

}  // namespace hypercross::detail
