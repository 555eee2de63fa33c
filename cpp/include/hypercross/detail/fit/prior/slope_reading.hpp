// Runs and their slopes as one group of rows.
//
// A slope becomes a row of its own: the run's value plus a step along the function's tangent. That
// is exact for a step of any length, so the covariance and the expansion need nothing new but the
// functions' slopes. Such a row shares the noise of its run, and has that of the slope besides.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "../rows/axes.hpp"
#include "family.hpp"
#include "joint_evidence.hpp"

namespace hypercross::detail {

/// Of shape (rows, inputs): the slopes in a target's units, by the unit coordinates of `axes`. They
/// are NaN where they are unknown, and along a category or a missing value.
inline Matrix unit_slopes(Matrix slopes, const Rows& rows, const Space& axes,
                          const Target& target) {
  for (std::size_t i = 0; i < rows.size(); ++i)
    for (std::size_t axis = 0; axis < axes.dim(); ++axis)
      slopes(i, axis) *= is_spectral(axes.blocks().basis(axis)) && !std::isnan(rows.X.row(i)[axis])
                             ? axes.domain()[axis].width() / target.unit()
                             : std::nan("");
  return slopes;
}

inline std::size_t known_count(View slopes) {
  return static_cast<std::size_t>(std::count_if(slopes.data, slopes.data + slopes.size(),
                                                [](double slope) { return !std::isnan(slope); }));
}

/// The rows, each followed by its slopes, until there are `most` of those.
inline RowGroup group_with_slopes(const Rows& rows, View slopes, const Space& axes,
                                  const Target& target, std::size_t most) {
  constexpr double step = 0.2;  // in the unit cube; it changes a value by about its deviation
  Indices runs, along;
  for (std::size_t i = 0; i < rows.size(); ++i)
    for (std::size_t place = 0; place <= axes.dim(); ++place)
      if (place == 0 || (runs.size() - i <= most && !std::isnan(slopes.row(i)[place - 1]))) {
        runs.push_back(i);
        along.push_back(place);
      }
  RowGroup group(picked(rows, runs), axes, target);
  group.steps = Matrix(runs.size(), axes.dim());
  for (std::size_t j = 0; j < runs.size(); ++j) {
    group.leaders.push_back(along[j] == 0 ? j : group.leaders.back());
    if (along[j] == 0) continue;
    group.steps(j, along[j] - 1) = step;
    group.values[j] += step * slopes.row(runs[j])[along[j] - 1];
  }
  return group;
}

/// Its one parameter gives the noise of the slopes, as a share of their mean square.
class SlopeReading final : public Reading {
 public:
  explicit SlopeReading(const RowGroup& group) {
    const Indices own =
        indices_where(group.size(), [&](std::size_t i) { return group.leaders[i] != i; });
    size_ = mean_of(own.size(), [&](std::size_t j) {
      return square(group.values[own[j]] - group.values[group.leaders[own[j]]]);
    });
  }

  std::size_t size() const override { return 1; }

  double apply(const double* parameters, RowGroup& group) const override {
    constexpr NoisePrior expected{-5, 4, 0};
    group.slope_noise = size_ * expected.variance(*parameters);
    return 0;
  }

 private:
  double size_ = 0;
};

}  // namespace hypercross::detail
