// Points made ready for the kernels: in the unit cube, column by column, and perhaps sorted.
//
// A column is one axis or, for Haar's functions, a word that packs the cells of several.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "../../space.hpp"
#include "../../view.hpp"
#include "../basis/cells.hpp"
#include "../support/memory.hpp"
#include "../support/parallel.hpp"
#include "../support/simd.hpp"
#include "runs.hpp"

namespace hypercross::detail {

class Points;

/// At most run_length consecutive points.
struct Run {
  const Points* points;
  std::size_t first, count;
};

/// Fewer than 2^32 points. Their order depends on nothing but the points and the buckets.
class Points {
 public:
  static constexpr std::size_t most = UINT32_MAX;

  /// Takes the rows of `points`, clamped to the box and moved by the mapping, and
  /// sorts them into `buckets`. Returns false if any was NaN or beyond a face.
  bool assign(const Space& space, View points, const Block& buckets = {}, Mapping mapping = {}) {
    require_at_most(points.rows, most, "points in one batch");
    if (blocks_.get() != &space.blocks()) blocks_ = space.shared_blocks();
    size_ = points.rows;
    stride_ = size_ < 16 ? size_ : ceil_div(size_, 16) * 16 + 16;
    sorted_ = !buckets.empty();
    if (!blocks_->has_groups()) return load(space, points, buckets, mapping, space.dim(), unit_);
    long_ = blocks_->packing<LongWord>().words() == 1 && extracts_bits_quickly();
    return long_ ? load(space, points, buckets, mapping, 1, long_words_)
                 : load(space, points, buckets, mapping, blocks_->packing<Word>().words(), words_);
  }

  std::size_t size() const { return size_; }
  bool sorted() const { return sorted_; }
  const Basis& basis(std::size_t axis) const { return blocks_->basis(axis); }

  /// If packed: each point's long word, and the bits of that which a grid takes. Where there are no
  /// long words, find_cells gives some points' cells in a grid.
  const LongWord* long_words() const { return long_ ? long_words_.kept.data() : nullptr; }
  LongWord mask(const Block& grid) const { return blocks_->mask(grid); }
  void find_cells(const Block& grid, std::size_t first, std::size_t count,
                  std::uint32_t* cells) const {
    detail::find_cells(*blocks_, grid, words_.kept.data() + first, stride_, count, cells);
  }

  /// Otherwise: one axis's coordinates.
  const double* unit(std::size_t axis) const { return unit_.kept.data() + axis * stride_; }

  /// Calls body(row, place) for each of the caller's rows, with its place among these points.
  template <class Body>
  void for_each_row(std::size_t width, const Body& body) const {
    parallel_ranges(size_, sorted_ ? 32768 : 2048,
                    (sorted_ ? 3.0 : 1.0) * static_cast<double>(width),
                    [&](std::size_t first, std::size_t count, std::size_t) {
                      const Body local = body;  // a copy cannot alias the values
                      const std::uint32_t* places = places_.data();
                      if (sorted_)
                        for (std::size_t i = first; i < first + count; ++i) local(i, places[i]);
                      else
                        for (std::size_t i = first; i < first + count; ++i) local(i, i);
                    });
  }

  /// Copies rows of values from the caller's order to that of these points, and back.
  void sort(const double* values, std::size_t width, double* out) const {
    for_each_pair(width, [=](std::size_t row, std::size_t place) { out[place] = values[row]; });
  }
  void unsort(const double* values, std::size_t width, double* out) const {
    for_each_pair(width, [=](std::size_t row, std::size_t place) { out[row] = values[place]; });
  }

  /// As for_each_row, with the two indices of each value in rows of `width`.
  template <class Body>
  void for_each_pair(std::size_t width, const Body& body) const {
    if (width == 1) return for_each_row(width, body);
    for_each_row(width, [=](std::size_t row, std::size_t place) {
      for (std::size_t k = 0; k < width; ++k) body(row * width + k, place * width + k);
    });
  }

 private:
  template <class Item>
  struct Store {
    Buffer<Item> kept, unsorted;
  };

  // A counting sort: each slice of the points counts its keys, and then moves to its own places.
  template <class Item>
  bool load(const Space& space, View points, const Block& buckets, Mapping mapping,
            std::size_t columns, Store<Item>& store) {
    const std::size_t slice = run_length * (sorted_ ? 64 : 4);
    const double cost = 2.0 * static_cast<double>(space.dim());
    Item* const kept = scratch(store.kept, columns * stride_);
    Item* const loaded = sorted_ ? scratch(store.unsorted, columns * stride_) : kept;
    std::size_t bucket_count = 1;
    for (const Factor& factor : buckets) bucket_count <<= factor.level;
    std::uint32_t* const keys = sorted_ ? scratch(places_, size_) : nullptr;
    std::vector<std::uint32_t> tallies(sorted_ ? ceil_div(size_, slice) * bucket_count : 0);
    std::atomic<bool> inside{true};

    parallel_ranges(size_, slice, cost, [&](std::size_t start, std::size_t length, std::size_t) {
      for (std::size_t first = start; first < start + length; first += run_length) {
        const std::size_t count = std::min(run_length, start + length - first);
        if (!load_run(space, points.slice(first, count), mapping, loaded + first, stride_))
          inside = false;
        if (!sorted_) continue;
        detail::find_cells(space.blocks(), buckets, loaded + first, stride_, count, keys + first);
        std::uint32_t* tally = tallies.data() + start / slice * bucket_count;
        for (std::size_t i = first; i < first + count; ++i) ++tally[keys[i]];
      }
    });
    if (!sorted_) return inside;

    std::uint32_t place = 0;
    for (std::size_t bucket = 0; bucket < bucket_count; ++bucket)
      for (std::size_t at = bucket; at < tallies.size(); at += bucket_count)
        place += std::exchange(tallies[at], place);
    parallel_ranges(size_, slice, cost, [&](std::size_t first, std::size_t count, std::size_t) {
      std::uint32_t* next = tallies.data() + first / slice * bucket_count;
      for (std::size_t i = first; i < first + count; ++i) keys[i] = next[keys[i]]++;
      for (std::size_t column = 0; column < columns; ++column) {
        const Item* from = loaded + column * stride_;
        Item* to = kept + column * stride_;
        for (std::size_t i = first; i < first + count; ++i) {
          prefetch(to + keys[std::min(i + 24, first + count - 1)]);
          to[keys[i]] = from[i];
        }
      }
    });
    return inside;
  }

  std::shared_ptr<const Blocks> blocks_;
  std::size_t size_ = 0, stride_ = 0;
  bool sorted_ = false, long_ = false;
  Store<Word> words_;
  Store<LongWord> long_words_;
  Store<double> unit_;
  Buffer<std::uint32_t> places_;
};

}  // namespace hypercross::detail
