// The statistics of a model that has no exact ones, by sampling: its mean, its variance and its
// Sobol indices. That is so with a transform, and for the first two with dependent inputs.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <utility>
#include <vector>

#include "../../inputs.hpp"
#include "../../model.hpp"
#include "../sampling/even_points.hpp"
#include "../sampling/point_map.hpp"

namespace hypercross::detail {

/// Sampling ends when its figures have this standard error, or after about so many nanoseconds.
struct SamplingLimit {
  double error = 2e-4, work = 3e9;
};

/// A model's values wherever its inputs may fall.
inline Vector values_anywhere(const Model& model, const Vector& points) {
  const bool extends = model.description().outside == Outside::extend;
  return model({points, model.space().dim()}, extends ? Outside::extend : Outside::clamp);
}

/// The means over the unit cube of the terms that sums_of(points) adds up. They are enough when
/// each of figures_of(means) is. A point takes `cost` nanoseconds.
template <class SumsOf, class FiguresOf>
Vector sampled_means(std::size_t dim, double cost, SamplingLimit limit, const SumsOf& sums_of,
                     const FiguresOf& figures_of) {
  constexpr std::size_t replicates = 8, batch = 256;
  Random random(0);
  std::vector<EvenPoints> sequences;
  while (sequences.size() < replicates) sequences.emplace_back(dim, random);
  std::vector<Vector> sums(replicates);
  for (std::size_t done = 0, count = batch;; done = count, count *= 2) {
    const double work = cost * real(replicates * (count - done));
    parallel_for(replicates, work, [&](std::size_t r, std::size_t) {
      for (std::size_t first = done; first < count; first += batch) {
        checkpoint();
        const Vector own = sums_of(View(sequences[r].take(first, batch), dim));
        sums[r].resize(own.size());
        add_multiple(1, own, sums[r]);
      }
    });
    Vector means(sums[0].size());
    for (const Vector& own : sums) add_multiple(1 / real(replicates * count), own, means);
    const Vector figures = figures_of(means);
    Vector squares(figures.size());
    for (const Vector& own : sums) {
      Vector change = figures_of(scaled(own, 1 / real(count)));
      add_multiple(-1, figures, change);
      add_multiple(1.0 / (replicates * (replicates - 1)), squares_of(std::move(change)), squares);
    }
    if (largest(squares) < square(limit.error) || 2 * cost * real(replicates * count) > limit.work)
      return means;
  }
}

/// A first look at a model, which keeps later sums from losing digits or overflowing.
struct Pilot {
  Vector centres, units;
  double cost;  ///< of a point, in nanoseconds

  Pilot(const Model& model, const PointMap& map) {
    constexpr std::size_t count = 256;
    constexpr double per_input = 15, per_output = 10;
    Random random(0);
    const Vector values = values_anywhere(
        model, map.at_shares({EvenPoints(map.dim(), random).take(0, count), map.dim()}));
    for (std::size_t k = 0; k < model.outputs(); ++k) {
      const Vector own = sorted(column_of({values, model.outputs()}, k));
      centres.push_back(quantile(own, 0.5));
      units.push_back(own.back() > own.front() ? own.back() - own.front() : 1);
    }
    cost = model.evaluator().op()->point_cost() + per_input * real(map.dim()) +
           per_output * real(model.outputs());
  }

  Vector standard(Vector values) const {
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = (values[i] - centres[i % units.size()]) / units[i % units.size()];
    return values;
  }
};

struct Moments {
  Vector means, variances;
};

inline Moments sampled_moments(const Model& model, const Inputs& inputs) {
  const PointMap map(inputs);
  const Pilot pilot(model, map);
  const std::size_t width = model.outputs();
  const auto variance = [&](const Vector& means, std::size_t k) {
    return std::max(means[width + k] - square(means[k]), 0.0);
  };
  const auto sums_of = [&](View shares) {
    const Vector values = pilot.standard(values_anywhere(model, map.at_shares(shares)));
    Vector sums(2 * width);
    for (std::size_t i = 0; i < values.size(); ++i) {
      sums[i % width] += values[i];
      sums[width + i % width] += square(values[i]);
    }
    return sums;
  };
  const Vector means = sampled_means(map.dim(), pilot.cost, {}, sums_of, [&](const Vector& own) {
    constexpr double deviations_per_range = 10;
    return generate(2 * width, [&](std::size_t i) {
      return i < width ? deviations_per_range * own[i] : std::log(variance(own, i - width) + tiny);
    });
  });
  return {generate(width, [&](auto k) { return pilot.centres[k] + pilot.units[k] * means[k]; }),
          generate(width, [&](auto k) { return square(pilot.units[k]) * variance(means, k); })};
}

/// Saltelli's design: two samples, and each of them with one group of inputs from the other.
/// It keeps references to the model and the groups.
class SampledIndices {
 public:
  /// The inputs must be independent.
  SampledIndices(const Model& model, const Inputs& inputs, const std::vector<Indices>& groups,
                 SamplingLimit limit = {})
      : model_(model), groups_(groups), map_(inputs), pilot_(model, map_) {
    constexpr std::size_t most_paired = 40;  // The pairs of more groups would take the most time.
    for (std::size_t g = 0; g < groups.size() && groups.size() <= most_paired; ++g)
      for (std::size_t h = g + 1; h < groups.size(); ++h)
        if (std::find_first_of(groups[g].begin(), groups[g].end(), groups[h].begin(),
                               groups[h].end()) == groups[g].end())
          pairs_.push_back({g, h});
    const auto shares_of = [&](const Vector& means) { return shares(means); };
    shares_ = shares(sampled_means(
        2 * map_.dim(), 2 * real(groups.size() + 1) * pilot_.cost, limit,
        [&](View points) { return sums(points); }, shares_of));
  }

