// A prior that is the same everywhere and in every direction, once the box is stretched and turned.
//
// Its covariance is a sum of Gaussian bells, each half as wide as the last. Their variances fall as
// a power law whose exponent drifts, so one family holds rough fields, smooth ones and mixtures.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <utility>

#include "../../dense/product.hpp"
#include "family.hpp"

namespace hypercross::detail {

/// A sum of bells by the squared distance, from its Taylor series at the doubles that have few bits
/// of mantissa.
class BellSum {
 public:
  /// The first is as wide as the box.
  static constexpr std::size_t bells = 16;

  explicit BellSum(const Vector& variances) : series_(product(single_bells(), variances)) {}

  double operator()(double squared) const {
    constexpr int dropped = 52 - bits;
    constexpr std::uint64_t first = std::uint64_t{1023 + least_exponent} << bits;
    std::uint64_t word = 0;
    std::memcpy(&word, &squared, sizeof word);
    word = word >> dropped < first ? 0 : word >> dropped << dropped;
    const std::uint64_t row = word == 0 ? 0 : (word >> dropped) - first + 1;
    if (row >= rows) return 0;
    double node = 0;
    std::memcpy(&node, &word, sizeof node);
    const double *c = &series_[row * terms], h = squared - node;
    return c[0] + h * (c[1] + h * (c[2] + h * (c[3] + h * c[4])));
  }

 private:
  // Row 0 is at zero, row 1 at 2^least_exponent, and each octave has 2^bits rows. No bell reaches
  // past 2^last_exponent.
  static constexpr int bits = 6, least_exponent = -48, last_exponent = 8;
  static constexpr std::size_t terms = 5, per_octave = std::size_t{1} << bits;
  static constexpr std::size_t rows = 1 + (last_exponent - least_exponent) * per_octave;

  static const Matrix& single_bells() {
    static const Matrix table = [] {
      Matrix made(rows * terms, bells);
      for (std::size_t row = 0; row < rows; ++row) {
        const int octave = least_exponent + static_cast<int>((row - 1) / per_octave % rows);
        const double node =
            row == 0 ? 0 : std::ldexp(1 + real((row - 1) % per_octave) / per_octave, octave);
        for (std::size_t bell = 0; bell < bells; ++bell) {
          const double rate = -std::exp2(2 * real(bell)) / 2;
          double term = rate * node < -600 ? 0 : std::exp(rate * node);  // Subnormals are slow.
          for (std::size_t power = 0; power < terms; term *= rate / real(++power))
            made(row * terms + power, bell) = term;
        }
      }
      return made;
    }();
    return table;
  }

  Vector series_;
};

class StationaryPrior final : public Kernel {
 public:
  /// The number of parameters for so many axes.
  static std::size_t size(std::size_t axes) { return 2 + knots + axes * (axes + 1) / 2; }

  /// On some `axes` of a unit cube of `dim`. The parameters are the noise, the widest bell's
  /// variance, the falls at the knots, each axis's stretch, and each pair's shear.
  StationaryPrior(const Vector& parameters, const Indices& axes, std::size_t dim)
      : bells_(bell_variances(parameters)), metric_(dim, axes.size()) {
    constexpr NoisePrior noise_prior{-4, 3, 1e-8};  // The table of the bells is no more precise.
    constexpr double stretch_deviation = 0.7, shear_deviation = 0.5;
    noise = noise_prior.variance(parameters[0]);
    jitter = noise_prior.least;
    const double *stretches = &parameters[2 + knots], *shear = stretches + axes.size();
    for (std::size_t i = 0; i < axes.size(); ++i)
      for (std::size_t j = i; j < axes.size(); ++j)
        metric_(axes[i], j) =
            std::exp(stretch_deviation * stretches[i]) * (i == j ? 1 : shear_deviation * *shear++);
  }

  /// Points of the unit cube, moved so that the covariance depends on their distance alone.
  Matrix stretched(View unit) const { return product(unit, metric_); }

  /// Where a step of one width along an axis leads, in those coordinates.
  View step_along(std::size_t axis) const { return View(metric_).slice(axis, 1); }

  /// At a squared distance in those coordinates, less the constant's.
  double at(double squared) const { return bells_(squared); }

  Matrix covariance(const RowGroup& group) const override { return covariance_at(group.unit); }

  Matrix covariance_at(View unit) const {
    const Matrix points = stretched(unit);
    Matrix matrix(unit.rows, unit.rows);
    parallel_for(unit.rows, 2 * real(matrix.size()), [&](std::size_t i, std::size_t) {
      for (std::size_t j = i; j < unit.rows; ++j)
        matrix(i, j) = at(squared_distance(points.row(i), points.row(j), points.cols()));
    });
    return matrix;
  }

 private:
  static constexpr std::size_t knots = 6;  // The fall from bell to bell is linear between them.

  static Vector bell_variances(const Vector& parameters) {
    // Of logarithms: the widest bell's variance, and the change of the fall from knot to knot.
    constexpr double typical_variance = -1, variance_deviation = 1.5, typical_change = 0.6,
                     max_log = 5;
    Vector falls{parameters[2]};
    while (falls.size() < knots)
      falls.push_back(falls.back() + typical_change + parameters[2 + falls.size()]);
    const Vector places =
        generate(knots, [](std::size_t k) { return real(k) * (BellSum::bells - 2) / (knots - 1); });
    double logarithm = typical_variance + variance_deviation * parameters[1];
    return generate(BellSum::bells, [&](std::size_t bell) {
      if (bell > 0) logarithm -= interpolate(places, falls, real(bell - 1));
      return std::exp(std::min(logarithm, max_log));
    });
  }

  BellSum bells_;
  Matrix metric_;
};

}  // namespace hypercross::detail
