// The lowest point of a function in a box.
//
// A piecewise function has it at a node, and all nodes are tried if they are few enough. Otherwise
// many descents are made, whose steps go to the lowest point of a whole line. They start from the
// best points of a coarser grid, from the peaks of the largest local terms, where narrow wells lie,
// from random points, and from changes to the best points so far.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <map>
#include <tuple>
#include <utility>
#include <vector>

#include "../operator/grid_sum.hpp"
#include "../support/random.hpp"
#include "polish.hpp"
#include "probe.hpp"
#include "range.hpp"

namespace hypercross::detail {

class Search {
 public:
  /// As Probe takes them. The form must be of order 1.
  Search(const Blocks& blocks, const std::vector<SearchRange>& ranges,
         const std::vector<double>& shifts, const std::vector<double>& form)
      : blocks_(blocks),
        ranges_(ranges),
        shifts_(shifts),
        form_(form),
        parts_(form.size() / blocks.size()),
        probe_(blocks, ranges, shifts, form) {
    for (std::size_t axis = 0; axis < ranges.size(); ++axis) {
      if (ranges[axis].stops().size() > 1) free_.push_back(axis);
      if (ranges[axis].smooth()) smooth_.push_back(axis);
    }
  }

  /// A position in each range.
  std::vector<double> lowest() {
    double nodes = 1;
    for (const SearchRange& range : ranges_) nodes *= static_cast<double>(range.stops().size());
    if (smooth_.empty() && (free_.size() < 2 || blocks_.order() < 2)) {
      for (const std::size_t axis : free_) probe_.descend(axis, 0);
      return probe_.point();
    }
    const auto parts = static_cast<double>(parts_);
    if (smooth_.empty() && nodes * parts <= most_nodes) return scan(most_nodes, 1).begin()->second;

    for (const auto& start : scan(coarse_nodes / parts, kept)) settle(start.second);
    try_wells();
    const double limit = probe_.work() + most_work;
    const std::size_t patience = 400 + 100 * free_.size();
    for (std::size_t tries = 0, last_gain = 0; tries < last_gain + patience; ++tries) {
      if (tries >= least_tries && probe_.work() > limit) break;
      const double before = best_.empty() ? 0 : best_.begin()->first;
      settle(tries % 3 == 0 ? anywhere() : changed());
      if (best_.begin()->first < before - distinct) last_gain = tries;
    }

    Found polished;
    for (auto found = best_.begin(); found != best_.end() && polished.size() < 3; ++found) {
      probe_.move(found->second);
      polish(probe_, ranges_, smooth_, 1e-28, 500 + 20 * smooth_.size());
      polished.emplace(probe_.value(), probe_.point());
    }
    return polished.begin()->second;
  }

 private:
  using Point = std::vector<double>;
  using Found = std::multimap<double, Point>;  // by value

  // Each of these takes a few tenths of a second at most.
  static constexpr double most_nodes = 7e7, coarse_nodes = 1e6, most_work = 2.5e8;
  static constexpr std::size_t most_wells = 256;
  static constexpr std::size_t least_tries = 24;  // however large the model is
  static constexpr std::size_t kept = 24;         // of the best points, to start from again
  static constexpr double distinct = 1e-9;        // values any closer count as one optimum

