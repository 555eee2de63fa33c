// Changes of basis that suit a product measure: functions of mean zero, and orthonormal ones.
//
// Both start from the hierarchical form.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "../../space.hpp"
#include "../basis/basis.hpp"
#include "../basis/transform.hpp"
#include "../support/memory.hpp"

namespace hypercross::detail {

/// A marginal for each axis. An empty one says that the axis's functions are orthonormal already.
using Measure = std::vector<Marginal>;

/// Uniform in the user's units.
inline Measure uniform_measure(const Space& space) {
  Measure measure(space.dim());
  for (std::size_t axis = 0; axis < space.dim(); ++axis) {
    const Basis& basis = space.blocks().basis(axis);
    const Scale& scale = space.domain()[axis];
    if (!basis.traits().orthonormal || scale.pieces() > 1)
      measure[axis] = basis.uniform(scale.knots(), space.blocks().finest(axis));
  }
  return measure;
}

/// That of the training inputs on a learned box, and otherwise the uniform one.
inline Measure own_measure(const Space& space) {
  return space.domain().learned() ? space.domain().marginals() : uniform_measure(space);
}

/// Centres the functions of one axis, or with `undo` takes that back.
inline void centre_axis(const Blocks& blocks, std::size_t axis, const Marginal& marginal,
                        double* values, std::size_t width, bool undo = false) {
  const int finest = blocks.finest(axis);
  if (finest == 0 || marginal.moments.empty()) return;
  const Basis& basis = blocks.basis(axis);
  std::vector<std::vector<double>> masses(static_cast<std::size_t>(finest) + 1);
  masses.back() = basis.node_masses(marginal, finest);
  for (int level = finest; level > 0; --level) {
    const auto j = static_cast<std::size_t>(level);
    masses[j - 1] = zeros(basis.nodes(level - 1));
    basis.coarsen(Form::orthogonal, level, {1, 1}, masses[j - 1].data(), nullptr, masses[j].data());
  }
  for_each_pole(blocks, axis, values, width, [&](Pole& pole) {
    const auto [outer, inner] = pole.extent();
    std::vector<double> base(pole.block(0), pole.block(0) + outer * inner);
    std::fill_n(pole.block(0), base.size(), 0.0);
    pole.synthesise(Form::hierarchical);
    const double* nodal = pole.nodal();
    for (std::size_t row = 0; row < outer; ++row)
      for (const double mass : masses[static_cast<std::size_t>(pole.top())])
        for (std::size_t k = 0; k < inner; ++k) pole.block(0)[row * inner + k] += mass * *nodal++;
    for (std::size_t i = 0; i < base.size(); ++i)
      pole.block(0)[i] = base[i] + (undo ? -1 : 1) * pole.block(0)[i];
  });
}

/// Changes to the basis whose functions above level 0 have mean zero, or with `undo` back from it.
/// The first entry is then the mean, and the blocks on a set of axes are that ANOVA term.
inline void centre(const Blocks& blocks, const Measure& measure, double* values, std::size_t width,
                   bool undo = false) {
  for (std::size_t axis = 0; axis < blocks.dim(); ++axis)
    centre_axis(blocks, axis, measure[axis], values, width, undo);
}

/// Changes to a basis that is orthonormal for the measure, with the constant first.
inline void orthonormalise(const Blocks& blocks, const Measure& measure, double* values,
                           std::size_t width) {
  for (std::size_t axis = 0; axis < blocks.dim(); ++axis)
    if (blocks.finest(axis) > 0 && !measure[axis].moments.empty())
      for_each_pole(blocks, axis, values, width,
                    blocks.basis(axis).orthonormaliser(measure[axis], blocks.finest(axis)));
}

}  // namespace hypercross::detail
