// A marginal for functions that are linear on each of some equal cells: three moments a cell.
#pragma once

#include <cstddef>
#include <vector>

#include "../support/checks.hpp"
#include "../support/memory.hpp"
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

inline Marginal cell_moments(const Rule& points, std::size_t count) {
  Marginal marginal{zeros(3 * count)};
  for (std::size_t i = 0; i < points.points.size(); ++i) {
    const std::size_t cell = cell_of(points.points[i], count);
    const double t = points.points[i] * static_cast<double>(count) - static_cast<double>(cell);
    marginal.moments[3 * cell] += points.weights[i] * ((1 - t) * (1 - t));
    marginal.moments[3 * cell + 1] += points.weights[i] * (t * (1 - t));
    marginal.moments[3 * cell + 2] += points.weights[i] * (t * t);
  }
  return marginal;
}

/// Simpson's points in each cell or, for functions that may jump at its ends, just the middle.
inline Rule cell_rule(const Marginal& marginal, std::size_t count, Lookup lookup) {
  Rule rule;
  double start = 0;
  const auto n = static_cast<double>(count);
  for (const CellMoments& cell : moments_on(marginal, count)) {
    if (lookup == Lookup::ends) rule.add(start / n, cell.low - cell.cross);
    rule.add((start + 0.5) / n, lookup == Lookup::ends ? 4 * cell.cross : cell.mass());
    if (lookup == Lookup::ends) rule.add((start + 1) / n, cell.high - cell.cross);
    ++start;
  }
  return rule;
}

/// The part of the interface that all bases on cells share.
class CellBasis : public Basis {
 public:
  Marginal marginal(const Rule& points, int level) const override {
    return cell_moments(points, resolution(level));
  }
  Rule rule(const Marginal& marginal, int level) const override {
    return cell_rule(marginal, resolution(level), traits().lookup);
  }

  double mass(const Marginal& marginal) const override {
    double sum = 0;
    for (std::size_t i = 0; i < marginal.moments.size(); ++i) {
      require(marginal.moments[i] >= 0, "a marginal is negative");
      sum += (i % 3 == 1 ? 2 : 1) * marginal.moments[i];
    }
    return sum;
  }

  void check(const Marginal& marginal, int level) const override {
    const std::size_t least = 3 * resolution(level), each = marginal.moments.size() / least;
    require(each > 0, "a learned domain serves no finer space than the one it came with");
    require(marginal.moments.size() == least * each && (each & (each - 1)) == 0,
            "a marginal needs 2^k cells");
  }

  std::vector<double> node_masses(const Marginal& marginal, int level) const override {
    std::vector<double> masses = zeros(nodes(level));
    const std::size_t right = traits().lookup == Lookup::ends ? 1 : 0;
    std::size_t node = 0;
    for (const CellMoments& cell : moments_on(marginal, cells(level))) {
      pace(node);
      masses[node] += cell.low + cell.cross;
      masses[node++ + right] += cell.high + cell.cross;
    }
    return masses;
  }

 protected:
  using Basis::Basis;

  /// The cells of a marginal that serves `level`.
  virtual std::size_t resolution(int level) const { return cells(level); }
};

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
