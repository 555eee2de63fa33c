// Probabilities and quantiles of an output, however far out they lie.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "importance.hpp"
#include "outcomes.hpp"
#include "response.hpp"
#include "subset.hpp"

namespace hypercross::detail {

/// The values strictly between two ends, either of which may be infinite.
struct Event {
  double low = -infinity, high = infinity;

  double severity(double value) const { return std::min(value - low, high - value); }

  /// The same values before a transform.
  Event inner(const Warp& warp) const { return {warp.inner(low), warp.inner(high)}; }
};

/// The severity of an `inner` event, if the model errs towards it by so many deviations. It keeps a
/// reference to the response.
inline Severity severity_of(const Response& response, Event inner, double deviations) {
  return [&response, inner, deviations](const Vector& scores) {
    const Vector points = response.points(scores), values = response.values(points);
    Vector found = generate(values.size(), [&](auto i) { return inner.severity(values[i]); });
    if (deviations != 0) add_multiple(deviations, response.deviations(points, values, true), found);
    return found;
  };
}

/// An interval must reach the regions that an error of so many deviations would add to an event.
inline constexpr double plausible_error = 2;

/// It keeps a reference to the response.
class Tails {
 public:
  Tails(const Response& response, std::uint64_t seed)
      : response_(response), seed_(seed), bulk_(bulk_of(response, seed)) {}

  /// Even points of the inputs' own distribution.
  const Outcomes& bulk() const { return bulk_; }

  /// That one of some `events` occurs, where the `others` are all the rest. None may overlap. The
  /// rarer side is the one that is sampled, so a probability near 1 keeps its digits.
  Estimate probability(const std::vector<Event>& events, const std::vector<Event>& others) const {
    // With ends that differ by more, not even the first digit is known. Beyond the runs' range,
    // less is reason enough to ask for more of them.
    constexpr double wide_ratio = 4, beyond_ratio = 1.5, negligible = 1e-12;
    const bool common =
        sum_of(events.size(), [&](auto k) { return share_of(events[k])(bulk_.all()); }) > 0.5;
    Figure total;
    double widest = -1;
    for (const Event& event : common ? others : events) {
      const Figure part = probability(event);
      total.value += part.value;
      total.error = std::hypot(total.error, part.error);
      total.alternatives.resize(part.alternatives.size());
      add_multiple(1, part.alternatives, total.alternatives);
      total.scattered.resize(part.scattered.size());
      add_multiple(1, part.scattered, total.scattered);
      if (const double width = part.ends().second - part.ends().first; width > widest) {
        widest = width;
        total.run = part.run;
        total.beyond_runs = part.beyond_runs && part.value > negligible;
      }
    }
    // Some thousands of points decide the alternatives, and cannot show a much smaller change.
    constexpr double resolution = 0.005;
    if (response_.doubted()) total.error = std::hypot(total.error, resolution * total.value);
    const auto [low, high] = total.ends();
    total.beyond_runs = total.beyond_runs && high > beyond_ratio * low;
    Estimate found = total.estimate(high > wide_ratio * low && high > negligible);
    for (double* end : {&found.value, &found.low, &found.high})
      *end = std::clamp(common ? 1 - *end : *end, 0.0, 1.0);
    if (common) std::swap(found.low, found.high);
    return found;
  }

  /// The value that the output stays below with probability `share`.
  Figure quantile(double share) const {
    const double side = share > 0.5 ? 1 : -1, tail = std::min(share, 1 - share);
    const auto from = [&](const Outcomes& outcomes) {
      Figure found =
          outcomes.figure([&](const Weighted& some) { return some.passed(tail, side); }, false);
      const double inner = response_.warp().inner(found.value);
      outcomes.locate(found, [&](double value) { return std::max(side * (inner - value), 0.0); });
      return found;
    };
    if (tail >= rare) return from(bulk_);
    return from(sampled(side > 0 ? Event{0, infinity} : Event{-infinity, 0}, tail).first);
  }

 private:
  static constexpr double rare = 0.05;  // The bulk gives a larger probability to three digits.

  static Outcomes bulk_of(const Response& response, std::uint64_t seed) {
    Random random(seed);
    const Importance standard(response.dim());
    return {response, standard, standard, random};
  }

  static Outcomes::Statistic share_of(Event event) {
    return [event](const Weighted& some) {
      return some.mean([&](double value) { return event.severity(value) > 0 ? 1.0 : 0.0; });
    };
  }

  Figure probability(const Event& event) const {
    const Event inner = event.inner(response_.warp());
    const auto from = [&](const Outcomes& outcomes) {
      Figure found = outcomes.figure(share_of(event), true);
      outcomes.locate(found, [&](double value) { return std::max(-inner.severity(value), 0.0); });
      return found;
    };
    if (share_of(event)(bulk_.all()) >= rare) return from(bulk_);
    const auto [outcomes, subset] = sampled(inner, 0);
    Figure found = from(outcomes);
    // No mixture fits a thin, bent band, and the subsets' own estimate is then the better one.
    if (subset.level() == 0 && !(found.error < subset.relative_error() * found.value)) {
      for (Vector* others : {&found.alternatives, &found.scattered})
        for (double& each : *others)
          each = found.value > 0 ? each / found.value * subset.probability() : subset.probability();
      found.value = subset.probability();
      found.error = subset.relative_error() * found.value;
    }
    return found;
  }

  // Round an `inner` event or, with a `share`, round the most severe values of that probability.
  std::pair<Outcomes, Subset> sampled(const Event& inner, double share) const {
    // The points of the subsets and of the trials. A deviation costs far more than a value.
    constexpr std::size_t sharp_points = 2048, sharp_trials = 8192;
    constexpr std::size_t wide_points = 256, wide_trials = 1024;
    const std::size_t dim = response_.dim();
    Random random(seed_);
    const Severity own = severity_of(response_, inner, 0);
    Subset subset = Subset::climb(own, dim, sharp_points, share, random);
    const Importance sharp(own, subset, sharp_trials, random);
    Importance wide = sharp;
    if (response_.doubted()) {
      const Severity worst = severity_of(response_, inner, plausible_error);
      const Subset reached = Subset::climb(worst, dim, wide_points, share, random);
      wide = sharp.blended(Importance(worst, reached, wide_trials, random), 0.5);
    }
    return {Outcomes(response_, sharp, wide, random), std::move(subset)};
  }

  const Response& response_;
  std::uint64_t seed_;
  Outcomes bulk_;
};

}  // namespace hypercross::detail
