// Points that fill the unit cube more evenly than random ones, for means with more digits.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "../dense/vectors.hpp"
#include "../support/random.hpp"

namespace hypercross::detail {

/// Sobol's sequence, with random first directions and a random digital shift. Each point is
/// uniform, so sequences from several draws of `random` show a mean's sampling error. Any 2^k
/// points from a multiple of 2^k on have one in each of 2^k equal parts of every axis.
class EvenPoints {
 public:
  EvenPoints(std::size_t dim, Random& random) : directions_(dim), shifts_(dim) {
    std::uint32_t polynomial = 1;
    for (std::size_t axis = 0; axis < dim; pace(axis++)) {
      if (axis > 0) polynomial = next_primitive(polynomial);
      const std::size_t degree = degree_of(polynomial);
      Directions& own = directions_[axis];
      for (std::size_t k = 0; k < bits; ++k) {
        if (k < degree || degree == 0) {
          const std::size_t odd = degree == 0 ? 1 : 2 * random.below(std::size_t{1} << k) + 1;
          own[k] = static_cast<std::uint32_t>(odd << (bits - 1 - k));
          continue;
        }
        own[k] = own[k - degree] >> degree;
        for (std::size_t j = 1; j <= degree; ++j)
          if ((polynomial >> (degree - j) & 1) != 0) own[k] ^= own[k - j];
      }
      shifts_[axis] = static_cast<std::uint32_t>(random.uniform() * 0x1p32);
    }
  }

  /// Of shape (count, dim), strictly between 0 and 1.
  Vector take(std::size_t first, std::size_t count) const {
    const std::size_t dim = shifts_.size();
    Vector points(count * dim);
    for (std::size_t axis = 0; axis < dim; ++axis) {
      std::uint32_t digits = shifts_[axis];
      for (std::size_t i = 0, before = 0; i < count; ++i) {
        const std::size_t gray = (first + i) ^ ((first + i) >> 1);
        for (std::size_t change = gray ^ before, k = 0; change != 0; change >>= 1, ++k)
          if ((change & 1) != 0) digits ^= directions_[axis][k % bits];
        before = gray;
        points[i * dim + axis] = (digits + 0.5) * 0x1p-32;
      }
    }
    return points;
  }

 private:
  static constexpr std::size_t bits = 32;
  using Directions = std::array<std::uint32_t, bits>;

  // A polynomial over the field of two elements has its coefficients as bits.
  static std::size_t degree_of(std::uint32_t polynomial) {
    std::size_t degree = 0;
    while ((polynomial >>= 1) != 0) ++degree;
    return degree;
  }

  // One is primitive if the powers of x, modulo it, run through every remainder but 0.
  static std::uint32_t next_primitive(std::uint32_t polynomial) {
    for (;;) {
      polynomial += 2;
      const std::uint32_t top = 1U << degree_of(polynomial);
      std::uint32_t power = 1, period = 0;
      do {
        power <<= 1;
        if ((power & top) != 0) power ^= polynomial;
        ++period;
      } while (power != 1);
      if (period == top - 1) return polynomial;
    }
  }

  std::vector<Directions> directions_;
  std::vector<std::uint32_t> shifts_;
};

}  // namespace hypercross::detail
