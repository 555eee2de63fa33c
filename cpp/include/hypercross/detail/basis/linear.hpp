// Continuous, piecewise linear functions: degree 1. Level 1 is the linear function, level j has
// 2^(j-2), and the levels 0 to j span the functions that are linear on each of 2^(j-1) cells.
//
// The orthogonal form is the linear prewavelets. The hierarchical one is 1, u and the hats.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "../../limits.hpp"
#include "dyadic.hpp"

namespace hypercross::detail {

class LinearBasis final : public DyadicBasis {
 public:
  static constexpr std::uint32_t kind = 1;

  LinearBasis() : DyadicBasis({kind}, own_traits(), 1, make_filter) {}

  Reach reach(Form form, int level, double u) const override {
    const Filter& f = filter(form, level);
    if (f.pairs) return {0, 1, {f.left + u * (f.right - f.left)}};
    const Place at = place(level, u);
    const std::size_t own = at.node / 2, neighbours = form == Form::hierarchical ? 0 : 1;
    Reach found;
    found.first = own - std::min(own, neighbours);
    for (std::size_t i = found.first; i <= std::min(own + neighbours, f.count - 1); ++i) {
      const auto tap = [&](std::size_t node) {
        const std::size_t k = node + 1 - 2 * i;  // wraps round before the first tap
        return k < 5 ? f.taps(i)[k] : 0.0;
      };
      found.value[found.count++] = (1 - at.t) * tap(at.node) + at.t * tap(at.node + 1);
    }
    return found;
  }

  /// The nodes that a level adds.
  double site(int level, std::size_t i) const override {
    return level < 2 ? level : (static_cast<double>(i) + 0.5) / static_cast<double>(count(level));
  }

  std::vector<PoleStep> interpolation(int /*level*/) const override {
    return {[this](Pole& pole) {
      const auto [outer, inner] = pole.extent();
      const std::size_t last = cells(pole.top());
      for (int level = 0; level <= pole.top(); ++level)
        for (std::size_t i = 0, n = count(level); i < outer * n; ++i) {
          const auto node =
              static_cast<std::size_t>(site(level, i % n) * static_cast<double>(last));
          std::copy_n(pole.block(level) + i * inner, inner,
                      pole.nodal() + (i / n * (last + 1) + node) * inner);
        }
      pole.analyse(Form::hierarchical);
    }};
  }

 private:
  static Traits own_traits() {
    Traits traits{"dyadic", max_level + 1, Lookup::ends};
    traits.hierarchical = traits.sparse = true;
    return traits;
  }

  static Filter make_filter(Form form, int level, std::size_t count) {
    const auto n = static_cast<double>(count);
    const auto scaled = [=](Filter::Taps taps, double unit_norm, double unit_integral) {
      for (double& tap : taps) tap *= form == Form::squared ? tap * unit_integral : unit_norm;
      return taps;
    };
    Filter f{count, level == 1};
    if (form == Form::hierarchical) {
      f.first = f.inner = f.last = {0, 0, 1, 0, 0};
    } else if (f.pairs) {
      f.right = form == Form::squared ? 1 : std::sqrt(3.0);
      f.left = form == Form::squared ? 1 : -f.right;
    } else if (count == 1) {
      f.first = f.inner = f.last = scaled({0, -1, 1, -1, 0}, std::sqrt(3.0), 1);
    } else {
      f.inner = scaled({1, -6, 10, -6, 1}, std::sqrt(n / 36), n / 87);
      f.first = f.last = scaled({0, -12, 11, -6, 1}, std::sqrt(n * 3 / 128), n / 115);
      std::reverse(f.last.begin(), f.last.end());
    }
    return f;
  }
};

}  // namespace hypercross::detail
