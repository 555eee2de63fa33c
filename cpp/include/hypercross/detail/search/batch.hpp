// The greedy choice of a batch of runs, each as if those before it had been made.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <tuple>
#include <vector>

#include "../../view.hpp"
#include "../dense/vectors.hpp"
#include "../support/parallel.hpp"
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
        for (std::size_t r = 0; r < runs.rows; ++r) {
          const auto term = [&](std::size_t j) { return square(point[j] - runs.row(r)[j]); };
          nearest = std::min(nearest, sum_of(dim_, term));
        }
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

/// Chooses `count` distinct points, in rounds that each have candidates of their own. `rows` are
/// the training rows, if they are known.
///
/// begin_round(planned, runs) gives the criterion for choosing so many runs after those planned. It
/// has candidates(), merits(distances to the nearest run), and take(i), which counts a run.
template <class BeginRound>
Vector choose_batch(const Region& region, View rows, std::size_t count,
                    const BeginRound& begin_round) {
  const std::size_t dim = region.dim();
  Vector batch;
  while (batch.size() < count * dim) {
    const std::size_t runs = std::min(round_runs, count - batch.size() / dim);
    auto criterion = begin_round(View(batch, dim), runs);
    const View candidates = criterion.candidates();
    Spacing spacing(region, candidates, rows, {batch, dim});
    for (std::size_t run = 0; run < runs; ++run) {
      checkpoint();
      const std::optional<std::size_t> i = spacing.best(criterion.merits(spacing.distances()));
      if (!i)
        throw std::invalid_argument("count = " + std::to_string(count) + ", but the box has only " +
                                    std::to_string(batch.size() / dim) + " distinct points");
      append(batch, entries_of(candidates.slice(*i, 1)));
      spacing.take(*i);
      criterion.take(*i);
    }
  }
  return batch;
}

}  // namespace hypercross::detail
