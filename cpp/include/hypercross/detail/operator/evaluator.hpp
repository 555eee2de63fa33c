// A function held as filled tables, and its values and gradients at any number of points.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "../../space.hpp"
#include "../../view.hpp"
#include "../basis/transform.hpp"
#include "../support/memory.hpp"
#include "../support/parallel.hpp"
#include "operators.hpp"
#include "points.hpp"

namespace hypercross::detail {

/// The mean of one function for each shift, or a single unshifted one. Immutable. Its calls clamp
/// the points, and return false if any was NaN or beyond a face of the box.
class Evaluator {
 public:
  Evaluator(const Space& space, const std::vector<double>& weights, std::size_t width,
            const std::vector<double>& shifts)
      : Evaluator(make_operator(
                      space, std::max(4 * static_cast<double>(space.size()), usual_points), width),
                  weights, shifts) {}

  /// With an operator that another function of the same space has made.
  Evaluator(std::shared_ptr<const Operator> op, const std::vector<double>& weights,
            const std::vector<double>& shifts)
      : shifts_(shifts),
        parts_(std::max<std::size_t>(shifts.size() / op->space().dim(), 1)),
        op_(std::move(op)),
        tables_(parts_ * op_->tables_size()) {
    Workspace workspace;
    for (std::size_t part = 0; part < parts_; ++part)
      op_->fill_tables(coefficients_of(space().blocks(), weights, width(), part).data(),
                       tables_.data() + part * op_->tables_size(), workspace, Form::orthogonal);
  }

  /// The variance of a function whose coefficients are independent, from theirs.
  Evaluator(const Space& space, const std::vector<double>& variances)
      : parts_(1), op_(make_operator(space, usual_points, 1)), tables_(op_->tables_size()) {
    Workspace workspace;
    op_->fill_tables(variances.data(), tables_.data(), workspace, Form::squared);
  }

  const std::shared_ptr<const Operator>& op() const { return op_; }
  const Space& space() const { return op_->space(); }
  std::size_t width() const { return op_->width(); }

  /// The functions whose mean this is, and each one's tables and its shift, or null.
  std::size_t parts() const { return parts_; }
  const double* tables(std::size_t part) const {
    return tables_.data() + part * op_->tables_size();
  }
  const double* shift(std::size_t part) const {
    return shifts_.empty() ? nullptr : shifts_.data() + part * space().dim();
  }

  /// With `beyond`, the axes that extrapolate are not clamped.
  bool evaluate(View points, double* values, bool beyond = false) const {
    const std::size_t width = op_->width();
    std::atomic<bool> inside{true};
    // Each slab of sorted points reads all the tables once, so it should be as long as they are.
    const std::size_t slab = std::min(std::max<std::size_t>(op_->sizes().entries, 1 << 18),
                                      (std::size_t{1} << 25) / (points.cols + 2 * width + 3));
    const Block buckets = repays_sorting() ? op_->buckets(std::min(points.rows, slab)) : Block();
    if (!buckets.empty()) {
      Scratch held;
      const std::size_t even = ceil_div(points.rows, ceil_div(points.rows, slab));
      for (std::size_t first = 0; first < points.rows; first += even)
        if (!evaluate_slab(points.slice(first, std::min(even, points.rows - first)), buckets,
                           beyond, held, values + first * width))
          inside = false;
      return inside;
    }
    std::vector<Scratch> held(points.rows > run_length ? worker_count() : 1);
    // Long ranges keep threads off each other's pages of the result, which they touch first.
    const std::size_t grain = run_length * std::clamp<std::size_t>(points.rows >> 14, 1, 512);
    // A table serves several runs while it is in the first cache, and they stay in the second.
    const std::size_t together = run_length * std::clamp<std::size_t>(64 / points.cols, 1, 8);
    parallel_ranges(
        points.rows, grain, cost(), [&](std::size_t start, std::size_t length, std::size_t worker) {
          for (std::size_t first = start; first < start + length; first += together) {
            if (first > start) checkpoint();
            if (!evaluate_slab(points.slice(first, std::min(together, start + length - first)), {},
                               beyond, held[worker], values + first * width))
              inside = false;
          }
        });
    return inside;
  }

