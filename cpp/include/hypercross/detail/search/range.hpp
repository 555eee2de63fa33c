// The range of one input in a search, and the places in it that are worth trying.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <tuple>
#include <utility>
#include <vector>

#include "../../space.hpp"
#include "../basis/basis.hpp"
#include "../support/checks.hpp"

namespace hypercross::detail {

/// Bounds are cut to a learned box. Throws std::invalid_argument if they miss it, or leave a
/// declared one.
inline std::pair<double, double> cut_to_box(const Domain& domain, std::size_t axis, double low,
                                            double high) {
  const Scale& scale = domain[axis];
  require(low <= high, "a part of the box needs low <= high");
  if (domain.learned() && scale.values().kind != Values::circle && low <= scale.high() &&
      high >= scale.low()) {
    low = std::max(low, scale.low());
    high = std::min(high, scale.high());
  }
  require(scale.contains(low) && scale.contains(high),
          "a part of the box must lie in a declared box, or overlap a learned one");
  require(scale.values().kind != Values::labels || std::ceil(low) <= high,
          "a part of the box needs at least one label");
  return {low, high};
}

/// A position is a unit coordinate, except that on a circle it runs on past 1.
class SearchRange {
 public:
  SearchRange(const Space& space, std::size_t axis, double low, double high,
              const std::vector<double>& shifts)
      : scale_(space.domain()[axis]), circle_(scale_.values().kind == Values::circle) {
    std::tie(low, high) = cut_to_box(space.domain(), axis, low, high);
    const bool labels = scale_.values().kind == Values::labels;
    low_ = labels ? std::ceil(low) + 0.0 : low;
    high_ = labels ? std::floor(high) : high;
    first_ = scale_.to_unit(low_);
    const double turns = (high_ - low_) / scale_.width();
    last_ = circle_ ? first_ + std::min(turns, 1.0) : scale_.to_unit(high_);
    closed_ = circle_ && turns >= 1 - 1e-12;

    const Basis& basis = space.blocks().basis(axis);
    const int level = space.blocks().finest(axis);
    if (level == 0 || first_ == last_) {
      stops_ = {labels ? first_ : (first_ + last_) / 2};
      return;
    }
    std::vector<double> own;
    for (std::size_t i = axis; i < shifts.size(); i += space.dim()) own.push_back(shifts[i]);
    smooth_ = sampled_ = basis.traits().lookup == Lookup::none;
    stops_ = {first_, last_};
    if (smooth_)
      add_samples(basis.functions(level));
    else
      add_nodes(basis.cells(level), own.empty() ? std::vector<double>{0} : own);
    if (basis.traits().lookup == Lookup::cell) {
      sort();
      for (std::size_t i = 0; i + 1 < stops_.size(); ++i)
        stops_[i] = (stops_[i] + stops_[i + 1]) / 2;
      // The upper end may be all that the range has of its cell.
      if (last_ == 1 || labels) stops_.pop_back();
    } else {
      for (const double shift : own)  // A shifted function jumps where it wraps round.
        for (const double side : {-1e-12, 1e-12}) add(1 - shift + side);
    }
    sort();
  }

  /// Allows only these positions, which ascend.
  void keep_to(std::vector<double> positions) {
    if (stops_.size() == 1 && positions.size() > 1) positions = {positions[positions.size() / 2]};
    stops_ = std::move(positions);
    smooth_ = false;
  }

  /// Ascending. Unless the axis is smooth, the least value along any line is at one of them.
  const std::vector<double>& stops() const { return stops_; }
  bool smooth() const { return smooth_; }
  /// Whether the functions have no nodes, so that they must be tabulated at the stops.
  bool sampled() const { return sampled_; }
  double first() const { return first_; }
  double last() const { return last_; }

  /// The nearest position in the range. A whole turn has no ends.
  double confined(double at) const { return closed_ ? at : std::clamp(at, first_, last_); }
  double unit(double at) const { return circle_ ? at - std::floor(at) : at; }

  /// In the user's units, and within the bounds.
  double coordinate(double at) const {
    if (at == first_) return low_;
    if (at == last_ && !closed_) return high_;
    const double x = circle_ ? low_ + unit(at - first_) * scale_.width() : scale_.from_unit(at);
    return std::clamp(x, low_, high_);
  }

 private:
  void add(double at) {
    if (first_ < at && at < last_) stops_.push_back(at);
  }
  void sort() {
    std::sort(stops_.begin(), stops_.end());
    stops_.erase(std::unique(stops_.begin(), stops_.end()), stops_.end());
  }

  // Chebyshev's points, several to each wave of the highest function.
  void add_samples(std::size_t functions) {
    const std::size_t n = 6 * functions;
    for (std::size_t i = 1; i < n; ++i) {
      const double angle = std::acos(-1.0) * static_cast<double>(i) / static_cast<double>(n);
      add(first_ + (last_ - first_) * (1 - std::cos(angle)) / 2);
    }
  }

  void add_nodes(std::size_t cells, const std::vector<double>& shifts) {
    const auto n = static_cast<double>(cells);
    for (const double shift : shifts) {
      checkpoint();
      const auto node = [&](std::int64_t i) { return static_cast<double>(i) / n - shift; };
      for (auto i = static_cast<std::int64_t>(std::floor((first_ + shift) * n)); node(i) < last_;
           ++i)
        add(node(i));
    }
  }

  Scale scale_;
  bool circle_, closed_ = false, smooth_ = false, sampled_ = false;
  double low_ = 0, high_ = 0, first_ = 0, last_ = 0;
  std::vector<double> stops_;
};

}  // namespace hypercross::detail
