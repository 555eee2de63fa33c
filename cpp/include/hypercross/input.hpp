// What one input may be: a range, whole numbers, some values, labels or a distribution.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <numeric>
#include <utility>
#include <vector>

#include "detail/dense/vectors.hpp"
#include "detail/support/checks.hpp"
#include "detail/support/special.hpp"
#include "detail/support/warp.hpp"
#include "limits.hpp"

namespace hypercross {

namespace detail {

/// The data of an Input, as a file holds them.
struct InputParts {
  enum class Kind : std::uint8_t { range, logarithmic, whole, values, labels, distribution };

  Kind kind = Kind::range;
  double low = 0, high = 0;
  double step = 0;  ///< between whole numbers or labels
  /// The allowed values, ascending, and for each the probability of it and of those before. A last
  /// NaN stands for a missing value.
  Vector values{}, cumulative{};
  Warp quantiles{};  ///< of a distribution, against the normal score
};

/// A distribution is tabulated out to so many deviations, in steps that give it about six digits.
inline constexpr double farthest_score = 8, score_step = 1.0 / 16;

/// The normal scores at which Input::distribution asks for quantiles.
inline Vector tabulated_scores() {
  return generate(whole(2 * farthest_score / score_step) + 1,
                  [](std::size_t i) { return real(i) * score_step - farthest_score; });
}

}  // namespace detail

/// The values that an input may take, and how probable each is. Unless it is a distribution, they
/// are equally probable. Each way to make one throws std::invalid_argument for a mistake.
class Input {
 public:
  static Input range(double low, double high) { return Input({Kind::range, low, high}); }

  /// A range on which the logarithm is uniform. A fit works on that scale too.
  static Input logarithmic(double low, double high) {
    return Input({Kind::logarithmic, low, high});
  }

  /// From `low` to `high`, with both.
  static Input whole(std::int64_t low, std::int64_t high, std::int64_t step = 1) {
    return Input({Kind::whole, detail::real(low), detail::real(high), detail::real(step)});
  }

  /// In any order. The `probabilities` need not sum to 1.
  static Input values(const std::vector<double>& values, std::vector<double> probabilities = {}) {
    using namespace detail;
    if (probabilities.empty()) probabilities.assign(values.size(), 1);
    require(!values.empty() && all_finite(values.data(), values.size()),
            "the allowed values must be one or more finite numbers");
    require(probabilities.size() == values.size(), "each value needs one probability");
    const Indices order = ascending_order(values);
    return weighted(picked(values, order), picked(probabilities, order));
  }

  /// A category, whose values are the numbers of its labels, counted from 0.
  static Input labels(std::size_t count) {
    detail::require(count > 0, "a category needs at least one label");
    detail::require_at_most(count, max_labels, "labels");
    return Input({Kind::labels, 0, detail::real(count - 1), 1});
  }

  /// Any continuous distribution, between `low` and `high`. quantile(z) is the value that it stays
  /// below as often as a standard normal variable stays below z, for z from -8 to 8.
  static Input distribution(const std::function<double(double)>& quantile,
                            double low = -detail::infinity, double high = detail::infinity) {
    using namespace detail;
    const Vector scores = tabulated_scores(),
                 values = generate(scores.size(), [&](auto i) { return quantile(scores[i]); });
    const auto follows = [&](const Input& simpler) {
      constexpr double rounding = 1e-9;
      return indices_where(scores.size(),
                           [&](std::size_t i) {
                             const double x = simpler.at_score(scores[i]);
                             return !(std::abs(x - values[i]) <=
                                      rounding * (simpler.warp().sign > 0 ? x : high - low));
                           })
          .empty();
    };
    if (std::isfinite(high - low) && follows(range(low, high))) return range(low, high);
    if (std::isfinite(high) && low > 0 && follows(logarithmic(low, high)))
      return logarithmic(low, high);
    return Input({Kind::distribution, low, high, 0, {}, {}, Warp::through(scores, values)});
  }

  static Input normal(double mean, double deviation) {
    return distribution([=](double z) { return mean + deviation * z; });
  }

