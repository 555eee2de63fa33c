// Random numbers that are the same with every standard library.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <random>
#include <utility>

namespace hypercross::detail {

class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  /// In [0, 1).
  double uniform() { return static_cast<double>(engine_() >> 11) * 0x1p-53; }

  /// `count` must be positive. The bias is below count / 2⁶⁴.
  std::size_t below(std::size_t count) { return static_cast<std::size_t>(engine_() % count); }

  /// Standard normal, by Kinderman and Monahan's ratio of uniforms. The logarithm only decides
  /// whether a draw is kept, so the value does not depend on how a library rounds it.
  double normal() {
    constexpr double width = 1.7155277699214135;  // √(8 / e)
    while (true) {
      const double u = 1 - uniform();
      const double x = width * (uniform() - 0.5) / u;
      if (x * x <= -4 * std::log(u)) return x;
    }
  }

  /// Puts the items of a vector or an array in a random order.
  template <class Items>
  void shuffle(Items& items) {
    for (std::size_t count = items.size(); count > 1; --count)
      std::swap(items[count - 1], items[below(count)]);
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace hypercross::detail
