// An Evaluator's function at one point at a time, as a solver's inner loop asks for it.
//
// It allocates nothing, and takes the same steps in the same order as a batch, so the bits agree.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "../../space.hpp"
#include "evaluator.hpp"
#include "extension.hpp"
#include "point_constant.hpp"
#include "point_linear.hpp"
#include "point_room.hpp"
#include "point_terms.hpp"

namespace hypercross::detail {

/// Immutable. The Evaluator must outlive it.
class PointEvaluator {
 public:
  enum class Kernel : std::uint8_t { constant, linear, terms };

  explicit PointEvaluator(const Evaluator& f)
      : space_(f.space()),
        dim_(space_.dim()),
        width_(f.width()),
        parts_(f.parts()),
        tables_size_(f.op()->tables_size()),
        tables_(f.tables(0)),
        shifts_(f.shift(0)) {
    const Blocks& blocks = space_.blocks();
    if (!blocks.has_tables()) {
      terms_ = {blocks, dynamic_cast<const TermOperator&>(*f.op()).tree(), tables_, width_, parts_};
      size_ = terms_.room();
    } else if (const Cover& cover = dynamic_cast<const TableOperator&>(*f.op()).cover();
               blocks.has_groups()) {
      kernel_ = Kernel::constant;
      constant_ = {blocks, cover, width_};
      size_ = constant_.room();
    } else {
      kernel_ = Kernel::linear;
      linear_ = {blocks, cover, width_};
      size_ = linear_.room();
    }
    // The most that is taken here, for the slopes outside the box, and one point and its values for
    // the caller.
    size_.reals += 6 * dim_ + (4 + (blocks.continuous() ? 2 * dim_ : 0)) * width_;
    for (std::size_t axis = 0; axis < dim_; ++axis) {
      const Scale& scale = space_.domain()[axis];
      axes_.push_back({scale.low(), scale.high(), scale.width(), 1 / scale.width(), &scale,
                       scale.pieces() == 1, scale.values().kind == Values::labels});
    }
  }

  Kernel kernel() const { return kernel_; }
  const PointConstant& constant() const { return constant_; }
  const PointLinear& linear() const { return linear_; }
  const PointTerms& terms() const { return terms_; }

  /// The caller may take a point and its values from it.
  PointRoom room(PointRoom::Store& store) const { return PointRoom::of(size_, store); }

  /// The commonest call. Returns false, and sets nothing, unless `x` lies between the faces.
  bool value_within(const double* x, double* values) const {
    PointRoom::Store store;
    PointRoom own = room(store);
    double* const u = own.take(dim_);
    if (!to_unit_within(x, u)) return false;
    values_at(u, own, values);
    return true;
  }

  /// Sets the `values` and the `slopes`, either of which may be null. Returns false, and sets
  /// nothing, for a point that is a fault or has an unknown input.
  bool answer(const double* x, Outside outside, double margin, PointRoom room, double* values,
              double* slopes) const {
    if (outside == Outside::automatic)
      outside = space_.domain().learned() ? Outside::clamp : Outside::raise;
    double* const u = room.take(dim_);
    if (to_unit_within(x, u)) return both_at(x, u, false, room, values, slopes);
    bool inside = true;
    for (std::size_t axis = 0; axis < dim_; ++axis) {
      if (axes_[axis].scale->contains(x[axis])) continue;
      if (!std::isfinite(x[axis]) || axes_[axis].labels || outside == Outside::raise) return false;
      inside = false;
    }
    if (inside || outside == Outside::clamp) {
      to_unit(x, false, u);
      return both_at(x, u, false, room, values, slopes);
    }
    if (outside == Outside::extend) {
      extend(x, margin, u, room, values, slopes);
    } else {
      constexpr double nan = std::numeric_limits<double>::quiet_NaN();
      if (values != nullptr) std::fill_n(values, width_, nan);
      if (slopes != nullptr) std::fill_n(slopes, dim_ * width_, nan);
    }
    return true;
  }

 private:
  struct Axis {
    double low, high, width, slope;
    const Scale* scale;
    bool straight, labels;
  };

  HYPERCROSS_INLINE bool to_unit_within(const double* x, double* u) const {
    for (const Axis& axis : axes_) {
      const double own = *x++;
      if (!(own >= axis.low && own <= axis.high)) return false;
      *u++ = axis.straight ? (own - axis.low) / axis.width : axis.scale->to_unit(own);
    }
    return true;
  }

