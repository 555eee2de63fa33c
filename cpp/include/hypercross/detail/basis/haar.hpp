// Haar's functions: degree 0. Level j has 2^(j-1), and the levels 0 to j span the functions that
// are constant on each of 2^j cells.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

#include "../../limits.hpp"
#include "cells.hpp"
#include "dyadic.hpp"

namespace hypercross::detail {

class HaarBasis final : public DyadicBasis {
 public:
  static constexpr std::uint32_t kind = 0;

  HaarBasis() : DyadicBasis({kind}, own_traits(), 0, make_filter) {}

  Reach reach(Form form, int level, double u) const override {
    const Filter& f = filter(form, level);
    const std::size_t cell = cell_of(u, cells(level));
    return {cell / 2, 1, {cell % 2 == 1 ? f.right : f.left}};
  }

  /// The centres of the cells, which are not nested.
  std::size_t site_count(int level) const override { return cells(level); }
  double site(int level, std::size_t i) const override {
    return (static_cast<double>(i) + 0.5) / static_cast<double>(cells(level));
  }

 private:
  static Traits own_traits() {
    Traits traits{"dyadic", max_level};
    traits.continuous = false;
    traits.orthonormal = traits.sparse = traits.groups = true;
    return traits;
  }

  static Filter make_filter(Form form, int /*level*/, std::size_t count) {
    const auto n = static_cast<double>(count);
    if (form == Form::squared) return {count, true, n, n};
    return {count, true, -std::sqrt(n), std::sqrt(n)};
  }
};

}  // namespace hypercross::detail
