// Between a function's weights and its wavelet coefficients, in place and in O(p · order).
//
// A one-dimensional transform that is triangular in the level can be applied pole by pole, and
// axis by axis, without leaving a downward-closed set of blocks. Arrays hold `width` outputs for
// each weight or coefficient, side by side.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../limits.hpp"
#include "../support/memory.hpp"
#include "../support/parallel.hpp"
#include "blocks.hpp"
#include "wavelets.hpp"

namespace hypercross::detail {

/// The blocks of one pole, each an array of shape (outer, its functions on the axis, inner).
class Pole {
 public:
  Pole(const Blocks& blocks, std::size_t top, std::size_t axis, double* values, std::size_t width,
       Buffer<double>& buffer)
      : degree_(blocks.degree()), extent_{1, width} {
    std::size_t own = 0;
    for (std::size_t f = 0; f < blocks[top].size(); ++f) {
      const Factor factor = blocks[top][f];
      if (factor.axis == axis)
        own = f;
      else
        (factor.axis < axis ? extent_.outer : extent_.inner) *=
            wavelet_count(degree_, factor.level);
    }
    top_ = blocks[top][own].level;
    for (int level = top_; level >= 0; --level) {
      levels_[static_cast<std::size_t>(level)] = values + blocks.offset(top) * width;
      if (level > 0) top = blocks.parent(top, own);
    }
    nodal_ = scratch(buffer, 2 * size());
    spare_ = nodal_ + size();
  }

  int top() const { return top_; }
  Extent extent() const { return extent_; }
  std::size_t size() const { return extent_.outer * node_count(degree_, top_) * extent_.inner; }
  double* block(int level) const { return levels_[static_cast<std::size_t>(level)]; }

  /// Scratch space for the pole's values on the grid of its top level.
  double* nodal() const { return nodal_; }

  /// Sets nodal() from the blocks, taken as coefficients of `basis`.
  void synthesise(Basis basis) {
    const double* coarse = block(0);
    for (int level = 1; level <= top_; ++level) {
      std::swap(nodal_, spare_);
      refine(filter(degree_, basis, level), extent_, coarse, block(level), nodal_);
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
  void analyse(Basis basis) {
    decompose([&](int level, double* coarse, double* detail, const double* fine) {
      split(filter(degree_, basis, level), extent_, coarse, detail, fine);
    });
  }

 private:
  int degree_, top_ = 0;
  Extent extent_;
  std::array<double*, max_level + 2> levels_{};
  double *nodal_ = nullptr, *spare_ = nullptr;
};

/// Calls body(pole) for the poles along `axis` that reach above level 0, in parallel.
template <class Body>
void for_each_pole(const Blocks& blocks, std::size_t axis, double* values, std::size_t width,
                   const Body& body) {
  const std::vector<std::size_t>& tops = blocks.poles(axis);
  double work = 0;
  for (const std::size_t top : tops)
    work += 100 + 4 * static_cast<double>(blocks.size(top) * width);
  std::vector<Buffer<double>> buffers(worker_count());
  parallel_for(tops.size(), work, [&](std::size_t task, std::size_t worker) {
    Pole pole(blocks, tops[task], axis, values, width, buffers[worker]);
    body(pole);
  });
}

inline void change_basis(const Blocks& blocks, Basis from, Basis to, double* values,
                         std::size_t width) {
  for (std::size_t axis = 0; axis < blocks.dim(); ++axis)
    for_each_pole(blocks, axis, values, width, [&](Pole& pole) {
      pole.synthesise(from);
      pole.analyse(to);
    });
}

/// The paper's embedding has one group of columns for each pole along the first axis, even one
/// that ends at level 0. The group takes the place of the pole's blocks, which are consecutive.
struct Group {
  std::size_t bottom;  ///< the pole's block of level 0
  int top;
};

inline std::vector<Group> groups(const Blocks& blocks) {
  std::vector<Group> found;
  for (std::size_t b = 0; b < blocks.count(); ++b) {
    if (level_on(blocks[b], 0) == 0)
      found.push_back({b, 0});
    else
      ++found.back().top;
  }
  return found;
}

/// Multiplies each group by the ratio of its weights to its values on the first axis, or divides.
inline void scale_groups(const Blocks& blocks, double* values, std::size_t width, bool divide) {
  const std::vector<Group> all = groups(blocks);
  const auto work = static_cast<double>(blocks.size() * width);
  parallel_for(all.size(), work, [&](std::size_t task, std::size_t) {
    const auto [bottom, top] = all[task];
    const int exponent = blocks.level() - top;
    const double factor = std::sqrt(std::ldexp(1.0, divide ? -exponent : exponent));
    double* group = values + blocks.offset(bottom) * width;
    const std::size_t count = (blocks.size(bottom) << top) * width;
    for (std::size_t i = 0; i < count; ++i) group[i] *= factor;
  });
}

inline void coefficients_to_weights(const Blocks& blocks, double* values, std::size_t width) {
  if (blocks.degree() == 1) {
    change_basis(blocks, Basis::wavelets, Basis::hats, values, width);
    return;
  }
  for_each_pole(blocks, 0, values, width, [](Pole& pole) {
    pole.synthesise(Basis::wavelets);
    std::copy_n(pole.nodal(), pole.size(), pole.block(0));
  });
  scale_groups(blocks, values, width, false);
}

inline void weights_to_coefficients(const Blocks& blocks, double* values, std::size_t width) {
  if (blocks.degree() == 1) {
    change_basis(blocks, Basis::hats, Basis::wavelets, values, width);
    return;
  }
  scale_groups(blocks, values, width, true);
  for_each_pole(blocks, 0, values, width, [](Pole& pole) {
    std::copy_n(pole.block(0), pole.size(), pole.nodal());
    pole.analyse(Basis::wavelets);
  });
}

/// A copy of `weights`, as coefficients.
inline Buffer<double> coefficients_of(const Blocks& blocks, const std::vector<double>& weights,
                                      std::size_t width, std::size_t part = 0) {
  Buffer<double> values(blocks.size() * width);
  fill(values.data(), values.size(), weights.data() + part * values.size());
  weights_to_coefficients(blocks, values.data(), width);
  return values;
}

}  // namespace hypercross::detail
