// The runs that lower most the mean variance at the points where a model will be used.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "../../model.hpp"
#include "../../view.hpp"
#include "../dense/matrix.hpp"
#include "../dense/vectors.hpp"
#include "../support/parallel.hpp"
#include "../support/random.hpp"
#include "batch.hpp"
#include "belief.hpp"
#include "chances.hpp"
#include "region.hpp"

namespace hypercross::detail {

/// The outputs that stand for all, since each costs as much as a model of its own. They are those
/// whose error over the box is the largest share of their deviation.
inline Indices least_certain_outputs(const Model& model) {
  constexpr std::size_t most_outputs = 6;
  const Vector &errors = model.description().box_error, &deviations = model.description().deviation;
  Indices order = descending_order(generate(model.outputs(), [&](std::size_t k) {
    return errors.empty() || deviations.empty() ? 0 : errors[k] / std::max(deviations[k], tiny);
  }));
  order.resize(std::min(order.size(), most_outputs));
  return order;
}

/// A criterion for choose_batch. The first candidates are also the references, over which the
/// variance is summed. A run at x lowers that sum by Σ cov(reference, x)² / (variance + noise).
class VarianceReduction {
 public:
  /// More would steady the sum, but every run must update their covariances with each candidate.
  static constexpr std::size_t references = 600;

  /// The logarithm of the weight of each of some points.
  using LogWeights = std::function<Vector(View)>;

  /// Each model has one output. The references are drawn by their weights, if there are any, and a
  /// candidate's merit is multiplied by its own.
  VarianceReduction(const std::vector<Model>& models, const Region& region, View planned,
                    std::size_t runs, Random& random, const LogWeights& log_weights = {})
      : dim_(region.dim()),
        points_(typical(region, round_candidates - covering_points, random, log_weights)) {
    append(points_, region.covering(covering_points, random));
    log_weights_ = log_weights ? log_weights(candidates()) : Vector(candidates().rows);
    log_weights_ = generate(log_weights_.size(),
                            [&, most = *std::max_element(log_weights_.begin(), log_weights_.end())](
                                std::size_t i) { return log_weights_[i] - most; });
    for (const Model& model : models) {
      if (all_runs_equal(model)) continue;
      Belief belief(model, candidates(), planned, runs);
      Matrix covariances = belief.covariances(references);
      outputs_.push_back(
          {std::move(belief), weight_of(model), std::move(covariances), Vector(candidates().rows)});
      lower(outputs_.back(), Vector(candidates().rows).data());
    }
  }

  View candidates() const { return {points_, dim_}; }

  Vector merits(const Vector& distances) const {
    const double close = square(close_share) * median(distances) + Spacing::same;
    return generate(distances.size(), [&](std::size_t i) {
      double gain = outputs_.empty() ? distances[i] : 0;
      for (const Output& output : outputs_) {
        const double variance = output.belief.variance(i);
        gain += output.weight * (output.squares[i] + square(variance)) /
                (variance + output.belief.noise(i));
      }
      const double weight = std::exp(log_weights_[i]);
      return weight > 0 ? weight * gain * -std::expm1(-distances[i] / close) : log_weights_[i];
    });
  }

  void take(std::size_t i) {
    for (Output& output : outputs_) lower(output, output.belief.observe(i));
  }

 private:
  // These candidates reach the faces, and the parts of a learned box where rows are rare.
  static constexpr std::size_t covering_points = round_candidates / 4;
  // A run is discounted if it is nearer to another than this share of the usual distance. A smooth
  // posterior expects to learn a slope from such a pair, but the pair tells the next fit little.
  static constexpr double close_share = 0.25;

  struct Output {
    Belief belief;
    double weight;
    Matrix covariances;  // of shape (candidates, references)
    Vector squares;      // the sum of the squares in each of its rows
  };

  // With weights, they are drawn from several times as many.
  static Vector typical(const Region& region, std::size_t count, Random& random,
                        const LogWeights& log_weights) {
    constexpr std::size_t excess = 6;
    if (!log_weights) {
      Vector points = region.typical(references, random);
      append(points, region.typical(count - references, random));
      return points;
    }
    const Vector points = region.typical(excess * count, random);
    Vector keys = log_weights({points, region.dim()});
    for (double& key : keys) key -= std::log(tiny - std::log(1 - random.uniform()));
    Indices order = descending_order(keys);
    order.resize(count);
    return rows_of({points, region.dim()}, order);
  }

  // With this, each output's variance counts as a share of the variance of its values. Where
  // that is unknown, the unit of the Belief stands in for their deviation.
  static double weight_of(const Model& model) {
    const Vector& deviation = model.description().deviation;
    return !deviation.empty() && deviation[0] > 0 ? square(belief_unit(model) / deviation[0]) : 1;
  }

  // Takes a run's update from the covariances. Every candidate counts its own variance once, in
  // `merits`, so one that is also a reference must not count it here.
  static void lower(Output& output, const double* update) {
    constexpr std::size_t grain = 64;
    const auto visit = [&](std::size_t first, std::size_t count, std::size_t) {
      for (std::size_t i = first; i < first + count; ++i) {
        double* row = output.covariances.row(i);
        add_multiple(-update[i], update, references, row);
        if (i < references) row[i] = 0;
        output.squares[i] = dot(row, row, references);
      }
    };
    parallel_ranges(output.squares.size(), grain, 0.5 * references, visit);
  }

  std::size_t dim_;
  Vector points_, log_weights_;
  std::vector<Output> outputs_;
};

/// Without an `output`, they serve all. They keep to where runs succeed and may meet the limits.
inline Vector runs_to_learn(const Model& model, const Runs& runs, std::optional<std::size_t> output,
                            const std::vector<Limit>& limits, std::size_t count, Random& random) {
  std::vector<Model> models;
  for (const std::size_t k :
       output.has_value() ? Indices{output.value()} : least_certain_outputs(model))
    models.push_back(single_output(model, k));
  std::vector<Watched> watched;
  for (const Limit& limit : limits) watched.emplace_back(model, limit);
  VarianceReduction::LogWeights log_weights;
  if (!limits.empty() || model.success() != nullptr)
    log_weights = [&](View points) {
      Vector logs = log_chances(watched, points);
      add_multiple(1, runs.failed.log_weights(points), logs);
      return logs;
    };
  return choose_batch(runs, count, false, [&](View planned, std::size_t size) {
    return VarianceReduction(models, runs.region, {runs.with_failed(planned), planned.cols}, size,
                             random, log_weights);
  });
}

}  // namespace hypercross::detail
