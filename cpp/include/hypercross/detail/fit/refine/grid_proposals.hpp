// Proposes the grids of boosted tables.
//
// A grid is grown one split at a time, so from nothing it misses detail that no single split shows.
// Three more searches therefore start further on.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "../rows/axes.hpp"
#include "../solve/nodal_tables.hpp"
#include "../solve/solution.hpp"
#include "grid_search.hpp"

namespace hypercross::detail {

/// Choosing a grid takes a pass over so many rows for each input and split.
inline constexpr std::size_t grid_search_rows = 40000;

struct GridProposal {
  std::vector<int> start;
  GridLimits limits;
  bool insists = false;  ///< whether to propose the start where no split gains

  /// A grid, which is empty if there is none, and the squared error that its cells would save.
  std::pair<Block, double> run(const NodalTables& tables, const Vector& residuals,
                               const Vector& masses) const {
    auto [levels, gain] = GridSearch(tables.points(), std::min(residuals.size(), grid_search_rows),
                                     residuals.data(), masses.data(), limits)
                              .run(start);
    if (insists && gain == 0) levels = start;
    return {sparse_block(levels.data(), levels.size()), gain};
  }
};

/// The axes that may be split, by their variance in the solution's blocks of at least `order` axes.
inline Indices ranked_axes(const Solution& solution, const std::vector<int>& finest,
                           std::size_t order) {
  const Vector energies = block_energies(solution.space, solution.coefficients);
  Vector variances(finest.size());
  for (std::size_t b = 0; b < energies.size(); ++b)
    if (const Block& block = solution.space.blocks()[b]; block.size() >= order)
      for (const Factor factor : block) variances[factor.axis] += energies[b];
  Indices axes = descending_order(variances);
  axes.erase(
      std::remove_if(axes.begin(), axes.end(), [&](std::size_t axis) { return finest[axis] == 0; }),
      axes.end());
  return axes;
}

/// The square grid on two axes whose cells show most of the residuals, if that is far
/// beyond chance. It finds a weak and fine interaction that no subsample shows.
inline std::optional<GridProposal> best_pair(const NodalTables& tables, const Indices& axes,
                                             GridLimits limits, const Vector& residuals,
                                             const Vector& masses) {
  constexpr std::size_t most_axes = 20;
  constexpr int coarsest = 4, finest_tried = 7;  // 8 to 64 cells
  constexpr double standard_errors = 6;
  struct Trial {
    std::size_t first, second;
    int level;
  };
  std::vector<Trial> trials;
  for (std::size_t j = 1; j < std::min(axes.size(), most_axes); ++j)
    for (std::size_t i = 0; i < j; ++i)
      for (int level = coarsest;
           level <= std::min({finest_tried, limits.finest[axes[i]], limits.finest[axes[j]]});
           ++level)
        trials.push_back({axes[i], axes[j], level});
  const std::size_t rows = std::min(residuals.size(), grid_search_rows);
  Vector scores(trials.size());
  parallel_for(trials.size(), 3 * real(rows * trials.size()), [&](std::size_t t, std::size_t) {
    const double *u = tables.points().unit(trials[t].first),
                 *v = tables.points().unit(trials[t].second);
    const std::size_t cells = std::size_t{1} << (trials[t].level - 1);
    std::vector<std::pair<double, double>> sums(cells * cells);
    for (std::size_t i = 0; i < rows; ++i) {
      auto& [total, squares] =
          sums[cell_of(std::min(u[i], 1.0), cells) * cells + cell_of(std::min(v[i], 1.0), cells)];
      total += masses[i] * residuals[i];
      squares += square(masses[i] * residuals[i]);
    }
    const double excess =
        sum_of(sums.size(), [&](std::size_t c) { return square(sums[c].first) - sums[c].second; });
    scores[t] =
        excess /
        std::sqrt(2 * sum_of(sums.size(), [&](std::size_t c) { return square(sums[c].second); }) +
                  tiny);
  });
  const auto best = std::max_element(scores.begin(), scores.end());
  if (best == scores.end() || !(*best > standard_errors)) return {};
  const auto t = static_cast<std::size_t>(best - scores.begin());
  std::vector<int> levels(limits.finest.size());
  levels[trials[t].first] = levels[trials[t].second] = trials[t].level;
  limits.finest = levels;  // It is not split further.
  return GridProposal{levels, limits, true};
}

inline std::vector<GridProposal> grid_proposals(const NodalTables& tables, const Solution& solution,
                                                const Survey& survey, const Vector& residuals,
                                                const Vector& masses) {
  constexpr std::size_t most_axes =
      5;  // Each doubles the corners. With more, no error fell further.
  constexpr std::size_t most_labels = 512;
  constexpr int finest_level = 12, coarse_level = 3;
  constexpr double ridge = 10;  // Cells with fewer rows hardly count in the choice of a grid.
  const Space& space = solution.space;
  std::vector<int> finest = finest_levels(space, survey.sample);
  for (std::size_t axis = 0; axis < finest.size(); ++axis) {
    const bool usable = space.domain()[axis].values().kind != Values::circle &&
                        space.blocks().basis(axis).recipe().labels <= most_labels;
    finest[axis] = usable ? std::min(finest[axis], finest_level) : 0;
  }
  // Related inputs leave most cells empty, so a table may have a node for each row.
  const GridLimits limits{finest, most_axes, std::min(survey.distinct(), 1e5), ridge};
  const std::vector<int> nothing(finest.size());
  std::vector<GridProposal> found;
  if (const auto pair =
          best_pair(tables, ranked_axes(solution, finest, 1), limits, residuals, masses))
    found.push_back(*pair);
  found.push_back({nothing, limits});

  // A coarse grid on the inputs that interact most.
  GridProposal coarse{nothing, limits, true};
  std::size_t used = 0;
  double nodes = 1;
  for (const std::size_t axis : ranked_axes(solution, finest, 2)) {
    const int level = std::min(finest[axis], coarse_level);
    nodes *= real(space.blocks().basis(axis).nodes(level));
    if (used == most_axes || nodes > limits.nodes) break;
    coarse.start[axis] = level;
    ++used;
  }
  if (used > 2) found.push_back(coarse);

  // Many values that each come often may name groups, such as days or batches, whose rows depend on
  // the other inputs in a way of their own. A group has few rows by nature, and most of the nodes
  // lie between the groups' values.
  constexpr std::size_t least_groups = 32, tried_axes = 8;
  constexpr double group_ridge = 2, group_nodes = 3;
  std::optional<GridProposal> best;
  double most = 0;
  std::size_t tried = 0;
  for (const std::size_t axis : ranked_axes(solution, finest, 1)) {
    if (finest[axis] == finest_level ||
        space.blocks().basis(axis).nodes(finest[axis]) <= least_groups || ++tried > tried_axes)
      continue;
    GridProposal grouping{nothing, {finest, most_axes, group_nodes * limits.nodes, group_ridge}};
    grouping.start[axis] = finest[axis];
    if (const double gain = grouping.run(tables, residuals, masses).second; gain > most) {
      most = gain;
      best = std::move(grouping);
    }
  }
  if (best) found.push_back(*best);
  return found;
}

}  // namespace hypercross::detail
