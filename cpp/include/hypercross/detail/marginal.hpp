// The distribution of one unit coordinate, as far as the functions on a dyadic grid can tell.
#pragma once

#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "checks.hpp"

namespace hypercross::detail {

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

  /// Uniform between the knots of a scale, on a grid of at least `count` cells.
  static Marginal uniform(const std::vector<double>& knots, std::size_t count) {
    const std::size_t pieces = knots.size() - 1, each = ceil_div(count, pieces);
    std::vector<CellMoments> cells;
    for (std::size_t i = 0; i < pieces; ++i) {
      const double mass = (knots[i + 1] - knots[i]) / (knots.back() - knots.front());
      const double third = mass / static_cast<double>(3 * each);
      cells.insert(cells.end(), each, {third, third / 2, third});
    }
    return Marginal(std::move(cells));
  }

  const std::vector<CellMoments>& cells() const { return cells_; }

  /// The moments on a grid of `count` cells, no finer than this one.
  std::vector<CellMoments> on_grid(std::size_t count) const {
    std::vector<CellMoments> cells = cells_;
    for (; cells.size() > count; cells.resize(cells.size() / 2))
      for (std::size_t i = 0; i < cells.size() / 2; ++i) {
        const CellMoments a = cells[2 * i], b = cells[2 * i + 1];
        const double middle = (a.high + b.low) / 4;
        cells[i] = {a.low + a.cross + middle, (a.cross + b.cross) / 2 + middle,
                    b.high + b.cross + middle};
      }
    return cells;
  }

 private:
  std::vector<CellMoments> cells_;
};

}  // namespace hypercross::detail
