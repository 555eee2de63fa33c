// Some doubles that a kernel keeps in vector registers.
#pragma once

#include <cstddef>
#include <cstring>

#include "simd.hpp"

namespace hypercross::detail {

// GCC keeps a vector in memory if no register is as wide, which is several times as slow.
#if defined(HYPERCROSS_X86)
using Register = double __attribute__((vector_size(32)));
#elif defined(__GNUC__)
using Register = double __attribute__((vector_size(16)));
#else
using Register = double;
#endif

#ifdef __GNUC__
#define HYPERCROSS_EACH _Pragma("GCC unroll 16")
#else
#define HYPERCROSS_EACH
#endif

/// Compilers vectorise a loop over an array of sums, but leave the sums in memory. Every lane
/// rounds as a scalar would. `Size` is a multiple of four, and a row has as many doubles.
template <std::size_t Size>
class Pack {
 public:
  /// Zeros.
  HYPERCROSS_INLINE Pack() {
    HYPERCROSS_EACH
    for (std::size_t q = 0; q < count; ++q) registers_[q] = Register{};
  }

  HYPERCROSS_INLINE explicit Pack(const double* row) {
    HYPERCROSS_EACH
    for (std::size_t q = 0; q < count; ++q) {
      Register entries;
      load(row, q, entries);
      registers_[q] = entries;
    }
  }

  HYPERCROSS_INLINE void store(double* row) const {
    HYPERCROSS_EACH
    for (std::size_t q = 0; q < count; ++q) {
      const Register entries = registers_[q];
      std::memcpy(row + q * step, &entries, sizeof entries);
    }
  }

  HYPERCROSS_INLINE void add(const double* row) { add(1, row); }

  HYPERCROSS_INLINE void add(double factor, const double* row) {
    HYPERCROSS_EACH
    for (std::size_t q = 0; q < count; ++q) {
      Register entries;
      load(row, q, entries);
      registers_[q] += factor * entries;
    }
  }

  HYPERCROSS_INLINE void add(const Pack& other) { add(1, other); }

  HYPERCROSS_INLINE void add(double factor, const Pack& other) {
    HYPERCROSS_EACH
    for (std::size_t q = 0; q < count; ++q) registers_[q] += factor * other.registers_[q];
  }

  HYPERCROSS_INLINE void shift(double term) {
    HYPERCROSS_EACH
    for (std::size_t q = 0; q < count; ++q) registers_[q] += term;
  }

  HYPERCROSS_INLINE void multiply(const Pack& other) {
    HYPERCROSS_EACH
    for (std::size_t q = 0; q < count; ++q) registers_[q] *= other.registers_[q];
  }

  HYPERCROSS_INLINE void scale(double factor) {
    HYPERCROSS_EACH
    for (std::size_t q = 0; q < count; ++q) registers_[q] *= factor;
  }

  HYPERCROSS_INLINE void multiply(const double* row) {
    HYPERCROSS_EACH
    for (std::size_t q = 0; q < count; ++q) {
      Register entries;
      load(row, q, entries);
      registers_[q] *= entries;
    }
  }

  /// Adds the pack to a row.
  HYPERCROSS_INLINE void add_to(double* row) const {
    Pack sum = *this;
    sum.add(row);
    sum.store(row);
  }

  /// Adds the products with a row to four `sums`: lane i goes to sum i mod 4.
  HYPERCROSS_INLINE void add_dot(const double* row, double* sums) const {
    Pack products = *this;
    products.multiply(row);
    products.fold<count / 2>();
    HYPERCROSS_EACH
    for (std::size_t q = 0; q * step < 4; ++q) {
      Register sum;
      load(sums, q, sum);
      sum += products.registers_[q];
      std::memcpy(sums + q * step, &sum, sizeof sum);
    }
  }

 private:
  static constexpr std::size_t step = sizeof(Register) / sizeof(double), count = Size / step;

  static HYPERCROSS_INLINE void load(const double* row, std::size_t q, Register& part) {
    std::memcpy(&part, row + q * step, sizeof part);
  }

  template <std::size_t Half>
  HYPERCROSS_INLINE void fold() {
    if constexpr (Half * step >= 4) {
      HYPERCROSS_EACH
      for (std::size_t q = 0; q < Half; ++q) registers_[q] += registers_[q + Half];
      fold<Half / 2>();
    }
  }

  Register registers_[count];
};

/// One lane, with which a kernel gives a single point the bits that it has among others.
template <>
class Pack<1> {
 public:
  Pack() = default;
  explicit Pack(const double* row) : lane_(*row) {}

  void store(double* row) const { *row = lane_; }
  void add(double factor, const double* row) { lane_ += factor * *row; }
  void multiply(const double* row) { lane_ *= *row; }
  void add_to(double* row) const { *row += lane_; }

 private:
  double lane_ = 0;
};

}  // namespace hypercross::detail
