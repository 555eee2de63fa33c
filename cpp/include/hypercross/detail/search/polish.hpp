// To the bottom of a basin along the smooth axes, by BFGS with projection on the bounds.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <vector>

#include "../dense/matrix.hpp"
#include "../support/parallel.hpp"

namespace hypercross::detail {

/// Moves the probe until a step promises less than `least`, or for so many steps. The function
/// must be of order 1. The slopes lead on where the values differ only by rounding.
///
/// The probe has point(), move(axis, to), value() and slope(axis), and each range has confined(at).
template <class Function, class Ranges>
void polish(Function& probe, const Ranges& ranges, const std::vector<std::size_t>& axes,
            double least, std::size_t steps) {
  const std::size_t n = axes.size();
  if (n == 0) return;
  const auto dot = [n](const double* a, const Vector& b) {
    return std::inner_product(a, a + n, b.begin(), 0.0);
  };
  Vector x(n), slope(n), pull(n), way(n), s(n), y(n), hy(n), inverse(n * n);
  std::vector<bool> held(n);
  double value = probe.value(), scale = 0;  // of the inverse Hessian, once it is known
  bool fresh = true;
  for (std::size_t i = 0; i < n; ++i) slope[i] = probe.slope(axes[i]);

  for (std::size_t step = 0; step < steps; ++step) {
    checkpoint();
    for (std::size_t i = 0; i < n; ++i) {
      x[i] = probe.point()[axes[i]];
      const double nudged = x[i] - std::copysign(1e-9, slope[i]);
      const bool blocked = ranges[axes[i]].confined(nudged) == x[i];
      if (blocked != held[i] && !fresh) {
        for (std::size_t j = 0; j < n; ++j) inverse[i * n + j] = inverse[j * n + i] = 0;
        inverse[i * n + i] = scale;
      }
      held[i] = blocked;
      pull[i] = blocked ? 0 : -slope[i];
    }
    const double steepness = std::sqrt(dot(pull.data(), pull));
    if (steepness == 0) return;
    const double first = scale > 0 ? scale : 0.02 / steepness;
    for (std::size_t i = 0; i < n; ++i)
      way[i] = held[i] ? 0 : fresh ? first * pull[i] : dot(&inverse[i * n], pull);
    if (std::abs(dot(way.data(), pull)) < least) return;

    bool moved = false;
    double length = 1, next = value;
    for (int trial = 0; trial < 16 && !moved; ++trial, length /= 3) {
      for (std::size_t i = 0; i < n; ++i) {
        probe.move(axes[i], ranges[axes[i]].confined(x[i] + length * way[i]));
        s[i] = probe.point()[axes[i]] - x[i];
      }
      const double promise = dot(s.data(), pull), rounding = 4e-15 * (1 + std::abs(value));
      moved = promise > 0 && (next = probe.value()) <= value - 1e-4 * promise + rounding;
    }
    if (!moved) {
      for (std::size_t i = 0; i < n; ++i) probe.move(axes[i], x[i]);
      if (fresh) return;
      fresh = true;
      continue;
    }

    value = next;
    for (std::size_t i = 0; i < n; ++i) {
      const double now = probe.slope(axes[i]);
      y[i] = held[i] ? 0 : now - slope[i];
      slope[i] = now;
    }
    const double sy = dot(s.data(), y), yy = dot(y.data(), y);
    if (!(sy > 1e-10 * std::sqrt(yy * dot(s.data(), s)))) {  // No upward curve: stride out.
      scale = 3 * first;
      fresh = true;
      continue;
    }
    scale = sy / yy;
    for (std::size_t i = 0; i < n * n && fresh; ++i) inverse[i] = i % (n + 1) == 0 ? scale : 0;
    fresh = false;
    for (std::size_t i = 0; i < n; ++i) hy[i] = dot(&inverse[i * n], y);
    const double along = (1 + dot(y.data(), hy) / sy) / sy, across = 1 / sy;
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t j = 0; j < n; ++j)
        inverse[i * n + j] += along * s[i] * s[j] - across * (s[i] * hy[j] + hy[i] * s[j]);
  }
}

}  // namespace hypercross::detail
