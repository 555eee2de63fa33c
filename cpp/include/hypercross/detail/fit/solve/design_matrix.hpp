// The values of a space's functions at some rows: as an operator, and as a dense matrix.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "../../basis/block_sets.hpp"
#include "../../dense/conjugate_gradients.hpp"
#include "../../dense/product.hpp"
#include "../../operator/operators.hpp"

namespace hypercross::detail {

using SharedOperator = std::shared_ptr<const Operator>;

/// A step fills the tables and empties them, so half the rows must repay each of the two.
inline SharedOperator operator_for(const Space& space, double rows, std::size_t width = 1) {
  return make_operator(space, rows / 2, width);
}

/// Between coefficients and values at fixed rows, in the rows' own order. Each has the operator's
/// width of columns. It serves one thread.
class DesignOperator {
 public:
  DesignOperator(SharedOperator op, View X) : op_(std::move(op)) {
    points_.assign(op_->space(), X, op_->buckets(X.rows));
  }
  DesignOperator(const Space& space, View X, std::size_t width = 1)
      : DesignOperator(operator_for(space, real(X.rows), width), X) {}

  const Space& space() const { return op_->space(); }
  double lookups() const { return op_->sizes().lookups; }

  Vector values(const Vector& coefficients) {
    Vector placed(points_.size() * op_->width()), found(placed.size());
    op_->fill_tables(coefficients.data(), scratch(tables_, op_->tables_size()), workspace_,
                     Form::orthogonal);
    op_->gather(tables_.data(), points_, placed.data());
    points_.unsort(placed.data(), op_->width(), found.data());
    return found;
  }

  /// The transpose.
  Vector sums(const Vector& values) {
    Vector placed(values.size()), found = zeros(space().size() * op_->width());
    points_.sort(values.data(), op_->width(), placed.data());
    op_->adjoint(points_, placed.data(), found.data(), workspace_, Form::orthogonal);
    return found;
  }

 private:
  SharedOperator op_;
  Points points_;
  Workspace workspace_;
  Buffer<double> tables_;
};

inline Vector values_at(const Space& space, const Vector& coefficients, View X) {
  return X.rows > 0 ? DesignOperator(space, X).values(coefficients) : Vector();
}

/// `values` less `others`.
inline Vector minus(Vector values, const Vector& others) {
  add_multiple(-1, others, values);
  return values;
}

/// Entry by entry. `values` may have several columns.
inline Vector times(Vector values, const Vector& factors) {
  const std::size_t width = factors.empty() ? 0 : values.size() / factors.size();
  for (std::size_t i = 0; i < factors.size(); ++i)
    for (std::size_t k = 0; k < width; ++k) values[i * width + k] *= factors[i];
  return values;
}

/// Conjugate gradients on one system, whose matrix is a function from vectors to vectors.
class Iteration {
 public:
  /// Without a `penalty` and a `diagonal`, there is none and no preconditioner.
  Iteration(const Vector& b, double tolerance)
      : Iteration(b, Vector(b.size()), Vector(b.size(), 1.0), tolerance) {}
  Iteration(const Vector& b, const Vector& penalty, const Vector& diagonal, double tolerance)
      : solver_({b, 1}, penalty.data(), diagonal.data(), tolerance) {}

  /// Returns by how much the steps lowered the objective.
  template <class Product>
  double run(std::size_t steps, const Product& multiply) {
    return solver_.run(steps, [&](View direction, double* result) {
      const Vector found = multiply(entries_of(direction));
      std::copy(found.begin(), found.end(), result);
    })[0];
  }

  Vector solution() const { return {solver_.solution().begin(), solver_.solution().end()}; }

 private:
  ConjugateGradients solver_;
};

/// Of shape (terms, points): the functions of the coefficients at some `places`, at unit points.
inline Matrix design_matrix(const Space& space, const Indices& places, View unit) {
  const Blocks& blocks = space.blocks();
  Vector offsets = generate(blocks.count(), [&](std::size_t b) { return real(blocks.offset(b)); });
  Indices owners;
  std::vector<int> finest(space.dim());
  for (const std::size_t place : places) {
    owners.push_back(static_cast<std::size_t>(
        std::upper_bound(offsets.begin(), offsets.end(), real(place)) - offsets.begin() - 1));
    for (const auto [axis, level] : blocks[owners.back()])
      finest[axis] = std::max(finest[axis], level);
  }
  std::vector<Matrix> tables(space.dim());
  for (std::size_t axis = 0; axis < space.dim(); ++axis)
    if (finest[axis] > 0)
      tables[axis] = tabulated(blocks.basis(axis), finest[axis], column_of(unit, axis));
  Matrix matrix = Matrix::uninitialised(places.size(), unit.rows);
  parallel_for(places.size(), real(matrix.size()), [&](std::size_t t, std::size_t) {
    const Block& block = blocks[owners[t]];
    double* const row = matrix.row(t);
    std::fill_n(row, unit.rows, 1.0);
    std::size_t within = places[t] - blocks.offset(owners[t]);
    for (auto factor = block.rbegin(); factor != block.rend(); within /= blocks.count(*factor++)) {
      const double* own = tables[factor->axis].row(
          blocks.basis(factor->axis).functions(factor->level - 1) + within % blocks.count(*factor));
      for (std::size_t i = 0; i < unit.rows; ++i) row[i] *= own[i];
    }
  });
  return matrix;
}

/// The upper triangle of design · weights · designᵀ, on as many points as there are weights.
inline Matrix weighted_gram(const Space& space, const Indices& places, View unit,
                            const Vector& weights) {
  constexpr std::size_t points_at_once = 512;
  Matrix total(places.size(), places.size());
  for (std::size_t first = 0; first < weights.size(); first += points_at_once) {
    Matrix root = design_matrix(
        space, places, unit.slice(first, std::min(points_at_once, weights.size() - first)));
    const Vector roots =
        generate(root.cols(), [&](std::size_t i) { return std::sqrt(weights[first + i]); });
    for (std::size_t t = 0; t < root.rows(); ++t)
      for (std::size_t i = 0; i < root.cols(); ++i) root(t, i) *= roots[i];
    add_gram(root.view().transposed(), total);
  }
  return total;
}

}  // namespace hypercross::detail
