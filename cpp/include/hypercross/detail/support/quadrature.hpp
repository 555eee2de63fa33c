// Rules that turn an expectation into a weighted sum.
#pragma once

#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

namespace hypercross::detail {

inline constexpr double pi = 3.14159265358979323846;

/// A weight may be negative.
struct Rule {
  std::vector<double> points, weights;

  void add(double point, double weight) {
    points.push_back(point);
    weights.push_back(weight);
  }
};

/// Gauss's rule for uniform u in [0, 1]. It is exact up to the degree 2 · count - 1.
inline Rule gauss_rule(std::size_t count) {
  constexpr int newton_steps = 6;  // from Tricomi's guess, four reach rounding
  const auto n = static_cast<double>(count);
  Rule rule;
  for (std::size_t i = 0; i < count; ++i) {
    double t = -std::cos(pi * (static_cast<double>(i) + 0.75) / (n + 0.5)), slope = 1;
    for (int step = 0; step < newton_steps; ++step) {
      double value = 1, before = 0;
      for (std::size_t k = 0; k < count; ++k) {
        const auto j = static_cast<double>(k);
        before = std::exchange(value, ((2 * j + 1) * t * value - j * before) / (j + 1));
      }
      slope = n * (before - t * value) / (1 - t * t);
      t -= value / slope;
    }
    rule.add((1 + t) / 2, 1 / ((1 - t * t) * slope * slope));
  }
  return rule;
}

}  // namespace hypercross::detail
