// The greedy choice of a batch of runs, each as if those before it had been made.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "../../view.hpp"
#include "../dense/vectors.hpp"
#include "../support/parallel.hpp"
#include "failed_runs.hpp"
#include "outputs.hpp"
#include "region.hpp"

namespace hypercross::detail {

/// The time grows with the square of a batch, and then its cube. Far more are best drawn at random.
inline constexpr std::size_t most_suggestions = 2000;
/// The candidates that a round spreads over the box. Its time is in proportion to them.
inline constexpr std::size_t round_candidates = 2000;
/// A round takes at most a quarter of those, so that its last run still has a wide choice.
inline constexpr std::size_t round_runs = round_candidates / 4;

/// How far each candidate is from the nearest run, as a squared distance between shares.
class Spacing {
 public:
  Spacing(const Region& region, View candidates, View rows, View planned)
      : dim_(region.dim()),
        shares_(region.shares(candidates)),
        distances_(candidates.rows, real(dim_)),  // With no runs, the diagonal of the box.
        standings_(candidates.rows, Standing::fresh) {
    add({region.shares(rows), dim_}, Standing::run_before);
    add({region.shares(planned), dim_}, Standing::taken);
  }

  const Vector& distances() const { return distances_; }

  /// The candidate of most merit, if any is left. One that repeats a training row comes after all
  /// others. Between equal merits, as where the model has no doubt, the farthest is the best.
  std::optional<std::size_t> best(const Vector& merits) const {
    const auto rank = [&](std::size_t i) {
      return std::tuple(standings_[i], merits[i], distances_[i]);
    };
    std::size_t found = 0;
    for (std::size_t i = 1; i < distances_.size(); ++i)
      if (rank(i) > rank(found)) found = i;
    if (standings_[found] == Standing::taken) return std::nullopt;
    return found;
  }

  void take(std::size_t i) { add(View(shares_, dim_).slice(i, 1), Standing::taken); }

  /// Points that are no farther apart than this differ only by rounding.
  static constexpr double same = 1e-14;

 private:
  enum class Standing : std::uint8_t { taken, run_before, fresh };

  // A candidate that is one of the `runs` falls to the `standing`.
  void add(View runs, Standing standing) {
    constexpr std::size_t grain = 16;
    const auto visit = [&](std::size_t first, std::size_t count, std::size_t) {
      for (std::size_t i = first; i < first + count; ++i) {
        const double* point = &shares_[i * dim_];
        double nearest = infinity;
        for (std::size_t r = 0; r < runs.rows; ++r)
          nearest = std::min(nearest, squared_distance(point, runs.row(r), dim_));
        distances_[i] = std::min(distances_[i], nearest);
        if (nearest <= same) standings_[i] = std::min(standings_[i], standing);
      }
    };
    parallel_ranges(distances_.size(), grain, real(runs.size()), visit);
  }

  std::size_t dim_;
  Vector shares_, distances_;
  std::vector<Standing> standings_;
};

/// Whether each candidate is too near to a planned run. The runs of a batch are made before any of
/// their results is known, so two close ones would tell little more than one.
class Crowding {
 public:
  Crowding(const Region& region, View candidates, View planned)
      : spacing_(region, candidates, planned.slice(0, 0), planned) {}

  bool operator[](std::size_t i) const { return spacing_.distances()[i] < square(least_gap); }
  void take(std::size_t i) { spacing_.take(i); }

 private:
  static constexpr double least_gap = 0.05;  // in shares

  Spacing spacing_;
};

/// Where a study may go, and where it has been.
class Runs {
 public:
  /// The `pending` runs have begun, and have no results yet.
  Runs(const Model& model, const Bounds& bounds, Vector pending)
      : region(model, bounds),
        failed(model, region),
        made_(kept_rows(model)),
        pending_(std::move(pending)) {
    append(made_, entries_of(failed.points()));
  }
  Runs(const Runs&) = delete;
  Runs& operator=(const Runs&) = delete;

  const Region region;
  const FailedRuns failed;

  /// Those that the model keeps, whether they failed or not.
  View made() const { return {made_, region.dim()}; }
  View pending() const { return {pending_, region.dim()}; }

  /// Whether there are so many that each deviation is costly, or too many to keep.
  bool many() const { return made_.empty() || made().rows > few_runs; }

  /// The `planned` runs and the failed ones. No later run will tell anything more about either.
  Vector with_failed(View planned) const {
    Vector points = entries_of(planned);
    if (!many()) append(points, entries_of(failed.points()));
    return points;
  }

 private:
  static constexpr std::size_t few_runs = 300;

  Vector made_, pending_;
};

/// Chooses `count` distinct points, in rounds that each have candidates of their own. With
/// `short_rounds`, the first few runs have a round each.
///
/// begin_round(planned, runs) gives the criterion for choosing so many runs after those planned. It
/// has candidates(), merits(distances to the nearest run), and take(i), which counts a run.
template <class BeginRound>
Vector choose_batch(const Runs& runs, std::size_t count, bool short_rounds,
                    const BeginRound& begin_round) {
  constexpr std::size_t single_rounds = 8;
  const std::size_t dim = runs.region.dim(), pending = runs.pending().rows;
  Vector planned = entries_of(runs.pending());
  for (std::size_t chosen = 0; chosen < count;) {
    const std::size_t size =
        short_rounds && chosen < single_rounds ? 1 : std::min(round_runs, count - chosen);
    auto criterion = begin_round(View(planned, dim), size);
    const View candidates = criterion.candidates();
    Spacing spacing(runs.region, candidates, runs.made(), {planned, dim});
    for (std::size_t run = 1; run <= size; ++run, ++chosen) {
      checkpoint();
      const std::optional<std::size_t> best = spacing.best(criterion.merits(spacing.distances()));
      if (!best.has_value())
        throw std::invalid_argument("count = " + std::to_string(count) + ", but the box has only " +
                                    std::to_string(chosen) + " distinct points" +
                                    (pending > 0 ? " that are not pending" : ""));
      append(planned, entries_of(candidates.slice(best.value(), 1)));
      if (run == size) continue;
      spacing.take(best.value());
      criterion.take(best.value());
    }
  }
  return entries_of(View(planned, dim).slice(pending, count));
}

}  // namespace hypercross::detail