  /// Each of shape (groups, outputs). They are NaN for a constant output.
  Vector first() const { return rows(0, groups_.size()); }
  Vector total() const { return rows(groups_.size(), groups_.size()); }

  /// The shares of single groups, and of pairs that do not overlap.
  std::map<Indices, Vector> terms() const {
    std::map<Indices, Vector> found;
    for (std::size_t g = 0; g < groups_.size(); ++g) found[{g}] = rows(g, 1);
    for (std::size_t p = 0; p < pairs_.size(); ++p)
      found[pairs_[p]] = rows(2 * groups_.size() + p, 1);
    return found;
  }

 private:
  Vector rows(std::size_t first, std::size_t count) const {
    return entries_of(View(shares_, model_.outputs()).slice(first, count));
  }

  // For each output: the groups' own variances, their total ones, the pairs', the mean and the
  // mean square.
  Vector sums(View shares) const {
    const std::size_t dim = map_.dim(), width = model_.outputs(), count = groups_.size();
    const Vector points = map_.at_shares({shares.data, 2 * shares.rows, dim});  // A, B, A, B, ...
    const Vector values = pilot_.standard(values_anywhere(model_, points));
    std::vector<Vector> changes;
    for (const Indices& group : groups_) {
      Vector mixed = points;
      for (std::size_t i = 0; i < 2 * shares.rows; ++i)
        for (const std::size_t axis : group) mixed[i * dim + axis] = points[(i ^ 1) * dim + axis];
      add_multiple(-1, values,
                   changes.emplace_back(pilot_.standard(values_anywhere(model_, mixed))));
    }
    Vector found;
    const auto add = [&](const Vector& a, const Vector& b, std::size_t other, double factor) {
      found.resize(found.size() + width);
      double* const own = &found[found.size() - width];
      for (std::size_t i = 0; i < 2 * shares.rows; ++i)
        for (std::size_t k = 0; k < width; ++k)
          own[k] += factor / 2 * a[i * width + k] * b[(i ^ other) * width + k];
    };
    for (std::size_t g = 0; g < count; ++g) add(changes[g], values, 1, 1);
    for (std::size_t g = 0; g < count; ++g) add(changes[g], changes[g], 0, 0.5);
    for (const Indices& pair : pairs_) add(changes[pair[0]], changes[pair[1]], 1, 1);
    add(values, Vector(values.size(), 1.0), 0, 1);
    add(values, values, 0, 1);
    return found;
  }

  Vector shares(const Vector& means) const {
    constexpr double rounding = 1e-24;
    const std::size_t width = model_.outputs(), size = means.size() - 2 * width,
                      each = groups_.size() * width;
    return generate(size, [&](std::size_t i) {
      const std::size_t k = i % width;
      const double variance = means[size + width + k] - square(means[size + k]);
      if (!(variance > rounding * square(pilot_.centres[k] / pilot_.units[k]))) return std::nan("");
      return std::clamp((i < each ? std::min(means[i], means[each + i]) : means[i]) / variance, 0.0,
                        1.0);
    });
  }

  const Model& model_;
  const std::vector<Indices>& groups_;
  PointMap map_;
  Pilot pilot_;
  std::vector<Indices> pairs_;
  Vector shares_;
};

/// Each input as a group of its own.
inline std::vector<Indices> single_groups(std::size_t dim) {
  std::vector<Indices> groups;
  while (groups.size() < dim) groups.push_back({groups.size()});
  return groups;
}

}  // namespace hypercross::detail
