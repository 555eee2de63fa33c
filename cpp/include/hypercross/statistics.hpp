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
#include <set>
#include <utility>
#include <vector>

#include "detail/anova/measure.hpp"
#include "detail/anova/terms.hpp"
#include "detail/basis/blocks.hpp"
#include "detail/support/checks.hpp"
#include "detail/support/memory.hpp"
#include "model.hpp"

namespace hypercross {

/// Each of these three has one value for each output.
inline std::vector<double> mean(const Model& model) {
  return detail::expectation(model, detail::own_measure(model.space()));
}

/// It sums over the labels of a category, takes one turn of a periodic input, and ignores gaps.
inline std::vector<double> integral(const Model& model) {
  std::vector<double> values = detail::expectation(model, detail::uniform_measure(model.space()));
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

namespace detail {

inline Sobol sobol_under(const Model& model, const Measure& measure) {
  const Blocks& blocks = model.space().blocks();
  const std::size_t width = model.outputs();
  const std::vector<double> norms = block_norms(model, measure);
  std::vector<double> deviation = detail::deviation(norms, width), none(width);
  for (std::size_t k = 0; k < width; ++k)
    if (deviation[k] <= 1e-13 * norms[k])
      none[k] = deviation[k] = std::numeric_limits<double>::quiet_NaN();
  Sobol indices;
  for (std::size_t axis = 0; axis < blocks.dim(); ++axis)
    indices.first.insert(indices.first.end(), none.begin(), none.end());
  indices.total = indices.first;
  for (std::size_t b = 1; b < blocks.count(); ++b) {
    pace(b);
    std::vector<std::size_t> axes;
    for (const Factor& factor : blocks[b]) axes.push_back(factor.axis);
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

}  // namespace detail

inline Sobol sobol(const Model& model) {
  return detail::sobol_under(model, detail::own_measure(model.space()));
}

/// On a part of the box. An input is uniform on its range, unless that is its whole axis.
inline Sobol sobol_within(const Model& model, const Bounds& bounds) {
  return detail::sobol_under(model, detail::measure_within(model.space(), bounds));
}

/// The indices of groups of axes, which take the place of the axes. A group's first index is the
/// share of the terms inside it, and its total that of the terms which touch it. Groups may
/// overlap. `terms` has the shares of the sets of groups, and leaves out terms with an axis in no
/// group or in two.
inline Sobol grouped(const Sobol& indices, std::size_t dim,
                     const std::vector<std::vector<std::size_t>>& groups) {
  detail::require(dim > 0 && indices.first.size() % dim == 0,
                  "the indices do not have that dimension");
  const std::size_t width = indices.first.size() / dim;
  std::vector<std::set<std::size_t>> owners(dim);
  Sobol result;
  for (std::size_t g = 0; g < groups.size(); ++g) {
    for (const std::size_t axis : groups[g]) {
      detail::require(axis < dim, "the axes of a group must be below the dimension");
      owners[axis].insert(g);
    }
    // Zero, or NaN for a constant output.
    for (std::size_t k = 0; k < width; ++k) result.first.push_back(0 * indices.first[k]);
  }
  result.total = result.first;
  for (const auto& [axes, shares] : indices.terms) {
    std::map<std::size_t, std::size_t> touched;  // each group, and how many of the axes it has
    bool partitioned = true;
    for (const std::size_t axis : axes) {
      for (const std::size_t g : owners.at(axis)) ++touched[g];
      partitioned = partitioned && owners[axis].size() == 1;
    }
    std::vector<std::size_t> key;
    for (const auto [g, count] : touched) {
      key.push_back(g);
      for (std::size_t k = 0; k < width; ++k) {
        result.total[g * width + k] += shares.at(k);
        if (count == axes.size()) result.first[g * width + k] += shares[k];
      }
    }
    if (!partitioned) continue;
    std::vector<double>& term = result.terms.try_emplace(key, width).first->second;
    for (std::size_t k = 0; k < width; ++k) term[k] += shares[k];
  }
  return result;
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
  detail::Bases bases;
  std::vector<detail::Marginal> marginals;
  Description description;
  description.outputs = model.description().outputs;
  description.column = model.description().column;
  description.outside = model.description().outside;
  description.margin = model.description().margin;
  description.averages_missing = model.description().averages_missing;
  for (const std::size_t axis : axes) {
    detail::require(axis < space.dim() && place[axis] == absent,
                    "the axes of an effect must be distinct, and below the dimension");
    place[axis] = scales.size();
    scales.push_back(space.domain()[axis]);
    bases.push_back(blocks.bases()[axis]);
    if (space.domain().learned()) marginals.push_back(space.domain().marginals()[axis]);
    if (!model.description().inputs.empty())
      description.inputs.push_back(model.description().inputs[axis]);
    if (!model.description().columns.empty())
      description.columns.push_back(model.description().columns[axis]);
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
  const Space subspace(Domain(std::move(scales), std::move(marginals)),
                       detail::Blocks(std::move(bases), renamed));

  detail::Buffer<double> centred = detail::hierarchical_form(model);
  detail::centre(blocks, detail::own_measure(space), centred.data(), width);
  std::vector<double> weights = detail::zeros(subspace.size() * width);
  for (std::size_t s = 0; s < sources.size(); ++s) {
    if (renamed[s].size() < axes.size()) continue;
    std::vector<std::size_t> strides(axes.size() + 1, 1);
    for (std::size_t f = axes.size(); f-- > 0;)
      strides[f] = strides[f + 1] * subspace.blocks().count(renamed[s][f]);
    const detail::Block& block = blocks[sources[s]];
    const std::size_t offset = subspace.blocks().offset(subspace.blocks().find(renamed[s]));
    for (std::size_t i = 0; i < blocks.size(sources[s]); ++i) {
      detail::pace(i);
      std::size_t rest = i, target = offset;
      for (auto factor = block.rbegin(); factor != block.rend(); ++factor) {
        const std::size_t n = blocks.count(*factor);
        target += rest % n * strides[place[factor->axis] + 1];
        rest /= n;
      }
      std::copy_n(centred.data() + (blocks.offset(sources[s]) + i) * width, width,
                  weights.data() + target * width);
    }
  }
  detail::centre(subspace.blocks(), detail::own_measure(subspace), weights.data(), width, true);
  detail::hierarchical_to_weights(subspace.blocks(), weights.data(), width);
  return {subspace, std::move(weights), std::move(description)};
}

}  // namespace hypercross
