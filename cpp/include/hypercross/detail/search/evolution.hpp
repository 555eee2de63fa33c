// Differential evolution on a Region. It needs only values, and asks for them in batches.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../view.hpp"
#include "../dense/vectors.hpp"
#include "../support/parallel.hpp"
#include "../support/random.hpp"
#include "region.hpp"

namespace hypercross::detail {

/// How far a point is from being allowed, and then its cost. The lower of two is the better.
using Fitness = std::pair<double, double>;

/// The numbers of the best `count` scores, or of all, in order.
inline Indices best_of(const std::vector<Fitness>& scores, std::size_t count) {
  Indices order = order_by(scores.size(), [&](auto i, auto j) { return scores[i] < scores[j]; });
  order.resize(std::min(count, order.size()));
  return order;
}

/// A child of each parent. It moves towards one of the `leaders`, if there are any, and by the
/// difference of two others. So the steps take the shape and the size of the population.
inline Vector children_of(const Region& region, View parents, const Indices& leaders,
                          Random& random) {
  constexpr double least_step = 0.3;
  const Vector shares = region.shares(parents);
  const View all(shares, parents.cols);
  Vector children = shares;
  for (std::size_t i = 0; i < all.rows; ++i) {
    const double *leader = all.row(leaders.empty() ? i : leaders[random.below(leaders.size())]),
                 *first = all.row(random.below(all.rows)),
                 *second = all.row(random.below(all.rows));
    const double step = least_step + (1 - least_step) * random.uniform();
    // Most move along all the inputs, as in a valley, and the rest along a few.
    const double moving = random.below(4) > 0 ? 1 : random.uniform();
    const std::size_t surely = random.below(all.cols);
    double* const child = &children[i * all.cols];
    for (std::size_t j = 0; j < all.cols; ++j)
      if (j == surely || moving == 1 || random.uniform() < moving)
        child[j] += step * (leader[j] - child[j] + first[j] - second[j]);
    region.jump(child, random);
  }
  return region.at(std::move(children));
}

/// Some points, and their scores.
struct Population {
  Vector points;
  std::vector<Fitness> scores;

  View view() const { return {points, points.size() / scores.size()}; }

  /// The best `count`, in order.
  Population best(std::size_t count) const {
    const Indices order = best_of(scores, count);
    return {rows_of(view(), order), picked(scores, order)};
  }

  void add(const Population& more) {
    append(points, more.points);
    append(scores, more.scores);
  }

  /// scores_of(points) gives their scores. A child replaces its parent unless it is worse.
  template <class ScoresOf>
  void evolve(const Region& region, std::size_t generations, Random& random,
              const ScoresOf& scores_of) {
    constexpr std::size_t per_leader = 6;
    const std::size_t dim = region.dim();
    for (std::size_t generation = 0; generation < generations; ++generation) {
      checkpoint();
      const Vector children =
          children_of(region, view(), best_of(scores, 1 + scores.size() / per_leader), random);
      const std::vector<Fitness> own = scores_of(View(children, dim));
      for (std::size_t i = 0; i < own.size(); ++i) {
        if (scores[i] < own[i]) continue;
        scores[i] = own[i];
        std::copy_n(&children[i * dim], dim, &points[i * dim]);
      }
    }
  }
};

}  // namespace hypercross::detail
