// The marginal that an Input gives to the unit coordinate of an axis.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "../../domain.hpp"
#include "../../input.hpp"
#include "marginals.hpp"

namespace hypercross::detail {

/// The parts of a scale's unit coordinate for an even distribution between two values.
inline std::vector<Stretch> stretches_between(const Scale& scale, double low, double high) {
  std::vector<double> ends{low};
  for (const double knot : scale.knots())
    if (low < knot && knot < high) ends.push_back(knot);
  ends.push_back(high);
  std::vector<Stretch> stretches;
  for (std::size_t i = 0; i + 1 < ends.size(); ++i)
    stretches.push_back({scale.to_unit(ends[i]), scale.to_unit(ends[i + 1]),
                         low < high ? (ends[i + 1] - ends[i]) / (high - low) : 1});
  return stretches;
}

/// The same on a circle, where they may wrap round.
inline std::vector<Stretch> stretches_round(const Scale& scale, double low, double high) {
  const double start = scale.to_unit(low), turn = std::min((high - low) / scale.width(), 1.0);
  const double past = std::max(start + turn - 1, 0.0), share = past > 0 ? past / turn : 0;
  return {{start, start + turn - past, 1 - share}, {0, past, share}};
}

/// The unit coordinate of a value with this `mass`. For polynomials it may pass the box by a
/// `margin`, but only as far as their moments, which grow fast out there, keep twelve digits.
inline double unit_within_margin(const Scale& scale, const Basis& basis, int level, double margin,
                                 double x, double mass) {
  constexpr double largest_moment = 1e2;
  const Scale& inner = scale.inner();
  if (margin == 0 || level == 0 || !basis.traits().extrapolates || inner.pieces() > 1 ||
      scale.contains(x))
    return scale.to_unit(x);
  const double growth = std::log(largest_moment / mass) / (2 * level),
               reach = std::min(margin, (std::cosh(growth) - 1) / 2);
  return std::clamp((scale.to_inner(x) - inner.low()) / inner.width(), -reach, 1 + reach);
}

/// Any mass beyond the scale's box lies on its faces, or for polynomials within a `margin` of them.
inline Marginal marginal_of(const Input& input, const Scale& scale, const Basis& basis, int level,
                            double margin = 0) {
  constexpr double most_values = 1 << 16;  // More whole numbers count as a range.
  constexpr std::size_t steps = 4096;      // of the normal score, for the midpoint rule
  Rule points;
  if (input.kind() == Input::Kind::values || input.count() <= most_values) {
    for (std::size_t i = 0; i < whole(input.count()); ++i)
      points.add(scale.to_unit(input.value(i)), input.probability(i));
    return basis.marginal(points, level);
  }
  if (scale.values().kind == Values::circle && input.kind() == Input::Kind::range)
    return piecewise_uniform(basis, stretches_round(scale, input.low(), input.high()), level);
  const Warp* const warp = scale.warp();
  const bool logarithmic = warp != nullptr && warp->from.empty();
  const bool even = input.kind() == Input::Kind::logarithmic
                        ? logarithmic
                        : input.kind() != Input::Kind::distribution && warp == nullptr;
  if (even && scale.values().kind == Values::interval && scale.contains(input.low()) &&
      scale.contains(input.high())) {
    return piecewise_uniform(
        basis,
        stretches_between(scale.inner(), scale.to_inner(input.low()), scale.to_inner(input.high())),
        level);
  }
  for (std::size_t i = 0; i < steps; ++i) {
    const double z = farthest_score * ((2 * real(i) + 1) / steps - 1);
    const double density = std::exp(-z * z / 2);
    points.add(unit_within_margin(scale, basis, level, margin, input.at_score(z), density),
               density);
  }
  points.weights = scaled(points.weights, 1 / sum(points.weights));
  return basis.marginal(points, level);
}

}  // namespace hypercross::detail
