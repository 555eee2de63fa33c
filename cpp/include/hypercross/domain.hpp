// The user's coordinates, and their map to the unit cube.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <stdexcept>
#include <tuple>
#include <utility>
#include <vector>

#include "detail/basis/basis.hpp"
#include "detail/support/checks.hpp"
#include "detail/support/warp.hpp"
#include "limits.hpp"
#include "view.hpp"

namespace hypercross {

/// What to do with a point outside the box. `automatic` clamps to a box that was learned from
/// data, and raises std::domain_error for one that was declared, unless a model has a default of
/// its own. `extend` continues the model smoothly, and at most linearly far from the box.
enum class Outside : std::uint8_t { automatic, raise, clamp, nan, extend };

/// A category's coordinate is the number of its label, or this for a label that it does not have.
inline constexpr double unknown_label = -1;

namespace detail {

/// What the values of an input are.
struct Values {
  enum Kind : std::uint8_t { interval, circle, labels };
  Kind kind = interval;
  bool gap = false;  ///< whether NaN is one of them
};

}  // namespace detail

/// An increasing, piecewise linear map of one axis to [0, 1]: knot i of K + 1 goes to i / K.
/// K is a power of two, so the map is linear on every dyadic cell narrower than 1 / K.
///
/// A fit to Inputs may give it a logarithm or a normal score, and it is then linear in that.
class Scale {
 public:
  Scale(double low, double high) : Scale(std::vector<double>{low, high}) {}

  explicit Scale(std::vector<double> knots) : Scale(std::move(knots), detail::Values()) {}

  // Whatever names a type of `detail` is for the library's own use.
  Scale(std::vector<double> knots, detail::Values values)
      : knots_(std::move(knots)), values_(values) {
    detail::require(knots_.size() > 1 && (pieces() & (pieces() - 1)) == 0,
                    "a scale needs 2^k + 1 knots");
    for (std::size_t i = 0; i < pieces(); ++i)
      detail::require(knots_[i + 1] - knots_[i] >= std::numeric_limits<double>::min(),
                      "the bounds of an axis must increase");
    detail::require(std::isfinite(width()), "the width of an axis must be finite");
    detail::require(values.kind == detail::Values::interval || pieces() == 1,
                    "only an interval can have a bent scale");
  }
  /// An `inner` scale after a warp. The ends are in the user's units, which rounding would blur.
  Scale(const Scale& inner, detail::Warp warp, std::pair<double, double> ends)
      : Scale(outer_knots(inner, warp, ends), inner.values_) {
    detail::require(values_.kind == detail::Values::interval && !inner.inner_,
                    "only a plain interval can be on a logarithmic scale or follow a distribution");
    inner_ = std::make_shared<const Scale>(inner);
    warp_ = std::make_shared<const detail::Warp>(std::move(warp));
  }
  const Scale& inner() const { return inner_ ? *inner_ : *this; }
  const detail::Warp* warp() const { return warp_.get(); }
  double to_inner(double x) const { return warp_ ? warp_->inner(x) : x; }
  /// A value inside the inner box stays inside this one, and an end goes to that end.
  double from_inner(double t) const {
    if (!warp_) return t;
    if (t == inner_->low() || t == inner_->high()) return t == inner_->low() ? low() : high();
    return inner_->contains(t) ? std::clamp(warp_->outer(t), low(), high()) : warp_->outer(t);
  }
  detail::Values values() const { return values_; }
  bool plain() const { return values_.kind == detail::Values::interval && !values_.gap; }

  const std::vector<double>& knots() const { return knots_; }
  std::size_t pieces() const { return knots_.size() - 1; }
  double low() const { return knots_.front(); }
  double high() const { return knots_.back(); }
  double width() const { return high() - low(); }

  /// The rounding error beyond a face that still counts as inside.
  double slack() const {
    constexpr double rounding = 8 * std::numeric_limits<double>::epsilon();
    return 1e-12 * width() + rounding * std::max(std::abs(low()), std::abs(high()));
  }

