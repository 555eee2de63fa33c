// The distribution functions that intervals and tests need.
//
// Each gives NaN for an argument outside its range, and the limit at an end of it. None throws or
// touches shared state. The quantiles take a few steps of Newton's method, some microseconds in
// all.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "quadrature.hpp"
#include "warp.hpp"

namespace hypercross::detail {

/// exp(x²) · erfc(x), which neither vanishes nor loses digits for large x.
inline double erfcx(double x) {
  if (x < -27) return std::numeric_limits<double>::infinity();
  if (x < 25) {
    const double head = std::trunc(x * 0x1p20) * 0x1p-20;  // Its square is exact.
    return std::exp(head * head) * std::exp((x - head) * (x + head)) * std::erfc(x);
  }
  double series = 1;
  for (int k = 15; k > 0; k -= 2) series = 1 - series * k / (2 * x * x);
  return series / std::sqrt(pi) / x;
}

inline double normal_cdf(double x) { return std::erfc(-x * std::sqrt(0.5)) / 2; }

namespace special {

inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN(),
                        infinity = std::numeric_limits<double>::infinity(),
                        rounding = std::numeric_limits<double>::epsilon();
/// Series and continued fractions need about the square root of their parameter in terms.
inline constexpr int most_terms = 10'000'000;
/// With more degrees, the normal distribution is nearer to Student's than the fraction's rounding.
inline constexpr double normal_degrees = 1e9;

/// The logarithm of a tail's probability, and its derivative.
struct LogTail {
  double value, slope;
};

/// Where a concave, monotone `tail` reaches log p. Newton's method finds that from any start, but
/// its steps are limited so that the first cannot overshoot far.
template <class Tail>
double invert(const Tail& tail, double p, double start) {
  double x = start, reach = 1;
  for (int turn = 0; turn < 200; ++turn) {
    const LogTail at = tail(x);
    const double step = (std::log(p) - at.value) / at.slope;
    x += std::clamp(step, -reach, reach);
    if (!(std::abs(step) > 1e-11 * (1 + std::abs(x)))) break;
    if (std::abs(step) > reach) reach *= 2;
  }
  return x;
}

/// log Γ(a), less Stirling's (a − ½) log a − a + ½ log 2π. Unlike std::lgamma it writes no global,
/// and lets the large terms of a density cancel exactly.
inline double stirling_error(double a) {
  if (a < 15) return std::log(std::tgamma(a + 1) / std::sqrt(2 * pi)) - (a + 0.5) * std::log(a) + a;
  const double r = 1 / (a * a);
  return (1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r * (1.0 / 1680 - r / 1188)))) / a;
}

/// log(1 + exp(x)).
inline double softplus(double x) { return std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x))); }

/// first + a₁ / (b₁ + a₂ / (b₂ + …)) by Lentz's method. term(k, a, b) sets a and b for k from 1.
template <class Term>
double continued_fraction(double first, const Term& term) {
  const auto nonzero = [](double x) { return std::abs(x) < 1e-300 ? 1e-300 : x; };
  double value = nonzero(first), above = value, below = 0;
  for (int k = 1; k < most_terms; ++k) {
    double a = 0, b = 0;
    term(k, a, b);
    above = nonzero(b + a / above);
    below = 1 / nonzero(b + a * below);
    value *= above * below;
    if (!(std::abs(above * below - 1) > rounding)) break;
  }
  return value;
}

/// The upper tail of the gamma distribution of shape a, at a · exp(t), as a function of t.
inline LogTail gamma_upper_tail(double a, double t) {
  const double x = a * std::exp(t), log_density = a * (t - std::expm1(t)) +
                                                  std::log(a / (2 * pi)) / 2 - stirling_error(a);
  if (x > a + 1) {
    const double fraction = continued_fraction(x + 1 - a, [&](int k, double& top, double& bottom) {
      top = k * (a - k);
      bottom = x + 1 - a + 2 * k;
    });
    return {log_density - std::log(fraction), -fraction};
  }
  double term = 1 / a, series = term;
  for (int k = 1; k < most_terms && term > rounding * series; ++k) {
    term *= x / (a + k);
    series += term;
  }
  const double density = std::exp(log_density);
  return {std::log1p(-density * series), -density / (1 - density * series)};
}