  /// The least and the greatest value. Those of a distribution may be infinite.
  double low() const { return parts_.low; }
  double high() const { return parts_.high; }

  /// The number of values, which is infinite for a continuous input.
  double count() const {
    if (parts_.kind == Kind::values) return detail::real(parts_.values.size());
    return parts_.step > 0 ? (high() - low()) / parts_.step + 1 : detail::infinity;
  }

  /// The value that the input stays below with probability `share`.
  double at_share(double share) const {
    using namespace detail;
    if (kind() == Kind::distribution) return at_score(quick_normal_quantile(share));
    if (kind() == Kind::values) {
      const Vector& sums = parts_.cumulative;
      return value(static_cast<std::size_t>(std::upper_bound(sums.begin(), sums.end() - 1, share) -
                                            sums.begin()));
    }
    if (discrete()) return value(detail::whole(std::clamp(share * count(), 0.0, count() - 1)));
    const double x = kind() == Kind::range
                         ? low() + share * (high() - low())
                         : std::exp(std::log(low()) + share * (std::log(high()) - std::log(low())));
    return std::clamp(x, low(), high());
  }

  // The members below are for the library's own use.
  using Kind = detail::InputParts::Kind;

  explicit Input(detail::InputParts parts) : parts_(std::move(parts)) { check(); }

  /// The `values` ascend.
  static Input weighted(detail::Vector values, detail::Vector masses) {
    std::partial_sum(masses.begin(), masses.end(), masses.begin());
    const double total = masses.back();
    for (double& mass : masses) mass /= total;
    const double low = values[0],
                 high = values.end()[values.size() > 1 && std::isnan(values.back()) ? -2 : -1];
    return Input({Kind::values, low, high, 0, std::move(values), std::move(masses)});
  }

  const detail::InputParts& parts() const { return parts_; }
  Kind kind() const { return parts_.kind; }
  bool discrete() const { return std::isfinite(count()); }

  /// Of a discrete input: its value number i, and the probability of that.
  double value(std::size_t i) const {
    return kind() == Kind::values ? parts_.values[i] : low() + detail::real(i) * parts_.step;
  }
  double probability(std::size_t i) const {
    if (kind() != Kind::values) return 1 / count();
    return parts_.cumulative[i] - (i > 0 ? parts_.cumulative[i - 1] : 0);
  }

  /// As `at_share`, for a normal score, which keeps its digits far in a tail.
  double at_score(double z) const {
    if (kind() != Kind::distribution) return at_share(detail::normal_cdf(z));
    return std::clamp(parts_.quantiles.outer(z), low(), high());
  }

  /// The allowed value that is nearest to x.
  double nearest(double x) const {
    x = std::clamp(x, low(), high());
    if (parts_.step > 0) return low() + std::round((x - low()) / parts_.step) * parts_.step;
    if (kind() != Kind::values) return x;
    const auto above = std::lower_bound(parts_.values.begin(), parts_.values.end(), x);
    return above == parts_.values.begin() || *above - x < x - above[-1] ? *above : above[-1];
  }

  /// The input, given that it lies between `from` and `to`.
  Input within(double from, double to) const {
    using namespace detail;
    if (from <= low() && to >= high()) return *this;
    from = std::max(from, low());
    to = std::min(to, high());
    const char* const none = "a part of the box holds none of an input's allowed values";
    require(from <= to, none);
    if (from == to) return values({from});
    if (kind() == Kind::values) {
      const Indices kept = indices_where(
          parts_.values.size(), [&](std::size_t i) { return value(i) >= from && value(i) <= to; });
      require(!kept.empty(), none);
      return weighted(picked(parts_.values, kept),
                      generate(kept.size(), [&](std::size_t i) { return probability(kept[i]); }));
    }
    if (const double step = parts_.step; step > 0) {
      from = low() + std::ceil((from - low()) / step) * step;
      to = low() + std::floor((to - low()) / step) * step;
      require(from <= to, none);
      return Input({Kind::whole, from, to, step});
    }
    return kind() == Kind::distribution ? truncated(from, to) : Input({kind(), from, to});
  }

