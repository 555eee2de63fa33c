// A run of blocks that differ on one axis only: the unit of every one-dimensional transform.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>
#include <vector>

#include "../support/memory.hpp"
#include "basis.hpp"

namespace hypercross::detail {

/// Each block is an array of shape (outer, its functions on the axis, inner).
class Pole {
 public:
  using Starts = std::array<double*, Basis::level_limit + 1>;

  /// `blocks` says where those of the levels 0 to `top` lie.
  Pole(const Basis& basis, int top, Extent extent, const Starts& blocks, Buffer<double>& buffer)
      : basis_(basis),
        top_(top),
        extent_(extent),
        blocks_(blocks),
        nodal_(scratch(buffer, 2 * size())),
        spare_(nodal_ + size()) {}

  const Basis& basis() const { return basis_; }
  int top() const { return top_; }
  Extent extent() const { return extent_; }
  std::size_t size() const { return extent_.outer * basis_.nodes(top_) * extent_.inner; }
  double* block(int level) const { return blocks_[static_cast<std::size_t>(level)]; }

  /// Scratch space for the pole's values at the nodes of its top level.
  double* nodal() const { return nodal_; }

  /// Sets nodal() from the blocks, which are in `form`.
  void synthesise(Form form) {
    const double* coarse = block(0);
    for (int level = 1; level <= top_; ++level) {
      std::swap(nodal_, spare_);
      basis_.refine(form, level, extent_, coarse, block(level), nodal_);
      coarse = nodal_;
    }
  }

  /// Sets the blocks from nodal(), by step(level, coarse, detail, fine) from the top down.
  template <class Step>
  void decompose(const Step& step) {
    for (int level = top_; level > 0; --level) {
      step(level, level == 1 ? block(0) : spare_, block(level), nodal_);
      std::swap(nodal_, spare_);
    }
  }

  /// The inverse of synthesise.
  void analyse(Form form) {
    decompose([&](int level, double* coarse, double* detail, const double* fine) {
      basis_.split(form, level, extent_, coarse, detail, fine);
    });
  }

  /// Multiplies the pole by the leading corner of a row-major `matrix` on `order` functions.
  void multiply(const std::vector<double>& matrix, std::size_t order) {
    const std::size_t n = basis_.functions(top_), w = extent_.inner;
    for (std::size_t row = 0; row < extent_.outer; ++row) {
      if (n * n * w > 65536) checkpoint();
      for (int level = 0; level <= top_; ++level)
        std::copy_n(block(level) + row * basis_.count(level) * w, basis_.count(level) * w,
                    nodal_ + (basis_.functions(level) - basis_.count(level)) * w);
      const double* entries = matrix.data();
      for (int level = 0; level <= top_; ++level)
        for (std::size_t i = 0; i < basis_.count(level); ++i, entries += order) {
          double* to = block(level) + (row * basis_.count(level) + i) * w;
          std::fill_n(to, w, 0.0);
          for (std::size_t j = 0; j < n; ++j)
            if (const double entry = entries[j]; entry != 0)
              for (std::size_t k = 0; k < w; ++k) to[k] += entry * nodal_[j * w + k];
        }
    }
  }

 private:
  const Basis& basis_;
  int top_;
  Extent extent_;
  const Starts& blocks_;
  double *nodal_, *spare_;
};

/// The step that multiplies each pole by a square matrix on the functions up to `level`.
inline PoleStep matrix_step(const Basis& basis, int level, std::vector<double> matrix) {
  return [matrix = std::move(matrix), order = basis.functions(level)](Pole& pole) {
    pole.multiply(matrix, order);
  };
}

}  // namespace hypercross::detail