  // As map_column does.
  void to_unit(const double* x, bool beyond, double* u) const {
    for (std::size_t axis = 0; axis < dim_; ++axis)
      u[axis] = beyond && extrapolates(space_, axis) && !std::isnan(x[axis])
                    ? (x[axis] - axes_[axis].low) / axes_[axis].width
                    : unit_of(*axes_[axis].scale, x[axis]);
  }

  const double* moved(const double* u, std::size_t part, double* to) const {
    if (shifts_ == nullptr) return u;
    for (std::size_t axis = 0; axis < dim_; ++axis)
      to[axis] = shifted(u[axis], shifts_[part * dim_ + axis]);
    return to;
  }

  HYPERCROSS_INLINE void part_at(std::size_t part, const double* u, PointRoom room,
                                 double* values) const {
    if (kernel_ == Kernel::constant)
      constant_.evaluate(tables_ + part * tables_size_, u, room, values);
    else if (kernel_ == Kernel::linear)
      linear_.evaluate(tables_ + part * tables_size_, u, room, values);
    else
      terms_.evaluate(part, u, room, values);
  }

  HYPERCROSS_INLINE void values_at(const double* u, PointRoom room, double* values) const {
    if (shifts_ == nullptr)
      part_at(0, u, room, values);
    else
      mean_at(u, room, values);
  }

  void mean_at(const double* u, PointRoom room, double* values) const {
    double *const point = room.take(dim_), *const sums = room.take(width_);
    const double share = 1 / static_cast<double>(parts_);
    for (std::size_t part = 0; part < parts_; ++part) {
      part_at(part, moved(u, part, point), room, sums);
      for (std::size_t k = 0; k < width_; ++k)
        values[k] = (part > 0 ? values[k] : 0) + share * sums[k];
    }
  }

  bool both_at(const double* x, const double* u, bool beyond, PointRoom room, double* values,
               double* slopes) const {
    if (values != nullptr) values_at(u, room, values);
    if (slopes == nullptr) return true;
    std::fill_n(slopes, dim_ * width_, 0.0);
    double* const point = room.take(dim_);
    for (std::size_t part = 0; part < parts_; ++part)
      if (kernel_ == Kernel::linear)
        linear_.add_slopes(tables_ + part * tables_size_, moved(u, part, point), room, slopes);
      else
        terms_.add_slopes(part, moved(u, part, point), room, slopes);
    const double share = 1 / static_cast<double>(parts_);
    for (std::size_t axis = 0; axis < dim_; ++axis) {
      const Axis& own = axes_[axis];
      const bool direct =
          (own.straight && !own.labels && x[axis] >= own.low && x[axis] <= own.high) ||
          (beyond && extrapolates(space_, axis));
      const double factor = (direct ? own.slope : own.scale->slope(x[axis])) * share;
      for (std::size_t k = 0; k < width_; ++k) slopes[axis * width_ + k] *= factor;
    }
    return true;
  }

  void extend(const double* x, double margin, double* u, PointRoom room, double* values,
              double* slopes) const {
    double *const anchor = room.take(dim_), *const mirror = room.take(dim_);
    const Chord chord = Chord::to(space_, x, margin, anchor, room.take(dim_), mirror);
    double *const at = room.take(width_), *const back = room.take(width_);
    double* const slopes_at = slopes != nullptr ? room.take(dim_ * width_) : nullptr;
    double* const slopes_back = slopes != nullptr ? room.take(dim_ * width_) : nullptr;
    to_unit(anchor, true, u);
    both_at(anchor, u, true, room, at, slopes_at);
    to_unit(mirror, true, u);
    both_at(mirror, u, true, room, back, slopes_back);
    for (std::size_t k = 0; k < width_; ++k) {
      if (values != nullptr) values[k] = chord.value(at[k], back[k]);
      if (slopes != nullptr)
        chord.slopes(space_.domain(), at[k], back[k], slopes_at + k, slopes_back + k, width_,
                     slopes + k);
    }
  }

  const Space& space_;
  std::size_t dim_, width_, parts_, tables_size_;
  const double *tables_, *shifts_;
  Kernel kernel_ = Kernel::terms;
  PointRoom::Size size_;
  std::vector<Axis> axes_;
  PointConstant constant_;
  PointLinear linear_;
  PointTerms terms_;
};

}  // namespace hypercross::detail
