// Exact answers from a model's weights, in the user's units and in about one pass over them.
//
// The inputs are taken as uniform on a declared box. On a learned one they follow the training
// inputs' marginals, independently. The integral is always the plain one.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <utility>
#include <vector>

#include "detail/anova/measure.hpp"
#include "detail/basis/blocks.hpp"
#include "detail/basis/transform.hpp"
#include "detail/support/checks.hpp"
#include "detail/support/memory.hpp"
#include "detail/support/reduce.hpp"
#include "model.hpp"

namespace hypercross {
namespace detail {

inline Buffer<double> levels_of(const Model& model, std::size_t part = 0) {
  const Blocks& blocks = model.space().blocks();
  if (blocks.degree() == 0) return coefficients_of(blocks, model.weights(), model.outputs(), part);
  Buffer<double> levels(blocks.size() * model.outputs());
  fill(levels.data(), levels.size(), model.weights().data() + part * levels.size());
  return levels;
}

inline std::vector<double> expectation(const Model& model, bool uniform) {
  const std::size_t width = model.outputs();
  const std::size_t parts = model.weights().size() / (model.space().size() * width);
  std::vector<double> means(width);
  for (std::size_t part = 0; part < parts; ++part) {
    Buffer<double> levels = levels_of(model, part);
    centre(model.space(), levels.data(), width, uniform);
    for (std::size_t k = 0; k < width; ++k) means[k] += levels[k] / static_cast<double>(parts);
  }
  return means;
}

inline void require_unshifted(const Model& model) {
  require(model.shifts().empty(),
          "a spin-cycled model has a mean and an integral, but no variance, indices or effects; "
          "use a model from Kaczmarz or fit");
}

/// The root mean square of each block's part of the model, of shape (blocks, outputs). The parts
/// are orthogonal, and the first is the mean.
inline std::vector<double> block_norms(const Model& model) {
  require_unshifted(model);
  const Blocks& blocks = model.space().blocks();
  const std::size_t width = model.outputs();
  Buffer<double> levels = levels_of(model);
  std::vector<double> offset(width), norms(blocks.count() * width);
  std::swap_ranges(offset.begin(), offset.end(), levels.begin());  // a large one would cost digits
  orthonormalise(model.space(), levels.data(), width);
  for (std::size_t k = 0; k < width; ++k) levels[k] += offset[k];
  parallel_for(blocks.count(), static_cast<double>(levels.size()), [&](std::size_t b, std::size_t) {
    const std::vector<double> own =
        column_norms({levels.data() + blocks.offset(b) * width, blocks.size(b), width});
    std::copy(own.begin(), own.end(), norms.data() + b * width);
  });
  return norms;
}

inline std::vector<double> deviation(const std::vector<double>& norms, std::size_t width) {
  return column_norms({norms.data() + width, norms.size() / width - 1, width});
}

}  // namespace detail

/// Each of these three has one value for each output.
inline std::vector<double> mean(const Model& model) { return detail::expectation(model, false); }

inline std::vector<double> integral(const Model& model) {
  std::vector<double> values = detail::expectation(model, true);
  for (double& value : values) {
    int exponent = 0;  // kept apart, since a volume can overflow on its way to a fair size
    for (std::size_t axis = 0; axis < model.space().dim(); ++axis) {
      int more = 0;
      value *= std::frexp(model.space().domain()[axis].width(), &more);
      exponent += more;
      value = std::frexp(value, &more);
      exponent += more;
    }
    value = std::ldexp(value, exponent);
  }
  return values;
}

inline std::vector<double> variance(const Model& model) {
  std::vector<double> values = detail::deviation(detail::block_norms(model), model.outputs());
  for (double& value : values) value *= value;
  return values;
}

/// Shares of the variance. They are NaN for an output that is constant to within rounding.
struct Sobol {
  std::vector<double> first, total;  ///< of shape (dim, outputs)
  /// Each set of axes that the space has, ascending, with its share for each output.
  std::map<std::vector<std::size_t>, std::vector<double>> terms;
};

inline Sobol sobol(const Model& model) {
  const detail::Blocks& blocks = model.space().blocks();
  const std::size_t width = model.outputs();
  const std::vector<double> norms = detail::block_norms(model);
  std::vector<double> deviation = detail::deviation(norms, width), none(width);
  for (std::size_t k = 0; k < width; ++k)
    if (deviation[k] <= 1e-13 * norms[k])
      none[k] = deviation[k] = std::numeric_limits<double>::quiet_NaN();
  Sobol indices;
  for (std::size_t axis = 0; axis < blocks.dim(); ++axis)
    indices.first.insert(indices.first.end(), none.begin(), none.end());
  indices.total = indices.first;
  for (std::size_t b = 1; b < blocks.count(); ++b) {
    detail::pace(b);
    std::vector<std::size_t> axes;
    for (const detail::Factor& factor : blocks[b]) axes.push_back(factor.axis);
    std::vector<double>& term = indices.terms.try_emplace(axes, width).first->second;
    for (std::size_t k = 0; k < width; ++k) {
      const double share = std::pow(norms[b * width + k] / deviation[k], 2);
      term[k] += share;
      if (axes.size() == 1) indices.first[axes[0] * width + k] += share;
      for (const std::size_t axis : axes) indices.total[axis * width + k] += share;
    }
  }
  return indices;
}

/// One ANOVA term, as a model of `axes` in the order given. All terms and the mean sum to the
/// model.
inline Model effect(const Model& model, const std::vector<std::size_t>& axes) {
  detail::require_unshifted(model);
  const Space& space = model.space();
  const detail::Blocks& blocks = space.blocks();
  const std::size_t width = model.outputs(), absent = axes.size();
  detail::require(!axes.empty(), "an effect needs at least one axis; the term of none is the mean");
  std::vector<std::size_t> place(space.dim(), absent);
  std::vector<Scale> scales;
  std::vector<detail::Marginal> marginals;
  Description description;
  description.outputs = model.description().outputs;
  description.column = model.description().column;
  for (const std::size_t axis : axes) {
    detail::require(axis < space.dim() && place[axis] == absent,
                    "the axes of an effect must be distinct, and below the dimension");
    place[axis] = scales.size();
    scales.push_back(space.domain()[axis]);
    if (space.domain().learned()) marginals.push_back(space.domain().marginals()[axis]);
    if (!model.description().inputs.empty())
      description.inputs.push_back(model.description().inputs[axis]);
  }

  std::vector<std::size_t> sources;
  std::vector<detail::Block> renamed;
  for (std::size_t b = 0; b < blocks.count(); ++b) {
    detail::pace(b);
    detail::Block block;
    for (const auto [axis, level] : blocks[b])
      if (place[axis] != absent) block.push_back({static_cast<std::uint32_t>(place[axis]), level});
    if (block.size() < blocks[b].size()) continue;
    std::sort(block.begin(), block.end(), [](auto x, auto y) { return x.axis < y.axis; });
    sources.push_back(b);
    renamed.push_back(std::move(block));
  }
  const Space small(Domain(std::move(scales), std::move(marginals)),
                    detail::Blocks(axes.size(), space.degree(), renamed));

  detail::Buffer<double> levels = detail::levels_of(model);
  detail::centre(space, levels.data(), width, false);
  std::vector<double> weights = detail::zeros(small.size() * width);
  for (std::size_t s = 0; s < sources.size(); ++s) {
    if (renamed[s].size() < axes.size()) continue;
    std::vector<std::size_t> strides(axes.size() + 1, 1);
    for (std::size_t f = axes.size(); f-- > 0;)
      strides[f] = strides[f + 1] * detail::wavelet_count(space.degree(), renamed[s][f].level);
    const detail::Block& block = blocks[sources[s]];
    const std::size_t offset = small.blocks().offset(small.blocks().find(renamed[s]));
    for (std::size_t i = 0; i < blocks.size(sources[s]); ++i) {
      detail::pace(i);
      std::size_t rest = i, target = offset;
      for (auto factor = block.rbegin(); factor != block.rend(); ++factor) {
        const std::size_t n = detail::wavelet_count(space.degree(), factor->level);
        target += rest % n * strides[place[factor->axis] + 1];
        rest /= n;
      }
      std::copy_n(levels.data() + (blocks.offset(sources[s]) + i) * width, width,
                  weights.data() + target * width);
    }
  }
  detail::centre(small, weights.data(), width, false, true);
  if (space.degree() == 0) detail::coefficients_to_weights(small.blocks(), weights.data(), width);
  return {small, std::move(weights), std::move(description)};
}

}  // namespace hypercross
