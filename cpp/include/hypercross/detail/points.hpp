// Points made ready for the kernels: in the unit cube, axis by axis, and perhaps sorted.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <utility>
#include <vector>

#include "../space.hpp"
#include "../view.hpp"
#include "dyadic.hpp"
#include "memory.hpp"
#include "parallel.hpp"
#include "rows.hpp"
#include "simd.hpp"

namespace hypercross::detail {

/// The kernels work on runs of points that are short enough to stay in the first cache.
inline constexpr std::size_t run_length = 512;

/// Scale::to_unit for a run of one axis. Returns false if a value is NaN or beyond a face.
HYPERCROSS_INLINE bool map_run(const Scale* scale, const double* __restrict x, std::size_t stride,
                               std::size_t count, double* __restrict u) {
  const double low = scale->low(), high = scale->high(), width = scale->width();
  for (std::size_t i = 0; i < count; ++i) u[i] = x[i * stride];
  const bool inside = count_outside(u, count, low, high) == 0;
  if (!inside || scale->pieces() > 1) {
    for (std::size_t i = 0; i < count; ++i) u[i] = scale->to_unit(u[i]);
  } else if (low != 0 || width != 1) {
    for (std::size_t i = 0; i < count; ++i) u[i] = (u[i] - low) / width;
  }
  return inside;
}

/// Maps a run to the coordinates of its degree, and moves it by `shift` unless that is null.
template <class Coordinate>
HYPERCROSS_INLINE bool load_run(const Scale* scale, const double* x, std::size_t stride,
                                std::size_t count, const double* shift,
                                Coordinate* __restrict out) {
  alignas(64) std::array<double, run_length> u;
  const bool inside = map_run(scale, x, stride, count, u.data());
  if (shift != nullptr)
    for (std::size_t i = 0; i < count; ++i) u[i] = shifted(u[i], *shift);
  for (std::size_t i = 0; i < count; ++i) {
    if constexpr (std::is_same_v<Coordinate, Fixed>)
      out[i] = to_fixed(u[i]);
    else
      out[i] = u[i];
  }
  return inside;
}

/// Appends the leading `bits` of each coordinate to its key.
template <class Coordinate>
HYPERCROSS_INLINE void append_bits(const Coordinate* __restrict u, std::size_t count, int bits,
                                   std::uint32_t* __restrict keys) {
  for (std::size_t i = 0; i < count; ++i) {
    Fixed fixed = 0;
    if constexpr (std::is_same_v<Coordinate, Fixed>)
      fixed = u[i];
    else
      fixed = to_fixed(u[i]);
    keys[i] = (keys[i] << bits) | static_cast<std::uint32_t>(fixed >> (max_level - bits));
  }
}

/// Fewer than 2^32 points. Their order depends on nothing but the points and the buckets.
class Points {
 public:
  static constexpr std::size_t most = UINT32_MAX;

  /// Takes the rows of `points`, clamped to the box and moved by `shift` if that is not null, and
  /// sorts them into `buckets`. Returns false if any was NaN or beyond a face.
  bool assign(const Space& space, View points, const Block& buckets = {},
              const double* shift = nullptr) {
    require_at_most(points.rows, most, "points in one batch");
    size_ = points.rows;
    stride_ = size_ < 16 ? size_ : ceil_div(size_, 16) * 16 + 16;
    sorted_ = !buckets.empty();
    return space.degree() == 0 ? load(space, points, buckets, shift, fixed_)
                               : load(space, points, buckets, shift, unit_);
  }

  std::size_t size() const { return size_; }
  bool sorted() const { return sorted_; }

  /// One axis's coordinates, for a space of degree 0 and of degree 1.
  const Fixed* fixed(std::size_t axis) const { return fixed_.kept.data() + axis * stride_; }
  const double* unit(std::size_t axis) const { return unit_.kept.data() + axis * stride_; }

  /// Calls body(row, place) for each of the caller's rows, with its place among these points.
  template <class Body>
  void for_each_row(std::size_t width, const Body& body) const {
    parallel_ranges(size_, 4096 * (sorted_ ? 8 : 1),
                    (sorted_ ? 3.0 : 1.0) * static_cast<double>(width),
                    [&](std::size_t first, std::size_t count, std::size_t) {
                      const std::uint32_t* places = places_.data();
                      if (sorted_)
                        for (std::size_t i = first; i < first + count; ++i) body(i, places[i]);
                      else
                        for (std::size_t i = first; i < first + count; ++i) body(i, i);
                    });
  }

  /// Copies rows of values from the caller's order to that of these points, and back.
  void sort(const double* values, std::size_t width, double* out) const {
    for_each_row(width, [=](std::size_t row, std::size_t place) {
      copy_row(values + row * width, width, out + place * width);
    });
  }
  void unsort(const double* values, std::size_t width, double* out) const {
    for_each_row(width, [=](std::size_t row, std::size_t place) {
      copy_row(values + place * width, width, out + row * width);
    });
  }

 private:
  template <class Coordinate>
  struct Store {
    Buffer<Coordinate> kept, unsorted;
  };

  static void copy_row(const double* from, std::size_t width, double* to) {
    *to = *from;
    for (std::size_t k = 1; k < width; ++k) to[k] = from[k];
  }

  // A counting sort: each slice of the points counts its keys, and then moves to its own places.
  template <class Coordinate>
  bool load(const Space& space, View points, const Block& buckets, const double* shift,
            Store<Coordinate>& store) {
    const std::size_t dim = space.dim(), slice = run_length * (sorted_ ? 64 : 4);
    const double cost = 2.0 * static_cast<double>(dim);
    Coordinate* const kept = scratch(store.kept, dim * stride_);
    Coordinate* const loaded = sorted_ ? scratch(store.unsorted, dim * stride_) : kept;
    std::size_t bucket_count = 1;
    for (const Factor& factor : buckets) bucket_count <<= factor.level;
    std::uint32_t* const keys = sorted_ ? scratch(places_, size_) : nullptr;
    std::vector<std::uint32_t> tallies(sorted_ ? ceil_div(size_, slice) * bucket_count : 0);
    std::atomic<bool> inside{true};

    parallel_ranges(size_, slice, cost, [&](std::size_t start, std::size_t length, std::size_t) {
      for (std::size_t first = start; first < start + length; first += run_length) {
        const std::size_t count = std::min(run_length, start + length - first);
        for (std::size_t axis = 0; axis < dim; ++axis)
          if (!vectorised<load_run<Coordinate>>(
                  &space.domain()[axis], points.row(first) + axis, dim, count,
                  shift != nullptr ? shift + axis : nullptr, loaded + axis * stride_ + first))
            inside = false;
        if (!sorted_) continue;
        std::fill_n(keys + first, count, 0U);
        for (const auto [axis, bits] : buckets)
          vectorised<append_bits<Coordinate>>(loaded + axis * stride_ + first, count, bits,
                                              keys + first);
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
      for (std::size_t axis = 0; axis < dim; ++axis) {
        if (space.blocks().finest(axis) == 0) continue;
        const Coordinate* from = loaded + axis * stride_;
        Coordinate* to = kept + axis * stride_;
        for (std::size_t i = first; i < first + count; ++i) to[keys[i]] = from[i];
      }
    });
    return inside;
  }

  std::size_t size_ = 0, stride_ = 0;
  bool sorted_ = false;
  Store<Fixed> fixed_;
  Store<double> unit_;
  Buffer<std::uint32_t> places_;
};

/// At most run_length consecutive points.
struct Run {
  const Points* points;
  std::size_t first, count;
};

}  // namespace hypercross::detail
