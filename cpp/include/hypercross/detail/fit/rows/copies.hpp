// Rows that repeat others: exactly, up to rounding, or in their inputs alone.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../support/random.hpp"
#include "rows.hpp"

namespace hypercross::detail {

/// One row for each group, with the mean values and the whole weight of its members. Row i belongs
/// to the group of row `leaders[i]`, which is the group's first.
inline Rows pooled(const Rows& rows, const Indices& leaders) {
  const Indices firsts = indices_where(rows.size(), [&](std::size_t i) { return leaders[i] == i; });
  Rows groups = picked(rows, firsts);
  groups.sample_weights =
      generate(firsts.size(), [&](std::size_t g) { return rows.sample_weight(firsts[g]); });
  groups.copies =
      generate(firsts.size(), [&](std::size_t g) { return rows.copy_count(firsts[g]); });
  if (firsts.size() == rows.size()) return groups;
  Vector inputs = entries_of(groups.X), outputs = entries_of(groups.y);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (leaders[i] == i) continue;
    const auto g = static_cast<std::size_t>(
        std::lower_bound(firsts.begin(), firsts.end(), leaders[i]) - firsts.begin());
    const double share =
        rows.sample_weight(i) / (groups.sample_weights[g] += rows.sample_weight(i));
    groups.copies[g] += rows.copy_count(i);
    for (std::size_t c = 0; c < rows.columns(); ++c) {
      double& mean = c < rows.X.cols ? inputs[g * rows.X.cols + c]
                                     : outputs[g * rows.y.cols + c - rows.X.cols];
      mean += share * (rows.at(i, c) - mean);
    }
    if (!rows.noise.empty()) {  // Precisions add. In units of the better one, none overflows.
      const double better = std::min(groups.noise[g], rows.noise[i]),
                   worse = std::max(groups.noise[g], rows.noise[i]);
      groups.noise[g] = better > 0 ? better / std::hypot(1.0, better / worse) : 0;
    }
  }
  groups.own(std::move(inputs), std::move(outputs));
  return groups;
}

/// By ascending key, with the exact copies of a row made one. The result does not depend on the
/// order of the rows, which must have keys.
inline Rows merged(const Rows& rows) {
  const auto compare = [&](std::size_t i, std::size_t j) {
    if (rows.keys[i] != rows.keys[j]) return rows.keys[i] < rows.keys[j] ? -1 : 1;
    return compare_rows(rows, i, j, rows.columns());
  };
  const Indices order =
      order_by(rows.size(), [&](std::size_t i, std::size_t j) { return compare(i, j) < 0; });
  Indices leaders(rows.size());
  for (std::size_t k = 1; k < order.size(); ++k)
    leaders[k] = compare(order[k - 1], order[k]) == 0 ? leaders[k - 1] : k;
  return pooled(picked(rows, order), leaders);
}

/// For each column, how far apart two values may be if one is the other after rounding. That is
/// six digits, but far less than the usual distance between neighbouring rows.
inline Vector rounding_errors(const Vector& low, const Vector& high, double rows,
                              std::size_t inputs) {
  constexpr double six_digits = 1e-5, share_of_spacing = 0.01;
  const double spacing = std::pow(rows, -1 / real(inputs));
  return generate(low.size(), [&](std::size_t c) {
    if (!(low[c] < high[c])) return 0.0;
    return std::min(six_digits * std::max(-low[c], high[c]),
                    share_of_spacing * spacing * (high[c] - low[c]));
  });
}

/// With rows made one where each column agrees within its `tolerance`. Such a pair would pass for
/// proof that there is no noise. Rows that are declared exact stay as they are.
inline Rows without_rounded_copies(const Rows& rows, const Vector& tolerances) {
  // Rows that agree lie close along any direction, so a sort along one finds them.
  Random random(0);
  const Vector direction =
      generate(rows.columns(), [&](std::size_t) { return 1 + random.uniform(); });
  const Vector along = generate(rows.size(), [&](std::size_t i) {
    return sum_of(rows.columns(), [&](std::size_t c) {
      const double step =
          (rows.at(i, c) - (std::isnan(rows.at(0, c)) ? 0 : rows.at(0, c))) / tolerances[c];
      return std::isfinite(step) ? direction[c] * step : 0;
    });
  });
  const auto agree = [&](std::size_t i, std::size_t j) {
    for (std::size_t c = 0; c < rows.columns(); ++c)
      if (std::abs(rows.at(i, c) - rows.at(j, c)) > tolerances[c] ||
          std::isnan(rows.at(i, c)) != std::isnan(rows.at(j, c)))
        return false;
    return rows.noise.empty() || (rows.noise[i] > 0 && rows.noise[j] > 0);
  };
  const Indices order = ascending_order(along);
  const double reach = sum(direction);
  Indices leaders = index_range(0, rows.size()), places(rows.size());
  for (std::size_t k = 0; k < order.size(); ++k) places[order[k]] = k;
  for (std::size_t i = 0; i < rows.size(); pace(i++)) {
    std::size_t k = places[i];
    while (leaders[i] == i && k > 0 && along[i] - along[order[k - 1]] <= reach) --k;
    for (; leaders[i] == i && k < order.size() && along[order[k]] - along[i] <= reach; ++k)
      if (const std::size_t j = order[k]; j > i && leaders[j] == j && agree(i, j)) leaders[j] = i;
  }
  return pooled(rows, leaders);
}

/// Whether ascending values are consecutive whole numbers, as counts, flags and labels are.
inline bool is_count(const Vector& values) {
  for (std::size_t i = 0; i < values.size(); ++i)
    if (values[i] != std::round(values[0]) + real(i)) return false;
  return true;
}

/// Whether rows share their inputs by design, so that a new row would not share them. Chance
/// repeats the points of a small lattice, and some more often than others. It does not repeat a
/// continuous input, nor every point equally often.
inline bool are_replicates(const Rows& sample) {
  constexpr std::size_t least_points = 3;  // With fewer, none could be predicted from the others.
  constexpr double even_dispersion = 0.1;  // By chance, the counts' variance is about their mean.
  const Vector counts =
      point_sums(point_numbers(sample), [&](std::size_t i) { return sample.copy_count(i); });
  if (counts.size() < least_points || largest(counts) == 1) return false;
  std::size_t most_values = 0;
  for (std::size_t axis = 0; axis < sample.X.cols; ++axis)
    if (const Vector values = distinct_values(column_of(sample.X, axis)); !is_count(values))
      most_values = std::max(most_values, values.size());
  const double mean = sum(counts) / real(counts.size());
  const bool even = *std::min_element(counts.begin(), counts.end()) > 1 &&
                    mean_square(counts) - square(mean) < even_dispersion * mean;
  // One input alone has as many values as points, whatever it is.
  const bool continuous = sample.X.cols > 1 && 2 * most_values > counts.size();
  return most_values > 0 && (even || continuous);
}

}  // namespace hypercross::detail
