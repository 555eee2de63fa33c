// Two doubles, and two such pairs, that a kernel keeps in one register.
#pragma once

#include <array>
#include <cstddef>
#include <cstring>

#include "simd.hpp"

namespace hypercross::detail::linear {

#ifdef __GNUC__
using Pair = double __attribute__((vector_size(16)));
#else
struct Pair {
  std::array<double, 2> lanes;
  double operator[](std::size_t k) const { return lanes[k]; }
  friend Pair operator+(Pair a, Pair b) { return {a[0] + b[0], a[1] + b[1]}; }
  friend Pair operator-(Pair a, Pair b) { return {a[0] - b[0], a[1] - b[1]}; }
  friend Pair operator*(double t, Pair a) { return {t * a[0], t * a[1]}; }
};
#endif

template <class Lanes>
HYPERCROSS_INLINE Lanes load(const double* from) {
  Lanes lanes;
  std::memcpy(&lanes, from, sizeof lanes);
  return lanes;
}

template <class Lanes>
HYPERCROSS_INLINE void add(double* to, Lanes lanes) {
  lanes = load<Lanes>(to) + lanes;
  std::memcpy(to, &lanes, sizeof lanes);
}

// Without this builtin, GCC would load the four doubles one by one.
#if HYPERCROSS_HAS_BUILTIN(__builtin_shufflevector)
using Square = double __attribute__((vector_size(32)));

/// Loads two pairs.
HYPERCROSS_INLINE void join(const double* low, const double* high, Square& square) {
  square = __builtin_shufflevector(load<Pair>(low), load<Pair>(high), 0, 1, 2, 3);
}

/// Lane `Side` of each pair, from `a` and `b` in turn.
template <int Side>
HYPERCROSS_INLINE void interleave(const Square& a, const Square& b, Square& result) {
  result = __builtin_shufflevector(a, b, Side, 4 + Side, 2 + Side, 6 + Side);
}
#else
struct Square {
  Pair low, high;
  friend Square operator+(Square a, Square b) { return {a.low + b.low, a.high + b.high}; }
  friend Square operator-(Square a, Square b) { return {a.low - b.low, a.high - b.high}; }
  friend Square operator*(double t, Square a) { return {t * a.low, t * a.high}; }
  friend Square operator*(Square a, Square b) {
    return {Pair{a.low[0] * b.low[0], a.low[1] * b.low[1]},
            Pair{a.high[0] * b.high[0], a.high[1] * b.high[1]}};
  }
};

HYPERCROSS_INLINE void join(const double* low, const double* high, Square& square) {
  square = {load<Pair>(low), load<Pair>(high)};
}

template <int Side>
HYPERCROSS_INLINE void interleave(const Square& a, const Square& b, Square& result) {
  result = {Pair{a.low[Side], b.low[Side]}, Pair{a.high[Side], b.high[Side]}};
}
#endif

}  // namespace hypercross::detail::linear