  /// For continuous functions only. Sets an array of shape (points, axes, outputs), in the user's
  /// units.
  bool gradient(View points, double* slopes, bool beyond = false) const {
    const std::size_t width = op_->width(), dim = points.cols;
    std::atomic<bool> inside{true};
    std::vector<Scratch> held(worker_count());
    // A table serves several runs while it is in the cache.
    const std::size_t grain = run_length * std::clamp<std::size_t>(points.rows >> 13, 1, 8);
    parallel_ranges(points.rows, grain, 3 * cost(), [&](auto first, auto count, auto worker) {
      double* out = slopes + first * dim * width;
      std::fill_n(out, count * dim * width, 0.0);
      for (std::size_t part = 0; part < parts_; ++part) {
        Scratch& own = held[worker];
        if (!own.points.assign(space(), points.slice(first, count), {}, {shift(part), beyond}))
          inside = false;
        op_->add_slopes(tables(part), own.points, out, own.values);
      }
      for (std::size_t i = 0; i < count; i += run_length)
        to_user_units(points.slice(first + i, std::min(run_length, count - i)), beyond,
                      out + i * dim * width);
    });
    return inside;
  }

 private:
  // The tables are filled once, and are made for a call of so many points.
  static constexpr double usual_points = 131072;

  struct Scratch {
    Points points;
    Buffer<double> values;
  };

  // The points are sorted for one use, and each column of theirs makes that dearer.
  bool repays_sorting() const {
    constexpr std::size_t entries_per_column = 131072;
    const std::size_t columns = space().blocks().has_groups() ? 1 : space().dim();
    return op_->sizes().entries > entries_per_column * (columns + 1);
  }

  double cost() const {
    return static_cast<double>(parts_) *
           (op_->point_cost() + 2 * static_cast<double>(space().dim()));
  }

  void to_user_units(View run, bool beyond, double* slopes) const {
    const std::size_t width = op_->width();
    const double share = 1 / static_cast<double>(parts_);
    std::array<double, run_length> factors;
    for (std::size_t axis = 0; axis < run.cols; ++axis) {
      const Scale& scale = space().domain()[axis];
      copy_column<0>(run.data + axis, run.cols, run.rows, factors.data());
      if (beyond && extrapolates(space(), axis))
        factors.fill(1 / scale.width());
      else
        to_slope(scale, run.rows, factors.data());
      for (std::size_t k = 0; k < width; ++k)
        for (std::size_t i = 0; i < run.rows; ++i)
          slopes[(i * run.cols + axis) * width + k] *= factors[i] * share;
    }
  }

  bool evaluate_slab(View points, const Block& buckets, bool beyond, Scratch& held,
                     double* values) const {
    const std::size_t width = op_->width();
    bool inside = true;
    for (std::size_t part = 0; part < parts_; ++part) {
      inside = held.points.assign(space(), points, buckets, {shift(part), beyond});
      const bool direct = parts_ == 1 && buckets.empty();
      double* sums = direct ? values : scratch(held.values, points.rows * width);
      op_->gather(tables(part), held.points, sums);
      if (parts_ > 1) {
        const double share = 1 / static_cast<double>(parts_);
        held.points.for_each_pair(width, [=](std::size_t row, std::size_t place) {
          values[row] = (part > 0 ? values[row] : 0) + share * sums[place];
        });
      } else if (!direct) {
        held.points.unsort(sums, width, values);
      }
    }
    return inside;
  }

  std::vector<double> shifts_;
  std::size_t parts_;
  std::shared_ptr<const Operator> op_;
  Buffer<double> tables_;
};

}  // namespace hypercross::detail
