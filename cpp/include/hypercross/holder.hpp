// Mixed differences, and the mixed Hölder condition that they define.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "detail/support/checks.hpp"
#include "detail/support/random.hpp"
#include "detail/support/reduce.hpp"
#include "limits.hpp"
#include "view.hpp"

namespace hypercross {
namespace detail {

/// Appends one corner of a box: bit i of `corner` chooses the upper face of axes[i].
inline void add_corner(std::vector<double>& X, const std::vector<double>& lower,
                       const std::vector<double>& upper, const std::vector<std::size_t>& axes,
                       std::size_t corner) {
  X.insert(X.end(), lower.begin(), lower.end());
  for (std::size_t i = 0; i < axes.size(); ++i)
    if (((corner >> i) & 1) != 0) X[X.size() - lower.size() + axes[i]] = upper[axes[i]];
}

/// Replaces each 2^order consecutive rows by their alternating sum, one axis at a time.
inline void difference(std::vector<double>& values, std::size_t width, std::size_t order) {
  for (; order > 0; --order) {
    for (std::size_t i = 0; i < values.size() / 2; ++i) {
      const std::size_t low = i + i / width * width;
      values[i] = values[low + width] - values[low];
    }
    values.resize(values.size() / 2);
  }
}

struct Differences {
  double rms = 0, largest = 0;
  double rounding = 0;  ///< what rounding errors in f alone could give
};

/// The mixed differences over random cubes of one side, each on `order` random axes.
inline Differences sample_differences(const Function& f, std::size_t dim, std::size_t order,
                                      double side, Random& random) {
  const std::size_t corners = std::size_t{1} << order, cubes = 16384 / corners;
  std::vector<std::size_t> shuffled(dim), axes(order);
  std::iota(shuffled.begin(), shuffled.end(), std::size_t{0});
  std::vector<double> X, lower(dim), values;
  for (std::size_t cube = 0; cube < cubes; ++cube) {
    for (double& u : lower) u = random.uniform() * (1 - side);
    std::vector<double> upper = lower;
    for (std::size_t i = 0; i < order; ++i) {
      std::swap(shuffled[i], shuffled[i + random.below(dim - i)]);
      upper[axes[i] = shuffled[i]] += side;
    }
    for (std::size_t corner = 0; corner < corners; ++corner)
      add_corner(X, lower, upper, axes, corner);
    if (X.size() < (1 << 20) && cube + 1 < cubes) continue;
    checkpoint();
    std::size_t outputs = 0;
    const std::vector<double> more = call(f, {X, dim}, outputs);
    require(outputs == 1, "estimate_holder takes a function with one output; pass each in turn");
    values.insert(values.end(), more.begin(), more.end());
    X.clear();
  }
  const auto rms = [&] { return column_norms({values, 1})[0] / std::sqrt(values.size()); };
  Differences found;
  // A function computed in single precision has that type's rounding errors.
  const bool single = std::all_of(values.begin(), values.end(), [](double value) {
    return std::abs(value) < 1e38 && static_cast<float>(value) == value;
  });
  found.rounding = (single ? 4e-7 : 1e-14) * std::sqrt(corners) * rms();
  difference(values, 1, order);
  found.rms = rms();
  for (const double value : values) found.largest = std::max(found.largest, std::abs(value));
  return found;
}

/// The slope of the least-squares line through two or more points.
inline double slope(const std::vector<std::pair<double, double>>& points) {
  double mean = 0, covariance = 0, variance = 0;
  for (const auto& point : points) mean += point.first / static_cast<double>(points.size());
  for (const auto& [x, y] : points) {
    covariance += (x - mean) * y;
    variance += (x - mean) * (x - mean);
  }
  return covariance / variance;
}

}  // namespace detail

/// The alternating sum of `f` at the corners of a box, with + at `upper`, for each output. Axes
/// where lower == upper are held fixed, and at most 20 may have width.
inline std::vector<double> mixed_difference(const Function& f, const std::vector<double>& lower,
                                            const std::vector<double>& upper) {
  const std::size_t dim = lower.size();
  detail::require(dim > 0 && upper.size() == dim, "lower and upper need one value for each axis");
  detail::require_finite({lower, dim}, "lower");
  detail::require_finite({upper, dim}, "upper");
  std::vector<std::size_t> axes;
  for (std::size_t axis = 0; axis < dim; ++axis) {
    detail::require(lower[axis] <= upper[axis], "the corners are reversed: lower is above upper");
    if (lower[axis] < upper[axis]) axes.push_back(axis);
  }
  detail::require_at_most(axes.size(), 20, "axes with width");
  std::vector<double> X, values;
  std::size_t outputs = 0;
  for (std::size_t corner = 0, corners = std::size_t{1} << axes.size(); corner < corners;) {
    for (X.clear(); corner < corners && X.size() < (1 << 20); ++corner)
      detail::add_corner(X, lower, upper, axes, corner);
    detail::checkpoint();
    const std::vector<double> more = detail::call(f, {X, dim}, outputs);
    values.insert(values.end(), more.begin(), more.end());
  }
  detail::difference(values, outputs, axes.size());
  return values;
}

/// |mixed difference| ≤ constant · (measure of the box)^exponent, on the boxes that were tried.
struct Holder {
  double constant = 0, exponent = 1;
};

/// Estimates how fast the mixed differences of `f` on the unit cube shrink, in mean square, which
/// is what sets the L2 error. It tries cubes on up to six axes, with 131,072 points for each number
/// of axes, and reports the slowest decay, within [0, 1]. Differences that vanish set no limit.
inline Holder estimate_holder(const Function& f, std::size_t dim, std::uint64_t seed = 0) {
  detail::require(dim > 0, "the dimension must be at least 1");
  detail::require_at_most(dim, max_dim, "dimensions");
  detail::Random random(seed);
  Holder holder;
  std::vector<std::pair<double, double>> largest;  // with the logarithm of the measure
  for (int order = 1; order <= static_cast<int>(std::min<std::size_t>(dim, 6)); ++order) {
    std::vector<std::pair<double, double>> decay;
    const int first = order <= 3 ? 7 : 4;  // high orders sink into rounding errors sooner
    for (int halvings = first; halvings < first + 8; ++halvings) {
      const detail::Differences found = detail::sample_differences(
          f, dim, static_cast<std::size_t>(order), std::ldexp(1.0, -halvings), random);
      if (found.rms <= found.rounding) continue;
      decay.emplace_back(-order * halvings, std::log2(found.rms));
      largest.emplace_back(-order * halvings, found.largest);
    }
    if (decay.size() >= 3) holder.exponent = std::clamp(detail::slope(decay), 0.0, holder.exponent);
  }
  for (const auto& [log_measure, value] : largest)
    holder.constant = std::max(holder.constant, value * std::exp2(-holder.exponent * log_measure));
  return holder;
}

}  // namespace hypercross
