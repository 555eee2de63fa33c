// Finds effects that so few rows show that no subsample holds them.
//
// Such an effect lies in a region: a rare value of a discrete input, or one in which a first model
// misses nearly every row, and to one side. The fit is made without those rows, and each region
// then gets its own offset.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "../../dense/cholesky.hpp"
#include "../../dense/product.hpp"
#include "../rows/axes.hpp"
#include "../rows/regions.hpp"
#include "../solve/nodal_tables.hpp"
#include "residuals.hpp"

namespace hypercross::detail {

/// The rare values of discrete inputs, and rare gaps. A search that saw one or two of their rows
/// would learn a wrong prior from them. It takes two passes, unless there are none.
inline Regions rare_values(const Problem& problem) {
  constexpr double least_common = 8;  // The sample has so many rows of a value that is not rare.
  constexpr std::size_t most_values = 16;  // of an input that is discrete, and of its rare ones
  const Survey& survey = problem.survey;
  if (survey.few_rows()) return {};
  Regions found, between;
  std::vector<Vector> common(survey.dim());
  for (std::size_t axis = 0; axis < survey.dim(); ++axis) {
    const Tally tally(column_of(survey.sample.X, axis));
    const Indices own = indices_where(
        tally.values.size(), [&](std::size_t v) { return tally.counts[v] >= least_common; });
    const double present = sum(tally.counts.data(), tally.values.size());
    if (survey.missing[axis] > 0 && real(survey.sample.size()) - present < least_common)
      found.push_back({axis, std::nan(""), std::nan("")});
    if (own.size() <= most_values && present - sum(picked(tally.counts, own)) < least_common &&
        survey.low[axis] < survey.high[axis])
      common[axis] = picked(tally.values, own);
  }
  if (std::all_of(common.begin(), common.end(), std::mem_fn(&Vector::empty))) return found;
  const Vector counts = problem.source.run<CountPass>(common).sums;
  for (std::size_t axis = 0, first = 0; axis < survey.dim();
       first += 2 * common[axis++].size() + 2) {
    const Vector& edges = common[axis];
    // Where the rows are very many, even a rare value has too many to gather.
    for (std::size_t k = 0; k <= edges.size() && !edges.empty(); ++k)
      if (const double rows = counts[first + 2 * k];
          rows > 0 && rows * real(survey.sample.columns()) < budget::gathered_values)
        between.push_back({axis, k > 0 ? std::nextafter(edges[k - 1], infinity) : -infinity,
                           k < edges.size() ? std::nextafter(edges[k], -infinity) : infinity});
  }
  if (between.empty()) return found;
  const Rows rows = gathered(problem.source.run<RegionPass>(survey.shuffle, between));
  for (const InputRegion& range : between) {
    const Vector values = distinct_values(
        column_of(rows_where(rows, [&](std::size_t i) { return range.contains(rows.X.row(i)); }).X,
                  range.axis));
    for (std::size_t v = 0; v < values.size() && values.size() <= most_values; ++v)
      found.push_back({range.axis, values[v], values[v]});
  }
  return found;
}

/// Searches one input for the region whose offset would remove most of the squared scores.
class RegionSearch {
 public:
  /// `counts` are the CountPass's for the `edges`.
  RegionSearch(const Survey& survey, const TrainingErrors& errors, std::size_t axis,
               const Vector& edges, const double* counts)
      : errors_(errors), row_count_(survey.row_count), bins_(2 * edges.size() + 2) {
    for (std::size_t b = 0; b < bins_.size(); ++b) bins_[b].rows = counts[b];
    for (std::size_t i = 0; i < errors.outliers.size(); ++i) {
      const double copies = errors.outliers.copy_count(i), score = errors.scores[i];
      bins_[CountPass::bin(edges, errors.outliers.X.row(i)[axis])].add(
          {0, copies, copies * score, copies * square(score)});
    }
    // Chance gets a try at each value of a discrete input, and at each row of a continuous one.
    const std::size_t values = distinct_values(column_of(survey.sample.X, axis)).size();
    tries_ =
        real(survey.dim()) * (2 * values < survey.sample.size() ? real(values + 2) : row_count_);
    consider(bins_.back(), {axis, std::nan(""), std::nan("")});
    for (std::size_t first = 0; first < edges.size(); pace(first++)) {
      Bin run;
      for (std::size_t last = first;
           last < edges.size() && run.rows - run.outliers <= real(edges.size()) / 4; ++last) {
        if (last > first) run.add(bins_[2 * last]);
        run.add(bins_[2 * last + 1]);
        const bool lowest = first == 0 && bins_[0].rows == 0,
                   highest = last + 1 == edges.size() && bins_[2 * last + 2].rows == 0;
        consider(run, {axis, lowest ? -infinity : edges[first], highest ? infinity : edges[last]});
      }
    }
  }

  const InputRegion& region() const { return best_; }
  double gain() const { return gain_; }

 private:
  struct Bin {
    double rows = 0, outliers = 0, scores = 0, squares = 0;

    void add(const Bin& other) {
      *this = {rows + other.rows, outliers + other.outliers, scores + other.scores,
               squares + other.squares};
    }
  };

