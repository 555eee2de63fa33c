// The runs that most sharpen the probability of passing a limit.
//
// Points are drawn by the inputs' density times the chance that the model has them on the wrong
// side of the limit. A run's merit is the share of their doubt that it would remove.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "../../goal.hpp"
#include "../../model.hpp"
#include "../propagate/prior_points.hpp"
#include "../propagate/response.hpp"
#include "../propagate/subset.hpp"
#include "../propagate/tails.hpp"
#include "batch.hpp"

namespace hypercross::detail {

/// One end of a limit, and some points that may lie on either side of it.
struct Boundary {
  Response response;
  Vector points;
  double weight;  ///< their probability, as a share of that of the limit's rarer side
};

/// Points that the model may have on the wrong side of a value, which is before any transform; and
/// their probability. One more score stands for the model's error.
inline std::pair<Vector, double> unsure_points(const Response& response, double value,
                                               Random& random) {
  constexpr std::size_t count = 768;
  // A few dozen runs miss some of a function's features, so the model is trusted less than it says.
  constexpr double distrust = 2, farthest = 2.5;
  // The band is kept this wide, as a share of the output's deviation, where the fit is exact.
  constexpr double least_doubt = 1e-3;
  const std::size_t dim = response.dim();
  const double floor = least_doubt * uncertainty_of(response.model()).outputs()[0].unit;
  const auto points_of = [&](View scores) {
    return response.points(
        generate(scores.rows * dim, [&](std::size_t i) { return scores.row(i / dim)[i % dim]; }));
  };
  const Severity severity = [&](const Vector& scores) {
    const View rows(scores, dim + 1);
    const Vector points = points_of(rows), values = response.values(points),
                 deviations = response.deviations(points, values, false);
    return generate(rows.rows, [&](std::size_t i) {
      const double error = distrust * std::min(std::abs(rows.row(i)[dim]), farthest);
      return error * std::max(deviations[i], floor) - std::abs(values[i] - value);
    });
  };
  const Subset subset = Subset::climb(severity, dim + 1, count, 0, random);
  return {points_of(subset.scores()), subset.level() == 0 ? subset.probability() : 0};
}

/// Roughly, the probability of the rarer side of such a value.
inline double rarer_side(const Response& response, double value, Random& random) {
  constexpr std::size_t count = 256;
  double rarer = 1;
  for (const Event& side : {Event{value, infinity}, Event{-infinity, value}}) {
    if (rarer < 0.5) break;
    const Subset subset =
        Subset::climb(severity_of(response, side, 0), response.dim(), count, 0, random);
    rarer = subset.level() == 0 ? subset.probability() : 0;
  }
  return rarer;
}

inline std::vector<Boundary> boundaries_of(const Model& model, const std::vector<Limit>& limits,
                                           Random& random) {
  constexpr double negligible = 1e-12;
  std::vector<Boundary> found;
  for (const Limit& limit : limits) {
    const Response response(output_under(model, limit.output, std::nullopt),
                            continuous_inputs(model));
    const std::size_t first = found.size();
    double total = negligible;
    for (const double end : {limit.low, limit.high}) {
      if (std::isinf(end)) continue;
      const double value = response.warp().inner(end);
      auto [points, probability] = unsure_points(response, value, random);
      total += probability + rarer_side(response, value, random);
      found.push_back({response, std::move(points), probability + least_probability});
    }
    for (std::size_t b = first; b < found.size(); ++b) found[b].weight /= total;
  }
  return found;
}

/// The doubt at a Boundary's points, as runs at some candidates are counted.
class BoundaryDoubt {
 public:
  BoundaryDoubt(const Boundary& boundary, const Vector& candidates, View planned) {
    // Not all of an error is shared with other points, as the posterior's few draws would have it.
    constexpr double own_share = 0.1;
    const Response& response = boundary.response;
    Vector runs = candidates;
    append(runs, entries_of(planned));
    Doubts doubts = response.doubts(runs), targets = response.doubts(boundary.points);
    const double unit = largest(doubts.deviations) + tiny,
                 noise = median(response.noise(boundary.points, targets));
    runs_ = Matrix(View(scaled(entries_of(doubts.errors), 1 / unit), doubts.errors.cols()));
    noise_ = generate(runs_.rows(), [&](std::size_t i) {
      return square(noise / unit) + own_share * square(doubts.deviations[i] / unit) + tiny;
    });
    targets_ = std::move(targets.errors);
    for (std::size_t i = 0; i < targets_.rows(); ++i) normalise(targets_.row(i), targets_.cols());
    weight_ = boundary.weight / real(targets_.rows());
    for (std::size_t i = runs_.rows() - planned.rows; i < runs_.rows(); checkpoint(), ++i) take(i);
  }

