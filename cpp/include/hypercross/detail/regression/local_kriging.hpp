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

/// A function of the squared distance, linear between the doubles that have few mantissa bits.
class RadialTable {
 public:
  /// Entry 1 is at 2^least_exponent, each octave has 2^bits entries, and entry 0 is at zero.
  static constexpr int bits = 7, least_exponent = -48;

  RadialTable(const double* values, std::size_t size) : values_(values), size_(size) {
    require(size >= 2, "a radial table needs two entries");
  }

  double operator()(double square) const {
    constexpr int dropped = 52 - bits;
    constexpr std::uint64_t first = std::uint64_t{1023 + least_exponent} << bits;
    constexpr std::uint64_t step = std::uint64_t{1} << dropped;
    std::uint64_t word = 0;
    std::memcpy(&word, &square, sizeof word);
    if (word >> dropped < first) return values_[0];
    const std::uint64_t at = (word >> dropped) - first + 1;
    if (at + 1 >= size_) return values_[size_ - 1];
    const auto t = static_cast<double>(static_cast<std::int64_t>(word % step)) / step;
    return values_[at] + t * (values_[at + 1] - values_[at]);
  }

 private:
  const double* values_;
  std::size_t size_;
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
