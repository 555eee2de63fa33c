// The distribution of one unit coordinate, as far as the functions on a dyadic grid can tell.
#pragma once

#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../support/checks.hpp"

namespace hypercross::detail {

/// Passes a checkpoint now and then, in a long loop that counts with `i`.
inline void pace(std::size_t i) {
  if (i % 4096 == 0) checkpoint();
}

/// The expectations of (1 - t)², t(1 - t) and t² in one cell, across which t runs from 0 to 1.
struct CellMoments {
  double low = 0, cross = 0, high = 0;

  double mass() const { return low + 2 * cross + high; }
};

class Marginal {
 public:
  /// Throws std::invalid_argument unless there are 2^k cells, of total mass 1.
  explicit Marginal(std::vector<CellMoments> cells) : cells_(std::move(cells)) {
    require(!cells_.empty() && (cells_.size() & (cells_.size() - 1)) == 0,
            "a marginal needs 2^k cells");
    double total = 0;
    for (const CellMoments& cell : cells_) {
      require(cell.low >= 0 && cell.cross >= 0 && cell.high >= 0, "a marginal is negative");
      total += cell.mass();
    }
    require(std::abs(total - 1) < 1e-6, "a marginal's mass is not 1");
  }

  /// The moments on a grid of `count` cells, for the measure that is uniform between the knots.
  static std::vector<CellMoments> uniform(const std::vector<double>& knots, std::size_t count) {
    const std::size_t pieces = knots.size() - 1, each = ceil_div(count, pieces);
    std::vector<CellMoments> cells;
    cells.reserve(pieces * each);
    for (std::size_t i = 0; i < pieces; ++i) {
      const double mass = (knots[i + 1] - knots[i]) / (knots.back() - knots.front());
      const double third = mass / static_cast<double>(3 * each);
      for (std::size_t j = 0; j < each; ++j) {
        pace(cells.size());
        cells.push_back({third, third / 2, third});
      }
    }
    return merged(std::move(cells), count);
  }

  const std::vector<CellMoments>& cells() const { return cells_; }

  /// The moments on a grid of `count` cells, no finer than this one.
  std::vector<CellMoments> on_grid(std::size_t count) const { return merged(cells_, count); }

 private:
  static std::vector<CellMoments> merged(std::vector<CellMoments> cells, std::size_t count) {
    for (; cells.size() > count; cells.resize(cells.size() / 2))
      for (std::size_t i = 0; i < cells.size() / 2; ++i) {
        const CellMoments a = cells[2 * i], b = cells[2 * i + 1];
        const double middle = (a.high + b.low) / 4;
        cells[i] = {a.low + a.cross + middle, (a.cross + b.cross) / 2 + middle,
                    b.high + b.cross + middle};
      }
    return cells;
  }

  std::vector<CellMoments> cells_;
};

}  // namespace hypercross::detail
