// The runs that are expected to improve most on the best feasible value, or on the front, so far.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../goal.hpp"
#include "../../model.hpp"
#include "../../view.hpp"
#include "../dense/vectors.hpp"
#include "../support/random.hpp"
#include "batch.hpp"
#include "belief.hpp"
#include "chances.hpp"
#include "front.hpp"
#include "hypervolume.hpp"
#include "lowest.hpp"
#include "region.hpp"

namespace hypercross::detail {

/// What a study aims at, and what its runs have reached. It keeps references to its arguments.
struct Progress {
  const Model& model;
  const Runs& runs;
  std::size_t objectives;
  std::vector<Watched> outputs{};  ///< the objectives, and then the limits
  Vector costs{};                  ///< a row for each feasible run
  Vector ideal{}, reference{};     ///< the corners of the box in which a gain counts
  Vector centres{};                ///< the best runs, and the model's own best points

  Progress(const Model& fitted, const Runs& made, const std::vector<Objective>& aims,
           const std::vector<Limit>& limits, Random& random)
      : model(fitted), runs(made), objectives(aims.size()) {
    for (const Objective& aim : aims) outputs.emplace_back(model, aim);
    for (const Limit& limit : limits) outputs.emplace_back(model, limit);
    const std::size_t dim = runs.region.dim();
    const Vector kept = kept_rows(model),
                 rows = rows_of({kept, dim}, runs.region.inside({kept, dim}));
    centres = best_points(aims, limits, runs.region.nearest({rows, dim}), random);
    const Vector hoped = costs_of({centres, dim});
    // A model that keeps no rows has mostly seen many, and so nearly its own optimum.
    const Vector good = kept.empty() ? centres : feasible({rows, dim}, true);
    costs = kept.empty() ? costs_of({feasible({good, dim}, false), dim}) : costs_of({good, dim});
    if (!kept.empty())
      append(centres, rows_of({good, dim}, spread_front({costs, objectives}, most_centres)));
    if (costs.empty()) costs = costs_to_beat({kept, dim});
    set_box(hoped);
  }

  Vector costs_of(View points) const {
    Vector found(points.rows * objectives);
    for (std::size_t k = 0; k < objectives; ++k) {
      const Vector means = outputs[k].means(points);
      for (std::size_t i = 0; i < points.rows; ++i) found[i * objectives + k] = means[i];
    }
    return found;
  }

  /// The points at which the model meets the limits. To be `sure`, it must have a deviation to
  /// spare.
  Vector feasible(View points, bool sure) const {
    std::vector<bool> meets(points.rows, true);
    for (std::size_t k = objectives; k < outputs.size() && points.rows > 0; ++k) {
      const Vector means = outputs[k].means(points),
                   spares = sure && !outputs[k].flat()
                                ? belief_deviations(outputs[k].model(), points)
                                : Vector(points.rows);
      for (std::size_t i = 0; i < points.rows; ++i)
        meets[i] = meets[i] && outputs[k].holds(means[i], spares[i]);
    }
    return rows_of(points, indices_where(points.rows, [&](std::size_t i) { return meets[i]; }));
  }

 private:
  static constexpr std::size_t most_centres = 40;

  // Narrow bounds may hold no feasible run, though the model is sure of some feasible points. Any
  // of those would be progress, so the worst of the runs, moved within the bounds, sets the mark.
  Vector costs_to_beat(View rows) const {
    const Vector moved = feasible({runs.region.nearest(rows), rows.cols}, true);
    if (moved.empty()) return {};
    const Vector all = costs_of({moved, rows.cols});
    return generate(objectives,
                    [&](std::size_t k) { return sorted(column_of({all, objectives}, k)).back(); });
  }

  Vector best_points(const std::vector<Objective>& aims, const std::vector<Limit>& limits,
                     const Vector& rows, Random& random) const {
    const Region& region = runs.region;
    const Vector sample = region.covering(search_sample, random);
    Vector ends;
    for (const Objective& aim : aims) {
      Vector starts = rows;
      if (runs.many())  // Such a model may have wells that are too narrow for a population.
        append(starts, region.nearest({lowest_by_lines(model, region, aim), region.dim()}));
      const SearchProblem problem(model, {aim}, limits, {sample, region.dim()});
      append(ends, lowest_by_populations(problem, region, starts, 1, random).points);
    }
    if (objectives == 1) return ends;
    const SearchProblem problem(model, aims, limits, {sample, region.dim()});
    FrontSearch search(problem, objectives, region, random);
    for (const Vector& points : {ends, rows, sample}) search.offer(points, most_centres);
    search.evolve(most_centres / 2, most_centres);
    return search.points().rows > 0 ? entries_of(search.points()) : ends;
  }

