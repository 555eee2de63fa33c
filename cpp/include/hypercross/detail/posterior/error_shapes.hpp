// How a model's errors move together: between points, and between outputs.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../model.hpp"
#include "../dense/eigen.hpp"
#include "../dense/product.hpp"
#include "../dense/vectors.hpp"
#include "deviations.hpp"

namespace hypercross::detail {

/// A row of length 1, or of zeros if it has no direction.
inline bool normalise(double* row, std::size_t size) {
  double most = 0;
  for (std::size_t s = 0; s < size; ++s) most = std::max(most, std::abs(row[s]));
  if (!(most > 0 && most < infinity)) {
    std::fill_n(row, size, 0.0);
    return false;
  }
  for (std::size_t s = 0; s < size; ++s) row[s] /= most;
  const double norm = std::sqrt(dot(row, row, size));
  for (std::size_t s = 0; s < size; ++s) row[s] /= norm;
  return true;
}

/// The posterior's draws of one output's error at some `inner` points, with a row of length 1 for
/// each point. The product of two rows is the correlation of the errors at those points.
inline Matrix error_shapes(const Model& model, std::size_t output, View inner) {
  const Model& kept = uncertainty_of(model).outputs()[output].draws;
  Description description = kept.description();
  description.averages_missing = model.description().averages_missing;
  Matrix shapes = Matrix::uninitialised(inner.rows, kept.outputs());
  kept.described(std::move(description)).evaluate(inner, shapes.data(), Outside::extend);
  for (std::size_t i = 0; i < shapes.rows(); pace(i++))
    if (!normalise(shapes.row(i), shapes.cols())) shapes(i, 0) = 1;
  return shapes;
}

/// The correlation between the errors of some outputs, from those on the held-out rows. It is
/// F · Fᵀ off the diagonal, where F is `shared`, and the rest of each error is its own.
class OutputCorrelation {
 public:
  OutputCorrelation(const Model& model, const Indices& outputs)
      : shared_(outputs.size(), 0), sizes_(outputs.size()) {
    if (outputs.size() < 2) return;
    const Matrix errors = residuals(model, outputs);
    if (errors.cols() == 0) return;
    // A few rows hold most of the error, and would decide the correlation alone.
    Matrix by_row = normalised(errors).transposed();
    shared_ = normalised(std::move(by_row)).transposed();
    for (std::size_t k = 0; k < sizes_.size(); ++k)
      sizes_[k] = length(errors, k) * length(shared_, k);
    shared_ = normalised(std::move(shared_));
    const double factor = std::sqrt(1 - own_share(shared_));
    for (std::size_t i = 0; i < shared_.size(); ++i) shared_.data()[i] *= factor;
  }

  /// Of shape (outputs, rows).
  const Matrix& shared() const { return shared_; }

  /// The held-out errors are in the span of F's columns when its rows have these sizes, before any
  /// transform. A size is 0 where it is unknown.
  const Vector& sizes() const { return sizes_; }

 private:
  static double length(const Matrix& rows, std::size_t i) {
    double norm = 0;
    for (std::size_t j = 0; j < rows.cols(); ++j) norm = std::hypot(norm, rows(i, j));
    return norm;
  }

  static Matrix normalised(Matrix rows) {
    for (std::size_t i = 0; i < rows.rows(); ++i) normalise(rows.row(i), rows.cols());
    return rows;
  }

  // Before any transform. An output that was judged on other rows than most gets zeros.
  static Matrix residuals(const Model& model, const Indices& outputs) {
    const std::vector<Posterior>& all = uncertainty_of(model).outputs();
    const Tally sizes(generate(
        outputs.size(), [&](std::size_t k) { return real(all[outputs[k]].held_out.size() / 2); }));
    const std::size_t rows = whole(sizes.values[descending_order(sizes.counts)[0]]);
    constexpr std::size_t most_rows = 200;  // They give a correlation to 0.07.
    Matrix found(outputs.size(), std::min(rows, most_rows));
    for (std::size_t k = 0; k < outputs.size(); ++k) {
      const Vector& pairs = all[outputs[k]].held_out;
      const Warp& warp = model.transform_of(outputs[k]).warp;
      for (std::size_t i = 0; i < found.cols() && pairs.size() == 2 * rows; ++i)
        found(k, i) = warp.inner(pairs[2 * i]) - warp.inner(pairs[2 * i + 1]);
    }
    return found;
  }

  // The weight on the identity under which each row is likeliest, given the other rows. Without it,
  // a direction in which no row happened to err would seem free of error.
  static double own_share(const Matrix& factor) {
    constexpr int halvings = 5;  // Less would trust the rows too far, and narrow nothing.
    const std::size_t rows = factor.cols();
    if (rows < 3) return 1;
    const Eigensystem eigen = symmetric_eigen(gram(factor));
    const auto cost = [&](double own) {
      const double weight = (1 - own) * real(rows) / real(rows - 1);
      const Vector variances =
          generate(rows, [&](std::size_t e) { return weight * std::max(eigen.values[e], 0.0); });
      const double determinant =
          real(factor.rows()) * std::log(own) +
          sum_of(rows, [&](std::size_t e) { return std::log1p(variances[e] / own); });
      return determinant + mean_of(rows, [&](std::size_t i) {
               const double left = sum_of(rows, [&](std::size_t e) {
                 return square(eigen.vectors(e, i)) * own / (variances[e] + own);
               });
               return std::log(left) + real(rows) / weight * (1 - left) / left;
             });
    };
    Vector shares{0.99, 0.75};
    for (int k = 1; k <= halvings; ++k) shares.push_back(std::ldexp(1.0, -k));
    return shares[ascending_order(
        generate(shares.size(), [&](std::size_t k) { return cost(shares[k]); }))[0]];
  }

  Matrix shared_;
  Vector sizes_;
};

}  // namespace hypercross::detail
