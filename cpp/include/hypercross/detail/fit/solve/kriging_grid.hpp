// A stationary prior on the nodes of one full grid. What lies between the nodes acts as noise.
//
// Conjugate gradients solve the kriging equations, with the covariance applied by Fourier
// transforms and Vecchia's sparse factor as the preconditioner. They converge in a hole as fast as
// anywhere.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "../../dense/fourier.hpp"
#include "../prior/local_kriging.hpp"
#include "design_matrix.hpp"
#include "nodal_tables.hpp"

namespace hypercross::detail {

/// Of the linear basis, whose level 1 has one cell.
inline double grid_cells(Factor factor) { return std::exp2(factor.level - 1); }

/// The variance that interpolation misses, a third of the way across a cell.
inline double unresolved_variance(const StationaryPrior& prior, const Block& grid,
                                  std::size_t dim) {
  const std::size_t corners = std::size_t{1} << grid.size();
  Matrix points(corners + 1, dim);
  Vector shares(corners, 1.0);
  for (std::size_t f = 0; f < grid.size(); ++f) {
    points(corners, grid[f].axis) = 1 / (3 * grid_cells(grid[f]));
    for (std::size_t corner = 0; corner < corners; ++corner) {
      const bool upper = (corner >> f & 1) != 0;
      points(corner, grid[f].axis) = upper ? 1 / grid_cells(grid[f]) : 0;
      shares[corner] *= upper ? 1.0 / 3 : 2.0 / 3;
    }
  }
  shares.push_back(-1);
  return std::max(2 * dot(shares, product(prior.covariance_at(points), shares)) -
                      prior.at(0) * dot(shares, shares),
                  0.0);
}

/// On some `axes`. Cells are halved where they are longest, up to so many `nodes`, or until the
/// unresolved variance is small `enough`.
inline Block choose_grid(const StationaryPrior& prior, const Indices& axes, std::size_t dim,
                         double nodes, double enough = -1) {
  Block grid;
  for (const std::size_t axis : axes) grid.push_back({static_cast<std::uint32_t>(axis), 2});
  const auto length = [&](Factor factor) {
    return mean_square(entries_of(prior.step_along(factor.axis))) / square(grid_cells(factor));
  };
  while (unresolved_variance(prior, grid, dim) > enough) {
    Block finer = grid;
    ++std::max_element(finer.begin(), finer.end(), [&](Factor a, Factor b) {
        return length(a) < length(b);
      })->level;
    double size = 1;
    for (const Factor factor : finer) size *= grid_cells(factor) + 1;
    if (size > nodes) break;
    grid = std::move(finer);
  }
  return grid;
}

/// It keeps references to the prior and the axes. The `means` are those of cell_means.
class KrigingGrid {
 public:
  KrigingGrid(const StationaryPrior& prior, const Space& axes, Block grid)
      : prior_(prior),
        axes_(axes),
        grid_(std::move(grid)),
        unresolved_(unresolved_variance(prior, grid_, axes.dim())),
        covariance_(make_covariance()) {}

  double unresolved() const { return unresolved_; }

  /// The posterior mean at the nodes, and whether it converged. The solver may add a share
  /// `tolerance` to the squared error.
  std::pair<Vector, bool> solve(const Rows& means, double tolerance,
                                const std::function<void()>& advance) const {
    constexpr int rounds = 30;
    const Vector noise = noise_of(means), values = entries_of(means.y);
    const Matrix points = prior_.stretched(means.X);
    const NeighbourSets sets = earlier_neighbours(points, index_range(0, means.size()));
    const LocalPredictions local = krige_locally(prior_, points, noise, sets);
    const Vector scales =
        generate(means.size(), [&](std::size_t i) { return 1 / std::sqrt(local.variances[i]); });
    const NodalTables tables(axes_, from_unit_points(axes_, Matrix(means.X)));

    // W and its transpose, where WᵀW is about the inverse of the covariance.
    const auto whiten = [&](const Vector& given) {
      Vector found = given;
      parallel_ranges(given.size(), 4096, 40, [&](std::size_t first, std::size_t count, auto) {
        for (std::size_t i = first; i < first + count; ++i)
          sets.for_each(
              i, [&](std::size_t k, std::size_t j) { found[i] -= local.weights(i, k) * given[j]; });
      });
      return times(std::move(found), scales);
    };
    const auto duals_of = [&](const Vector& whitened) {
      const Vector given = times(whitened, scales);
      Vector found = given;
      for (std::size_t i = 0; i < given.size(); pace(i++))
        sets.for_each(
            i, [&](std::size_t k, std::size_t j) { found[j] -= local.weights(i, k) * given[i]; });
      return found;
    };
    Vector table;
    const auto explained = [&](const Vector& whitened) {
      advance();
      const Vector duals = duals_of(whitened);
      table = covariance_(tables.scatter(grid_, duals));
      const double constant = prior_.constant * sum(duals);
      for (double& node : table) node += constant;
      Vector found = tables.gather(grid_, table);
      add_multiple(1, times(duals, noise), found);
      return found;
    };
    Iteration iteration(whiten(values), 1e-12);
    for (int round = 0; round < rounds; ++round) {
      iteration.run(budget::steps_per_round,
                    [&](const Vector& direction) { return whiten(explained(direction)); });
      // The whitened residuals hardly show a smooth error, so the plain ones decide.
      const Vector residuals = minus(values, explained(iteration.solution()));
      if (mean_square(times(residuals, scales)) < tolerance) {
        // What is left is mostly a constant, which would put every error on one side.
        const double offset = weighted_mean(residuals, squares_of(scales));
        for (double& node : table) node += offset;
        return {std::move(table), true};
      }
    }
    return {std::move(table), false};
  }

  /// Of the function at some unit points, given the nearest cells.
  Vector variances(const Rows& means, View unit) const {
    Vector all = entries_of(means.X), noise = noise_of(means);
    append(all, entries_of(unit));
    noise.resize(means.size() + unit.rows, prior_.jitter);
    const Matrix points = prior_.stretched({all, unit.cols});
    const NeighbourSets sets{
        index_range(means.size(), points.rows()),
        KdTree(View(points).slice(0, means.size()))
            .nearest(View(points).slice(means.size(), unit.rows), kriging_neighbours)};
    Vector found = krige_locally(prior_, points, noise, sets).variances;
    for (double& variance : found) variance += unresolved_;
    return found;
  }

 private:
  Convolution make_covariance() const {
    Indices nodes;
    Matrix steps(grid_.size(), grid_.size());
    for (std::size_t f = 0; f < grid_.size(); ++f) {
      nodes.push_back(whole(grid_cells(grid_[f])) + 1);
      add_multiple(1 / grid_cells(grid_[f]), prior_.step_along(grid_[f].axis).data, steps.cols(),
                   steps.row(f));
    }
    return {nodes, [&](const Convolution::Offset& offset) {
              return prior_.at(sum_of(steps.cols(), [&](std::size_t j) {
                return square(sum_of(steps.rows(),
                                     [&](std::size_t f) { return real(offset[f]) * steps(f, j); }));
              }));
            }};
  }

  Vector noise_of(const Rows& means) const {
    constexpr double least =
        2e-6;  // With less, a smooth field takes hundreds of steps and ends worse.
    return generate(means.size(), [&](std::size_t i) {
      const double mass = means.sample_weights[i];
      return std::max(prior_.noise / mass + unresolved_ / std::max(mass, 1.0), least);
    });
  }

  const StationaryPrior& prior_;
  const Space& axes_;
  Block grid_;
  double unresolved_;
  Convolution covariance_;
};

}  // namespace hypercross::detail