  // The extent of each objective on the front of these costs.
  Vector extents(const Vector& front) const {
    constexpr double least = 0.01;  // of the output's deviation
    return generate(objectives, [&](std::size_t k) {
      const Vector own = sorted(column_of({front, objectives}, k));
      return std::max(own.back() - own.front(), least);
    });
  }

  // Gains count in a box a little larger than the front of the runs and of the model. A point that
  // gives up much of one objective for next to nothing in the others does not widen it. Without a
  // near side, the tails of a large doubt would outweigh every sure gain.
  void set_box(Vector all) {
    constexpr double beyond = 0.1, ahead = 0.5, least_trade = 0.05;
    ideal.assign(objectives, -infinity);
    reference.assign(objectives, infinity);
    if (objectives == 1) return;
    append(all, costs);
    const Vector front = rows_of({all, objectives}, undominated({all, objectives})),
                 units = extents(front);
    const Vector blended = generate(front.size(), [&](std::size_t i) {
      const auto share = [&](std::size_t k) { return front[i - i % objectives + k] / units[k]; };
      return share(i % objectives) + least_trade * sum_of(objectives, share);
    });
    const Vector core = rows_of({front, objectives}, undominated({blended, objectives})),
                 sizes = extents(core);
    for (std::size_t k = 0; k < objectives; ++k) {
      const Vector own = sorted(column_of({core, objectives}, k));
      ideal[k] = own.front() - ahead * sizes[k];
      reference[k] = own.back() + beyond * sizes[k];
    }
  }
};

/// A criterion for choose_batch. A run that is planned is taken to give the model's own values.
class ExpectedImprovement {
 public:
  /// There is room to take `room` of the candidates. A squared distance below `close` is a small
  /// one beside the gaps between the runs.
  ExpectedImprovement(const Progress& progress, Vector candidates, View planned, std::size_t room,
                      double close)
      : progress_(progress),
        points_(std::move(candidates)),
        close_(close),
        crowding_(progress.runs.region, this->candidates(), planned),
        successes_(progress.runs.failed.log_weights(this->candidates())),
        costs_(progress.costs) {
    const Vector counted = progress.runs.with_failed(planned);
    for (const Watched& output : progress.outputs) {
      means_.push_back(output.means(this->candidates()));
      beliefs_.emplace_back(output.model(), this->candidates(), View(counted, planned.cols), room);
    }
    count_run(planned);
  }

  View candidates() const { return {points_, progress_.runs.region.dim()}; }

  /// They are logarithms. Until a run is feasible, only the chance of that counts.
  Vector merits(const Vector& distances) const {
    const std::vector<Watched>& outputs = progress_.outputs;
    const std::size_t width = progress_.objectives, first = costs_.empty() ? width : 0;
    const auto flat = [&](std::size_t from, std::size_t to) {
      return indices_where(to, [&](auto k) { return k >= from && !outputs[k].flat(); }).empty();
    };
    const bool gains = !flat(first, width);
    // If all the results that matter were equal, or the limit that no run met, it fills the gaps.
    const bool blind = !gains && (first == 0 || flat(width, outputs.size()) || hopeless());
    const Unbeaten unbeaten({costs_, width}, progress_.ideal, progress_.reference);
    Vector means(width), deviations(width);
    return generate(distances.size(), [&](std::size_t i) {
      pace(i);
      double merit = 0;
      for (std::size_t k = width; k < outputs.size(); ++k)
        merit += outputs[k].log_chance(means_[k][i], std::sqrt(beliefs_[k].variance(i)));
      for (std::size_t k = 0; k < width; ++k) {
        means[k] = means_[k][i];
        deviations[k] = std::sqrt(beliefs_[k].variance(i));
      }
      if (gains) {
        // Only a share of the doubt is worth a run, but all that the model is sure to gain is.
        const double share = news(i) * std::min(std::sqrt(distances[i]) / known_radius, 1.0);
        merit += log_sum(unbeaten.log_gain(means, deviations) + std::log(share + tiny),
                         std::log((1 - share) * unbeaten.sure_gain(means)));
      }
      if (blind) merit += 2 * std::log(distances[i] + tiny);
      const bool idle = merit < std::log(gains ? negligible_gain : slim_chance);
      const bool crowded = crowding_[i] || distances[i] < (idle ? close_ : square(least_step));
      return successes_[i] + (crowded ? barred : merit);
    });
  }

