// The runs that failed, and how far a new run must keep from them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <set>
#include <utility>
#include <vector>

#include "../../model.hpp"
#include "../../view.hpp"
#include "../dense/vectors.hpp"
#include "../support/parallel.hpp"
#include "chances.hpp"
#include "outputs.hpp"
#include "region.hpp"

namespace hypercross::detail {

/// The logarithm of a merit that puts a run after all others.
inline constexpr double barred = -1e20;

/// A failed run tells nothing of the outputs, so their doubt stays large where runs fail, and would
/// outweigh the plain chance of success. So that chance counts several times, and a low one bars a
/// run. A few failures may look like mere noise to the model of success, so a run is also barred if
/// it goes far from the nearest good run towards the nearest failed one, or if many of its
/// neighbours failed.
class FailedRuns {
 public:
  /// It keeps a reference to the region.
  FailedRuns(const Model& model, const Region& region) : region_(region), scores_(model.success()) {
    if (scores_ == nullptr) return;
    const std::size_t dim = region.dim();
    const Vector good = kept_rows(model), all = kept_rows(*scores_);
    if (good.empty()) return;
    good_shares_ = region.shares({good, dim});
    points_ = without({all, dim}, {good, dim});
    failed_shares_ = region.shares(points());
    // Where runs often fail anywhere, the study must still go on.
    least_score_ = std::min(least_score_, median((*scores_)({good, dim}, Outside::clamp)) - slack);
    most_failed_ = std::max(most_failed_, real(points_.size()) / real(all.size()));
  }

  /// In the user's units. There are none unless the model keeps its rows.
  View points() const { return {points_, region_.dim()}; }

  /// What is added to the logarithm of the merit of each candidate.
  Vector log_weights(View candidates) const {
    if (scores_ == nullptr) return Vector(candidates.rows);
    const Vector scores = (*scores_)(candidates, Outside::clamp),
                 shares = region_.shares(candidates);
    return generate(candidates.rows, [&](std::size_t i) {
      pace(i);
      const double* point = &shares[i * candidates.cols];
      const double excess = std::max({least_score_ - scores[i], advance(point) - most_advance,
                                      failed_share(point) - most_failed_});
      return excess > 0 ? barred * (1 + excess) : power * log_normal_between(-infinity, scores[i]);
    });
  }

 private:
  // The times that the chance counts; and how far below its usual value a score must be to bar a
  // run.
  static constexpr double power = 4, slack = 0.5;
  // A longer step would mostly cross the edge that lies somewhere between the two runs.
  static constexpr double most_advance = 0.25;
  static constexpr std::size_t neighbours = 10;

  // The complete rows of `all` that are not `known`.
  static Vector without(View all, View known) {
    const auto complete = [](View rows) {
      return indices_where(rows.rows, [&](auto i) { return all_finite(rows.row(i), rows.cols); });
    };
    std::set<Vector> seen;
    for (const std::size_t i : complete(known)) seen.insert(entries_of(known.slice(i, 1)));
    Vector rest;
    for (const std::size_t i : complete(all))
      if (const Vector row = entries_of(all.slice(i, 1)); seen.count(row) == 0) append(rest, row);
    return rest;
  }

  // The nearest of some rows of shares, and its squared distance.
  std::pair<const double*, double> nearest(const Vector& rows, const double* point) const {
    std::pair<const double*, double> found{rows.data(), infinity};
    for (std::size_t first = 0; first < rows.size(); first += region_.dim())
      if (const double gap = squared_distance(&rows[first], point, region_.dim());
          gap < found.second)
        found = {&rows[first], gap};
    return found;
  }

  // The place of a point along the line from the nearest good run, at 0, to the nearest failed one.
  double advance(const double* point) const {
    if (failed_shares_.empty()) return 0;
    const auto [good, to_good] = nearest(good_shares_, point);
    const auto [failed, to_failed] = nearest(failed_shares_, point);
    return 0.5 + (to_good - to_failed) / (2 * squared_distance(good, failed, region_.dim()) + tiny);
  }

  // Among the nearest runs.
  double failed_share(const double* point) const {
    if (failed_shares_.empty()) return 0;
    std::vector<std::pair<double, double>> runs;  // the squared distance, and 1 for a failure
    for (const Vector* rows : {&good_shares_, &failed_shares_})
      for (std::size_t first = 0; first < rows->size(); first += region_.dim())
        runs.emplace_back(squared_distance(&(*rows)[first], point, region_.dim()),
                          rows == &good_shares_ ? 0 : 1);
    const std::size_t count = std::min(neighbours, runs.size());
    std::partial_sort(runs.begin(), runs.begin() + static_cast<std::ptrdiff_t>(count), runs.end());
    return sum_of(count, [&](std::size_t i) { return runs[i].second; }) / real(count);
  }

  const Region& region_;
  std::shared_ptr<const Model> scores_;  // the normal score of the chance of success
  Vector points_, good_shares_, failed_shares_;
  double least_score_ = 0.5;  // a chance of 69%
  // Of a run's neighbours. If the best runs lie at the edge of those that fail, about so many fail.
  double most_failed_ = 0.2;
};

}  // namespace hypercross::detail
