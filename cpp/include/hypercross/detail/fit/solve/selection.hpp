// Chooses the blocks that a prior expects to repay their cost.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "../prior/product_prior.hpp"
#include "design_matrix.hpp"

namespace hypercross::detail {

/// Ranks blocks by their expected gain for their cost.
///
/// A block at the margin gains about size · variance². It costs a lookup for each row, which is
/// dearer on more axes, and some work for each coefficient. The search goes axis by axis, and keeps
/// the best blocks on the axes so far. It is exact, since no block scores above its parents.
class BlockRanking {
 public:
  /// At most `limit` blocks, the best first, none of which scores under `floor`. A score is about
  /// a variance. Any first few are downward closed.
  static BlockList best(const ProductPrior& prior, double rows, std::size_t limit,
                        double floor = 0) {
    BlockRanking ranking(prior);
    for (std::size_t axis = 0; axis < prior.dim(); ++axis)
      if (prior.finest(axis) > 0) ranking.extend(axis, rows, limit, floor);
    return ranking.blocks();
  }

 private:
  struct Stem {
    std::uint32_t parent;
    int level;
    double score, size, nodes;
  };

  // A level's factor is the greatest from there on, and that of level 0 goes into the products.
  explicit BlockRanking(const ProductPrior& prior)
      : prior_(prior), factors_(prior.dim()), products_(prior.amplitudes) {
    constexpr double axis_discount = 0.8;    // A lookup is dearer for each axis that it has.
    constexpr double level_discount = 0.99;  // A block must rank strictly below its parents.
    for (std::size_t axis = 0; axis < prior.dim(); ++axis) {
      Matrix& own = factors_[axis] =
          Matrix(static_cast<std::size_t>(prior.finest(axis)) + 1, prior.components());
      for (std::size_t c = 0; c < prior.components(); ++c) {
        double greatest = 0;
        for (int level = prior.finest(axis); level > 0; --level) {
          greatest = std::max(greatest, axis_discount * prior.variance(c, axis, level) *
                                            std::sqrt(real(prior.bases[axis]->count(level))));
          own(static_cast<std::size_t>(level), c) = greatest * std::pow(level_discount, level);
        }
        own(0, c) = greatest = std::max(greatest, 1.0);
        products_[c] *= greatest;
        for (std::size_t level = 0; level < own.rows(); ++level) own(level, c) /= greatest;
      }
    }
  }

  void extend(std::size_t axis, double rows, std::size_t limit, double floor) {
    constexpr double coefficients_per_lookup = 0.1;  // A coefficient takes the work of ten lookups.
    const Matrix& factors = factors_[axis];
    const std::size_t width = factors.cols();
    const std::vector<Stem>& stems = trail_.back().second;
    if (stems.size() >= limit && limit > 1)
      floor = std::max(floor, std::nextafter(stems.back().score, 0.0));
    std::vector<Stem> grown;
    for (std::uint32_t s = 0; s < stems.size(); pace(s++))
      for (int level = 0; level < static_cast<int>(factors.rows()); ++level) {
        // With a gap, level 1 outnumbers level 2. A table has nodes for the coarser levels too.
        const double count = real(prior_.bases[axis]->widest(level));
        const double size = stems[s].size * count,
                     nodes = stems[s].nodes * count * std::min(level + 1, 3);
        const double* factor = factors.row(static_cast<std::size_t>(level));
        const double gain =
            sum_of(width, [&](std::size_t c) { return products_[s * width + c] * factor[c]; });
        const double score = s == 0 && level == 0
                                 ? infinity
                                 : gain / std::sqrt(1 + size / (coefficients_per_lookup * rows));
        if (!(score > floor) || nodes > budget::max_block_nodes) break;
        grown.push_back({s, level, score, size, nodes});
      }
    const auto better = [](const Stem& a, const Stem& b) { return a.score > b.score; };
    std::stable_sort(grown.begin(), grown.end(), better);
    grown.resize(std::min(grown.size(), limit));
    products_ = generate(grown.size() * width, [&](std::size_t i) {
      const Stem& stem = grown[i / width];
      return products_[stem.parent * width + i % width] *
             factors(static_cast<std::size_t>(stem.level), i % width);
    });
    trail_.emplace_back(static_cast<std::uint32_t>(axis), std::move(grown));
  }

  BlockList blocks() const {
    BlockList found(trail_.back().second.size());
    for (std::size_t b = 0; b < found.size(); ++b) {
      std::size_t at = b;
      for (auto step = trail_.rbegin(); step != trail_.rend(); at = (step++)->second[at].parent)
        if (const int level = step->second[at].level; level > 0)
          found[b].push_back({step->first, level});
      std::reverse(found[b].begin(), found[b].end());
    }
    return found;
  }

  const ProductPrior& prior_;
  std::vector<Matrix> factors_;  // for each axis, of shape (levels, components)
  Vector products_;              // for each stem and component
  std::vector<std::pair<std::uint32_t, std::vector<Stem>>> trail_{{0, {{0, 0, infinity, 1, 1}}}};
};

/// The operator for the best blocks within a limit, for so many rows and one output.
inline SharedOperator choose_space(const ProductPrior& prior, const Space& axes, double rows,
                                   const budget::SpaceLimit& limit) {
  BlockList blocks = BlockRanking::best(prior, rows, budget::max_table_blocks);
  const std::size_t all = blocks.size();
  const Vector sizes =
      generate(all, [&](std::size_t b) { return block_size(prior.bases, blocks[b]); });
  const Vector variances =
      generate(all, [&](std::size_t b) { return prior.block_variance(blocks[b]); });

  // The error at a new point is the noise, and the variance that the rows leave undecided.
  constexpr int iterations = 20;
  const double least = prior.noise + prior.variance_beyond(blocks);
  double error = 1;
  const auto undecided = [&](std::size_t b) { return error / (rows * variances[b] + error); };
  for (int step = 0; step < iterations; ++step)
    error =
        least + sum_of(all, [&](std::size_t b) { return sizes[b] * variances[b] * undecided(b); });

  std::size_t count = all;
  for (double left = 0; count > 1; --count) {
    left += sizes[count - 1] * variances[count - 1] * (1 - undecided(count - 1));
    if (left > limit.tolerance * error) break;
  }
  blocks.resize(std::clamp<std::size_t>(
      first_blocks(prior.bases, blocks, limit.coefficients).size(), 1, count));
  for (;;) {
    constexpr double least_shrinkage =
        1.2;  // Each try builds a cover, so it must drop many blocks.
    SharedOperator op = operator_for(with_blocks(axes, blocks), rows);
    const double excess = op->sizes().lookups / limit.lookups;
    if (excess <= 1 || blocks.size() == 1) return op;
    blocks.resize(
        std::max<std::size_t>(whole(real(blocks.size()) / std::max(excess, least_shrinkage)), 1));
  }
}

}  // namespace hypercross::detail
