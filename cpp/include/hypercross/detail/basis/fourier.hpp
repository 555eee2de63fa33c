// Smooth functions of an angle. Level j is √2 · cos(2πju) and √2 · sin(2πju).
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "../support/quadrature.hpp"
#include "spectral.hpp"

namespace hypercross::detail {

class FourierBasis final : public SpectralBasis {
 public:
  static constexpr std::uint32_t kind = 3;

  FourierBasis() : SpectralBasis({kind}, own_traits(), 2) {}

  /// Enough to bring the error down to rounding, on any part of a turn.
  std::size_t gauss_points(int level) const override { return 2 * functions(level) + 16; }

 private:
  static Traits own_traits() {
    Traits traits{"periodic", level_limit, Lookup::none};
    traits.orthonormal = true;
    return traits;
  }

  void recur(int level, const double* u, std::size_t size, bool slopes,
             double* values) const override {
    std::fill_n(values, size, slopes ? 0.0 : 1.0);
    for (std::size_t i = 0; i < size && level > 0; ++i) {
      const double cos = std::cos(2 * pi * u[i]), sin = std::sin(2 * pi * u[i]);
      double even = std::sqrt(2.0), odd = 0;
      for (std::size_t j = 1; j <= static_cast<std::size_t>(level); ++j) {
        odd = odd * cos + sin * std::exchange(even, even * cos - odd * sin);
        const double frequency = 2 * pi * static_cast<double>(j);
        values[(2 * j - 1) * size + i] = slopes ? -frequency * odd : even;
        values[2 * j * size + i] = slopes ? frequency * even : odd;
      }
    }
  }

  Rule uniform_rule(std::size_t size) const override {
    Rule rule;
    const auto n = static_cast<double>(size);
    for (std::size_t i = 0; i < size; ++i) rule.add(static_cast<double>(i) / n, 1 / n);
    return rule;
  }
};

}  // namespace hypercross::detail
