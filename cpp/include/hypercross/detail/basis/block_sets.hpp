// Sets of blocks, and moving coefficients between the spaces that they make.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <set>
#include <utility>
#include <vector>

#include "../../space.hpp"
#include "../dense/vectors.hpp"
#include "blocks.hpp"

namespace hypercross::detail {

using BlockList = std::vector<Block>;

inline BlockList blocks_of(const Space& space) {
  BlockList blocks;
  for (std::size_t b = 0; b < space.blocks().count(); ++b) blocks.push_back(space.blocks()[b]);
  return blocks;
}

/// The number of coefficients in a block.
inline double block_size(const Bases& bases, const Block& block) {
  double size = 1;
  for (const auto [axis, level] : block) size *= real(bases[axis]->count(level));
  return size;
}

inline double total_size(const Bases& bases, const BlockList& blocks) {
  return sum_of(blocks.size(), [&](std::size_t b) { return block_size(bases, blocks[b]); });
}

/// The first blocks, as far as they have no more than `size` coefficients in all.
inline BlockList first_blocks(const Bases& bases, BlockList blocks, double size) {
  std::size_t count = 0;
  while (count < blocks.size() && (size -= block_size(bases, blocks[count])) >= 0) ++count;
  blocks.resize(count);
  return blocks;
}

inline bool same_block(const Block& a, const Block& b) {
  return !precedes(a, b) && !precedes(b, a);
}

/// Each block once, in column order.
inline BlockList united(BlockList blocks, const BlockList& more = {}) {
  append(blocks, more);
  std::sort(blocks.begin(), blocks.end(), precedes);
  blocks.erase(std::unique(blocks.begin(), blocks.end(), same_block), blocks.end());
  return blocks;
}

/// These blocks, all those below them, and the constant.
inline BlockList closure(BlockList waiting) {
  std::set<Block, decltype(&precedes)> found({Block()}, precedes);
  for (std::size_t step = 0; !waiting.empty(); pace(step++)) {
    const Block block = std::move(waiting.back());
    waiting.pop_back();
    if (!found.insert(block).second) continue;
    for (std::size_t f = 0; f < block.size(); ++f) {
      Block& lower = waiting.emplace_back(block);
      if (--lower[f].level == 0) lower.erase(lower.begin() + static_cast<std::ptrdiff_t>(f));
    }
  }
  return {found.begin(), found.end()};
}

/// The blocks of a space that are marked, and all those below them. It is quicker than closure().
inline BlockList closure_within(const Space& space, std::vector<bool> marked) {
  const Blocks& blocks = space.blocks();
  marked[0] = true;
  for (std::size_t b = blocks.count(); b-- > 0;)  // A block comes after its parents.
    for (std::size_t f = 0; marked[b] && f < blocks[b].size(); ++f)
      marked[blocks.parent(b, f)] = true;
  BlockList kept;
  for (std::size_t b = 0; b < blocks.count(); ++b)
    if (marked[b]) kept.push_back(blocks[b]);
  return kept;
}

inline std::vector<Scale> scales_of(const Space& space) {
  std::vector<Scale> scales;
  for (std::size_t axis = 0; axis < space.dim(); ++axis) scales.push_back(space.domain()[axis]);
  return scales;
}

/// The space of the constant alone. It stands for each input's scale and basis, its *axes*.
inline Space make_axes(std::vector<Scale> scales, Bases bases) {
  return {Domain(std::move(scales)), Blocks(std::move(bases), {Block()})};
}

/// On the scales and the bases of `axes`. With `marginals` the box counts as learned.
inline Space with_blocks(const Space& axes, BlockList blocks,
                         std::vector<Marginal> marginals = {}) {
  return {Domain(scales_of(axes), std::move(marginals)),
          Blocks(axes.blocks().bases(), std::move(blocks))};
}

/// The same coefficients in another space: zero in new blocks, and without the blocks it lacks.
inline Vector transfer(const Space& from, const Vector& coefficients, const Space& to) {
  const Blocks &source = from.blocks(), &target = to.blocks();
  if (&source == &target) return coefficients;
  const std::size_t width = coefficients.size() / source.size();
  Vector moved = zeros(target.size() * width);
  for (std::size_t b = 0, place = 0; b < source.count(); pace(b++)) {
    while (place < target.count() && precedes(target[place], source[b])) ++place;
    if (place < target.count() && !precedes(source[b], target[place]))
      std::copy_n(&coefficients[source.offset(b) * width], source.size(b) * width,
                  &moved[target.offset(place) * width]);
  }
  return moved;
}

/// For each block, the sum of the squares of its coefficients.
inline Vector block_energies(const Space& space, const Vector& coefficients) {
  return generate(space.blocks().count(), [&](std::size_t b) {
    const double* own = coefficients.data() + space.blocks().offset(b);
    return dot(own, own, space.blocks().size(b));
  });
}

/// Of shape (points, axes): the points' coordinates in the unit cube.
inline Matrix unit_points(const Space& axes, View X) {
  Matrix unit = Matrix::uninitialised(X.rows, X.cols);
  parallel_ranges(X.rows, 1024, 5 * real(X.cols), [&](std::size_t first, std::size_t count, auto) {
    for (std::size_t axis = 0; axis < X.cols; ++axis) {
      const Scale& scale = axes.domain()[axis];
      for (std::size_t i = first; i < first + count; ++i)
        unit(i, axis) = scale.to_unit(X.row(i)[axis]);
    }
  });
  return unit;
}

/// The way back.
inline Matrix from_unit_points(const Space& axes, Matrix points) {
  for (std::size_t i = 0; i < points.rows(); ++i)
    for (std::size_t axis = 0; axis < points.cols(); ++axis)
      points(i, axis) = axes.domain()[axis].from_unit(points(i, axis));
  return points;
}

/// Of shape (functions, points): the functions up to a level, at some unit coordinates.
inline Matrix tabulated(const Basis& basis, int level, const Vector& unit) {
  Matrix values = Matrix::uninitialised(basis.functions(level), unit.size());
  basis.tabulate(Form::orthogonal, level, unit.data(), unit.size(), false, values.data());
  return values;
}

}  // namespace hypercross::detail