  /// A periodic input contains any finite value, and one that was learned with gaps contains NaN.
  bool contains(double x) const {
    if (std::isnan(x)) return values_.gap;
    if (values_.kind == detail::Values::circle) return std::isfinite(x);
    if (warp_) return (x >= low() && x <= high()) || inner_->contains(warp_->inner(x));
    return low() - x <= slack() && x - high() <= slack();
  }

  /// Clamps to [0, 1], or wraps a periodic input round.
  double to_unit(double x) const {
    if (warp_) return inner_->to_unit(warp_->inner(x));
    if (values_.gap && std::isnan(x)) return detail::missing_unit;
    if (values_.kind == detail::Values::circle) {
      const double turn = (std::fmod(x, width()) - std::fmod(low(), width())) / width();
      return std::isnan(turn) ? 0.0 : turn - std::floor(turn);
    }
    const std::size_t i = piece(x);
    const double within = (x - knots_[i]) / (knots_[i + 1] - knots_[i]);
    const double u = (static_cast<double>(i) + within) / static_cast<double>(pieces());
    return u > 0 ? std::min(u, 1.0) : 0.0;
  }

  double from_unit(double u) const {
    if (warp_) return from_inner(inner_->from_unit(u));
    if (values_.gap && u == detail::missing_unit) return std::numeric_limits<double>::quiet_NaN();
    if (values_.kind == detail::Values::labels)
      return std::min(std::floor(u * width()), width() - 1);
    const double at = u > 0 ? std::min(u, 1.0) * static_cast<double>(pieces()) : 0;
    const std::size_t i = std::min(static_cast<std::size_t>(at), pieces() - 1);
    if (u >= 1) return high();
    return std::min(knots_[i] + (at - static_cast<double>(i)) * (knots_[i + 1] - knots_[i]),
                    high());
  }

  /// The derivative of to_unit: from the right at a knot, and zero outside.
  double slope(double x) const {
    if (std::isnan(x) || values_.kind == detail::Values::labels) return 0;
    if (warp_) return inner_->slope(warp_->inner(x)) / warp_->slope(warp_->inner(x));
    const std::size_t i = piece(x);
    return contains(x) ? 1 / (static_cast<double>(pieces()) * (knots_[i + 1] - knots_[i])) : 0.0;
  }

 private:
  static std::vector<double> outer_knots(const Scale& inner, const detail::Warp& warp,
                                         std::pair<double, double> ends) {
    warp.check();
    std::vector<double> knots = inner.knots_;
    for (double& knot : knots) knot = warp.outer(knot);
    std::tie(knots.front(), knots.back()) = ends;
    return knots;
  }

  std::size_t piece(double x) const {
    std::size_t i = 0;
    for (std::size_t step = pieces() / 2; step > 0; step /= 2)
      i += x >= knots_[i + step] ? step : 0;
    return i;
  }

  std::vector<double> knots_;
  detail::Values values_;
  std::shared_ptr<const Scale> inner_;
  std::shared_ptr<const detail::Warp> warp_;
};

/// A part of a box: for each axis, the lowest and the highest value in the user's units.
using Bounds = std::vector<std::pair<double, double>>;

/// A box, with a scale for each axis.
class Domain {
 public:
  /// The unit cube.
  Domain(std::size_t dim) : Domain(unit_scales(dim)) {}

  /// A declared box.
  explicit Domain(std::vector<Scale> scales) : Domain(std::move(scales), {}) {}

  // Whatever names a type of `detail` is for the library's own use.
  Domain(std::vector<Scale> scales, std::vector<detail::Marginal> marginals)
      : scales_(std::move(scales)), marginals_(std::move(marginals)) {
    detail::require(dim() > 0, "the dimension must be at least 1");
    detail::require_at_most(dim(), max_dim, "dimensions");
    detail::require(!learned() || marginals_.size() == dim(), "each axis needs a marginal");
  }
  const std::vector<detail::Marginal>& marginals() const { return marginals_; }
  bool warped() const {
    return std::any_of(scales_.begin(), scales_.end(), std::mem_fn(&Scale::warp));
  }
  Domain inner() const {
    Domain domain = *this;
    for (std::size_t axis = 0; axis < dim(); ++axis) domain.scales_[axis] = scales_[axis].inner();
    return domain;
  }
  /// Between points in the user's units and those of the inner domain.
  std::vector<double> to_inner(View points) const { return mapped(points, &Scale::to_inner); }
  std::vector<double> from_inner(View points) const { return mapped(points, &Scale::from_inner); }