  // The lowest point in each of `count` or more parts of a grid of at most `most` stops.
  Found scan(double most, std::size_t count) const {
    std::vector<std::size_t> order = free_;
    std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
      return ranges_[a].stops().size() < ranges_[b].stops().size();
    });
    if (std::pow(2.0, static_cast<double>(order.size())) > most) return {};
    if (count > 1 && order.size() > 10) return {};  // It would hold little but corners.
    double all = 1;
    std::vector<Point> grid;
    for (const SearchRange& range : ranges_) {
      grid.push_back(range.stops());
      all *= static_cast<double>(grid.back().size());
    }
    for (std::size_t k = 0; k < order.size() && all > most; ++k) {
      const Point& stops = ranges_[order[k]].stops();
      const double share = std::pow(most, 1 / static_cast<double>(order.size() - k));
      const auto n = std::clamp<std::size_t>(static_cast<std::size_t>(share), 2, stops.size());
      grid[order[k]].resize(n);
      for (std::size_t i = 0; i < n; ++i)
        grid[order[k]][i] = stops[i * (stops.size() - 1) / (n - 1)];
      most /= static_cast<double>(n);
    }
    Found found;
    Buffer<double> values;
    scan(grid, count, values, found);
    return found;
  }

  void scan(const std::vector<Point>& grid, std::size_t count, Buffer<double>& values,
            Found& found) const {
    std::size_t size = 1, longest = 0;
    for (std::size_t axis = 0; axis < grid.size(); ++axis) {
      size *= grid[axis].size();
      if (grid[axis].size() > grid[longest].size()) longest = axis;
    }
    const std::size_t length = grid[longest].size();
    if (size > std::size_t{1} << 21 || length > std::size_t{1} << 16) {  // Halves save memory.
      std::vector<Point> half = grid;
      const double* stops = grid[longest].data();
      half[longest].assign(stops, stops + length / 2);
      scan(half, count, values, found);
      half[longest].assign(stops + length / 2, stops + length);
      return scan(half, count, values, found);
    }
    std::vector<Point> unit = grid;
    for (std::size_t axis = 0; axis < grid.size(); ++axis)
      for (double& at : unit[axis]) at = ranges_[axis].unit(at);
    const auto form = [&](std::size_t part) { return form_.data() + part * blocks_.size(); };
    sum_on_grid(blocks_, unit, shifts_, 1, form, scratch(values, size));
    for (std::size_t first = 0, each = ceil_div(size, count); first < size; first += each) {
      std::size_t at = first;
      double low = values[at];
      for (std::size_t i = first, end = std::min(first + each, size); i < end; ++i)
        if (values[i] < low) low = values[at = i];
      Point point(grid.size());
      for (std::size_t axis = grid.size(); axis-- > 0; at /= grid[axis].size())
        point[axis] = grid[axis][at % grid[axis].size()];
      found.emplace(low, std::move(point));
    }
  }

  // A line finds any well in one input. One in several shows as a large weight of local functions.
  void try_wells() {
    std::vector<Point> heights(blocks_.dim());
    for (std::uint32_t axis = 0; axis < blocks_.dim(); ++axis)
      for (int level = 1; level <= blocks_.finest(axis); ++level)
        heights[axis].push_back(height({axis, level}));
    std::multimap<double, std::tuple<std::size_t, std::size_t, std::size_t>> wells;
    for (std::size_t b = 0; b < blocks_.count(); ++b) {
      pace(b);
      double scale = 1;
      std::size_t local = 0;
      for (const Factor& factor : blocks_[b]) {
        scale *= heights[factor.axis][factor.level - 1];
        if (blocks_.basis(factor.axis).traits().lookup != Lookup::none) ++local;
      }
      if (local == 0 || blocks_[b].size() < 2) continue;
      for (std::size_t part = 0; part < parts_; ++part)
        for (std::size_t i = 0; i < blocks_.size(b); ++i) {
          const double size =
              scale * std::abs(form_[part * blocks_.size() + blocks_.offset(b) + i]);
          const bool full = wells.size() == most_wells;
          if (size <= (full ? wells.begin()->first : 0) || !in_range(b, i)) continue;
          if (full) wells.erase(wells.begin());
          wells.emplace(size, std::tuple(part, b, i));
        }
    }
    if (best_.empty()) settle(anywhere());
    const double limit = probe_.work() + most_work / 2;
    for (auto well = wells.rbegin(); well != wells.rend() && probe_.work() < limit; ++well) {
      auto [part, b, i] = well->second;
      Point point = best_.begin()->second;
      late_.clear();
      for (auto factor = blocks_[b].rbegin(); factor != blocks_[b].rend(); ++factor) {
        point[factor->axis] = probe_.peak(part, *factor, i % blocks_.count(*factor)).first;
        i /= blocks_.count(*factor);
        late_.push_back(factor->axis);
      }
      settle(point);
    }
  }

  // About the largest value of a level's functions.
  double height(Factor factor) const {
    const Basis& basis = blocks_.basis(factor.axis);
    Point values(basis.traits().sparse ? 1 : basis.functions(factor.level));
    const double u = 0.5 / static_cast<double>(std::max<std::size_t>(blocks_.count(factor), 1));
    if (basis.traits().sparse)
      values[0] = basis.reach(Form::hierarchical, factor.level, u).value[0];
    else
      basis.tabulate(Form::hierarchical, factor.level, &u, 1, false, values.data());
    double largest = 1;
    for (const double value : values) largest = std::max(largest, std::abs(value));
    return largest;
  }

  // Whether a weight's function may reach the ranges. A level's functions lie in order.
  bool in_range(std::size_t b, std::size_t i) const {
    for (auto factor = blocks_[b].rbegin(); factor != blocks_[b].rend(); ++factor) {
      const std::size_t count = blocks_.count(*factor);
      const SearchRange& range = ranges_[factor->axis];
      const auto at = static_cast<double>(i % count), n = static_cast<double>(count);
      if (shifts_.empty() && range.last() <= 1 &&
          (at + 3 < range.first() * n || at - 2 > range.last() * n))
        return false;
      i /= count;
    }
    return true;
  }

  double any_stop(std::size_t axis) {
    const Point& stops = ranges_[axis].stops();
    return stops[random_.below(stops.size())];
  }
  Point anywhere() {
    Point point;
    for (std::size_t axis = 0; axis < ranges_.size(); ++axis) point.push_back(any_stop(axis));
    return point;
  }
  const Point& a_good_point() {
    const double draw = std::pow(random_.uniform(), 3) * static_cast<double>(best_.size());
    return std::next(best_.begin(), static_cast<std::ptrdiff_t>(draw))->second;
  }

  // A good point with some inputs moved: anywhere, to those of another, or a little, as along a
  // valley. The descent takes those inputs last, or it would just move them back.
  Point changed() {
    Point point = a_good_point();
    const Point& other = a_good_point();
    const auto up_to = [&](std::size_t most) {  // evenly in the logarithm
      return static_cast<std::size_t>(std::pow(static_cast<double>(most + 1), random_.uniform()));
    };
    const std::size_t way = random_.below(4), reach = random_.below(12);
    late_.clear();
    for (std::size_t count = up_to(free_.size()); count > 0; --count) {
      const std::size_t axis = free_[random_.below(free_.size())];
      const Point& stops = ranges_[axis].stops();
      late_.push_back(axis);
      if (way < 2) {
        point[axis] = way == 0 && other[axis] != point[axis] ? other[axis] : any_stop(axis);
        continue;
      }
      const auto at = static_cast<std::size_t>(
          std::lower_bound(stops.begin(), stops.end() - 1, point[axis]) - stops.begin());
      const std::size_t step = up_to(std::max<std::size_t>(stops.size() >> (1 + reach / 2), 1));
      const bool down = at + 1 == stops.size() || (at > 0 && random_.below(2) == 0);
      point[axis] = stops[down ? at - std::min(step, at) : std::min(at + step, stops.size() - 1)];
    }
    return point;
  }

  // Descends until no line leads lower, and keeps the point if it is among the best.
  void settle(const Point& start) {
    probe_.move(start);
    std::vector<std::size_t> order = free_;
    for (std::size_t i = order.size(); i > 1; --i) std::swap(order[i - 1], order[random_.below(i)]);
    std::stable_partition(order.begin(), order.end(), [&](std::size_t axis) {
      return std::find(late_.begin(), late_.end(), axis) == late_.end();
    });
    late_.clear();
    const auto sweep = [&] {
      checkpoint();
      bool moved = false;
      for (const std::size_t axis : order) moved = probe_.descend(axis, 1e-14) || moved;
      return moved;
    };
    // Lines lead to the same few basins, so half the descents first find the bottom of their own.
    if (random_.below(2) == 0) sweep();
    for (int round = 0; round < 100; ++round) {
      polish(probe_, ranges_, smooth_, distinct / 10, 60 + 4 * smooth_.size());
      if (!sweep()) break;
    }
    const double value = probe_.value();
    const auto next = best_.lower_bound(value - distinct);
    if (next != best_.end() && next->first <= value + distinct) {
      if (next->first < value) return;
      best_.erase(next);
    }
    best_.emplace(value, probe_.point());
    if (best_.size() > kept) best_.erase(std::prev(best_.end()));
  }

  const Blocks& blocks_;
  const std::vector<SearchRange>& ranges_;
  const std::vector<double>&shifts_, &form_;
  std::size_t parts_;
  Probe probe_;
  std::vector<std::size_t> free_, smooth_, late_;
  Random random_{0};
  Found best_;
};

}  // namespace hypercross::detail
