// The values of one input that may be run, and their places from 0 to 1.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>

#include "../../domain.hpp"
#include "../../input.hpp"
#include "../dense/vectors.hpp"

namespace hypercross::detail {

/// A share is a value's place in the range, on the scale on which the input is fitted. Unlike the
/// model's unit coordinates, shares are never bent. Allowed values take equal parts of the shares.
class RegionAxis {
 public:
  /// Continuous, unless the ends are equal.
  RegionAxis(Scale scale, double low, double high)
      : scale_(std::move(scale)),
        low_(low),
        high_(is(Values::circle) ? std::min(high, low + scale_.width()) : high),
        first_(scale_.to_inner(low_)),
        width_(scale_.to_inner(high_) - first_) {
    if (!(width_ > 0)) allowed_ = Input::values({low});
  }

  RegionAxis(Scale scale, const Input& allowed)
      : scale_(std::move(scale)), low_(allowed.low()), high_(allowed.high()), allowed_(allowed) {}

  bool is(Values::Kind kind) const { return scale_.values().kind == kind; }
  double low() const { return low_; }
  double high() const { return high_; }

  /// The number of values, which is infinite for a continuous input.
  double size() const { return allowed_.has_value() ? allowed_.value().count() : infinity; }
  bool discrete() const { return allowed_.has_value(); }

  /// Of a discrete input: its value number i.
  double value(std::size_t i) const { return allowed_.value().value(i); }

  /// It passes 0 or 1 for a value outside the range.
  double share(double x) const {
    if (discrete()) return (number_of(x) + 0.5) / size();
    if (!is(Values::circle)) return (scale_.to_inner(x) - first_) / width_;
    const double middle = (low_ + high_) / 2;
    return 0.5 + std::remainder(x - middle, scale_.width()) / width_;
  }

  /// The nearest share that the range has.
  double confined(double place) const {
    const bool closed = is(Values::circle) && width_ >= (1 - 1e-12) * scale_.width();
    return closed ? place - std::floor(place) : std::clamp(place, 0.0, 1.0);
  }

  double at(double place) const {
    place = confined(place);
    if (discrete()) return value(whole(std::min(place * size(), size() - 1)));
    if (place == 0 || place == 1) return place == 0 ? low_ : high_;
    return std::clamp(scale_.from_inner(first_ + place * width_), low_, high_);
  }

  /// The derivative of `at`, along a continuous input.
  double slope(double place) const {
    return scale_.warp() == nullptr ? width_
                                    : width_ * scale_.warp()->slope(first_ + place * width_);
  }

  /// Makes the typical values follow these. An input that took only a few is spread between them.
  void follow(const Vector& quantiles) {
    Vector inside;
    for (const double x : sorted(quantiles))
      if (const double place = share(x); place >= 0 && place <= 1) inside.push_back(place);
    const Tally tally(inside);
    if (tally.values.size() < 2) return;
    const Vector middles = tally.mid_ranks();
    ranks_.insert(ranks_.begin() + 1, middles.begin(), middles.end());
    shares_.insert(shares_.begin() + 1, tally.values.begin(), tally.values.end());
  }

  /// The share that so many of the typical values lie below.
  double typical(double rank) const { return interpolate(ranks_, shares_, rank); }

 private:
  // Among the allowed values. Any other value gets a fraction, or a number past the ends.
  double number_of(double x) const {
    const InputParts& parts = allowed_.value().parts();
    if (parts.step > 0) return (x - low_) / parts.step;
    if (size() == 1) return (x - low_) / scale_.width();
    const Vector& values = parts.values;
    const auto below = std::upper_bound(values.begin() + 1, values.end() - 1, x) - 1;
    return real(below - values.begin()) + (x - below[0]) / (below[1] - below[0]);
  }

  Scale scale_;
  double low_, high_, first_ = 0, width_ = 0;
  std::optional<Input> allowed_;
  Vector ranks_{0, 1}, shares_{0, 1};  // the corners of the typical values' quantile function
};

}  // namespace hypercross::detail
