// A density of scores that puts many points into a rare event, and the weights that undo that.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <utility>
#include <vector>

#include "../dense/vectors.hpp"
#include "../sampling/even_points.hpp"
#include "../support/special.hpp"
#include "subset.hpp"

namespace hypercross::detail {

/// At most `count` groups of points that lie close together, by Lloyd's method.
inline std::vector<Indices> clusters(View points, std::size_t count) {
  constexpr int sweeps = 4;
  const std::size_t dim = points.cols;
  Vector distances(points.rows, infinity);
  Indices owners(points.rows);
  const auto offer = [&](const double* centre, std::size_t k) {
    checkpoint();
    for (std::size_t i = 0; i < points.rows; ++i) {
      const double own = squared_distance(points.row(i), centre, dim);
      if (own < distances[i]) owners[i] = k;
      distances[i] = std::min(distances[i], own);
    }
  };
  // Each starts from the point that is farthest from the others, so a small region gets its own.
  for (std::size_t k = 0; k < count; ++k)
    offer(points.row(std::max_element(distances.begin(), distances.end()) - distances.begin()), k);
  for (int sweep = 0;; ++sweep) {
    std::vector<Indices> groups;
    for (std::size_t k = 0; k < count; ++k)
      if (Indices own = indices_where(points.rows, [&](auto i) { return owners[i] == k; });
          !own.empty())
        groups.push_back(std::move(own));
    if (sweep == sweeps) return groups;
    distances.assign(points.rows, infinity);
    for (std::size_t k = 0; k < groups.size(); ++k) {
      Vector centre(dim);
      for (const std::size_t i : groups[k])
        add_multiple(1 / real(groups[k].size()), points.row(i), dim, centre.data());
      offer(centre.data(), k);
    }
  }
}

/// Scores, each with the standard normal density over the one that it was drawn from.
struct WeightedScores {
  Vector scores, weights;
};

/// A mixture of normal densities with independent coordinates.
class Importance {
 public:
  /// The standard normal density.
  explicit Importance(std::size_t dim) : dim_(dim) { add(Vector(dim), Vector(dim, 1.0), 1); }

  /// For the event that a `subset` has reached. It tries `trials` points to share out the masses.
  Importance(const Severity& severity, const Subset& subset, std::size_t trials, Random& random)
      : dim_(subset.scores().cols) {
    constexpr std::size_t trials_per_scout = 32;
    // Many clusters follow a bent boundary, and few have more exact centres in many dimensions.
    for (const std::size_t count : {1, 4, 16}) add_clusters(subset.scores(), count);
    const Subset scouts =
        Subset::scouts(severity, dim_, trials / trials_per_scout, subset.level(), random);
    if (scouts.scores().rows > 0) add_clusters(scouts.scores(), 12);
    const double spread = std::sqrt(mean_square(entries_of(subset.scores())));
    add(Vector(dim_), Vector(dim_, std::max(spread, 1.0)), 0.5);
    rescale();
    adapt(severity, subset.level(), trials, random);
    *this = blended(Importance(dim_), defence);
  }

  /// With a `share` of another.
  Importance blended(const Importance& other, double share) const {
    Importance both = *this;
    for (Bell& bell : both.bells_) bell.mass *= 1 - share;
    for (Bell bell : other.bells_) {
      bell.mass *= share;
      both.bells_.push_back(std::move(bell));
    }
    return both;
  }

  /// Of a point's weight, in nanoseconds.
  double cost() const { return real(bells_.size() * (2 * dim_ + 20)); }

  /// The `points` have one more coordinate than the scores, which picks a part of the mixture.
  WeightedScores draw(const EvenPoints& points, std::size_t first, std::size_t count) const {
    WeightedScores found{scores_at(points.take(first, count)), Vector(count)};
    parallel_ranges(count, 256, cost(), [&](std::size_t start, std::size_t size, std::size_t) {
      for (std::size_t i = start; i < start + size; ++i)
        found.weights[i] = 1 / sum(ratios(&found.scores[i * dim_]));
    });
    return found;
  }

 private:
  // The share that stays standard normal, which bounds the weights.
  static constexpr double defence = 0.05;

  struct Bell {
    Vector centre, inverse_widths;
    double mass, log_height;
  };

