// Watches a stream of points for plain signs that it is not uniform and in random order.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "../../domain.hpp"
#include "../basis/cells.hpp"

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

  /// The first position at or after this one to look at: all early ones, and then one in each
  /// run of up to 128. Its place in the run is scrambled, since a fixed stride would pick a
  /// lopsided part of a good low-discrepancy sequence.
  static std::uint64_t next(std::uint64_t position) {
    position = std::max<std::uint64_t>(position, 1);
    for (;;) {
      std::uint64_t run = 1;
      while (run < 128 && position >= 1024 * run) run *= 2;
      const std::uint64_t start = position & ~(run - 1), odd = 0x9e3779b97f4a7c15;
      const std::uint64_t mixed = ((start * odd) ^ ((start * odd) >> 32)) * odd;
      const std::uint64_t chosen = start + ((mixed >> 57) & (run - 1));
      if (chosen >= position) return chosen;
      position = start + run;
    }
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

  /// Whether points lie nearer to their predecessors than to others. Sobol points reach a
  /// correlation of 1/7 with theirs.
  bool ordered() const {
    const auto n = static_cast<double>(seen);
    for (std::size_t at = 0; seen > 0 && at < sums.size(); at += 3) {
      const double variance = sums[at + 1] / n - (sums[at] / n) * (sums[at] / n);
      if (variance < 1e-9) continue;
      if (1 - sums[at + 2] / (2 * n * variance) > std::max(0.25, 6 / std::sqrt(n))) return true;
    }
    return false;
  }

  /// Whether some part of the box gets far from its share of the points.
  bool uneven() const {
    const double expected = static_cast<double>(seen) / bins;
    for (std::size_t at = 0; at < counts.size(); at += bins) {
      // The first Sobol points of many dimensions are lopsided on some pairs of axes.
      const bool pair = at % ((1 + partners) * bins) != 0;
      if (pair && seen < std::min<std::uint64_t>(1000, 32 * (sums.size() / 3))) continue;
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
