// Predicts points from a few neighbours each, under a stationary prior.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "../../dense/neighbours.hpp"
#include "stationary.hpp"

namespace hypercross::detail {

/// A prediction is cubic in its neighbours. With so many, the grid solver needs few steps.
inline constexpr std::size_t kriging_neighbours = 20;

/// Some points to predict, each with its neighbours. All are numbers of points.
struct NeighbourSets {
  Indices centres;
  Indices neighbours;  ///< kriging_neighbours for each centre, padded with KdTree::none

  /// Calls visit(place, neighbour) for the neighbours of centre i.
  template <class Visit>
  void for_each(std::size_t i, const Visit& visit) const {
    for (std::size_t k = 0;
         k < kriging_neighbours && neighbours[i * kriging_neighbours + k] != KdTree::none; ++k)
      visit(k, neighbours[i * kriging_neighbours + k]);
  }
};

/// For each centre, the nearest of the points that come before it.
inline NeighbourSets earlier_neighbours(const Matrix& points, const Indices& centres) {
  const Vector queries = picked(View(points), centres);
  return {centres, KdTree(points).nearest({queries, points.cols()}, kriging_neighbours, centres)};
}

struct LocalPredictions {
  Matrix weights;    ///< of each centre's neighbours
  Vector variances;  ///< what they leave of each centre's value, with its noise
};

/// `points` are stretched, and each has a `noise`.
inline LocalPredictions krige_locally(const StationaryPrior& prior, const Matrix& points,
                                      const Vector& noise, const NeighbourSets& sets) {
  constexpr std::size_t most = kriging_neighbours + 1;
  LocalPredictions found{Matrix(sets.centres.size(), kriging_neighbours),
                         Vector(sets.centres.size())};
  const auto predict = [&](std::size_t row) {
    std::array<std::size_t, most> members{};
    std::size_t n = 0;
    sets.for_each(row, [&](std::size_t, std::size_t neighbour) { members[n++] = neighbour; });
    members[n++] = sets.centres[row];
    std::array<std::array<double, most>, most> upper;
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t j = i; j < n; ++j)
        upper[i][j] =
            prior.constant + prior.at(squared_distance(points.row(members[i]),
                                                       points.row(members[j]), points.cols()));
    // Gaussian elimination. A pivot is never under the noise, whatever rounding does.
    for (std::size_t i = 0; i < n; ++i) {
      upper[i][i] = std::max(upper[i][i], 0.0) + noise[members[i]];
      for (std::size_t j = i + 1; j < n; ++j) {
        const double factor = upper[i][j] / upper[i][i];
        for (std::size_t k = j; k < n; ++k) upper[j][k] -= factor * upper[i][k];
      }
    }
    found.variances[row] = upper[n - 1][n - 1];
    double* const weights = found.weights.row(row);
    for (std::size_t i = n - 1; i-- > 0;) {
      double rest = upper[i][n - 1];
      for (std::size_t j = i + 1; j + 1 < n; ++j) rest -= upper[i][j] * weights[j];
      weights[i] = rest / upper[i][i];
    }
  };
  parallel_ranges(sets.centres.size(), 64, 8 * real(most * most),
                  [&](std::size_t first, std::size_t count, std::size_t) {
                    for (std::size_t row = first; row < first + count; ++row) predict(row);
                  });
  return found;
}

}  // namespace hypercross::detail
