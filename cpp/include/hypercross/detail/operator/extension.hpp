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

/// One point outside the box. Its arrays have an entry for each axis.
struct Chord {
  static constexpr double longest = 0.5;     // in widths of the box
  static constexpr double farthest = 1e150;  // so that no distance overflows

  const double* step;  ///< d, in widths of the box
  double shrink;       ///< s

  /// Sets c, d and c - s · d. `margin` is in widths of the box.
  static Chord to(const Space& space, const double* x, double margin, double* anchor, double* step,
                  double* mirror) {
    double distance = 0;
    for (std::size_t axis = 0; axis < space.dim(); ++axis) {
      const Scale& scale = space.domain()[axis];
      const double trusted = extrapolates(space, axis) ? margin * scale.width() : 0;
      const bool inside = scale.contains(x[axis]);
      anchor[axis] =
          inside ? x[axis] : std::clamp(x[axis], scale.low() - trusted, scale.high() + trusted);
      step[axis] =
          inside ? 0 : std::clamp((x[axis] - anchor[axis]) / scale.width(), -farthest, farthest);
      distance = std::hypot(distance, step[axis]);
    }
    const double shrink = 1 / std::hypot(1.0, distance / longest);
    for (std::size_t axis = 0; axis < space.dim(); ++axis)
      mirror[axis] = anchor[axis] - shrink * step[axis] * space.domain()[axis].width();
    return {step, shrink};
  }

  /// From the function's values at the anchor and at the mirror.
  double value(double at, double back) const { return at + (at - back) / shrink; }

  /// The same for the slopes of one output, which lie `width` apart.
  void slopes(const Domain& domain, double at, double back, const double* slopes_at,
              const double* slopes_back, std::size_t width, double* found) const {
    // What the chord gains on the tangent at its far end, which acts as s changes.
    double excess = at - back;
    for (std::size_t axis = 0; axis < domain.dim(); ++axis)
      excess -= slopes_back[axis * width] * shrink * step[axis] * domain[axis].width();
    for (std::size_t axis = 0; axis < domain.dim(); ++axis) {
      const double here = slopes_at[axis * width], there = slopes_back[axis * width];
      found[axis * width] =
          step[axis] == 0
              ? value(here, there)
              : there + excess * shrink * step[axis] / (longest * longest * domain[axis].width());
    }
  }
};

/// The points among some that are outside the box, each with the two at which it needs the
/// function.
class Extension {
 public:
  /// `margin` is in widths of the box.
  Extension(const Space& space, View points, double margin) : space_(space) {
    for (std::size_t i = 0; i < points.rows; ++i) {
      pace(i);
      if (space.domain().contains(points.row(i))) continue;
      rows_.push_back(i);
      const std::size_t start = steps_.size();
      for (std::vector<double>* list : {&anchors_, &steps_, &mirrors_})
        list->resize(start + space.dim());
      shrinks_.push_back(Chord::to(space, points.row(i), margin, &anchors_[start], &steps_[start],
                                   &mirrors_[start])
                             .shrink);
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
      values[rows_[i / width] * width + i % width] = chord(i / width).value(at[i], back[i]);
  }

  /// The same for slopes, of shape (points, axes, outputs).
  void gradient(const Evaluator& f, double* slopes) const {
    const std::size_t dim = space_.dim(), width = f.width();
    const std::vector<double> at = values_at(f, anchors_), back = values_at(f, mirrors_);
    const std::vector<double> slopes_at = slopes_of(f, anchors_),
                              slopes_back = slopes_of(f, mirrors_);
    for (std::size_t i = 0; i < rows_.size(); ++i)
      for (std::size_t k = 0; k < width; ++k)
        chord(i).slopes(space_.domain(), at[i * width + k], back[i * width + k],
                        &slopes_at[i * dim * width + k], &slopes_back[i * dim * width + k], width,
                        slopes + rows_[i] * dim * width + k);
  }

 private:
  Chord chord(std::size_t i) const { return {&steps_[i * space_.dim()], shrinks_[i]}; }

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
