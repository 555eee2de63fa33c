// A space's functions as a tree of shared prefixes.
//
// A term is a product of one function from each of some axes. Its stem is the product without the
// last factor, and is a term too. So a sum of terms takes one multiply-add each, and a little for
// each stem.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "../basis/blocks.hpp"
#include "../support/parallel.hpp"

namespace hypercross::detail {

struct TermTree {
  /// A term with children. A *feature* is one function of one axis.
  struct Stem {
    std::uint32_t order;      ///< the number of its factors
    std::uint32_t feature;    ///< its last factor
    std::size_t first, last;  ///< its children, among the terms
    bool last_child = false;  ///< whether it is the last of the stems that have its stem
  };

  std::vector<Stem> stems;                 ///< depth first, from the constant
  std::vector<std::uint32_t> features;     ///< each term's last factor, ascending within a stem
  std::vector<std::size_t> columns;        ///< each term's coefficient; the constant is the first
  std::vector<std::size_t> first_feature;  ///< of each axis, and then their number
  std::vector<std::uint32_t> axes;         ///< of each feature

  explicit TermTree(const Blocks& blocks) : features{0}, columns{0}, first_feature{0} {
    for (std::uint32_t axis = 0; axis < blocks.dim(); ++axis) {
      axes.resize(axes.size() + blocks.basis(axis).functions(blocks.finest(axis)), axis);
      first_feature.push_back(axes.size());
    }
    Children children(blocks.count());
    std::vector<std::size_t> stem_of(blocks.count());
    for (std::size_t b = 1; b < blocks.count(); ++b) {
      pace(b);
      const std::size_t parent = blocks.parent(b, blocks[b].size() - 1);
      stem_of[b] = blocks[b].back().level == 1 ? parent : stem_of[parent];
      children[stem_of[b]].push_back(b);
    }
    grow(blocks, children, 0, 0, 0);
  }

 private:
  using Children = std::vector<std::vector<std::size_t>>;

  // The stem that is function `entry` of block b, and all above it.
  void grow(const Blocks& blocks, const Children& children, std::size_t b, std::size_t entry,
            std::uint32_t feature) {
    pace(stems.size());
    const std::size_t first = features.size();
    for (const std::size_t child : children[b]) {
      const Factor factor = blocks[child].back();
      const std::size_t start =
          first_feature[factor.axis] + blocks.basis(factor.axis).functions(factor.level - 1);
      for (std::size_t i = 0; i < blocks.count(factor); ++i) {
        features.push_back(static_cast<std::uint32_t>(start + i));
        columns.push_back(blocks.offset(child) + entry * blocks.count(factor) + i);
      }
    }
    stems.push_back(
        {static_cast<std::uint32_t>(blocks[b].size()), feature, first, features.size()});
    std::size_t term = first, youngest = 0;
    for (const std::size_t child : children[b])
      for (std::size_t i = 0; i < blocks.count(blocks[child].back()); ++i, ++term)
        if (!children[child].empty()) {
          youngest = stems.size();
          grow(blocks, children, child, columns[term] - blocks.offset(child), features[term]);
        }
    if (youngest > 0) stems[youngest].last_child = true;
  }
};

}  // namespace hypercross::detail
