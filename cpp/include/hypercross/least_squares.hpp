// Regularised least squares on any scattered samples, with no matrix.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <utility>
#include <vector>

#include "detail/basis/transform.hpp"
#include "detail/dense/conjugate_gradients.hpp"
#include "detail/operator/operators.hpp"
#include "detail/support/checks.hpp"
#include "detail/support/memory.hpp"
#include "detail/support/reduce.hpp"
#include "model.hpp"
#include "space.hpp"
#include "view.hpp"

namespace hypercross {

struct LeastSquaresOptions {
  /// One for each sample, none negative. Empty means all 1.
  std::vector<double> sample_weight;
  /// The penalty on each coefficient of a block, from the block's wavelet level on every axis: the
  /// noise's variance over the coefficient's prior variance. Empty means no penalty.
  std::function<double(const std::vector<int>& levels)> penalty;
  /// The fall of the normal equations' residual at which to stop. Below 1e-13 it counts as that.
  double tolerance = 1e-8;
  std::size_t max_iterations = 1000;
};

struct LeastSquares {
  Model model;
  std::size_t iterations;
  bool converged;
};

namespace detail {

/// In multiples of `unit`, and capped where they have long silenced their coefficients.
inline Buffer<double> penalties(const Space& space, std::size_t width, double unit,
                                const LeastSquaresOptions& options) {
  const Blocks& blocks = space.blocks();
  Buffer<double> values(blocks.size() * width);
  std::vector<int> levels;
  for (std::size_t b = 0; b < blocks.count(); ++b) {
    levels.assign(space.dim(), 0);
    for (const auto [axis, level] : blocks[b]) levels[axis] = level;
    const double penalty = options.penalty ? options.penalty(levels) : 0;
    require(penalty >= 0 && std::isfinite(penalty), "a penalty must be finite and not negative");
    std::fill_n(values.data() + blocks.offset(b) * width, blocks.size(b) * width,
                std::min(penalty / unit, 1e100));
  }
  return values;
}

}  // namespace detail

/// Minimises Σ weight · (model(x) - y)² + Σ penalty · coefficient², for each output, by conjugate
/// gradients. The coefficients are those of wavelets of unit norm. Throws as Domain::check.
inline LeastSquares least_squares(const Space& space, View X, View y,
                                  const LeastSquaresOptions& options = {}) {
  using detail::Buffer;
  const std::size_t n = X.rows, width = y.cols, p = space.size();
  const std::vector<double>& given = options.sample_weight;
  space.domain().check(X);
  detail::require_outputs(width);
  detail::require_shape(y, n, width, "y");
  detail::require_finite(y, "y");
  detail::require(given.empty() || given.size() == n, "there must be one weight for each sample");
  detail::require(detail::all_within(given.data(), given.size(), 0, 1e100),
                  "a sample's weight must lie in [0, 1e100]");
  detail::require(options.tolerance >= 0, "the tolerance must not be negative");
  const double heaviest = given.empty() ? 1 : *std::max_element(given.begin(), given.end());
  detail::require(n > 0 && heaviest > 0, "there is no sample of positive weight");

  const auto held = detail::make_operator(space, static_cast<double>(n) / 2, width);
  const detail::Operator& op = *held;
  detail::Points points;
  points.assign(space, X, op.buckets(n));
  // The weights, and then the weighted values, are scaled so that no square overflows or vanishes.
  Buffer<double> mass(y.size()), values(y.size()), product(p * width), diagonal(p * width);
  points.for_each_row(width, [&](std::size_t row, std::size_t place) {
    for (std::size_t k = 0, at = place * width; k < width; ++k, ++at) {
      mass[at] = given.empty() ? 1 : given[row] / heaviest;
      values[at] = mass[at] * y.row(row)[k];
    }
  });
  std::vector<double> units(width);
  for (std::size_t k = 0; k < width; ++k)
    units[k] = detail::column_unit({values.data(), n, width}, k);
  detail::for_each_entry(n, width, [&](std::size_t i, std::size_t k) { values[i] /= units[k]; });

  detail::Workspace workspace;
  const Buffer<double> penalty = detail::penalties(space, width, heaviest, options);
  op.adjoint(points, mass.data(), diagonal.data(), workspace, detail::Form::squared);
  detail::for_each_entry(p, width, [&](std::size_t i, std::size_t) { diagonal[i] += penalty[i]; });
  op.adjoint(points, values.data(), product.data(), workspace, detail::Form::orthogonal);
  // Singular equations diverge if the iteration goes on into their rounding errors.
  detail::ConjugateGradients solver({product.data(), p, width}, penalty.data(), diagonal.data(),
                                    std::max(options.tolerance, 1e-13));
  Buffer<double> tables(op.tables_size());
  solver.run(options.max_iterations, [&](View direction, double* result) {
    op.fill_tables(direction.data, tables.data(), workspace, detail::Form::orthogonal);
    op.gather(tables.data(), points, values.data());
    detail::for_each_entry(n, width, [&](std::size_t i, std::size_t) { values[i] *= mass[i]; });
    op.adjoint(points, values.data(), result, workspace, detail::Form::orthogonal);
  });

  std::vector<double> weights = detail::zeros(p * width);
  detail::for_each_entry(p, width, [&](std::size_t i, std::size_t k) {
    weights[i] = units[k] * solver.solution()[i];
  });
  detail::coefficients_to_weights(space.blocks(), weights.data(), width);
  Description description;
  description.samples = n;
  return {Model(space, std::move(weights), description), solver.steps(), solver.converged()};
}

}  // namespace hypercross