  /// Whether it is a distribution with so far a tail that a model's box cannot hold all of it.
  bool unbounded() const {
    return kind() == Kind::distribution &&
           !(at_score(box_score) - at_score(-box_score) > (high() - low()) / 2);
  }

  /// The range that a model must have, at the least.
  std::pair<double, double> box() const {
    if (unbounded()) return {at_score(-box_score), at_score(box_score)};
    const double pad = low() < high() ? 0 : std::max(0.5, 1e-9 * std::abs(low()));
    return kind() == Kind::labels ? std::pair(-0.5, high() + 0.5)
                                  : std::pair(low() - pad, high() + pad);
  }

  /// The scale on which it is fitted: the logarithm, the normal score, or its own.
  detail::Warp warp() const {
    // Allowed values are on a logarithmic scale if half of them crowd into so little of their
    // range.
    constexpr double crowded = 0.05, rounding = 1e-6;
    if (kind() == Kind::logarithmic ||
        (kind() == Kind::values && low() > 0 && count() > 2 &&
         value(parts_.values.size() / 2) - low() < crowded * (high() - low())))
      return {1};
    const detail::Vector& bends = parts_.quantiles.bends;
    return unbounded() && detail::largest(bends) > rounding ? parts_.quantiles : detail::Warp();
  }

 private:
  // A model's box reaches so many deviations each way, and leaves out a mass of 7e-6.
  static constexpr double box_score = 4.5;

  Input truncated(double from, double to) const {
    using namespace detail;
    // An upper tail is mirrored, so that its probabilities keep their digits.
    const double side = parts_.quantiles.inner(from) > 0 ? -1 : 1;
    const double first = normal_cdf(side * parts_.quantiles.inner(from)),
                 last = normal_cdf(side * parts_.quantiles.inner(to));
    if (first == last) return range(from, to);
    return distribution(
        [&](double z) {
          return at_score(side * normal_quantile(first + normal_cdf(z) * (last - first)));
        },
        from, to);
  }

  void check() const {
    using namespace detail;
    constexpr double exact_whole = 0x1p53;
    const Vector &listed = parts_.values, &sums = parts_.cumulative;
    require(kind() <= Kind::distribution, "the kind of an input is unknown");
    require((kind() == Kind::whole || kind() == Kind::labels) == (parts_.step != 0) &&
                (kind() == Kind::values) == !listed.empty() && sums.size() == listed.size(),
            "an input's parts do not suit its kind");
    parts_.quantiles.check();
    if (kind() == Kind::values) {
      const std::size_t known = listed.size() - (std::isnan(listed.back()) ? 1 : 0);
      for (std::size_t i = 0; i < listed.size(); ++i) {
        require(i >= known || (std::isfinite(listed[i]) && (i == 0 || listed[i] > listed[i - 1])),
                "the allowed values must be finite, and must differ");
        require(probability(i) >= 0 && sums.back() == 1,
                "the probabilities must be finite and not negative, and one must be positive");
      }
      require(known == 0 || (low() == listed[0] && high() == listed[known - 1]),
              "an input's ends must be among its values");
    } else if (kind() == Kind::distribution) {
      require(low() < high() && !parts_.quantiles.from.empty() && parts_.quantiles.sign == 0,
              "a distribution's quantiles must be finite, and must increase");
    } else if (parts_.step != 0) {
      require(parts_.step >= 1 && low() <= high() && std::max(-low(), high()) <= exact_whole &&
                  std::fmod(high() - low(), parts_.step) == 0,
              "whole numbers must go from low to high in whole steps, and lie within 2^53 of 0");
    } else {
      require(std::isfinite(high() - low()), "a range must be finite");
      require(low() < high(), "a range must have its low end below its high one");
      require(kind() == Kind::range || low() > 0, "a logarithmic range must be positive");
    }
  }

  detail::InputParts parts_;
};

}  // namespace hypercross
