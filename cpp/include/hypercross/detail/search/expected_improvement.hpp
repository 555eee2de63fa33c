// The runs with the greatest expected improvement on the best value so far.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "../../model.hpp"
#include "../../optimum.hpp"
#include "../../view.hpp"
#include "../dense/vectors.hpp"
#include "../support/random.hpp"
#include "../support/special.hpp"
#include "batch.hpp"
#include "belief.hpp"
#include "region.hpp"

namespace hypercross::detail {

/// The logarithm of the mean of max(gain + deviation · normal, 0), which may itself underflow. Both
/// arguments are in a unit near the output's deviation.
inline double log_expected_improvement(double gain, double deviation) {
  // A smaller deviation is rounding. Below the lowest score, the tail's two terms cancel to that.
  constexpr double least_deviation = 1e-14, lowest_score = -1e6;
  deviation = std::max(deviation, least_deviation);
  const double z = std::max(gain / deviation, lowest_score), peak = 1 / std::sqrt(2 * pi);
  if (z > 0) return std::log(deviation * (z * normal_cdf(z) + peak * std::exp(-z * z / 2)));
  return std::log(deviation * (peak + z * erfcx(-z * std::sqrt(0.5)) / 2)) - z * z / 2;
}

/// What is to be made low: a model of one output times a sign, in the unit of its Belief.
struct Objective {
  Model model;
  double sign;

  Vector operator()(View points) const {
    Vector values = model(points, Outside::clamp);
    for (double& value : values) value = sign * value / belief_unit(model);
    return values;
  }

  /// It is infinite for no points.
  double lowest(View points) const {
    double least = infinity;
    for (const double value : (*this)(points)) least = std::min(least, value);
    return least;
  }
};

/// A criterion for choose_batch. A run that is chosen is taken to give the model's own value.
class ExpectedImprovement {
 public:
  /// `optimum` is the objective's lowest point, and `best` its lowest value on the training rows.
  ExpectedImprovement(const Objective& objective, const Vector& optimum, double best,
                      const Region& region, View planned, std::size_t runs, Random& random)
      : dim_(region.dim()),
        best_(std::min(best, objective.lowest(planned))),
        points_(draw_candidates(objective, optimum, region, random)),
        means_(objective(candidates())),
        belief_(objective.model, candidates(), planned, runs) {}

  View candidates() const { return {points_, dim_}; }

  /// They are logarithms. A noisy run counts for less, and for least where the function is known
  /// better than the noise.
  Vector merits(const Vector& /*distances*/) const {
    return generate(means_.size(), [&](std::size_t i) {
      const double variance = belief_.variance(i), noise = belief_.noise(i);
      const double share = 1 - std::sqrt(noise / (noise + variance));
      return log_expected_improvement(best_ - means_[i], std::sqrt(variance)) +
             std::log(share + least_share);
    });
  }

  void take(std::size_t i) {
    best_ = std::min(best_, means_[i]);
    belief_.observe(i);
  }

 private:
  // An even sample is too coarse to refine an optimum. So more candidates are drawn round the
  // model's optimum, and round enough of the sample's best points to try several basins.
  static constexpr std::size_t centres = 8, local_points = round_candidates / 2;
  // This keeps the logarithm finite where a run would tell nothing.
  static constexpr double least_share = 1e-12;

  Vector draw_candidates(const Objective& objective, const Vector& optimum, const Region& region,
                         Random& random) const {
    Vector points = optimum, chosen = optimum;
    append(points, region.covering(round_candidates, random));
    const View sample(points, dim_);
    const Vector means = objective(sample), deviations = belief_deviations(objective.model, sample);
    const Indices order = descending_order(generate(sample.rows, [&](std::size_t i) {
      return log_expected_improvement(best_ - means[i], deviations[i]);
    }));
    for (std::size_t k = 0; k < std::min(centres, order.size()); ++k)
      append(chosen, entries_of(sample.slice(order[k], 1)));
    append(points, region.around({chosen, dim_}, local_points, random));
    return points;
  }

  std::size_t dim_;
  double best_;
  Vector points_, means_;
  Belief belief_;
};

/// They seek the lowest of one output times `sign`.
inline Vector runs_to_optimise(const Model& model, std::size_t output, double sign,
                               std::size_t count, Random& random) {
  const Design& design = uncertainty_of(model).design();
  const Region region(model.space().domain(), design);
  const Objective objective{single_output(model, output), sign};
  const Vector point = region.with_fixed_inputs(optimum(objective.model, {}, sign).x);
  const View rows(design.rows, region.dim());
  // A model that keeps no rows has mostly seen many, and so nearly its own optimum.
  const double best = objective.lowest(rows.rows > 0 ? rows : View(point, region.dim()));
  return choose_batch(region, rows, count, [&](View planned, std::size_t runs) {
    return ExpectedImprovement(objective, point, best, region, planned, runs, random);
  });
}

}  // namespace hypercross::detail
