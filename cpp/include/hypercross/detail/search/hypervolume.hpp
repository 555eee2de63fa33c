// What a new run is expected to add to the best value so far, or to a front.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../view.hpp"
#include "../dense/vectors.hpp"
#include "../support/special.hpp"
#include "front.hpp"

namespace hypercross::detail {

/// The logarithm of the mean of max(gain + deviation · normal, 0), which may itself underflow. Both
/// arguments are in a unit near the output's deviation.
inline double log_expected_improvement(double gain, double deviation) {
  // A smaller deviation is rounding. Below the lowest score, the tail's two terms cancel to that.
  constexpr double least_deviation = 1e-14, lowest_score = -1e6;
  deviation = std::max(deviation, least_deviation);
  const double z = std::max(gain / deviation, lowest_score), peak = 1 / std::sqrt(2 * pi);
  if (z > 0) return std::log(deviation * (z * normal_cdf(z) + peak * std::exp(-z * z / 2)));
  return std::log(deviation * (peak + z * erfcx(-z * std::sqrt(0.5)) / 2)) - z * z / 2;
}

/// The costs from an ideal up to a reference that no run has matched, as disjoint boxes. A new run
/// adds the volume of those that lie above it. With one objective, that is its gain on the best so
/// far.
class Unbeaten {
 public:
  /// `costs` has a row for each run.
  Unbeaten(View costs, const Vector& ideal, const Vector& reference) : width_(reference.size()) {
    // The boxes grow with the square of the runs on a front of four objectives.
    const std::size_t most_runs = width_ > 3 ? 40 : (width_ > 2 ? 80 : 200);
    const Vector own = rows_of(costs, spread_front(costs, most_runs));
    const View front(own, width_);
    for (std::size_t k = 0; k < width_; ++k) {
      Vector levels{ideal[k], reference[k]};
      for (const double cost : column_of(front, k))
        levels.push_back(std::clamp(cost, ideal[k], reference[k]));
      levels_.push_back(distinct_values(std::move(levels)));
      boxes_.insert(boxes_.end(), {0, levels_[k].size() - 1});
    }
    for (std::size_t i = 0; i < front.rows; ++i) cut(front.row(i));
  }

  /// The logarithm of the mean volume added, for independent normal costs.
  double log_gain(const Vector& means, const Vector& deviations) const {
    if (width_ == 1)
      return log_expected_improvement(levels_[0][boxes_[1]] - means[0], deviations[0]);
    std::vector<Vector> below;  // for each level, the mean length from the cost up to it
    for (std::size_t k = 0; k < width_; ++k)
      below.push_back(generate(levels_[k].size(), [&](std::size_t i) {
        constexpr double sure = 7;  // deviations
        const double gain = levels_[k][i] - means[k];
        if (std::abs(gain) >= sure * deviations[k]) return std::max(gain, 0.0);
        const double z = gain / deviations[k];
        return gain * normal_cdf(z) + deviations[k] * std::exp(-z * z / 2) / std::sqrt(2 * pi);
      }));
    double volume = 0, shortfall = infinity;
    for (std::size_t first = 0; first < boxes_.size(); first += 2 * width_) {
      const std::size_t* box = &boxes_[first];
      double product = 1;
      for (std::size_t k = 0; k < width_; ++k)
        product *= below[k][box[2 * k + 1]] - below[k][box[2 * k]];
      volume += product;
    }
    if (volume > tiny) return std::log(volume);
    // Where a gain is out of the question, the deviations to the nearest box still give an order.
    for (std::size_t first = 0; first < boxes_.size(); first += 2 * width_)
      shortfall = std::min(shortfall, sum_of(width_, [&](std::size_t k) {
                             const double past = means[k] - levels_[k][boxes_[first + 2 * k + 1]];
                             return square(std::max(past, 0.0) / std::max(deviations[k], 1e-6));
                           }));
    return -50 - shortfall / 2;
  }

  /// The volume that these very costs add.
  double sure_gain(const Vector& costs) const {
    double volume = 0;
    for (std::size_t first = 0; first < boxes_.size(); first += 2 * width_) {
      const std::size_t* box = &boxes_[first];
      double product = 1;
      for (std::size_t k = 0; k < width_ && product > 0; ++k)
        product *=
            std::max(levels_[k][box[2 * k + 1]] - std::max(levels_[k][box[2 * k]], costs[k]), 0.0);
      volume += product;
    }
    return volume;
  }

 private:
  // Takes away all that lies above a run. The runs come by ascending first cost, so the part of a
  // box that is cut off along that axis is never cut again.
  void cut(const double* costs) {
    Indices corner, kept;
    for (std::size_t k = 0; k < width_; ++k)
      corner.push_back(static_cast<std::size_t>(
          std::lower_bound(levels_[k].begin(), levels_[k].end(), costs[k]) - levels_[k].begin()));
    for (std::size_t first = 0; first < boxes_.size(); first += 2 * width_) {
      Indices box(&boxes_[first], &boxes_[first] + 2 * width_);
      if (!indices_where(width_, [&](auto k) { return box[2 * k + 1] <= corner[k]; }).empty()) {
        append(kept, box);
        continue;
      }
      for (std::size_t k = 0; k < width_; ++k) {
        if (box[2 * k] >= corner[k]) continue;
        append(kept, box);
        kept[kept.size() - 2 * (width_ - k) + 1] = box[2 * k] = corner[k];
      }
    }
    boxes_ = std::move(kept);
  }

  std::size_t width_;
  std::vector<Vector> levels_;  // for each objective, ascending
  Indices boxes_;               // of shape (boxes, objectives, 2): the levels of the two ends
};

}  // namespace hypercross::detail
