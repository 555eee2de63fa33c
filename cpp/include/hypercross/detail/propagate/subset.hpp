// Finds a rare event among standard normal scores, by Au and Beck's subset simulation.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <utility>

#include "../dense/vectors.hpp"
#include "../support/parallel.hpp"
#include "../support/random.hpp"

namespace hypercross::detail {

/// For each row of scores, a number that is positive in an event, and grows towards it.
using Severity = std::function<Vector(const Vector& scores)>;

/// Distributions are tabulated no farther than this.
inline constexpr double least_probability = 1e-15;

inline Vector normal_numbers(std::size_t count, Random& random) {
  return generate(count, [&](std::size_t) { return random.normal(); });
}

/// So many of the `rows` of a matrix, each in turn.
inline Vector repeated_rows(View matrix, const Indices& rows, std::size_t count) {
  return generate(count * matrix.cols, [&](std::size_t i) {
    return matrix.row(rows[i / matrix.cols % rows.size()])[i % matrix.cols];
  });
}

/// Points that follow the normal distribution, given that their severity is above a level.
class Subset {
 public:
  /// It raises the level, in steps that each keep a part of the points, until that is 0. If a
  /// `share` is given, it goes on instead until the probability is that. It stops short where the
  /// severity rises no more, or the probability vanishes.
  static Subset climb(const Severity& severity, std::size_t dim, std::size_t count, double share,
                      Random& random) {
    Subset subset(severity, dim, normal_numbers(count * dim, random));
    while (subset.rise(severity, share, random) && subset.probability_ > least_probability) {
    }
    return subset;
  }

  /// Points of each region above a level that a very wide sample hits, moved towards its likeliest
  /// part. The steps of `climb` lose a region whose severity rises only late.
  static Subset scouts(const Severity& severity, std::size_t dim, std::size_t count, double level,
                       Random& random) {
    constexpr double widest = 4;
    constexpr std::size_t tries = 16, moves = 24;  // for each point
    Vector scores = normal_numbers(tries * count * dim, random);
    for (std::size_t i = 0; i < scores.size(); ++i)
      scores[i] *= 1 + (widest - 1) * real(i / dim) / real(tries * count);
    Subset subset(severity, dim, std::move(scores));
    subset.level_ = level;
    const Indices hits = subset.above(level);
    subset.keep(hits, std::min(count, hits.size()));
    for (std::size_t k = 0; k < moves && !hits.empty(); ++k) subset.move(severity, random);
    return subset;
  }

  View scores() const { return {scores_, dim_}; }
  double level() const { return level_; }
  double probability() const { return probability_; }

  /// The standard error of the probability, over the probability.
  double relative_error() const { return std::sqrt(relative_variance_); }

 private:
  static constexpr double kept_share = 0.2;  // Fewer would lose more of the smaller regions.
  static constexpr std::size_t moves_per_level = 4;
  static constexpr double best_acceptance = 0.35;

  Subset(const Severity& severity, std::size_t dim, Vector scores)
      : dim_(dim), scores_(std::move(scores)), severities_(severity(scores_)) {}

  Indices above(double level) const {
    return indices_where(severities_.size(), [&](std::size_t i) { return severities_[i] > level; });
  }

  void keep(const Indices& rows, std::size_t count) {
    scores_ = repeated_rows(scores(), rows, count);
    severities_ = repeated_rows({severities_, 1}, rows, count);
  }

  // Returns whether there is farther to go.
  bool rise(const Severity& severity, double share, Random& random) {
    constexpr double kinship = 3;  // Points with a common ancestor count as so many times fewer.
    const std::size_t count = severities_.size();
    const Vector ascending = sorted(severities_);
    const double wanted = std::clamp(share / probability_, kept_share, 1.0);
    double level = quantile(ascending, 1 - wanted);
    bool last = share > 0 ? wanted > kept_share : level >= 0;
    if (last && share == 0) level = 0;
    if (level >= ascending.back()) {  // The points at the top are tied, so all of those go on.
      const auto top = std::lower_bound(ascending.begin(), ascending.end(), ascending.back());
      if (top == ascending.begin()) return false;
      level = top[-1];
      last = share > 0 && last;
    }
    const Indices kept = above(level);
    const double part = real(kept.size()) / real(count);
    level_ = level;
    probability_ *= part;
    relative_variance_ += kinship * (1 - part) / real(kept.size());
    keep(kept, count);
    for (std::size_t k = 0; k < moves_per_level; ++k) move(severity, random);
    return !last;
  }

  // Crank and Nicolson's step keeps the normal distribution in any dimension. Regions differ in
  // size, so the points take steps of several lengths.
  void move(const Severity& severity, Random& random) {
    checkpoint();
    Vector moved = normal_numbers(scores_.size(), random);
    for (std::size_t i = 0; i < severities_.size(); ++i) {
      const double step = std::min(step_ * real(std::size_t{1} << random.below(3)) / 2, 1.0),
                   stay = std::sqrt(1 - step * step);
      for (std::size_t j = i * dim_; j < (i + 1) * dim_; ++j)
        moved[j] = stay * scores_[j] + step * moved[j];
    }
    const Vector found = severity(moved);
    double accepted = 0;
    for (std::size_t i = 0; i < found.size(); ++i) {
      if (!(found[i] > level_)) continue;
      std::copy_n(&moved[i * dim_], dim_, &scores_[i * dim_]);
      severities_[i] = found[i];
      ++accepted;
    }
    step_ = std::min(step_ * std::exp(2 * (accepted / real(found.size()) - best_acceptance)), 1.0);
  }

  std::size_t dim_;
  Vector scores_, severities_;
  double level_ = -infinity, probability_ = 1, relative_variance_ = 0, step_ = 0.6;
};

}  // namespace hypercross::detail
