// Exact answers from a model's weights, in the user's units and in about one pass over them.
//
// The inputs are taken as uniform on a declared box. On a learned one they follow the training
// inputs' marginals, independently. A model that was fitted to Inputs follows those. The integral
// is always the plain one.
//
// With a transform the answers are sampled, to about three digits. So are the mean and the variance
// under dependent Inputs.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "detail/anova/conditional_mean.hpp"
#include "detail/anova/measure.hpp"
#include "detail/anova/own_inputs.hpp"
#include "detail/anova/sampled.hpp"
#include "detail/anova/terms.hpp"
#include "detail/basis/blocks.hpp"
#include "detail/support/checks.hpp"
#include "detail/support/memory.hpp"
#include "model.hpp"

namespace hypercross {

namespace detail {

/// Nothing if the model has exact ones.
inline std::optional<Moments> sampled_moments(const Model& model) {
  const std::optional<Inputs>& declared = model.description().declared;
  if (declared && !declared->independent()) return sampled_moments(model, declared.value());
  if (needs_sampling(model)) return sampled_moments(model, independent_inputs(model));
  return std::nullopt;
}

/// For inputs that are uniform in the user's units.
inline std::vector<double> box_mean(const Model& model) {
  const Space& space = model.space();
  if (!model.warped()) return expectation(model, uniform_measure(space));
  std::vector<Input> each;
  Measure measure;
  for (std::size_t axis = 0; axis < space.dim(); ++axis) {
    const Scale& scale = space.domain()[axis];
    each.push_back(scale.warp() != nullptr ? Input::range(scale.low(), scale.high())
                                           : even_input(scale, scale.low(), scale.high()));
    measure.push_back(
        marginal_of(each.back(), scale, space.blocks().basis(axis), space.blocks().finest(axis)));
  }
  return model.transformed() ? sampled_moments(model, Inputs(std::move(each))).means
                             : expectation(model, measure);
}

}  // namespace detail

/// Each of these three has one value for each output.
inline std::vector<double> mean(const Model& model) {
  if (const auto sampled = detail::sampled_moments(model)) return sampled->means;
  return detail::expectation(model, detail::own_measure(model));
}

/// It sums over the labels of a category, takes one turn of a periodic input, and ignores gaps.
inline std::vector<double> integral(const Model& model) {
  std::vector<double> values = detail::box_mean(model);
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
  if (const auto sampled = detail::sampled_moments(model)) return sampled->variances;
  std::vector<double> values =
      detail::deviation(detail::block_norms(model, detail::own_measure(model)), model.outputs());
  for (double& value : values) value *= value;
  return values;
}

/// Shares of the variance. They are NaN for an output that is constant to within rounding.
struct Sobol {
  std::vector<double> first, total;  ///< of shape (dim, outputs)
  /// Each set of axes that the space has, ascending, with its share for each output. With a
  /// transform, only the single axes and the pairs.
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

/// The indices of groups of axes, which take the place of the axes. A group's first index is the
/// share of the terms inside it, and its total that of the terms which touch it. Groups may
/// overlap. `terms` has the shares of the sets of groups, and leaves out terms with an axis in no
/// group or in two. It needs all the terms, which a model with a transform does not give.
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

namespace detail {

/// For independent `inputs`. With no `groups`, each input is one.
inline Sobol sampled_sobol(const Model& model, const Inputs& inputs, std::vector<Indices> groups,
                           SamplingLimit limit = {}) {
  if (groups.empty()) groups = single_groups(inputs.dim());
  for (const Indices& group : groups)
    for (const std::size_t axis : group)
      require(axis < inputs.dim(), "the axes of a group must be below the dimension");
  const SampledIndices found(model, inputs, groups, limit);
  return {found.first(), found.total(), found.terms()};
}

/// Of an effect on the `axes`, which it checks.
inline Description effect_description(const Model& model, const Indices& axes) {
  const Description& all = model.description();
  require(!axes.empty(), "an effect needs at least one axis; the term of none is the mean");
  require(std::set<std::size_t>(axes.begin(), axes.end()).size() == axes.size() &&
              *std::max_element(axes.begin(), axes.end()) < model.space().dim(),
          "the axes of an effect must be distinct, and below the dimension");
  Description description;
  description.outputs = all.outputs;
  description.column = all.column;
  description.outside = all.outside;
  description.margin = all.margin;
  description.averages_missing = all.averages_missing;
  if (!all.inputs.empty()) description.inputs = picked(all.inputs, axes);
  if (!all.columns.empty()) description.columns = picked(all.columns, axes);
  if (all.declared || model.transformed())
    description.declared = Inputs(picked(own_inputs(model).each(), axes));
  if (model.transformed()) {
    description.margin = 0;
    if (all.outside == Outside::automatic && model.space().domain().learned())
      description.outside = Outside::clamp;
  }
  return description;
}

}  // namespace detail

/// Of these `groups`, as grouped() gives them, or by default of the axes. With `bounds`, on that
/// part of the box. Unlike grouped(), it serves a model with a transform too.
inline Sobol sobol_of_groups(const Model& model,
                             const std::vector<std::vector<std::size_t>>& groups,
                             const Bounds& bounds = {}) {
  if (detail::needs_sampling(model))
    return detail::sampled_sobol(model, detail::independent_inputs(model, bounds), groups);
  const Sobol indices =
      detail::sobol_under(model, detail::own_measure(model, model.space(), bounds));
  return groups.empty() ? indices : grouped(indices, model.space().dim(), groups);
}

inline Sobol sobol(const Model& model) { return sobol_of_groups(model, {}); }

/// On a part of the box. An input is uniform on its range, unless that is its whole axis or the
/// model was fitted to Inputs.
inline Sobol sobol_within(const Model& model, const Bounds& bounds) {
  detail::require(!bounds.empty(), "the bounds need one pair for each axis");
  return sobol_of_groups(model, {}, bounds);
}

/// One ANOVA term, as a model of `axes` in the order given. All terms and the mean sum to the
/// model.
inline Model effect(const Model& model, const std::vector<std::size_t>& axes) {
  detail::require_unshifted(model);
  Description description = detail::effect_description(model, axes);
  if (model.transformed()) {
    auto [space, weights] = detail::conditional_mean(model, axes);
    return effect({space, std::move(weights), std::move(description)},
                  detail::index_range(0, axes.size()));
  }
  const Space& space = model.space();
  const detail::Blocks& blocks = space.blocks();
  const std::size_t width = model.outputs(), absent = axes.size();
  std::vector<std::size_t> place(space.dim(), absent);
  std::vector<Scale> scales;
  detail::Bases bases;
  std::vector<detail::Marginal> marginals;
  for (const std::size_t axis : axes) {
    place[axis] = scales.size();
    scales.push_back(space.domain()[axis]);
    bases.push_back(blocks.bases()[axis]);
    if (space.domain().learned()) marginals.push_back(space.domain().marginals()[axis]);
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
  const detail::Measure measure = detail::own_measure(model);
  detail::centre(blocks, measure, centred.data(), width);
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
  detail::centre(subspace.blocks(), detail::picked(measure, axes), weights.data(), width, true);
  detail::hierarchical_to_weights(subspace.blocks(), weights.data(), width);
  return {subspace, std::move(weights), std::move(description)};
}

}  // namespace hypercross
