// A prior with independent coefficients. It is a sum of components. In each, a block's variance is
// the component's amplitude times one factor for each of the block's axes.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../posterior/covariance.hpp"
#include "../rows/axes.hpp"
#include "kernel.hpp"

namespace hypercross::detail {

struct ProductPrior final : Kernel {
  Bases bases;
  /// Row c · dim + a has the factors of component c on axis a, from level 1 on, until a zero.
  Matrix variances;
  Vector amplitudes;

  std::size_t dim() const { return bases.size(); }
  std::size_t components() const { return amplitudes.size(); }
  int levels() const { return static_cast<int>(variances.cols()); }

  /// `level` is at least 1.
  double& variance(std::size_t c, std::size_t axis, int level) {
    return variances(c * dim() + axis, static_cast<std::size_t>(level - 1));
  }
  double variance(std::size_t c, std::size_t axis, int level) const {
    return level > levels() ? 0 : variances(c * dim() + axis, static_cast<std::size_t>(level - 1));
  }

  /// The summed variance of a level's functions.
  double energy(std::size_t c, std::size_t axis, int level) const {
    const double each = variance(c, axis, level);
    return each > 0 ? each * real(bases[axis]->count(level)) : 0;
  }

  /// Of all the levels.
  double energy(std::size_t c, std::size_t axis) const {
    double total = 0;
    for (int level = 1; level <= levels(); ++level) total += energy(c, axis, level);
    return total;
  }

  /// The sum over the components of amplitude · energy · weight(level) on one axis.
  template <class Weight>
  double weighted_energy(std::size_t axis, const Weight& weight) const {
    double total = 0;
    for (std::size_t c = 0; c < components(); ++c)
      for (int level = 1; level <= levels(); ++level)
        total += amplitudes[c] * energy(c, axis, level) * weight(level);
    return total;
  }

  /// The logarithm of Π (1 + energy) over the axes.
  double log_product(std::size_t c) const {
    return sum_of(dim(), [&](std::size_t axis) { return std::log1p(energy(c, axis)); });
  }

  /// The variance of a function that is drawn from it.
  double signal() const {
    return sum_of(components(),
                  [&](std::size_t c) { return amplitudes[c] * std::expm1(log_product(c)); });
  }

  /// The highest level that any component has on an axis.
  int finest(std::size_t axis) const {
    int top = 0;
    for (std::size_t c = 0; c < components(); ++c)
      while (variance(c, axis, top + 1) > 0) ++top;
    return top;
  }

  bool has_tables() const {
    return std::none_of(bases.begin(), bases.end(),
                        [](const SharedBasis& basis) { return is_spectral(*basis); });
  }

  /// Of one coefficient in a block.
  double block_variance(const Block& block) const {
    if (block.empty()) return constant;
    return sum_of(components(), [&](std::size_t c) {
      double product = amplitudes[c];
      for (const auto [axis, level] : block) product *= variance(c, axis, level);
      return product;
    });
  }

  /// Of each coefficient of a space.
  Vector coefficient_variances(const Space& space) const {
    const Blocks& blocks = space.blocks();
    Vector all(blocks.size());
    for (std::size_t b = 0; b < blocks.count(); ++b)
      std::fill_n(&all[blocks.offset(b)], blocks.size(b), block_variance(blocks[b]));
    return all;
  }

  /// What it gives to all the blocks but these.
  double variance_beyond(const BlockList& blocks) const {
    const double within = sum_of(blocks.size(), [&](std::size_t b) {
      return blocks[b].empty() ? 0 : block_size(bases, blocks[b]) * block_variance(blocks[b]);
    });
    return std::max(signal() - within, 0.0);
  }

  /// The result refers to this prior.
  Covariance at(View unit, View steps = {}) const {
    return {bases, unit, variances, amplitudes, steps};
  }

  Matrix covariance(const RowGroup& group) const override {
    Matrix matrix = Matrix::uninitialised(group.size(), group.size());
    at(group.unit, group.steps).matrix(matrix.data());
    return matrix;
  }
};

/// The finest grid, in cells for the width of the rows, that a group can tell from noise.
inline double resolvable_cells(const RowGroup& group, std::size_t inputs) {
  // On a finer grid, nearly every point has a cell to itself.
  constexpr double cells_per_row = 2;
  // The covariance's time grows with the depth, so the axes share a part of it.
  constexpr double own_depth = 7, shared_depth = 4;
  constexpr double most_known_cells = 4096;
  const double rows = real(group.size());
  const double cells =
      std::min(cells_per_row * rows, std::exp2(own_depth + shared_depth / real(inputs)));
  if (group.known.empty()) return cells;
  // A known noise cannot take in the finer levels, so the closest pair of rows must be told apart.
  return std::max(cells,
                  std::min(cells_per_row * std::pow(rows, 2 / real(inputs)), most_known_cells));
}

/// The prior without the levels that a group could hardly tell from noise, but for `finer` more.
inline ProductPrior resolved(const ProductPrior& prior, const RowGroup& group, int finer = 0) {
  // A level must reach this share of the variance of the mean of the noise.
  constexpr double visible_share = 0.1;
  double noise =
      group.known.empty()
          ? prior.noise
          : std::max(*std::min_element(group.known.begin(), group.known.end()), prior.jitter);
  if (!group.leaders.empty()) noise = std::min(noise, group.slope_noise + prior.jitter);
  const double negligible = visible_share * noise / real(group.size()) / std::pow(4, finer);
  const Indices active =
      indices_where(prior.dim(), [&](std::size_t axis) { return prior.finest(axis) > 0; });
  const double cells = resolvable_cells(group, std::max<std::size_t>(active.size(), 1));
  const Vector products =
      generate(prior.components(), [&](std::size_t c) { return std::exp(prior.log_product(c)); });
  ProductPrior kept = prior;
  for (const std::size_t axis : active) {
    const Basis& basis = *prior.bases[axis];
    const Vector unit = column_of(group.unit, axis);
    const auto [low, high] = std::minmax_element(unit.begin(), unit.end());
    const double depth = is_spectral(basis)
                             ? infinity
                             : std::round(std::log2(cells / std::max(*high - *low, 1e-9))) + finer;
    for (std::size_t c = 0; c < prior.components(); ++c) {
      const double others = prior.amplitudes[c] * products[c] / (1 + prior.energy(c, axis));
      double visible = 0;  // Variance that n functions share is √n times harder to see.
      for (int level = prior.finest(axis); level > 0; --level) {
        visible += others * prior.variance(c, axis, level) * std::sqrt(real(basis.count(level)));
        if (!(visible > negligible) || basis.depth(level) > depth)
          kept.variance(c, axis, level) = 0;
      }
    }
  }
  return kept;
}

}  // namespace hypercross::detail
