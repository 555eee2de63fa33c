// Continuous, piecewise linear functions of an angle. Level j has 3 · 2^(j-1) cells.
//
// Three cells are the fewest on which no phase is favoured: level 1 is a cosine and a sine on them.
// The higher levels are linear prewavelets that wrap round. The last node repeats the first.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "cell_moments.hpp"

namespace hypercross::detail {

class PeriodicLinearBasis final : public CellBasis {
 public:
  static constexpr std::uint32_t kind = 4;

  PeriodicLinearBasis()
      : CellBasis({kind}, {"periodic", top, Lookup::ends}, [](int level) {
          const std::size_t cells = std::size_t{3} << (std::min(level, top) - 1);
          return Sizes{level == 1 ? 2 : cells / 2, cells, level, 1};
        }) {}

  void refine(Form form, int level, Extent e, const double* coarse, const double* detail,
              double* fine) const override {
    std::fill_n(fine, e.outer * nodes(level) * e.inner, 0.0);
    for_each_entry(form, level, e, [&](std::size_t to, bool own, std::size_t from, double weight) {
      if (const double* source = own ? detail : coarse)
        for (std::size_t k = 0; k < e.inner; ++k) fine[to + k] += weight * source[from + k];
    });
  }

  void coarsen(Form form, int level, Extent e, double* coarse, double* detail,
               const double* fine) const override {
    std::fill_n(coarse, e.outer * nodes(level - 1) * e.inner, 0.0);
    if (detail != nullptr) std::fill_n(detail, e.outer * count(level) * e.inner, 0.0);
    for_each_entry(form, level, e, [&](std::size_t from, bool own, std::size_t to, double weight) {
      if (double* target = own ? detail : coarse)
        for (std::size_t k = 0; k < e.inner; ++k) target[to + k] += weight * fine[from + k];
    });
  }

 private:
  static constexpr int top = 9;  // 768 cells; the statistics factorise a matrix of that order

  std::size_t resolution(int level) const override { return cells(std::max(level, 1)); }

  // Calls visit(place in fine, whether of the detail, place in it or in coarse, weight).
  template <class Visit>
  void for_each_entry(Form form, int level, Extent e, const Visit& visit) const {
    const std::size_t n = count(level), last = cells(level);
    const auto size = static_cast<double>(n);
    const bool squared = form == Form::squared;
    std::array<double, 5> taps{1, -6, 10, -6, 1};
    for (double& tap : taps) tap *= squared ? tap * size / 87 : std::sqrt(size / 36);
    const double root = std::sqrt(3.0);
    const std::array<double, 6> waves{2, 0, -1, root, -1, -root};  // of unit norm
    for (std::size_t row = 0; row < e.outer; ++row)
      for (std::size_t node = 0; node <= last; ++node) {
        const auto add = [&](bool own, std::size_t i, double weight) {
          visit((row * (last + 1) + node) * e.inner, own,
                (row * (own ? n : nodes(level - 1)) + i) * e.inner, weight);
        };
        if (level == 1) {
          add(false, 0, 1);
          for (std::size_t i = 0; i < 2; ++i) {
            const double value = waves[node % 3 * 2 + i];
            add(true, i, squared ? value * value / 2 : value);
          }
          continue;
        }
        add(false, node / 2, 0.5);
        add(false, (node + 1) / 2, 0.5);
        // Wavelet i has its taps on the nodes 2i - 1 to 2i + 3.
        for (std::size_t tap = (node + 1) % 2; tap < 5; tap += 2)
          add(true, (node + last + 1 - tap) / 2 % n, taps[tap]);
      }
  }
};

}  // namespace hypercross::detail
