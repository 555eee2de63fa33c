// Quick looks at many outputs: which stand apart from the others, and which can be predicted at
// all.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../prior/stationary.hpp"

namespace hypercross::detail {

/// Of shape (outputs, rows), in the targets' units.
inline Matrix output_values(const std::vector<Target>& outputs, const Rows& rows) {
  Matrix values = Matrix::uninitialised(outputs.size(), rows.size());
  for (std::size_t k = 0; k < outputs.size(); pace(k++))
    for (std::size_t i = 0; i < rows.size(); ++i) values(k, i) = outputs[k].value(rows, i);
  return values;
}

/// The few outputs that correlate with no other. Components would mix them with each other's noise.
/// Many such are a curve's noisy part, and then there are none. Each row of `values` has norm 1 or
/// 0.
inline Indices uncorrelated_outputs(const Matrix& values) {
  constexpr double least_correlation = 0.7;
  constexpr std::size_t most = 8;
  std::vector<bool> settled(values.rows());
  Indices apart;
  for (std::size_t k = 0; k < values.rows() && apart.size() <= most; ++k) {
    if (settled[k] || dot(values.row(k), values.row(k), values.cols()) == 0) continue;
    const Vector correlations = product(values, entries_of(View(values).slice(k, 1)));
    const Indices along = indices_where(values.rows(), [&](std::size_t j) {
      return j != k && std::abs(correlations[j]) >= least_correlation;
    });
    for (const std::size_t j : along) settled[j] = true;  // So a curve needs few products.
    if (along.empty()) apart.push_back(k);
  }
  return apart.size() <= most ? apart : Indices();
}

/// Whether each row of `values` goes with what a Gaussian kernel on the inputs' ranks predicts of
/// it from the other samples.
inline std::vector<bool> are_predictable(View X, const Matrix& values) {
  constexpr double noise = 0.3, standard_errors = 3.5;
  const std::size_t n = X.rows;
  Matrix ranks(n, X.cols), kernel(n, n);
  for (std::size_t axis = 0; axis < X.cols; ++axis) {
    const Tally tally(column_of(X, axis));
    const Vector shares = tally.mid_ranks();
    for (std::size_t i = 0; i < n; ++i) ranks(i, axis) = shares[tally.places[i]];
  }
  for (std::size_t i = 0; i < n; checkpoint(), ++i)
    for (std::size_t j = i; j < n; ++j)
      kernel(i, j) = squared_distance(ranks.row(i), ranks.row(j), X.cols);
  const double mean = 2 * sum(kernel.data(), kernel.size()) / real(kernel.size()) + tiny;
  for (std::size_t i = 0; i < n; ++i)
    for (std::size_t j = i; j < n; ++j)
      kernel(i, j) = std::exp(-2 * kernel(i, j) / mean) + (i == j ? noise : 0);
  const Cholesky factor(std::move(kernel));
  const Vector precisions = factor.inverse_diagonal(n);
  const Matrix duals = factor.solve(values.transposed());
  std::vector<bool> found;
  for (std::size_t k = 0; k < values.rows(); ++k) {
    const Vector products = generate(n, [&](std::size_t i) {
      return values(k, i) * (values(k, i) - duals(i, k) / precisions[i]);
    });
    // Each pair of rows is in the sum twice, which doubles its variance.
    found.push_back(sum(products) > standard_errors * std::sqrt(2 * dot(products, products)));
  }
  return found;
}

}  // namespace hypercross::detail
