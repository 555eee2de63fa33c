// The discrete Fourier transform of a few complex lines at once, in Stockham's arrangement.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstring>
#include <utility>
#include <vector>

#include "../support/pack.hpp"
#include "../support/quadrature.hpp"
#include "../support/simd.hpp"

namespace hypercross::detail::dense {

/// One complex entry of each of several lines. In memory it is the real parts, and then the
/// imaginary ones.
struct ComplexLanes {
  static constexpr std::size_t lanes = sizeof(Register) / sizeof(double), doubles = 2 * lanes;
  Register real, imaginary;

  static HYPERCROSS_INLINE ComplexLanes load(const double* line, std::size_t i) {
    Register x, y;
    std::memcpy(&x, line + i * doubles, sizeof x);
    std::memcpy(&y, line + i * doubles + lanes, sizeof y);
    return {x, y};
  }
  HYPERCROSS_INLINE void store(double* line, std::size_t i) const {
    const Register x = real, y = imaginary;
    std::memcpy(line + i * doubles, &x, sizeof x);
    std::memcpy(line + i * doubles + lanes, &y, sizeof y);
  }
  HYPERCROSS_INLINE ComplexLanes operator+(const ComplexLanes& other) const {
    return {real + other.real, imaginary + other.imaginary};
  }
  HYPERCROSS_INLINE ComplexLanes operator-(const ComplexLanes& other) const {
    return {real - other.real, imaginary - other.imaginary};
  }
  HYPERCROSS_INLINE ComplexLanes operator*(double factor) const {
    return {real * factor, imaginary * factor};
  }
  HYPERCROSS_INLINE ComplexLanes operator*(const std::complex<double>& factor) const {
    return {real * factor.real() - imaginary * factor.imag(),
            real * factor.imag() + imaginary * factor.real()};
  }
  /// Times −i.
  HYPERCROSS_INLINE ComplexLanes clockwise() const { return {imaginary, -real}; }
};

/// X[k] = Σ x[j] · exp(−2πi j k / n), in about 5 n log₂ n operations.
class Fft {
 public:
  /// The length is the least one, from `least` on, that has no prime factor above 5.
  explicit Fft(std::size_t least) {
    for (length_ = std::max(least, std::size_t{1});; ++length_) {
      std::size_t rest = length_;
      radices_.clear();
      for (const std::size_t radix : {4, 2, 3, 5})
        for (; rest % radix == 0; rest /= radix) radices_.push_back(radix);
      if (rest == 1) break;
    }
    for (std::size_t j = 0; j < length_; ++j)
      roots_.push_back(
          std::polar(1.0, -2 * pi * static_cast<double>(j) / static_cast<double>(length_)));
  }

  std::size_t length() const { return length_; }

  /// Both lines have `length` entries of ComplexLanes. The result is left in `line`, and the two
  /// pointers may have changed places.
  void transform(double*& line, double*& spare) const {
    std::size_t done = 1;
    for (const std::size_t radix : radices_) {
      if (radix == 2) vectorised<pass<2>>(this, done, line, spare);
      if (radix == 3) vectorised<pass<3>>(this, done, line, spare);
      if (radix == 4) vectorised<pass<4>>(this, done, line, spare);
      if (radix == 5) vectorised<pass<5>>(this, done, line, spare);
      std::swap(line, spare);
      done *= radix;
    }
  }

 private:
  template <std::size_t Radix>
  using Points = std::array<ComplexLanes, Radix>;

  static HYPERCROSS_INLINE Points<2> butterfly(const Points<2>& x) {
    return {x[0] + x[1], x[0] - x[1]};
  }

  static HYPERCROSS_INLINE Points<3> butterfly(const Points<3>& x) {
    constexpr double sin_60 = 0.86602540378443864676;
    const ComplexLanes both = x[1] + x[2], even = x[0] - both * 0.5,
                       odd = (x[1] - x[2]).clockwise() * sin_60;
    return {x[0] + both, even + odd, even - odd};
  }

  static HYPERCROSS_INLINE Points<4> butterfly(const Points<4>& x) {
    const ComplexLanes a = x[0] + x[2], b = x[0] - x[2], c = x[1] + x[3],
                       d = (x[1] - x[3]).clockwise();
    return {a + c, b + d, a - c, b - d};
  }

  static HYPERCROSS_INLINE Points<5> butterfly(const Points<5>& x) {
    constexpr double cos_72 = 0.30901699437494742410, cos_144 = -0.80901699437494742410,
                     sin_72 = 0.95105651629515357212, sin_144 = 0.58778525229247312917;
    const ComplexLanes a = x[1] + x[4], b = x[2] + x[3], c = (x[1] - x[4]).clockwise(),
                       d = (x[2] - x[3]).clockwise();
    const ComplexLanes even_1 = x[0] + a * cos_72 + b * cos_144, odd_1 = c * sin_72 + d * sin_144,
                       even_2 = x[0] + a * cos_144 + b * cos_72, odd_2 = c * sin_144 - d * sin_72;
    return {x[0] + a + b, even_1 + odd_1, even_2 + odd_2, even_2 - odd_2, even_1 - odd_1};
  }

  // Splits each of `done` interleaved transforms into `Radix` shorter ones.
  template <std::size_t Radix>
  static HYPERCROSS_INLINE void pass(const Fft* self, std::size_t done, const double* from,
                                     double* to) {
    const std::size_t part = self->length_ / Radix;
    const std::complex<double>* roots = self->roots_.data();
    for (std::size_t first = 0; first < part; first += done)
      for (std::size_t q = 0; q < done; ++q) {
        Points<Radix> x;
        HYPERCROSS_EACH
        for (std::size_t r = 0; r < Radix; ++r)
          x[r] = ComplexLanes::load(from, first + q + r * part);
        const Points<Radix> y = butterfly(x);
        y[0].store(to, Radix * first + q);
        HYPERCROSS_EACH
        for (std::size_t r = 1; r < Radix; ++r)
          (y[r] * roots[r * first]).store(to, Radix * first + q + r * done);
      }
  }

  std::size_t length_;
  std::vector<std::size_t> radices_;
  std::vector<std::complex<double>> roots_;
};

}  // namespace hypercross::detail::dense
