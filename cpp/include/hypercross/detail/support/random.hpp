// Uniform random numbers that are the same with every standard library.
#pragma once

#include <cstddef>
#include <cstdint>
#include <random>

namespace hypercross::detail {

class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  /// In [0, 1).
  double uniform() { return static_cast<double>(engine_() >> 11) * 0x1p-53; }
  std::size_t below(std::size_t count) { return static_cast<std::size_t>(engine_() % count); }

 private:
  std::mt19937_64 engine_;
};

}  // namespace hypercross::detail
