// A smooth, increasing map from an inner coordinate to the user's units.
//
// It serves an input on a logarithmic scale, a distribution's quantiles against the normal score,
// and an output's transform.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

#include "checks.hpp"

namespace hypercross::detail {

/// A table, and then an exponential. Either may be absent, and by default both are.
///
/// Each piece of the table is a constant plus an exponential, so it always rises and has an inverse
/// in closed form. Past its ends the table goes on straight.
struct Warp {
  /// With 1 the result is exp(v), with -1 it is -exp(-v), and with 0 it is the table's own v.
  int sign = 0;
  std::vector<double> from{}, to{};  ///< the table's knots, and its values there
  std::vector<double> bends{};  ///< for each piece, the logarithm of its last slope over its first

  /// Through three or more points, whose `inner` coordinates are evenly spaced. Each piece takes
  /// three of them. Pieces that do not rise, as in a tail that rounding has flattened, are left
  /// out.
  static Warp through(const std::vector<double>& inner, const std::vector<double>& outer) {
    Warp warp;
    for (std::size_t i = 0; i + 2 < inner.size(); i += 2) {
      const double first = outer[i + 1] - outer[i], second = outer[i + 2] - outer[i + 1];
      if (!(first > 0 && second > 0 && std::isfinite(first + second))) continue;
      if (!warp.to.empty() && outer[i] < warp.to.back()) continue;
      if (warp.from.empty()) warp = {0, {inner[i]}, {outer[i]}};
      warp.from.push_back(inner[i + 2]);
      warp.to.push_back(outer[i + 2]);
      warp.bends.push_back(
          std::clamp(2 * (std::log(second) - std::log(first)), -most_bend, most_bend));
    }
    return warp;
  }

  /// The table that has these `slopes` at these ascending `values`. It starts from 0.
  static Warp with_slopes(int sign, std::vector<double> values, const std::vector<double>& slopes) {
    Warp warp{sign, {0}, std::move(values)};
    for (std::size_t i = 0; i + 1 < slopes.size(); ++i) {
      const double bend = std::clamp(std::log(slopes[i + 1] / slopes[i]), -most_bend, most_bend);
      warp.bends.push_back(bend);
      warp.from.push_back(warp.from[i] +
                          (warp.to[i + 1] - warp.to[i]) * rise_slope(bend, 0) / slopes[i]);
    }
    return warp;
  }

  bool identity() const { return sign == 0 && from.empty(); }

  double outer(double t) const {
    const double v = from.empty() ? t : table(t);
    return sign == 0 ? v : sign * std::exp(std::min(sign * v, most_exponent));
  }

  /// The derivative of `outer`.
  double slope(double t) const {
    double factor = 1;
    if (!from.empty()) {
      const std::size_t i = piece(from, t);
      const double width = from[i + 1] - from[i];
      factor = (to[i + 1] - to[i]) / width *
               rise_slope(bends[i], std::clamp((t - from[i]) / width, 0.0, 1.0));
    }
    return sign == 0 ? factor : factor * std::abs(outer(t));
  }

  /// The inverse of `outer`. A value that it never takes goes far beyond those that it does. One
  /// that is not finite stays as it is.
  double inner(double x) const {
    constexpr double farthest = 1e6;  // in pieces, past an end of the table
    if (!std::isfinite(x)) return x;
    if (sign != 0) x = sign * std::log(std::max(sign * x, std::numeric_limits<double>::min()));
    if (from.empty()) return x;
    const std::size_t i = piece(to, x);
    const double share = (x - to[i]) / (to[i + 1] - to[i]), within = std::clamp(share, 0.0, 1.0);
    const double s = std::abs(bends[i]) < straight || within == 1
                         ? within
                         : std::log1p(within * std::expm1(bends[i])) / bends[i];
    const double past = share == within ? 0
                                        : std::clamp((share - within) / rise_slope(bends[i], s),
                                                     -farthest, farthest);
    return from[i] + (s + past) * (from[i + 1] - from[i]);
  }

  /// Throws std::invalid_argument unless it is sound.
  void check() const {
    bool sound = std::abs(sign) <= 1 && from.size() == to.size() &&
                 from.size() == (bends.empty() ? 0 : bends.size() + 1);
    for (std::size_t i = 0; sound && i < bends.size(); ++i)
      sound = from[i] < from[i + 1] && to[i] < to[i + 1] && std::abs(bends[i]) <= most_bend &&
              std::isfinite(from[i + 1] - from[i]) && std::isfinite(to[i + 1] - to[i]);
    require(sound, "a table of an input or of a transform must be finite, and must increase");
  }

  template <class Archive>
  void fields(Archive& archive) {
    archive(sign, from, to, bends);
  }

 private:
  // A smaller bend is rounding, and a larger bend or exponent could overflow.
  static constexpr double straight = 1e-100, most_bend = 30, most_exponent = 700;

  static std::size_t piece(const std::vector<double>& knots, double x) {
    return static_cast<std::size_t>(std::upper_bound(knots.begin() + 1, knots.end() - 1, x) -
                                    (knots.begin() + 1));
  }

  // Of a piece that rises from 0 to 1 as s does.
  static double rise_slope(double bend, double s) {
    return std::abs(bend) < straight ? 1 : bend * std::exp(bend * s) / std::expm1(bend);
  }

  double table(double t) const {
    const std::size_t i = piece(from, t);
    const double place = (t - from[i]) / (from[i + 1] - from[i]), s = std::clamp(place, 0.0, 1.0);
    double rise =
        std::abs(bends[i]) < straight ? s : std::expm1(bends[i] * s) / std::expm1(bends[i]);
    if (place != s) rise += (place - s) * rise_slope(bends[i], s);
    return to[i] + rise * (to[i + 1] - to[i]);
  }
};

/// How an output comes from the expansion.
struct Transform {
  Warp warp{};
  /// The deviation of a noise that is added after the warp, in the output's units. With 0, the
  /// noise is added before it.
  double noise = 0;

  template <class Archive>
  void fields(Archive& archive) {
    archive(warp, noise);
  }
};

}  // namespace hypercross::detail
