// Watches a stream of points for plain signs that it is not uniform and in random order.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "../domain.hpp"
#include "dyadic.hpp"

namespace hypercross::detail {

/// Each test asks for a departure that is both large and far beyond chance.
struct StreamCheck {
  static constexpr std::size_t bins = 16, partners = 4;

  /// Histograms: for each axis its own, and 4 × 4 with each of the next `partners` axes.
  std::vector<double> counts;
  /// For each axis, the sums of u, of u², and of the squared step from the point before.
  std::vector<double> sums;
  std::uint64_t seen = 0;

  explicit StreamCheck(std::size_t dim) : counts(dim * (1 + partners) * bins), sums(3 * dim) {}

  /// The first position at or after this one to look at: all early ones, and then a few.
  static std::uint64_t next(std::uint64_t position) {
    constexpr std::uint64_t early = 2048, period = 127;
    if (position < early) return std::max<std::uint64_t>(position, 1);
    return (position + period - 1) / period * period;
  }

  /// `point` follows the one before it in memory.
  void look(const Domain& domain, const double* point) {
    const std::size_t dim = domain.dim();
    for (std::size_t axis = 0; axis < dim; ++axis) {
      const double u = domain[axis].to_unit(point[axis]);
      const double step = u - domain[axis].to_unit((point - dim)[axis]);
      sums[3 * axis] += u;
      sums[3 * axis + 1] += u * u;
      sums[3 * axis + 2] += step * step;
      double* histogram = counts.data() + axis * (1 + partners) * bins;
      ++histogram[cell_of(u, bins)];
      for (std::size_t other = axis + 1; other < std::min(dim, axis + 1 + partners); ++other)
        ++histogram[(other - axis) * bins + 4 * cell_of(u, 4) +
                    cell_of(domain[other].to_unit(point[other]), 4)];
    }
    ++seen;
  }

  /// Whether points lie nearer to their predecessors than to others.
  bool ordered() const {
    const auto n = static_cast<double>(seen);
    for (std::size_t at = 0; seen > 0 && at < sums.size(); at += 3) {
      const double variance = sums[at + 1] / n - (sums[at] / n) * (sums[at] / n);
      if (variance < 1e-9) continue;
      if (1 - sums[at + 2] / (2 * n * variance) > std::max(0.15, 6 / std::sqrt(n))) return true;
    }
    return false;
  }

  /// Whether some part of the box gets far from its share of the points.
  bool uneven() const {
    const double expected = static_cast<double>(seen) / bins;
    for (std::size_t at = 0; at < counts.size(); at += bins) {
      double total = 0, chi_square = 0;
      for (std::size_t i = at; i < at + bins; ++i) {
        total += counts[i];
        chi_square += (counts[i] - expected) * (counts[i] - expected);
      }
      if (total > 0 && chi_square / expected > std::max(80.0, 0.05 * total)) return true;
    }
    return false;
  }
};

}  // namespace hypercross::detail
