// Each input's scale and basis, as far as the survey decides them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "../../basis/block_sets.hpp"
#include "../../basis/kinds.hpp"
#include "survey.hpp"

namespace hypercross::detail {

/// Whether each of its functions is smooth and reaches every point, as polynomials and waves do.
inline bool is_spectral(const Basis& basis) { return basis.traits().lookup == Lookup::none; }

/// The highest level that a fit learns: millions of cells, or more digits than a double has.
inline int highest_level(const Basis& basis) {
  return std::min(basis.traits().top, is_spectral(basis) ? 40 : 22);
}

/// On cells, a smooth function's error falls as this power of their width.
inline int approximation_order(const Basis& basis) { return basis.traits().continuous ? 2 : 1; }

/// A level that tells apart these distinct, ascending unit coordinates, and is no finer.
inline int separating_level(const Basis& basis, Vector values) {
  const std::size_t count = values.size();
  if (count <= 1 || basis.recipe().labels > 0) return count > 1 ? 1 : 0;
  if (values.back() == missing_unit) values.pop_back();
  double closest = 1;
  for (std::size_t i = 1; i < values.size(); ++i)
    closest = std::min(closest, values[i] - values[i - 1]);
  const bool by_count = is_spectral(basis) || real(values.size()) <= approximation_order(basis);
  constexpr double rounding = 1e-6;
  int level = 1;
  while (level < highest_level(basis) &&
         (by_count ? basis.functions(level) < count
                   : real(basis.cells(level)) * closest < 1 - rounding))
    ++level;
  return level;
}

/// For each axis, the level past which finer functions would only add noise.
inline std::vector<int> finest_levels(const Space& axes, const Rows& sample) {
  const Matrix unit = unit_points(axes, sample.X);
  std::vector<int> levels;
  for (std::size_t axis = 0; axis < axes.dim(); ++axis) {
    const Basis& basis = axes.blocks().basis(axis);
    const Vector values = distinct_values(column_of(unit, axis));
    const bool discrete = values.size() <= 2 || 2 * values.size() < sample.size();
    levels.push_back(discrete ? separating_level(basis, values) : highest_level(basis));
  }
  return levels;
}

/// What the caller knows of an input before any row is read.
struct InputKind {
  std::uint32_t labels = 0;  ///< positive for a category
  bool periodic = false;
  std::optional<std::pair<double, double>> range{};  ///< declared; for a periodic input, one turn
  bool grows = false;                                ///< whether the range widens to hold the rows
  bool gap = false;  ///< whether it has a gap, even if these rows show none
};

/// The range of the data. A constant input gets a width of 1, or more far from the origin.
inline std::pair<double, double> learned_range(const Survey& survey, std::size_t axis) {
  double low = survey.low[axis], high = survey.high[axis];
  if (low > high) low = high = 0;  // It is missing in every row.
  if (!std::isfinite(high - low))
    throw std::invalid_argument("the range of X[:, " + std::to_string(axis) +
                                "] overflows; scale that column down");
  const double pad =
      high - low < std::numeric_limits<double>::min() ? std::max(0.5, 1e-9 * std::abs(low)) : 0;
  return {low - pad, high + pad};
}

inline std::pair<double, double> axis_range(const Survey& survey, const InputKind& kind,
                                            std::size_t axis) {
  if (!kind.range) return learned_range(survey, axis);
  const auto [low, high] = kind.range.value();
  return kind.grows ? std::pair(std::min(low, survey.low[axis]), std::max(high, survey.high[axis]))
                    : std::pair(low, high);
}

/// The box, with straight scales and the dyadic bases of a degree.
inline Space dyadic_axes(const Survey& survey, const std::vector<InputKind>& kinds, int degree) {
  std::vector<Scale> scales;
  Bases bases;
  for (std::size_t axis = 0; axis < survey.dim(); ++axis) {
    const InputKind& kind = kinds[axis];
    Basis::Recipe recipe{dyadic_basis(degree)->recipe().kind, kind.labels,
                         kind.gap || survey.missing[axis] > 0};
    if (kind.labels > 0) {
      recipe.kind = CategoryBasis::kind;
      scales.emplace_back(Vector{-0.5, kind.labels - 0.5}, Values{Values::labels, recipe.gap});
    } else {
      if (kind.periodic && degree > 0) recipe.kind = PeriodicLinearBasis::kind;
      const auto [low, high] = axis_range(survey, kind, axis);
      scales.emplace_back(Vector{low, high},
                          Values{kind.periodic ? Values::circle : Values::interval, recipe.gap});
    }
    bases.push_back(make_basis(recipe));
  }
  return make_axes(std::move(scales), std::move(bases));
}

/// Knots where a blend of the empirical distribution and a line passes equal steps.
inline Vector evened_knots(const Vector& values, const Vector& ranks, double low, double high) {
  // So many pieces follow a distribution, and are too few to follow its noise.
  constexpr std::size_t pieces = 32;
  constexpr double evening =
      0.75;  // The rest stays straight, so that sparse tails keep some cells.
  const double first = values.front() > low ? 0 : ranks.front(),
               last = values.back() < high ? 1 : ranks.back();
  Vector x{low}, blend{0};
  for (std::size_t i = 0; i < values.size(); ++i)
    if (values[i] > low && values[i] < high) {
      x.push_back(values[i]);
      blend.push_back(evening * (ranks[i] - first) / (last - first) +
                      (1 - evening) * (values[i] - low) / (high - low));
    }
  x.push_back(high);
  blend.push_back(1);
  return generate(pieces + 1,
                  [&](std::size_t k) { return interpolate(blend, x, real(k) / pieces); });
}

/// Two scales for the evidence to choose from: the straight one, and one that is evened out. Where
/// only one is sensible, they are the same.
inline std::pair<Scale, Scale> scale_options(const Scale& straight, const Vector& column) {
  // Chance passes this distance from uniform, over √n, once in a hundred times. The second distance
  // is too small to matter, however many rows show it.
  constexpr double kolmogorov = 1.6, nearly_uniform = 0.03;
  // A straight scale would crowd an input into a few cells if its middle 90% were narrower.
  constexpr double least_bulk = 0.15;
  const Tally tally(sorted(column));
  if (straight.values().kind != Values::interval || tally.values.size() <= 2)
    return {straight, straight};
  const Vector ranks = tally.mid_ranks();
  const Vector shares = generate(ranks.size(), [&](std::size_t i) {
    return (tally.values[i] - straight.low()) / straight.width();
  });
  const double distance =
      largest(generate(ranks.size(), [&](std::size_t i) { return ranks[i] - shares[i]; }));
  if (distance < std::max(kolmogorov / std::sqrt(real(tally.places.size())), nearly_uniform))
    return {straight, straight};
  const Vector knots = evened_knots(tally.values, ranks, straight.low(), straight.high());
  for (std::size_t k = 1; k < knots.size(); ++k)
    if (!(knots[k] - knots[k - 1] > tiny)) return {straight, straight};
  const Scale even(knots, straight.values());
  return {interpolate(ranks, shares, 0.95) - interpolate(ranks, shares, 0.05) > least_bulk
              ? straight
              : even,
          even};
}

}  // namespace hypercross::detail
