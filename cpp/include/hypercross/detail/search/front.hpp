// The points that no other beats in every objective, and the search for those of a model.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "../../view.hpp"
#include "../dense/vectors.hpp"
#include "../support/random.hpp"
#include "evolution.hpp"
#include "lagrangian.hpp"
#include "lowest.hpp"
#include "problem.hpp"
#include "region.hpp"

namespace hypercross::detail {

/// The rows of `costs` that no other matches or beats in every column, by ascending first column.
/// Of equal rows, the first is kept.
inline Indices undominated(View costs) {
  Indices kept;
  std::size_t visited = 0;
  for (const std::size_t i : order_by(costs.rows, [&](std::size_t a, std::size_t b) {
         return std::lexicographical_compare(costs.row(a), costs.row(a + 1), costs.row(b),
                                             costs.row(b + 1));
       })) {
    pace(visited++);
    const auto beats = [&](std::size_t other) {
      return std::equal(costs.row(other), costs.row(other + 1), costs.row(i),
                        [](double theirs, double own) { return theirs <= own; });
    };
    // With two columns, the last row kept is the only one that can.
    const bool beaten = costs.cols == 2 ? !kept.empty() && beats(kept.back())
                                        : std::any_of(kept.rbegin(), kept.rend(), beats);
    if (!beaten) kept.push_back(i);
  }
  return kept;
}

/// At most `count` of those rows, in the same order: the best of each column, and then always the
/// farthest from those taken. Rows that differ only by rounding count as one.
inline Indices spread_front(View costs, std::size_t count) {
  constexpr double rounding = 1e-7;  // of costs whose range is about 1
  const Indices front = undominated(costs);
  if (front.empty()) return {};
  const Vector own = rows_of(costs, front);
  const View rows(own, costs.cols);
  Indices ends, taken;
  Vector extents, gaps(rows.rows, infinity);
  for (std::size_t k = 0; k < rows.cols; ++k) {
    const Indices order = ascending_order(column_of(rows, k));
    ends.push_back(order[0]);
    extents.push_back(std::max(rows.row(order.back())[k] - rows.row(order[0])[k], rounding));
  }
  for (std::size_t step = 0; taken.size() < count; ++step) {
    const std::size_t next =
        step < ends.size()
            ? ends[step]
            : static_cast<std::size_t>(std::max_element(gaps.begin(), gaps.end()) - gaps.begin());
    if (gaps[next] == 0 && step >= ends.size()) break;
    if (gaps[next] > 0) taken.push_back(next);
    for (std::size_t i = 0; i < rows.rows; ++i) {
      const auto change = [&](std::size_t k) { return rows.row(i)[k] - rows.row(next)[k]; };
      const bool same = sum_of(rows.cols, [&](auto k) { return std::abs(change(k)); }) < rounding;
      gaps[i] = std::min(gaps[i], same ? 0 : sum_of(rows.cols, [&](auto k) {
                           return square(change(k) / extents[k]);
                         }));
    }
  }
  std::sort(taken.begin(), taken.end());
  return picked(front, taken);
}

/// The front of the first `count` columns of a SearchProblem. It keeps references to its arguments.
class FrontSearch {
 public:
  FrontSearch(const SearchProblem& problem, std::size_t count, const Region& region, Random& random)
      : problem_(problem), count_(count), region_(region), random_(random) {}

  View points() const { return {points_, region_.dim()}; }

  /// Keeps at most `size` of the points so far and of these, which must meet the limits to count.
  void offer(const Vector& more, std::size_t size) {
    append(points_, more);
    const Vector values = problem_.values(points());
    const View all(values, problem_.width());
    const Indices feasible =
        indices_where(all.rows, [&](auto i) { return problem_.score(all.row(i)).first == 0; });
    Vector costs;
    for (const std::size_t i : feasible) costs.insert(costs.end(), all.row(i), all.row(i) + count_);
    points_ = rows_of(points(), picked(feasible, spread_front({costs, count_}, size)));
  }

  void evolve(std::size_t generations, std::size_t size) {
    for (std::size_t generation = 0; generation < generations && !points_.empty(); ++generation) {
      checkpoint();
      Vector children = children_of(region_, points(), {}, random_);
      append(children, region_.around(points(), size, random_));
      offer(children, size);
    }
  }

  /// Moves each point as far down as it can go with no objective getting worse.
  void polish_all() {
    const std::size_t dim = region_.dim();
    parallel_for(points().rows, 1e6 * real(points().rows), [&](std::size_t i, std::size_t) {
      const Vector start = entries_of(points().slice(i, 1)), values = problem_.values({start, dim});
      SearchProblem own = problem_;
      for (std::size_t k = 0; k < count_; ++k) own[k].high = values[k] + 2 * SearchProblem::margin;
      std::copy_n(polished(own, region_, start).points.data(), dim, &points_[i * dim]);
    });
    offer({}, points().rows);
  }

 private:
  const SearchProblem& problem_;
  std::size_t count_;
  const Region& region_;
  Random& random_;
  Vector points_;
};

/// Of shape (points, dim), from the best in the first objective to the worst. Throws as best_point.
inline Vector front_of(const Model& model, const Region& region,
                       const std::vector<Objective>& objectives, const std::vector<Limit>& limits) {
  // So many points draw a smooth curve, or a surface. The search holds twice as many.
  const std::size_t size = objectives.size() == 2 ? 100 : 250, generations = 40;
  Vector ends;
  for (const Objective& objective : objectives)
    append(ends, best_point(model, region, objective, limits));
  Random random(0);
  const bool listed = region.size() <= most_tried;
  const Vector sample = listed ? region.every_point() : region.covering(8 * search_sample, random);
  const SearchProblem problem(model, objectives, limits, {sample, region.dim()});
  FrontSearch search(problem, objectives.size(), region, random);
  search.offer(ends, size);
  search.offer(sample, listed ? 4 * size : size);
  for (const std::size_t kept : {size / 2, size}) {
    if (listed) break;
    search.evolve(generations, 2 * kept);
    search.offer({}, kept);
    search.polish_all();
  }
  // The limits may leave no room for the SearchProblem's margin.
  if (search.points().rows == 0) return entries_of(View(ends, region.dim()).slice(0, 1));
  return entries_of(search.points());
}

}  // namespace hypercross::detail
