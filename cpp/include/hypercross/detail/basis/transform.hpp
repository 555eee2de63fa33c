// Between a function's weights and its coefficients, in place and in O(p · order).
//
// A one-dimensional transform that is triangular in the level can be applied pole by pole, and
// axis by axis, without leaving a downward-closed set of blocks. Arrays hold `width` outputs for
// each weight or coefficient, side by side.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "../support/memory.hpp"
#include "../support/parallel.hpp"
#include "blocks.hpp"
#include "pole.hpp"

namespace hypercross::detail {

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
    std::size_t b = tops[task], own = 0;
    Extent extent{1, width};
    for (std::size_t f = 0; f < blocks[b].size(); ++f) {
      const Factor factor = blocks[b][f];
      if (factor.axis == axis)
        own = f;
      else
        (factor.axis < axis ? extent.outer : extent.inner) *= blocks.count(factor);
    }
    const int top = blocks[b][own].level;
    Pole::Starts starts;
    for (int level = top; level >= 0; --level) {
      starts[static_cast<std::size_t>(level)] = values + blocks.offset(b) * width;
      if (level > 0) b = blocks.parent(b, own);
    }
    Pole pole(blocks.basis(axis), top, extent, starts, buffers[worker]);
    body(pole);
  });
}

inline void change_form(const Blocks& blocks, Form from, Form to, double* values,
                        std::size_t width) {
  for (std::size_t axis = 0; axis < blocks.dim(); ++axis)
    if (blocks.basis(axis).traits().hierarchical)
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
  if (!blocks.has_groups()) {
    change_form(blocks, Form::orthogonal, Form::hierarchical, values, width);
    return;
  }
  for_each_pole(blocks, 0, values, width, [](Pole& pole) {
    pole.synthesise(Form::orthogonal);
    std::copy_n(pole.nodal(), pole.size(), pole.block(0));
  });
  scale_groups(blocks, values, width, false);
}

inline void weights_to_coefficients(const Blocks& blocks, double* values, std::size_t width) {
  if (!blocks.has_groups()) {
    change_form(blocks, Form::hierarchical, Form::orthogonal, values, width);
    return;
  }
  scale_groups(blocks, values, width, true);
  for_each_pole(blocks, 0, values, width, [](Pole& pole) {
    std::copy_n(pole.block(0), pole.size(), pole.nodal());
    pole.analyse(Form::orthogonal);
  });
}

/// Rewrites the coefficients of a basis that extrapolates for the part [low, high] of its axis.
inline void restrict_axis(const Blocks& blocks, std::size_t axis, double low, double high,
                          double* values, std::size_t width) {
  const Basis& basis = blocks.basis(axis);
  const int level = blocks.finest(axis);
  for_each_pole(blocks, axis, values, width,
                matrix_step(basis, level, basis.restriction(level, low, high)));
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