  void add_merits(Vector& merits) const {
    const Matrix shared = product(runs_, transposed_product(targets_, targets_));
    for (std::size_t i = 0; i < merits.size(); ++i)
      merits[i] += weight_ * dot(shared.row(i), runs_.row(i), runs_.cols()) / variance(i);
  }

  /// Potter's update of the errors, whose products are their covariances.
  void take(std::size_t i) {
    const Vector run = entries_of(View(runs_).slice(i, 1));
    const double factor = 1 / (variance(i) + std::sqrt(variance(i)) * std::sqrt(noise_[i]));
    for (Matrix* errors : {&runs_, &targets_})
      for (std::size_t r = 0; r < errors->rows(); ++r)
        add_multiple(-factor * dot(errors->row(r), run.data(), run.size()), run.data(), run.size(),
                     errors->row(r));
  }

 private:
  double variance(std::size_t i) const {
    return dot(runs_.row(i), runs_.row(i), runs_.cols()) + noise_[i];
  }

  Matrix runs_, targets_;
  Vector noise_;
  double weight_;
};

/// A criterion for choose_batch.
class Sharpening {
 public:
  Sharpening(const Model& model, const Runs& runs, const std::vector<Boundary>& boundaries,
             View planned, std::size_t count, Random& random)
      : dim_(runs.region.dim()),
        candidates_(candidates_of(model, runs.region, boundaries)),
        unsure_(candidates_.size() / dim_),
        crowding_(runs.region, spares(runs.region, planned.rows + count, random), planned),
        success_(runs.failed.log_weights(candidates())) {
    const Vector counted = runs.with_failed(planned);
    for (const Boundary& boundary : boundaries)
      doubts_.emplace_back(boundary, candidates_, View(counted, dim_));
  }

  View candidates() const { return {candidates_, dim_}; }

  Vector merits(const Vector& /*distances*/) const {
    Vector found(candidates().rows);
    for (const BoundaryDoubt& doubt : doubts_) doubt.add_merits(found);
    for (std::size_t i = 0; i < found.size(); ++i)
      found[i] = std::log(std::max(found[i], tiny)) + success_[i] - (crowding_[i] ? crowded : 0) -
                 (i < unsure_ ? 0 : spare);
    return found;
  }

  void take(std::size_t i) {
    crowding_.take(i);
    for (BoundaryDoubt& doubt : doubts_) doubt.take(i);
  }

 private:
  // What the logarithm of a merit loses close to a planned run, and away from the boundary, where
  // it rests on the form of the model alone.
  static constexpr double crowded = 3, spare = 20;

  // An unbounded input may leave the box, which grows with its runs, unless bounds hold it.
  static Vector candidates_of(const Model& model, const Region& region,
                              const std::vector<Boundary>& boundaries) {
    Vector points;
    for (const Boundary& boundary : boundaries) append(points, boundary.points);
    Vector found = region.nearest({points, region.dim()});
    const std::optional<Inputs>& declared = model.description().declared;
    for (std::size_t j = 0; j < region.dim() && declared.has_value(); ++j) {
      const Scale& scale = model.space().domain()[j];
      if (!declared.value()[j].unbounded() || region[j].discrete()) continue;
      const double low = region[j].low() > scale.low() ? region[j].low() : -infinity,
                   high = region[j].high() < scale.high() ? region[j].high() : infinity;
      for (std::size_t i = j; i < found.size(); i += region.dim())
        found[i] = std::clamp(points[i], low, high);
    }
    return found;
  }

  // Adds points from all over the region, for when the others run out, and gives all the
  // candidates.
  View spares(const Region& region, std::size_t runs, Random& random) {
    append(candidates_, region.covering(2 * runs + 64, random));
    return candidates();
  }

  std::size_t dim_;
  Vector candidates_;
  std::size_t unsure_;  // the candidates before the spare ones
  Crowding crowding_;
  Vector success_;
  std::vector<BoundaryDoubt> doubts_;
};

/// With an `output`, only its limits count.
inline Vector runs_to_boundary(const Model& model, const Runs& runs,
                               std::optional<std::size_t> output, std::vector<Limit> limits,
                               std::size_t count, Random& random) {
  limits = picked(limits, indices_where(limits.size(), [&](std::size_t k) {
                    return output.value_or(limits[k].output) == limits[k].output &&
                           (limits[k].low > -infinity || limits[k].high < infinity);
                  }));
  require(!limits.empty(), "the goal \"boundary\" needs a limit on the output, in subject_to");
  return choose_batch(runs, count, false, [&](View planned, std::size_t size) {
    return Sharpening(model, runs, boundaries_of(model, limits, random), planned, size, random);
  });
}

}  // namespace hypercross::detail
