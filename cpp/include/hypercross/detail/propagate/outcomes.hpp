// A weighted sample of an output, and the figures that follow from it with their errors.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <utility>
#include <vector>

#include "../../estimate.hpp"
#include "importance.hpp"
#include "response.hpp"

namespace hypercross::detail {

/// The share of an Estimate's interval that lies beyond each end.
inline constexpr double interval_tail = 0.05;

/// Independent sets of even points, whose scatter shows the sampling error.
inline constexpr std::size_t replicates = 8;

/// Values, each with a weight whose mean is 1.
struct Weighted {
  const double *values, *weights;
  std::size_t count;

  template <class Term>
  double mean(const Term& term) const {
    return mean_of(count, [&](std::size_t i) { return weights[i] * term(values[i]); });
  }

  /// The value that is passed with probability `share`: upwards for a `side` of 1, or downwards.
  double passed(double share, double side) const {
    std::vector<std::pair<double, double>> pairs;
    for (std::size_t i = 0; i < count; ++i) pairs.emplace_back(-side * values[i], weights[i]);
    auto first = pairs.begin(), last = pairs.end();
    for (double left = share * real(count); last - first > 1;) {
      const auto middle = first + (last - first) / 2;
      std::nth_element(first, middle, last);
      double mass = 0;
      for (auto pair = first; pair != middle; ++pair) mass += pair->second;
      (mass >= left ? last : first) = middle;
      if (mass < left) left -= mass;
    }
    return -side * first->first;
  }
};

/// A statistic with its standard error, and what each of the Response's alternatives would give.
struct Figure {
  double value = 0, error = 0;
  Vector alternatives{};
  /// The same for some of those with the fit's noise added. A fit cannot tell a noisy run from a
  /// feature that is too fine for it, so an interval must hold both readings.
  Vector scattered{};
  /// The point where a run would tell most, and whether much of the figure lies beyond the runs.
  Vector run{};
  bool beyond_runs = false;

  /// The ends for the function's error alone, which more runs would narrow.
  std::pair<double, double> ends() const { return ends_of(alternatives); }

  /// They hold the value.
  std::pair<double, double> ends_of(const Vector& others) const {
    if (others.empty()) return {value, value};
    const Vector ascending = sorted(others);
    if (ascending.empty()) return {-infinity, infinity};
    return {std::min(value, quantile(ascending, interval_tail)),
            std::max(value, quantile(ascending, 1 - interval_tail))};
  }

  /// It has the run if the figure is beyond the runs, or the function's error is `wide`.
  Estimate estimate(bool wide) const {
    const double low = std::min(ends().first, ends_of(scattered).first),
                 high = std::max(ends().second, ends_of(scattered).second);
    const double reach = student_quantile(replicates - 1, 1 - interval_tail) * error;
    return {value, value - std::hypot(value - low, reach), value + std::hypot(high - value, reach),
            wide || beyond_runs ? run : Vector()};
  }
};

/// A large sample gives a figure, and a small one shows how the model's error could change it. It
/// keeps a reference to the response.
class Outcomes {
 public:
  using Statistic = std::function<double(const Weighted&)>;

  /// The small sample is from a `wide` density, which serves the alternatives too. The values are
  /// in the output's own units.
  Outcomes(const Response& response, const Importance& sharp, const Importance& wide,
           Random& random)
      : response_(response) {
    const std::size_t dim = response.dim();
    const double cost = response.cost() + sharp.cost();
    std::size_t batches = most_batches;
    while (batches > least_batches && real(replicates * batches * batch) * cost > most_work)
      batches /= 2;
    for (std::size_t r = 0; r < replicates; ++r) {
      const EvenPoints points(dim + 1, random);
      for (std::size_t b = 0; b < batches; ++b) {
        const WeightedScores drawn = sharp.draw(points, b * batch, batch);
        append(values_, response.values(response.points(drawn.scores)));
        append(weights_, drawn.weights);
      }
    }
    response.model().apply_transforms(values_.size(), values_.data());
    if (!response.doubted()) return;
    few_ = wide.draw(EvenPoints(dim + 1, random), 0, small_sample);
    points_ = response.points(few_.scores);
    doubts_ = response.doubts(points_);
    alternatives_ = Response::alternatives(doubts_);
    const Vector noise = response.noise(points_, doubts_);
    scattered_ =
        Matrix(View(alternatives_).slice(1, std::min(most_scattered, alternatives_.rows() - 1)));
    for (std::size_t i = 0; i < scattered_.size(); ++i)
      scattered_.data()[i] += noise[i % small_sample] * random.normal();
    for (Matrix* rows : {&alternatives_, &scattered_})
      response.model().apply_transforms(rows->size(), rows->data());
  }

