// Step lengths that differ by depth, for the first batches of an averaged solver.
//
// At first the error lies in a few coarse coefficients. A plain step spreads a share of it over
// all the fine ones, from where it takes many batches to die away. A graded step moves only those
// depths where the gradient stands out from its sampling noise, and moves them the whole way.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <vector>

#include "../basis/blocks.hpp"
#include "../support/parallel.hpp"
#include "../support/reduce.hpp"

namespace hypercross::detail {

/// A block's depth is the sum of its axes' depths: the lowest level of a space that has it.
inline std::size_t block_depth(const Blocks& blocks, std::size_t b) {
  int sum = 0;
  for (const Factor& factor : blocks[b]) sum += blocks.depth(factor);
  return static_cast<std::size_t>(sum);
}

/// The number of coefficients at each depth.
inline std::vector<double> depth_sizes(const Blocks& blocks) {
  std::vector<double> sizes(static_cast<std::size_t>(blocks.level()) + 1);
  for (std::size_t b = 0; b < blocks.count(); ++b)
    sizes[block_depth(blocks, b)] += static_cast<double>(blocks.size(b));
  return sizes;
}

/// For each output and depth, ‖g‖² / ‖r‖². Noise alone would make it the size of that depth.
inline std::vector<std::vector<double>> depth_energies(const Blocks& blocks, const double* g,
                                                       const std::vector<double>& norm_r) {
  const std::size_t width = norm_r.size();
  std::vector<std::vector<double>> norms(blocks.count());
  parallel_for(blocks.count(), 0.4 * static_cast<double>(blocks.size() * width),
               [&](std::size_t b, std::size_t) {
                 norms[b] = column_norms({g + blocks.offset(b) * width, blocks.size(b), width});
               });
  std::vector energies(width, std::vector<double>(static_cast<std::size_t>(blocks.level()) + 1));
  for (std::size_t b = 0; b < blocks.count(); ++b)
    for (std::size_t k = 0, at = block_depth(blocks, b); k < width; ++k) {
      const double ratio = norm_r[k] > 0 ? norms[b][k] / norm_r[k] : 0;
      energies[k][at] += ratio * ratio;
    }
  return energies;
}

/// The share of each depth's gradient that is signal. None is below that of a finer depth, and
/// all are 0 if none stands three deviations above the noise.
inline std::vector<double> signal_shares(const std::vector<double>& energies,
                                         const std::vector<double>& sizes) {
  std::vector<double> shares(sizes.size());
  double share = 0;
  for (std::size_t i = sizes.size(); i-- > 0;) {
    if (energies[i] > sizes[i] + 3 * std::sqrt(2 * sizes[i]))
      share = std::max(share, 1 - sizes[i] / energies[i]);
    shares[i] = share;
  }
  return shares;
}

/// Kaczmarz's step in the norm that `shares` set, with the same two guards as the `plain` length.
/// No depth moves past its best estimate from `rows` samples, unless the plain step would.
inline std::vector<double> graded_lengths(const std::vector<double>& shares,
                                          const std::vector<double>& energies,
                                          const std::vector<double>& sizes, double rows,
                                          double plain) {
  std::vector<double> lengths(shares.size(), plain);
  if (shares[0] == 0) return lengths;
  const double scale =
      std::max(std::inner_product(shares.begin(), shares.end(), energies.begin(), 0.0),
               std::inner_product(shares.begin(), shares.end(), sizes.begin(), 0.0));
  for (std::size_t i = 0; i < shares.size(); ++i)
    lengths[i] = std::min(shares[i] / scale, std::max(shares[i] / rows, plain));
  return lengths;
}

}  // namespace hypercross::detail