  std::size_t dim() const { return scales_.size(); }
  const Scale& operator[](std::size_t axis) const { return scales_[axis]; }

  /// Whether the box came from data. It then holds the distribution of each input too.
  bool learned() const { return !marginals_.empty(); }

  /// Whether every axis is mapped by one straight line.
  bool linear() const {
    return std::all_of(scales_.begin(), scales_.end(),
                       [](const Scale& scale) { return scale.pieces() == 1 && !scale.warp(); });
  }

  bool contains(const double* point) const {
    for (std::size_t axis = 0; axis < dim(); ++axis)
      if (!scales_[axis].contains(point[axis])) return false;
    return true;
  }

  /// Throws std::invalid_argument for a wrong shape, and std::domain_error for a point that is not
  /// finite, or is outside the box when `outside` does not allow that.
  void check(View points, Outside outside = Outside::automatic) const {
    detail::require_shape(points, points.rows, dim(), "X");
    if (outside == Outside::automatic) outside = learned() ? Outside::clamp : Outside::raise;
    if (outside == Outside::raise && in_common_range(points)) return;
    if (std::all_of(scales_.begin(), scales_.end(), std::mem_fn(&Scale::plain)))
      detail::require_finite(points, "X");
    else
      check_values(points);
    if (outside != Outside::raise) return;
    std::size_t first_bad = points.size();
    for (std::size_t start = 0; start < points.rows && first_bad == points.size(); start += 4096) {
      detail::checkpoint();
      const std::size_t stop = std::min(points.rows, start + 4096);
      for (std::size_t axis = 0; axis < dim(); ++axis) {
        const double low = scales_[axis].low(), high = scales_[axis].high();
        for (std::size_t i = start; i < stop; ++i) {
          const double x = points.row(i)[axis];
          if ((x < low || x > high) && !scales_[axis].contains(x))
            first_bad = std::min(first_bad, i * dim() + axis);
        }
      }
    }
    if (first_bad < points.size())
      throw std::domain_error(detail::place("X", points, first_bad) + " is outside the box");
  }

 private:
  static std::vector<Scale> unit_scales(std::size_t dim) {
    detail::require_at_most(dim, max_dim, "dimensions");
    return std::vector<Scale>(dim, Scale(0, 1));
  }

  std::vector<double> mapped(View points, double (Scale::*map)(double) const) const {
    detail::require_shape(points, points.rows, dim(), "X");
    std::vector<double> found(points.size());
    detail::parallel_ranges(points.rows, 4096, 10.0 * static_cast<double>(dim()),
                            [&](std::size_t first, std::size_t count, std::size_t) {
                              for (std::size_t i = first; i < first + count; ++i)
                                for (std::size_t axis = 0; axis < dim(); ++axis)
                                  found[i * dim() + axis] =
                                      (scales_[axis].*map)(points.row(i)[axis]);
                            });
    return found;
  }

  // No choice of `outside` allows these faults.
  void check_values(View points) const {
    for (std::size_t i = 0; i < points.size(); ++i) {
      detail::pace(i);
      const Scale& scale = scales_[i % dim()];
      const double x = points.data[i];
      if (scale.contains(x)) continue;
      if (!std::isfinite(x))
        throw std::domain_error(detail::place("X", points, i) + " is not finite");
      if (scale.values().kind == detail::Values::labels)
        throw std::domain_error(detail::place("X", points, i) + " is not the number of a label");
    }
  }

  // The quick test: every value lies in the range that all axes share.
  bool in_common_range(View points) const {
    double low = scales_[0].low(), high = scales_[0].high();
    for (const Scale& scale : scales_) {
      low = std::max(low, scale.low());
      high = std::min(high, scale.high());
    }
    return low < high && detail::all_within(points.data, points.size(), low, high);
  }

  std::vector<Scale> scales_;
  std::vector<detail::Marginal> marginals_;
};

}  // namespace hypercross