  Weighted all() const { return {values_.data(), weights_.data(), values_.size()}; }

  /// The small sample's own sampling error is taken out: as a factor if the statistic is
  /// `positive`, and otherwise as a difference.
  Figure figure(const Statistic& statistic, bool positive) const {
    Figure found{statistic(all())};
    const std::size_t each = values_.size() / replicates;
    const Vector parts = generate(replicates, [&](std::size_t r) {
      return statistic({&values_[r * each], &weights_[r * each], each});
    });
    for (const double part : parts)
      found.error = std::hypot(found.error, (part - sum(parts) / replicates) /
                                                std::sqrt(real(replicates * (replicates - 1))));
    if (!response_.doubted()) return found;
    const double own = statistic({alternatives_.row(0), few_.weights.data(), small_sample});
    const auto of_rows = [&](View rows) {
      return generate(rows.rows, [&](std::size_t s) {
        checkpoint();
        const double other = statistic({rows.row(s), few_.weights.data(), small_sample});
        return positive && own > 0 && found.value > 0 ? other / own * found.value
                                                      : other - own + found.value;
      });
    };
    found.alternatives = of_rows(View(alternatives_).slice(1, alternatives_.rows() - 1));
    found.scattered = of_rows(scattered_);
    return found;
  }

  /// Says where a figure lacks runs. distance(value) is how far a value, before any transform, is
  /// from those on which the figure depends.
  void locate(Figure& figure, const std::function<double(double)>& distance) const {
    constexpr double much = 0.25;  // of the probability
    const std::size_t dim = response_.dim(), count = doubts_.values.size();
    if (count == 0) return;
    Vector merits(count), masses(count);
    for (std::size_t i = 0; i < count; ++i) {
      const double* const u = &few_.scores[i * dim];
      const double deviation = doubts_.deviations[i] + tiny, gap = distance(doubts_.values[i]);
      merits[i] = std::log(deviation) - (dot(u, u, dim) + square(gap / deviation)) / 2;
      if (gap == 0) masses[i] = few_.weights[i];
    }
    Indices places = index_range(0, count);
    for (std::size_t j = 0; j < dim && !figure.beyond_runs; ++j) {
      const Indices beyond = indices_where(count, [&](std::size_t i) {
        return masses[i] > 0 && response_.beyond_runs(j, points_[i * dim + j]);
      });
      figure.beyond_runs = sum(picked(masses, beyond)) > much * sum(masses);
      if (figure.beyond_runs) places = beyond;
    }
    const std::size_t best = places[descending_order(picked(merits, places))[0]];
    figure.run = entries_of(View(points_, dim).slice(best, 1));
  }

 private:
  // From 32,768 points, which give a rare event to 2%, to eight times as many of a quick model.
  static constexpr std::size_t batch = 1024, least_batches = 4, most_batches = 32,
                               small_sample = 4096;
  static constexpr std::size_t most_scattered = 32;
  static constexpr double most_work = 1e8;

  const Response& response_;
  Vector values_, weights_, points_;
  WeightedScores few_;
  Doubts doubts_;
  Matrix alternatives_, scattered_;
};

}  // namespace hypercross::detail
