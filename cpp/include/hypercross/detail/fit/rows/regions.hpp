// A *region* is a value of one input, its gap, or a range of it. These passes count the rows in
// regions, gather them, and leave them out.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <string_view>
#include <utility>
#include <vector>

#include "mapped.hpp"
#include "shuffle.hpp"

namespace hypercross::detail {

struct InputRegion {
  std::size_t axis = 0;
  double low = 0, high = 0;  ///< both NaN for the gap; infinite where no row lies beyond
  double rows = 0;

  void fields(Archive& archive) { archive(axis, low, high, rows); }

  bool contains(const double* point) const {
    return std::isnan(low) ? std::isnan(point[axis]) : point[axis] >= low && point[axis] <= high;
  }
};

using Regions = std::vector<InputRegion>;

inline bool in_any(const Regions& regions, const double* point) {
  return std::any_of(regions.begin(), regions.end(),
                     [&](const InputRegion& region) { return region.contains(point); });
}

/// For each input with k ascending `edges`: the counts of the rows below the first, at it, between
/// it and the next, and so on, and last in the gap. Those are 2k + 2 sums.
class CountPass final : public Pass {
 public:
  CountPass() = default;
  explicit CountPass(std::vector<Vector> edges) : edges_(std::move(edges)) {}

  std::string_view name() const override { return "count"; }
  void fields(Archive& archive) override { archive(edges_); }

  static std::size_t bin(const Vector& edges, double x) {
    if (std::isnan(x)) return 2 * edges.size() + 1;
    const auto above = std::lower_bound(edges.begin(), edges.end(), x);
    return 2 * static_cast<std::size_t>(above - edges.begin()) +
           (above != edges.end() && *above == x ? 1 : 0);
  }

  Partial run(Chunk& chunk) const override {
    const Rows& rows = chunk.rows();
    std::vector<Vector> counts(edges_.size());
    parallel_for(edges_.size(), 30 * real(rows.X.size()), [&](std::size_t axis, std::size_t) {
      counts[axis].resize(2 * edges_[axis].size() + 2);
      for (std::size_t i = 0; i < rows.size(); pace(i++))
        counts[axis][bin(edges_[axis], rows.X.row(i)[axis])] += rows.copy_count(i);
    });
    Partial found;
    for (const Vector& own : counts) append(found.sums, own);
    return found;
  }

 private:
  std::vector<Vector> edges_;
};

/// The rows inside some regions.
class RegionPass final : public Pass {
 public:
  RegionPass() = default;
  RegionPass(Shuffle shuffle, Regions regions)
      : shuffle_(std::move(shuffle)), regions_(std::move(regions)) {}

  std::string_view name() const override { return "region"; }
  void fields(Archive& archive) override { archive(shuffle_, regions_); }

  Partial run(Chunk& chunk) const override {
    return {{}, {shuffle_.choose(chunk.rows(), [&](std::size_t i, double) {
              return in_any(regions_, chunk.rows().X.row(i));
            })}};
  }

 private:
  Shuffle shuffle_;
  Regions regions_;
};

/// Leaves out the rows in some regions.
struct OutsideRegions {
  static constexpr std::string_view name = "outside";

  Regions regions;

  void fields(Archive& archive) { archive(regions); }

  Rows operator()(const Rows& rows) const {
    return rows_where(rows, [&](std::size_t i) { return !in_any(regions, rows.X.row(i)); });
  }
};

}  // namespace hypercross::detail
