// Functions of one of K labels, each of which has a cell. Level 1 holds K - 1 orthonormal
// contrasts.
//
// They are columns of the reflection that takes the first label to the constant. So contrast i is
// mostly label i + 1, and the transform takes O(K).
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "cell_moments.hpp"

namespace hypercross::detail {

class CategoryBasis final : public CellBasis {
 public:
  static constexpr std::uint32_t kind = 5;

  /// `labels` is at least 1.
  explicit CategoryBasis(std::uint32_t labels)
      : CellBasis({kind, labels}, own_traits(labels),
                  [=](int) { return Sizes{labels - 1, labels}; }) {}

  void refine(Form form, int /*level*/, Extent e, const double* coarse, const double* detail,
              double* fine) const override {
    const Contrast c = contrast(form);
    const std::size_t n = count(1), w = e.inner;
    for (std::size_t row = 0; row < e.outer; ++row, coarse += w, fine += (n + 1) * w) {
      const double* own = detail != nullptr ? detail + row * n * w : nullptr;
      std::fill_n(fine, w, 0.0);  // the sum of the details waits here
      for (std::size_t i = 0; i < n && own != nullptr; ++i)
        for (std::size_t k = 0; k < w; ++k) fine[k] += own[i * w + k];
      for (std::size_t i = 0; i < n; ++i)
        for (std::size_t k = 0; k < w; ++k)
          fine[(i + 1) * w + k] = coarse[k] + c.other * fine[k] +
                                  (own != nullptr ? (c.own - c.other) * own[i * w + k] : 0);
      for (std::size_t k = 0; k < w; ++k) fine[k] = coarse[k] + c.first * fine[k];
    }
  }

  void coarsen(Form form, int /*level*/, Extent e, double* coarse, double* detail,
               const double* fine) const override {
    const Contrast c = contrast(form);
    const std::size_t n = count(1), w = e.inner;
    for (std::size_t row = 0; row < e.outer; ++row, coarse += w, fine += (n + 1) * w) {
      std::fill_n(coarse, w, 0.0);
      for (std::size_t i = 1; i <= n; ++i)
        for (std::size_t k = 0; k < w; ++k) coarse[k] += fine[i * w + k];
      for (std::size_t i = 0; i < n && detail != nullptr; ++i)
        for (std::size_t k = 0; k < w; ++k)
          detail[(row * n + i) * w + k] =
              c.first * fine[k] + c.other * coarse[k] + (c.own - c.other) * fine[(i + 1) * w + k];
      for (std::size_t k = 0; k < w; ++k) coarse[k] += fine[k];
    }
  }

  // The contrasts are orthonormal for equal masses, so the inverse is the transpose over K.
  void split(Form form, int level, Extent e, double* coarse, double* detail,
             const double* fine) const override {
    coarsen(form, level, e, coarse, detail, fine);
    const auto labels = static_cast<double>(cells(1));
    for (std::size_t i = 0; i < e.outer * e.inner; ++i) coarse[i] /= labels;
    for (std::size_t i = 0; i < e.outer * count(1) * e.inner; ++i) detail[i] /= labels;
  }

 private:
  // A contrast's value at the first label, at its own, and at any other.
  struct Contrast {
    double first, own, other;
  };

  static Traits own_traits(std::uint32_t labels) {
    Traits traits{"category", labels > 1 ? 1 : 0};
    traits.orthonormal = true;
    return traits;
  }

  std::size_t resolution(int /*level*/) const override { return cells(1); }

  Contrast contrast(Form form) const {
    const double root = std::sqrt(static_cast<double>(cells(1))), other = -1 / (1 + root);
    const double own = root + other;
    return form == Form::squared ? Contrast{1, own * own, other * other} : Contrast{-1, own, other};
  }
};

}  // namespace hypercross::detail