  void consider(const Bin& bin, InputRegion region) {
    constexpr double least_outliers = 0.8;   // a share of the region's rows
    constexpr double least_explained = 0.5;  // a share of their squared scores
    constexpr double false_alarm = 1e-3;
    const double gain = square(bin.scores) / std::max(bin.rows, 1.0);
    if (gain <= gain_ || bin.outliers < least_outliers * bin.rows ||
        gain < least_explained * bin.squares)
      return;
    // The ways to choose the outliers among the rows are fewer than 2 to the power of the rows.
    const double ways = bin.outliers < bin.rows ? bin.rows * std::log(2.0) : 0;
    if (std::log(tries_) + ways + bin.outliers * std::log(errors_.outlier_count / row_count_) >
        std::log(false_alarm))
      return;
    region.rows = bin.rows;
    best_ = region;
    gain_ = gain;
  }

  const TrainingErrors& errors_;
  double row_count_, tries_ = 0, gain_ = 0;
  std::vector<Bin> bins_;
  InputRegion best_;
};

/// At most one for each input. It takes a pass, unless there are no outliers to speak of.
inline Regions find_regions(const Problem& problem, const Space& axes,
                            const TrainingErrors& errors) {
  constexpr double least_share =
      0.02;  // of all squared scores, for which a second fit is worthwhile
  const Survey& survey = problem.survey;
  const Rows& outliers = errors.outliers;
  const double enough = least_share * errors.squared_scores;
  const double held = sum_of(outliers.size(), [&](std::size_t i) {
    return outliers.copy_count(i) * square(errors.scores[i]);
  });
  if (survey.distinct() <= budget::main_search_rows || !(held > enough)) return {};
  std::vector<Vector> edges(survey.dim());
  for (std::size_t axis = 0; axis < edges.size(); ++axis)
    if (axes.domain()[axis].values().kind != Values::circle)
      edges[axis] = distinct_values(column_of(outliers.X, axis));
  const Vector counts = problem.source.run<CountPass>(edges).sums;
  Regions all, found;
  Vector gains;
  for (std::size_t axis = 0, first = 0; axis < edges.size();
       first += 2 * edges[axis++].size() + 2) {
    const RegionSearch search(survey, errors, axis, edges[axis], &counts[first]);
    all.push_back(search.region());
    gains.push_back(search.gain());
  }
  for (const std::size_t axis : descending_order(gains)) {  // Two inputs may name the same rows.
    const auto fresh = [&](std::size_t i) {
      return all[axis].contains(outliers.X.row(i)) && !in_any(found, outliers.X.row(i))
                 ? outliers.copy_count(i)
                 : 0;
    };
    if (gains[axis] > enough && 2 * sum_of(outliers.size(), fresh) > all[axis].rows)
      found.push_back(all[axis]);
  }
  return found;
}

/// The distinct unit coordinates of some rows on an axis.
inline Vector unit_values(const Space& axes, std::size_t axis, const Rows& rows) {
  return distinct_values(generate(rows.size(), [&](std::size_t i) {
    return axes.domain()[axis].to_unit(rows.X.row(i)[axis]);
  }));
}

/// Whether any basis can hold the region's offset. Otherwise it takes cells. The `rows` must
/// include some inside it and outside.
inline bool suits_any_basis(const InputRegion& region, const Space& axes, const Rows& rows) {
  const Vector values = unit_values(axes, region.axis, rows);
  return std::isnan(region.low) || axes.blocks().basis(region.axis).recipe().labels > 0 ||
         values.size() <= (values.back() == missing_unit ? 3 : 2);
}

/// The function that is 1 at the `rows` inside a region, and 0 at the others.
inline std::pair<Space, Vector> indicator(const InputRegion& region, const Space& axes,
                                          const Rows& rows) {
  constexpr int max_level = 19;  // It takes two megabytes.
  constexpr double cells_per_row = 2;
  const Basis& basis = axes.blocks().basis(region.axis);
  const Scale& scale = axes.domain()[region.axis];
  const Vector values = unit_values(axes, region.axis, rows);
  const auto unit = [&](double x) {
    return scale.to_unit(std::isnan(x) ? x : std::clamp(x, scale.low(), scale.high()));
  };
  const double low = unit(region.low), high = unit(region.high);
  Block grid{{static_cast<std::uint32_t>(region.axis), 1}};
  if (is_spectral(basis) || scale.values().kind == Values::circle) {
    const Matrix functions = tabulated(basis, 1, values);
    const Vector inside = generate(values.size(), [&](std::size_t i) {
      return values[i] >= low && values[i] <= high ? 1 : 0;
    });
    Matrix moments = gram(functions.view().transposed());
    for (std::size_t f = 1; f < moments.rows(); ++f) moments(f, f) += 1e-12;  // Some may be alike.
    return {with_blocks(axes, blocks_under(grid)),
            Cholesky(std::move(moments)).solve(product(functions, inside))};
  }
  int& level = grid[0].level;
  const int top = std::min(max_level, basis.traits().top);
  if (low != missing_unit && 2 * values.size() < rows.size())
    level = std::min(separating_level(basis, values) + 1, top);
  else if (low != missing_unit)
    while (level < top && real(basis.cells(level)) * (high - low) < cells_per_row * region.rows)
      ++level;
  Vector table(basis.nodes(level));
  const Place first = basis.place(level, low), last = basis.place(level, high);
  std::fill(&table[first.node + (first.t == 1 ? 1 : 0)],
            &table[last.node + (last.t > 0 ? 1 : 0)] + 1, 1.0);
  return table_coefficients(axes, grid, std::move(table));
}

}  // namespace hypercross::detail