  void take(std::size_t i) {
    for (Belief& belief : beliefs_) belief.observe(i);
    crowding_.take(i);
    count_run(candidates().slice(i, 1));
  }

 private:
  // A run is better spent away from the others if it is expected to gain less than this share of
  // the outputs' deviations, or has so slim a chance of being the first feasible one.
  static constexpr double negligible_gain = 1e-7, slim_chance = 0.2;
  // No run is nearer to another than this, in shares.
  static constexpr double least_step = 1e-4;
  // Nearer than this to a run, in shares, a doubt is mostly the model's misfit, which no run
  // removes.
  static constexpr double known_radius = 0.02;

  static double log_sum(double a, double b) {
    return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
  }

  bool hopeless() const {
    for (std::size_t k = progress_.objectives; k < means_.size(); ++k)
      if (progress_.outputs[k].flat() && !progress_.outputs[k].holds(means_[k][0], 0)) return true;
    return false;
  }

  // It is small for a noisy run, and least where every output is known better than its noise.
  double news(std::size_t i) const {
    double most = 1e-12;  // This keeps the logarithm finite.
    for (const Belief& belief : beliefs_)
      most =
          std::max(most, 1 - std::sqrt(belief.noise(i) / (belief.noise(i) + belief.variance(i))));
    return most;
  }

  void count_run(View points) {
    if (points.rows > 0)
      append(costs_, progress_.costs_of({progress_.feasible(points, false), points.cols}));
  }

  const Progress& progress_;
  Vector points_;
  double close_;
  Crowding crowding_;
  Vector successes_, costs_;
  std::vector<Vector> means_;
  std::vector<Belief> beliefs_;
};

/// The criterion for a round of `count` runs. Its candidates are an even sample, points round the
/// best ones, and a population that has climbed from the most promising of those.
inline ExpectedImprovement improvement_round(const Progress& progress, View planned,
                                             std::size_t count, Random& random) {
  constexpr std::size_t members = 32, generations = 24, most_planned = 200;
  constexpr double close_share = 0.5;  // of the usual distance to the nearest run
  const Region& region = progress.runs.region;
  const std::size_t dim = region.dim(), size = count > 1 ? round_candidates : round_candidates / 4;
  const auto distances = [&](View points) {
    return Spacing(region, points, progress.runs.made(), planned).distances();
  };
  Vector points = region.covering(size, random);
  const double close = square(close_share) * median(distances({points, dim})) + Spacing::same;
  const auto criterion = [&](Vector candidates, std::size_t room) {
    return ExpectedImprovement(progress, std::move(candidates), planned, room, close);
  };
  if (region.size() <= Region::most_listed) return criterion(points, count - 1);
  append(points, region.nearest({progress.centres, dim}));
  append(points, region.around({progress.centres, dim}, size / 2, random));
  if (planned.rows > most_planned) return criterion(points, count - 1);
  const auto scores_of = [&](View some) {
    std::vector<Fitness> scores;
    for (const double merit : criterion(entries_of(some), 0).merits(distances(some)))
      scores.emplace_back(0, -merit);
    return scores;
  };
  Population population = Population{points, scores_of({points, dim})}.best(members);
  population.evolve(region, generations, random, scores_of);
  // Were all of those barred, the sample would be needed to find the farthest point.
  if (count == 1 && population.best(1).scores[0].second < -barred) points.clear();
  append(points, population.points);
  return criterion(points, count - 1);
}

inline Vector runs_to_optimise(const Model& model, const Runs& runs,
                               const std::vector<Objective>& objectives,
                               const std::vector<Limit>& limits, std::size_t count,
                               Random& random) {
  const Progress progress(model, runs, objectives, limits, random);
  return choose_batch(runs, count, !runs.many(), [&](View planned, std::size_t size) {
    return improvement_round(progress, planned, size, random);
  });
}

}  // namespace hypercross::detail
