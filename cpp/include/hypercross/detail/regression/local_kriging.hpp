// Predicts points from a few neighbours each, under a covariance that depends on distance alone.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "../../view.hpp"
#include "../support/checks.hpp"
#include "../support/parallel.hpp"

namespace hypercross::detail {

/// A function of the squared distance, by its Taylor series at the doubles with few mantissa bits.
class RadialTable {
 public:
  /// Row 0 is at zero, row 1 at 2^least_exponent, and each octave has 2^bits rows.
  static constexpr int bits = 6, least_exponent = -48;
  static constexpr std::size_t terms = 5;

  /// Each row of `series` has the coefficients of the powers. Past the last it is constant.
  explicit RadialTable(View series) : series_(series) {
    require(series.rows > 0 && series.cols == terms, "a radial table has the wrong shape");
  }

  double operator()(double square) const {
    constexpr int dropped = 52 - bits;
    constexpr std::uint64_t first = std::uint64_t{1023 + least_exponent} << bits;
    std::uint64_t word = 0;
    std::memcpy(&word, &square, sizeof word);
    word = word >> dropped < first ? 0 : word >> dropped << dropped;
    const std::uint64_t row = word == 0 ? 0 : (word >> dropped) - first + 1;
    if (row >= series_.rows) return series_.row(series_.rows - 1)[0];
    double node = 0;
    std::memcpy(&node, &word, sizeof node);
    const double *c = series_.data + row * terms, h = square - node;
    return c[0] + h * (c[1] + h * (c[2] + h * (c[3] + h * c[4])));
  }

 private:
  View series_;
};

inline constexpr std::size_t most_neighbours = 40;

/// Each of the `count` rows of `sets`, of `width` numbers, names some of the `points`: neighbours,
/// of which negative ones are absent, and last the point to predict. Sets the neighbours'
/// `weights`, and the `variances` that they leave of that point's value with its `noise`.
inline void krige_locally(View points, const double* noise, const RadialTable& covariance,
                          const std::int64_t* sets, std::size_t count, std::size_t width,
                          double* weights, double* variances) {
  require(width >= 1 && width <= most_neighbours + 1, "too many neighbours");
  for (std::size_t i = 0; i < count * width; ++i)
    require(
        sets[i] < static_cast<std::int64_t>(points.rows) && (sets[i] >= 0 || i % width + 1 < width),
        "a neighbour is not among the points");
  const auto one = [&](std::size_t row) {
    constexpr std::size_t stride = most_neighbours + 1;
    std::array<std::size_t, stride> members, places;
    std::size_t n = 0;
    for (std::size_t k = 0; k < width; ++k)
      if (const std::int64_t member = sets[row * width + k]; member >= 0) {
        places[n] = k;
        members[n++] = static_cast<std::size_t>(member);
      }
    std::array<std::array<double, stride>, stride> upper;
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t j = i; j < n; ++j) {
        double square = 0;
        for (std::size_t axis = 0; axis < points.cols; ++axis) {
          const double step = points.row(members[i])[axis] - points.row(members[j])[axis];
          square += step * step;
        }
        upper[i][j] = covariance(square);
      }
    // Gaussian elimination. A pivot is never under the noise, whatever rounding does.
    for (std::size_t i = 0; i < n; ++i) {
      upper[i][i] = std::max(upper[i][i], 0.0) + noise[members[i]];
      for (std::size_t j = i + 1; j < n; ++j) {
        const double factor = upper[i][j] / upper[i][i];
        for (std::size_t k = j; k < n; ++k) upper[j][k] -= factor * upper[i][k];
      }
    }
    variances[row] = upper[n - 1][n - 1];
    double* const own = weights + row * (width - 1);
    std::fill_n(own, width - 1, 0.0);
    for (std::size_t i = n - 1; i-- > 0;) {
      double rest = upper[i][n - 1];
      for (std::size_t j = i + 1; j + 1 < n; ++j) rest -= upper[i][j] * own[places[j]];
      own[places[i]] = rest / upper[i][i];
    }
  };
  parallel_ranges(count, 64, 8.0 * static_cast<double>(width * width),
                  [&](std::size_t first, std::size_t length, std::size_t) {
                    for (std::size_t row = first; row < first + length; ++row) one(row);
                  });
}

}  // namespace hypercross::detail