/// The lower tail of the beta distribution, as a function of the log odds t = log(x / (1 − x)).
inline LogTail beta_lower_tail(double a, double b, double t) {
  const double log_x = -softplus(-t), log_rest = -softplus(t);
  const double log_density = a * (log_x + std::log1p(b / a)) + b * (log_rest + std::log1p(a / b)) +
                             std::log(a / (a + b) * b / (2 * pi)) / 2 + stirling_error(a + b) -
                             stirling_error(a) - stirling_error(b);
  // The fraction converges quickly below the mean. Above it, the other tail is found instead.
  const bool below = t < std::log((a + 1) / (b + 1));
  const double p = below ? a : b, q = below ? b : a, x = std::exp(below ? log_x : log_rest);
  const double fraction =
      p * continued_fraction(1, [&](int k, double& top, double& bottom) {
        const int m = k / 2;
        top = (k % 2 == 0 ? m * (q - m) : -(p + m) * (p + q + m)) * x / ((p + (k - 1)) * (p + k));
        bottom = 1;
      });
  if (below) return {log_density - std::log(fraction), fraction};
  const double density = std::exp(log_density);
  return {std::log1p(-density / fraction), density / (1 - density / fraction)};
}

/// The log odds of a beta quantile, for 0 < p < 1.
inline double beta_log_odds(double a, double b, double p) {
  if (p > 0.5) return -beta_log_odds(b, a, 1 - p);
  return invert([&](double t) { return beta_lower_tail(a, b, t); }, p, std::log(a / b));
}

inline bool is_probability(double p) { return p >= 0 && p <= 1; }
inline bool is_shape(double a) { return a > 0 && a < infinity; }

}  // namespace special

/// The inverse of normal_cdf. Near the median its error is absolute, and about 1e-16.
inline double normal_quantile(double p) {
  if (!special::is_probability(p)) return special::not_a_number;
  if (p > 0.5) return -normal_quantile(1 - p);
  if (p == 0 || p == 0.5) return p == 0 ? -special::infinity : 0;
  const auto tail = [](double x) {
    const double scaled = erfcx(-x * std::sqrt(0.5));
    return special::LogTail{std::log(scaled / 2) - x * x / 2, std::sqrt(2 / pi) / scaled};
  };
  return special::invert(tail, p, -std::sqrt(-2 * std::log(2 * p)));
}

/// The same to about six digits, from a table, in a small part of the time.
inline double quick_normal_quantile(double p) {
  constexpr int steps = 256;  // on each side
  constexpr double step = 0.14;
  static const Warp table = [] {
    std::vector<double> log_odds, scores;
    for (int i = -steps; i <= steps; ++i) {
      log_odds.push_back(step * i);
      scores.push_back(std::copysign(normal_quantile(1 / (1 + std::exp(step * std::abs(i)))), i));
    }
    return Warp::through(log_odds, scores);
  }();
  return table.outer(std::clamp(std::log(p / (1 - p)), -step * steps, step * steps));
}

/// The value that a chi-squared variable with so many `degrees` exceeds with probability p.
inline double chi_squared_upper_quantile(double degrees, double p) {
  if (!special::is_probability(p) || !special::is_shape(degrees)) return special::not_a_number;
  if (p == 0 || p == 1) return p == 0 ? special::infinity : 0;
  const auto tail = [&](double t) { return special::gamma_upper_tail(degrees / 2, t); };
  return degrees * std::exp(special::invert(tail, p, 0));
}

/// The x at which the regularised incomplete beta function Iₓ(a, b) is p.
inline double beta_quantile(double a, double b, double p) {
  if (!special::is_probability(p) || !special::is_shape(a) || !special::is_shape(b))
    return special::not_a_number;
  if (p == 0 || p == 1) return p;
  return std::exp(-special::softplus(-special::beta_log_odds(a, b, p)));
}

/// Student's t distribution. `degrees` may be infinite.
inline double student_cdf(double degrees, double t) {
  if (!(degrees > 0) || std::isnan(t)) return special::not_a_number;
  if (degrees > special::normal_degrees || t == 0 || std::isinf(t)) return normal_cdf(t);
  const double log_odds = std::log(degrees) - 2 * std::log(std::abs(t));
  const double tail = std::exp(special::beta_lower_tail(degrees / 2, 0.5, log_odds).value) / 2;
  return t < 0 ? tail : 1 - tail;
}

inline double student_quantile(double degrees, double p) {
  if (!(degrees > 0) || !special::is_probability(p)) return special::not_a_number;
  if (degrees > special::normal_degrees || p == 0 || p == 0.5 || p == 1) return normal_quantile(p);
  const double log_odds = special::beta_log_odds(degrees / 2, 0.5, 2 * std::min(p, 1 - p));
  return std::copysign(std::sqrt(degrees) * std::exp(-log_odds / 2), p - 0.5);
}

}  // namespace hypercross::detail
