// Householder reflections, each I − v · vᵀ, where |v|² is 2 or, for the identity, v is zero.
#pragma once

#include <cmath>
#include <cstddef>

#include "../support/parallel.hpp"
#include "../support/reduce.hpp"
#include "matrix.hpp"
#include "product.hpp"

namespace hypercross::detail::dense {

/// So many reflections are applied together, as matrix products.
inline constexpr std::size_t reflection_batch = 48;

/// Replaces x, of at least one entry, by the v that reflects it onto the first axis, and returns
/// the coordinate there. The squares of the entries may overflow or vanish.
inline double make_reflector(double* x, std::size_t count) {
  double square = detail::dot(x, x, count), unit = 1;
  if (!(square > 1e-280 && square < 1e280)) {
    unit = column_unit({x, count, 1}, 0);
    for (std::size_t i = 0; i < count; ++i) x[i] /= unit;
    square = detail::dot(x, x, count);
  }
  if (square == 0) return 0;
  const double norm = std::copysign(std::sqrt(square), x[0]);
  x[0] += norm;
  const double factor = 1 / std::sqrt(norm * x[0]);
  for (std::size_t i = 0; i < count; ++i) x[i] *= factor;
  return -norm * unit;
}

inline void reflect(const double* reflector, std::size_t count, double* x) {
  detail::add_multiple(-detail::dot(reflector, x, count), reflector, count, x);
}

/// Applies the reflections whose v are the rows of `reflectors`, in turn, to each row of `vectors`.
inline void reflect_rows(MatrixView reflectors, MatrixSpan vectors) {
  if (vectors.empty()) return;
  const Matrix overlaps = gram(reflectors.transposed());
  Matrix amounts = product_transposed(reflectors, vectors);
  for (std::size_t j = 1; j < reflectors.rows; ++j) {
    checkpoint();
    for (std::size_t i = 0; i < j; ++i)
      detail::add_multiple(-overlaps(i, j), amounts.row(i), vectors.rows, amounts.row(j));
  }
  add_product(amounts.view().transposed(), reflectors, vectors, -1);
}

}  // namespace hypercross::detail::dense
