// A marginal for functions that are linear on each of some equal cells: three moments a cell.
#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include "../support/checks.hpp"
#include "basis.hpp"

namespace hypercross::detail {

/// The expectations of (1 - t)², t(1 - t) and t² in one cell, across which t runs from 0 to 1.
struct CellMoments {
  double low = 0, cross = 0, high = 0;

  double mass() const { return low + 2 * cross + high; }
};

/// The moments on `count` cells, which are the marginal's own or come from halving their number.
inline std::vector<CellMoments> moments_on(const Marginal& marginal, std::size_t count) {
  std::vector<CellMoments> cells;
  cells.reserve(marginal.moments.size() / 3);
  for (std::size_t i = 0; i + 2 < marginal.moments.size(); i += 3) {
    pace(cells.size());
    cells.push_back({marginal.moments[i], marginal.moments[i + 1], marginal.moments[i + 2]});
  }
  for (; cells.size() > count; cells.resize(cells.size() / 2))
    for (std::size_t i = 0; i < cells.size() / 2; ++i) {
      const CellMoments a = cells[2 * i], b = cells[2 * i + 1];
      const double middle = (a.high + b.low) / 4;
      cells[i] = {a.low + a.cross + middle, (a.cross + b.cross) / 2 + middle,
                  b.high + b.cross + middle};
    }
  return cells;
}

inline void require_unit_mass(double mass) {
  constexpr double rounding = 1e-6;  // of a sum over a billion rows, with room to spare
  require(std::abs(mass - 1) < rounding, "a marginal's mass is not 1");
}

/// Throws std::invalid_argument unless there are 2^k times `count` cells, of total mass 1.
inline void check_cell_moments(const Marginal& marginal, std::size_t count) {
  double mass = 0;
  for (std::size_t i = 0; i < marginal.moments.size(); ++i) {
    require(marginal.moments[i] >= 0, "a marginal is negative");
    mass += (i % 3 == 1 ? 2 : 1) * marginal.moments[i];
  }
  require_unit_mass(mass);
  const std::size_t each = marginal.moments.size() / (3 * count);
  require(each > 0, "a learned domain serves no finer space than the one it came with");
  require(marginal.moments.size() == 3 * count * each && (each & (each - 1)) == 0,
          "a marginal needs 2^k cells");
}

/// On at least `count` cells, for the measure that is uniform between the knots.
inline Marginal uniform_cell_moments(const std::vector<double>& knots, std::size_t count) {
  const std::size_t pieces = knots.size() - 1, each = ceil_div(count, pieces);
  Marginal marginal;
  marginal.moments.reserve(3 * pieces * each);
  for (std::size_t i = 0; i < pieces; ++i) {
    const double mass = (knots[i + 1] - knots[i]) / (knots.back() - knots.front());
    const double third = mass / static_cast<double>(3 * each);
    for (std::size_t j = 0; j < each; ++j) {
      pace(j);
      marginal.moments.insert(marginal.moments.end(), {third, third / 2, third});
    }
  }
  return marginal;
}

}  // namespace hypercross::detail
