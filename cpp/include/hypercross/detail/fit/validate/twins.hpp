// Finds designs whose rows mostly differ from another in one input, as in one-at-a-time, Morris and
// Saltelli designs. Leaving out such a row says little, since its twin is still there.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "../../support/random.hpp"
#include "../rows/shuffle.hpp"

namespace hypercross::detail {

/// The families of points that steps in one input link, and the share of the points with a twin.
/// `codes` has for each input the number of each point's value.
inline std::pair<std::size_t, double> linked_points(const std::vector<Indices>& codes) {
  const std::size_t size = codes[0].size();
  const auto hash = [&](std::size_t axis, std::size_t i) {
    return hash_in(hash_in(hash_in(1, real(axis)), real(codes[axis][i])), 0);
  };
  std::vector<std::uint64_t> totals(size);
  for (std::size_t axis = 0; axis < codes.size(); ++axis)
    for (std::size_t i = 0; i < size; ++i) totals[i] += hash(axis, i);
  Indices leaders = index_range(0, size);
  const auto leader = [&](std::size_t i) {
    while (leaders[i] != i) i = leaders[i] = leaders[leaders[i]];
    return i;
  };
  Vector linked(size);
  std::vector<std::pair<std::uint64_t, std::size_t>> others(size);
  for (std::size_t axis = 0; axis < codes.size(); checkpoint(), ++axis) {
    for (std::size_t i = 0; i < size; ++i) others[i] = {totals[i] - hash(axis, i), i};
    std::sort(others.begin(), others.end());
    for (std::size_t k = 1; k < size; ++k)
      if (others[k].first == others[k - 1].first) {
        linked[others[k].second] = linked[others[k - 1].second] = 1;
        const std::size_t first = leader(others[k - 1].second);
        leaders[leader(others[k].second)] = first;
      }
  }
  return {indices_where(size, [&](std::size_t i) { return leaders[i] == i; }).size(),
          sum(linked) / real(size)};
}

/// The number of families among distinct `points`, or 0 unless steps in one input abound.
inline std::size_t twin_families(const Rows& points, const Indices& varying) {
  constexpr double excess = 0.3;            // the share of twins over what chance gives
  constexpr std::size_t most_inputs = 200;  // The search sorts the points once for each.
  const std::size_t size = points.size();
  if (varying.size() < 2 || varying.size() > most_inputs || size <= varying.size()) return 0;
  std::vector<Indices> codes;
  Vector moved(size);  // the inputs in which each point leaves the commonest value
  double log_grid = 0;
  std::size_t fewest = size, most = 0;
  for (const std::size_t axis : varying) {
    const Tally tally(column_of(points.X, axis));
    const std::size_t base = descending_order(tally.counts)[0];
    for (std::size_t i = 0; i < size; ++i) moved[i] += tally.places[i] != base ? 1 : 0;
    log_grid += std::log(real(tally.counts.size()));
    fewest = std::min(fewest, tally.counts.size());
    most = std::max(most, tally.values.size());
    codes.push_back(tally.places);
  }
  // There are none if no value repeats, if all inputs are flags, or if the points fill most of a
  // grid.
  if (fewest == size || most <= 2 || log_grid <= std::log(2 * real(size))) return 0;
  if (mean_of(size, [&](std::size_t i) { return moved[i] <= 1 ? 1 : 0; }) > 1 - excess) return 1;
  const auto [families, linked] = linked_points(codes);
  Random random(0);
  for (Indices& column : codes) random.shuffle(column);
  return linked > linked_points(codes).second + excess ? families : 0;
}

}  // namespace hypercross::detail
