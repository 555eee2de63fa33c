// What uncertain inputs do to an output. docs/propagate.md has the method.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "design.hpp"
#include "detail/propagate/shapley.hpp"
#include "detail/propagate/tails.hpp"
#include "estimate.hpp"
#include "inputs.hpp"
#include "model.hpp"
#include "statistics.hpp"

namespace hypercross {

struct PropagateOptions {
  /// In the model's order. By default they are those that its own statistics refer to.
  std::optional<Inputs> inputs{};
  std::optional<std::size_t> output{};  ///< needed if the model has several
  std::uint64_t seed = 0;
};

/// The distribution of one output's function, without its noise. Immutable and cheap to copy. For a
/// model that has no uncertainty, the intervals hold the sampling error alone.
class Spread {
 public:
  const Estimate& mean() const { return parts_->mean; }
  const Estimate& deviation() const { return parts_->deviation; }

  /// The value that the output stays below with probability `share`, from 1e-12 to 1 - 1e-12.
  Estimate quantile(double share) const {
    detail::require(share >= 1e-12 && share <= 1 - 1e-12,
                    "a quantile's probability must lie between 1e-12 and 1 - 1e-12, such as 0.99");
    // A tail often lies beyond the runs' range, which matters only if that leaves some doubt.
    constexpr double some_doubt = 0.1;
    detail::Figure found = parts_->tails.quantile(share);
    const auto [low, high] = found.ends();
    found.beyond_runs = found.beyond_runs && high - low > some_doubt * deviation().value;
    return Parts::estimate_of(found,
                              std::max(deviation().value, std::abs(found.value - mean().value)));
  }

  /// That the output is strictly below one limit, or above the other. If `above` is less than
  /// `below`, it is the probability of both: that the output lies between them.
  Estimate probability(std::optional<double> below, std::optional<double> above = {}) const {
    using namespace detail;
    require(below.has_value() || above.has_value(), "a probability needs a limit: below or above");
    const double low = below.value_or(-infinity), high = above.value_or(infinity);
    require(!std::isnan(low) && !std::isnan(high), "a limit must be a number");
    const auto events = [](const std::vector<Event>& all) {
      return picked(all,
                    indices_where(all.size(), [&](auto k) { return all[k].low < all[k].high; }));
    };
    // The other events hold the limits themselves.
    const auto before = [](double x) { return std::isinf(x) ? x : std::nextafter(x, -infinity); };
    const auto after = [](double x) { return std::isinf(x) ? x : std::nextafter(x, infinity); };
    const std::vector<Event> sides =
        high < low ? events({{-infinity, after(high)}, {before(low), infinity}})
                   : events({{-infinity, low}, {high, infinity}});
    const std::vector<Event> middle =
        high < low ? events({{high, low}}) : events({{before(low), after(high)}});
    if (sides.empty()) return high < low ? Estimate{1, 1, 1} : Estimate{};
    return high < low ? parts_->tails.probability(middle, sides)
                      : parts_->tails.probability(sides, middle);
  }

  /// Independent random values: the model's at sample(inputs, count, seed).
  std::vector<double> sample(std::size_t count, std::uint64_t seed = 0) const {
    std::vector<double> values =
        parts_->response.values(hypercross::sample(parts_->response.inputs(), count, seed));
    model().apply_transforms(count, values.data());
    return values;
  }

  /// The output alone, as a model whose own statistics refer to the inputs.
  const Model& model() const { return parts_->response.model(); }

  /// They take the inputs as independent.
  Sobol sobol() const { return hypercross::sobol(model()); }

  /// Each input's share of the variance. The shares sum to 1, whether the inputs are dependent or
  /// not. They are NaN for an output that is constant to within rounding.
  std::vector<Estimate> shapley() const {
    using namespace detail;
    const double none = std::nan("");
    if (!(deviation().value > Parts::rounding * std::abs(mean().value)))
      return std::vector<Estimate>(parts_->response.dim(), {none, none, none});
    std::vector<Estimate> found;
    for (const Figure& figure :
         ShapleyEffects(parts_->response, deviation().value, parts_->seed).figures())
      found.push_back(figure.estimate(false));
    // Sampling can leave a share just below 0.
    const double total =
        sum_of(found.size(), [&](std::size_t j) { return std::max(found[j].value, 0.0); });
    for (Estimate& share : found) {
      share.value = std::max(share.value, 0.0) / total;
      share.low = std::min(std::max(share.low, 0.0), share.value);
      share.high = std::max(std::min(share.high, 1.0), share.value);
    }
    return found;
  }

 private:
  struct Parts {
    static constexpr double rounding = 1e-12;

    detail::Response response;
    detail::Tails tails;
    std::uint64_t seed;
    Estimate mean, deviation;

    Parts(const Model& model, std::uint64_t own_seed)
        : response(model, detail::own_inputs(model)), tails(response, own_seed), seed(own_seed) {
      using namespace detail;
      const Outcomes& bulk = tails.bulk();
      Figure first = bulk.figure(mean_of_values, false);
      first.scattered.clear();  // Noise leaves a mean as it is.
      Figure second = bulk.figure(deviation_of_values, true);
      for (Figure* figure : {&first, &second}) bulk.locate(*figure, [](double) { return 0.0; });
      mean = estimate_of(first, second.value);
      deviation = estimate_of(second, second.value);
      deviation.low = std::max(deviation.low, 0.0);
    }

    // A figure lacks runs if the model's error is a fair part of the `scale` that it is read on.
    static Estimate estimate_of(const detail::Figure& figure, double scale) {
      constexpr double wide = 0.5;
      const auto [low, high] = figure.ends();
      return figure.estimate(high - low > wide * scale + rounding * std::abs(figure.value) &&
                             high - low > rounding * scale);
    }

    static double mean_of_values(const detail::Weighted& some) {
      return some.values[0] + some.mean([&](double value) { return value - some.values[0]; });
    }

    static double deviation_of_values(const detail::Weighted& some) {
      const double centre = mean_of_values(some),
                   unit = some.mean([&](double value) { return std::abs(value - centre); });
      if (unit == 0) return 0;
      return unit *
             std::sqrt(some.mean([&](double y) { return detail::square((y - centre) / unit); }));
    }
  };

  Spread(const Model& model, std::uint64_t seed)
      : parts_(std::make_shared<const Parts>(model, seed)) {}

  friend Spread propagate(const Model& model, const PropagateOptions& options);

  std::shared_ptr<const Parts> parts_;
};

/// Past its box the model is extended, unless it was fitted to clamp. Throws std::invalid_argument
/// if the options do not suit the model.
inline Spread propagate(const Model& model, const PropagateOptions& options = {}) {
  if (!options.output.has_value() && model.outputs() > 1)
    throw std::invalid_argument("the model has " + std::to_string(model.outputs()) +
                                " outputs; say which to propagate with output=");
  return {detail::output_under(model, options.output.value_or(0), options.inputs), options.seed};
}

}  // namespace hypercross
