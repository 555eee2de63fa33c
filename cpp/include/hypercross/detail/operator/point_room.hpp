// Scratch space for one point, which costs no allocation.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace hypercross::detail {

/// A copy hands out the same space again, so a function takes it by value to give back what it
/// took.
struct PointRoom {
  struct Size {
    std::size_t reals = 0, wholes = 0;
  };

  /// On the caller's stack. It is enough for models of some thousands of weights.
  struct Store {
    static constexpr std::size_t most_reals = 2048, most_wholes = 512;
    std::array<double, most_reals> reals;
    std::array<std::uint32_t, most_wholes> wholes;
  };

  double* reals;
  std::uint32_t* wholes;

  /// In the `store` if it fits, and otherwise in memory that the thread keeps.
  static PointRoom of(Size size, Store& store) {
    if (size.reals > Store::most_reals || size.wholes > Store::most_wholes) return kept(size);
    return {store.reals.data(), store.wholes.data()};
  }

  double* take(std::size_t count) {
    reals += count;
    return reals - count;
  }

 private:
  static PointRoom kept(Size size) {
    static thread_local std::vector<double> own_reals;
    static thread_local std::vector<std::uint32_t> own_wholes;
    if (own_reals.size() < size.reals) own_reals.resize(size.reals);
    if (own_wholes.size() < size.wholes) own_wholes.resize(size.wholes);
    return {own_reals.data(), own_wholes.data()};
  }
};

}  // namespace hypercross::detail