  void add(Vector centre, Vector widths, double mass) {
    for (double& width : widths) width = 1 / width;
    const double height = sum_of(dim_, [&](std::size_t j) { return std::log(widths[j]); });
    bells_.push_back({std::move(centre), std::move(widths), mass, height});
  }

  // Each cluster gets a density that is nowhere narrower than the standard one, and so reaches its
  // tails; and one of its own shape too, if that is much narrower.
  void add_clusters(View points, std::size_t count) {
    constexpr double narrow = 0.5, wide = 1.3, allowance = 1.5, least_width = 1e-6;
    constexpr std::size_t least_points = 16;
    const std::vector<Indices> groups = clusters(points, count);
    for (const Indices& group : groups) {
      const auto mean = [&](const auto& term) {
        return mean_of(group.size(), [&](std::size_t i) { return term(points.row(group[i])); });
      };
      const Vector centre =
          generate(dim_, [&](auto j) { return mean([&](const double* u) { return u[j]; }); });
      Vector broad(dim_, 1.0), own(dim_, 1.0);
      for (std::size_t j = 0; j < dim_ && group.size() >= least_points; ++j) {
        const double width =
            std::sqrt(mean([&](const double* u) { return square(u[j] - centre[j]); }));
        if (width > wide) broad[j] = own[j] = width;
        if (width < narrow) own[j] = allowance * width + least_width;
      }
      const double mass = real(group.size()) / real(points.rows) + 1 / real(groups.size());
      if (own != broad) add(centre, std::move(own), mass / 4);
      add(centre, std::move(broad), mass / 2);
    }
  }

  void rescale() {
    const double total = sum_of(bells_.size(), [&](std::size_t k) { return bells_[k].mass; });
    for (Bell& bell : bells_) bell.mass /= total;
  }

  // Each part's density at a point, with its mass, over the standard normal one.
  Vector ratios(const double* u) const {
    constexpr double most_exponent = 600;
    const double standard = dot(u, u, dim_);
    return generate(bells_.size(), [&](std::size_t k) {
      const Bell& bell = bells_[k];
      const double distance = sum_of(
          dim_, [&](auto j) { return square((u[j] - bell.centre[j]) * bell.inverse_widths[j]); });
      return bell.mass * std::exp(std::clamp(bell.log_height + (standard - distance) / 2,
                                             -most_exponent, most_exponent));
    });
  }

  Vector scores_at(const Vector& shares) const {
    Vector ends = generate(bells_.size(), [&](std::size_t k) { return bells_[k].mass; });
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    Vector scores(shares.size() / (dim_ + 1) * dim_);
    for (std::size_t i = 0; i < scores.size() / dim_; pace(i++)) {
      const double* const own = &shares[i * (dim_ + 1)];
      const Bell& bell =
          bells_[std::upper_bound(ends.begin(), ends.end() - 1, own[0]) - ends.begin()];
      for (std::size_t j = 0; j < dim_; ++j)
        scores[i * dim_ + j] =
            bell.centre[j] + quick_normal_quantile(own[j + 1]) / bell.inverse_widths[j];
    }
    return scores;
  }

  // Moves mass to the parts that explain the weighted hits, and drops those that explain none.
  void adapt(const Severity& severity, double level, std::size_t trials, Random& random) {
    constexpr int steps = 3;
    constexpr double least_mass = 5e-4;
    const WeightedScores tried = draw(EvenPoints(dim_ + 1, random), 0, trials);
    const Vector severities = severity(tried.scores);
    const Indices hits = indices_where(trials, [&](auto i) { return severities[i] > level; });
    for (int step = 0; step < steps && !hits.empty(); checkpoint(), ++step) {
      Vector masses(bells_.size());
      for (const std::size_t i : hits) {
        const Vector own = ratios(&tried.scores[i * dim_]);
        add_multiple(tried.weights[i], scaled(own, 1 / sum(own)), masses);
      }
      for (std::size_t k = 0; k < masses.size(); ++k) bells_[k].mass = masses[k];
      rescale();
    }
    bells_ = picked(bells_, indices_where(bells_.size(), [&](std::size_t k) {
                      return bells_[k].mass > least_mass;
                    }));
    // The trials may have underrated a part, and too little mass costs far more than too much.
    for (Bell& bell : bells_) bell.mass += 0.1 / real(bells_.size());
    rescale();
  }

  std::size_t dim_;
  std::vector<Bell> bells_;
};

}  // namespace hypercross::detail
