// Finds the grid on whose cells some residuals differ most from zero.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

#include "../../basis/basis.hpp"
#include "../../operator/points.hpp"
#include "../../support/parallel.hpp"

namespace hypercross::detail {

struct GridLimits {
  std::vector<int> finest;  ///< the highest level on each axis
  std::size_t axes;         ///< the most that a grid may have
  double nodes;             ///< the most entries of its table
  double ridge;             ///< the mass that shrinks each cell's mean towards zero
};

/// Grows a grid like an oblivious tree: each step splits all the cells along the best axis.
class GridSearch {
 public:
  /// On the first `count` points.
  GridSearch(const Points& points, std::size_t count, const double* residuals, const double* masses,
             const GridLimits& limits)
      : points_(points),
        residuals_(residuals),
        masses_(masses),
        limits_(limits),
        cells_(count),
        levels_(limits.finest.size()),
        sums_(worker_count()) {}

  /// The levels of the stage that gains the most, and its gain. They are all zero if none gains.
  /// It first splits as far as `start` within the limits, whatever that gains.
  std::pair<std::vector<int>, double> run(const std::vector<int>& start) {
    std::vector<int> best = levels_;
    for (std::size_t axis = 0; axis < levels_.size(); ++axis)
      while (levels_[axis] < start[axis] && allowed(axis)) split(axis);
    std::vector<double> gains(levels_.size());
    for (double most = 0;;) {
      const auto work = static_cast<double>(2 * cells_.size() * levels_.size());
      parallel_for(levels_.size(), work, [&](std::size_t axis, std::size_t worker) {
        gains[axis] = allowed(axis) ? gain(axis, sums_[worker]) : impossible;
      });
      const auto top = std::max_element(gains.begin(), gains.end());
      if (*top == impossible) return {best, most};
      split(static_cast<std::size_t>(top - gains.begin()));
      if (*top > most) {
        most = *top;
        best = levels_;
      }
    }
  }

 private:
  static constexpr double impossible = std::numeric_limits<double>::lowest();

  struct Sum {
    double residual = 0, square = 0, mass = 0;
  };

  // Level 1 of an interval has one cell, and is used only where the input has two values.
  int next_level(std::size_t axis) const {
    const bool whole = levels_[axis] == 0 && points_.basis(axis).cells(1) == 1;
    return whole ? std::min(2, limits_.finest[axis]) : levels_[axis] + 1;
  }

  bool allowed(std::size_t axis) const {
    if (levels_[axis] >= limits_.finest[axis]) return false;
    double nodes = 1;
    std::size_t axes = 0;
    for (std::size_t a = 0; a < levels_.size(); ++a) {
      const int level = a == axis ? next_level(a) : levels_[a];
      nodes *= static_cast<double>(points_.basis(a).nodes(level));
      axes += level > 0 ? 1 : 0;
    }
    return axes <= limits_.axes && nodes <= limits_.nodes;
  }

  std::size_t next_cells(std::size_t axis) const {
    return std::max<std::size_t>(points_.basis(axis).cells(next_level(axis)), 2);
  }

  // The parts of each cell after a split. Missing values get their own in the first.
  std::size_t branches(std::size_t axis) const {
    return levels_[axis] > 0 ? 2 : next_cells(axis) + (points_.basis(axis).traits().gap ? 1 : 0);
  }

  // Calls visit(point, its cell after a split along the axis).
  template <class Visit>
  void for_each_part(std::size_t axis, const Visit& visit) const {
    const double* u = points_.unit(axis);
    const auto n = static_cast<std::int32_t>(next_cells(axis));
    const std::int32_t mask = levels_[axis] > 0 ? 1 : -1;
    const std::size_t ways = branches(axis);
    for (std::size_t i = 0; i < cells_.size(); ++i) {
      const std::int32_t bin = u[i] > 1 ? n : std::min(static_cast<std::int32_t>(u[i] * n), n - 1);
      visit(i, cells_[i] * ways + static_cast<std::size_t>(bin & mask));
    }
  }

  // What the cells' shrunk means explain, less what each point would explain of itself.
  double gain(std::size_t axis, std::vector<Sum>& sums) const {
    sums.assign(occupied_ * branches(axis), Sum());
    for_each_part(axis, [&, to = sums.data()](std::size_t i, std::size_t cell) {
      const double weighted = masses_[i] * residuals_[i];
      to[cell].residual += weighted;
      to[cell].square += weighted * weighted;
      to[cell].mass += masses_[i];
    });
    double total = 0;
    for (const Sum& sum : sums)
      total += (sum.residual * sum.residual - sum.square) / (sum.mass + limits_.ridge);
    return total;
  }

  // Only the cells that hold points are numbered.
  void split(std::size_t axis) {
    std::vector<std::uint32_t> numbers(occupied_ * branches(axis));
    std::uint32_t used = 0;
    for_each_part(axis, [&](std::size_t i, std::size_t cell) {
      if (numbers[cell] == 0) numbers[cell] = ++used;
      cells_[i] = numbers[cell] - 1;
    });
    occupied_ = used;
    levels_[axis] = next_level(axis);
  }

  const Points& points_;
  const double *residuals_, *masses_;
  const GridLimits& limits_;
  std::vector<std::uint32_t> cells_;
  std::size_t occupied_ = 1;
  std::vector<int> levels_;
  std::vector<std::vector<Sum>> sums_;
};

}  // namespace hypercross::detail
