// The Cholesky factor of a dense matrix, solves with it, and the inverse.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

#include "../support/checks.hpp"
#include "../support/parallel.hpp"
#include "../support/simd.hpp"
#include "matrix.hpp"
#include "product.hpp"
#include "triangle.hpp"

namespace hypercross::detail {

/// L, where L · Lᵀ is a symmetric matrix A of order n. An argument of the wrong shape throws
/// std::invalid_argument.
class Cholesky {
 public:
  /// Of order 0.
  Cholesky() = default;

  /// Reads the upper triangle and factorises it in place, in n³ / 3 operations. A direction with no
  /// positive pivot is left out: its column of L is zero, and so is its entry in every solution.
  /// That suits a matrix that is semidefinite up to rounding. For any other, ask `definite`.
  explicit Cholesky(Matrix matrix) : upper_(std::move(matrix)) {
    require(upper_.rows() == upper_.cols(), "a matrix to factorise is not square");
    const MatrixSpan all = upper_.span();
    for (std::size_t first = 0; first < size(); first += dense::panel_rows) {
      const std::size_t count = std::min(dense::panel_rows, size() - first), next = first + count;
      const MatrixSpan corner = all.part(first, first, count, count),
                       panel = all.part(first, next, count, size() - next);
      dense::Triangle& triangle = diagonal_.emplace_back(corner);
      triangle.factorise(corner);
      triangle.solve(panel);
      add_gram(panel, all.from(next, next), -1);
      set_to_zero(all.part(first, 0, count, first));
    }
  }

  std::size_t size() const { return upper_.rows(); }

  /// Whether every pivot was positive and finite. It is false if A holds a NaN.
  bool definite() const {
    for (std::size_t i = 0; i < size(); ++i)
      if (upper_(i, i) == 0) return false;
    return true;
  }

  /// Of A, which is twice that of L. It is NaN unless A is definite.
  double log_determinant() const {
    if (!definite()) return std::numeric_limits<double>::quiet_NaN();
    double total = 0;
    for (std::size_t i = 0; i < size(); ++i) total += std::log(upper_(i, i));
    return 2 * total;
  }

  /// Lᵀ, with zeros below the diagonal.
  const Matrix& upper() const { return upper_; }

  /// L, with zeros above the diagonal.
  MatrixView lower() const { return upper_.view().transposed(); }

  /// L⁻¹ · b, in n² operations for each column of b.
  Vector whiten(Vector b) const {
    check(b.size());
    vectorised<forward>(this, b.data());
    return b;
  }
  Matrix whiten(Matrix b) const {
    whiten_in_place(b);
    return b;
  }
  void whiten_in_place(MatrixSpan b) const {
    check(b.rows);
    dense::solve_transposed(upper_, diagonal_, b);
  }

  /// L⁻ᵀ · b.
  Vector whiten_transposed(Vector b) const {
    check(b.size());
    vectorised<backward>(this, b.data());
    return b;
  }
  Matrix whiten_transposed(Matrix b) const {
    check(b.rows());
    dense::solve_upper(upper_, b);
    return b;
  }

  /// A⁻¹ · b.
  Vector solve(Vector b) const { return whiten_transposed(whiten(std::move(b))); }
  Matrix solve(Matrix b) const { return whiten_transposed(whiten(std::move(b))); }

  /// The upper triangle of A⁻¹, above zeros, in 2 n³ / 3 operations. It takes the factor's memory,
  /// and leaves a factor of order 0.
  Matrix inverse() && {
    Matrix matrix = std::exchange(upper_, Matrix());
    diagonal_.clear();
    const MatrixSpan all = matrix.span();
    for_rows_of_inverse_factor(all, [&](MatrixView rows) {
      set_to_zero(all.part(0, rows.cols - rows.rows, rows.cols, rows.rows));
      add_gram(rows, all.part(0, 0, rows.cols, rows.cols));
    });
    return matrix;
  }

  /// The last `count` entries of the diagonal of A⁻¹, in count³ / 3 operations.
  Vector inverse_diagonal(std::size_t count) const {
    require(count <= size(), "a diagonal has fewer entries than were asked for");
    Matrix corner(upper_.view().from(size() - count, size() - count));
    Vector diagonal(count);
    for_rows_of_inverse_factor(corner, [&](MatrixView rows) {
      for (std::size_t i = 0; i < rows.rows; ++i) {
        const double* row = &rows(i, 0);
        for (std::size_t j = 0; j < rows.cols; ++j) diagonal[j] += row[j] * row[j];
      }
    });
    return diagonal;
  }

 private:
  void check(std::size_t rows) const {
    require(rows == size(), "a right-hand side does not match its matrix");
  }

  double divided(double value, std::size_t i) const {
    return upper_(i, i) != 0 ? value / upper_(i, i) : 0;
  }

  static HYPERCROSS_INLINE void forward(const Cholesky* self, double* b) {
    for (std::size_t i = 0, n = self->size(); i < n; ++i) {
      b[i] = self->divided(b[i], i);
      dense::add_multiple(-b[i], self->upper_.row(i) + i + 1, n - i - 1, b + i + 1);
    }
  }

  static HYPERCROSS_INLINE void backward(const Cholesky* self, double* b) {
    for (std::size_t n = self->size(), i = n; i-- > 0;)
      b[i] = self->divided(b[i] - dense::dot(self->upper_.row(i) + i + 1, b + i + 1, n - i - 1), i);
  }

  // Calls body(rows) for each panel of L⁻¹ in turn, cut off at its last column that is not zero.
  // `upper` holds Lᵀ. The zeros below its diagonal serve as working space, and are restored. The
  // body may overwrite the upper triangle of the columns that it has been given.
  template <class Body>
  static void for_rows_of_inverse_factor(MatrixSpan upper, const Body& body) {
    const std::size_t n = upper.rows;
    Matrix space = Matrix::uninitialised(std::min(dense::panel_rows, n), n);
    for (std::size_t first = 0; first < n; first += dense::panel_rows) {
      const std::size_t count = std::min(dense::panel_rows, n - first), next = first + count;
      const MatrixSpan rows(space.data(), count, next),
          pending = upper.part(first, 0, count, first);
      copy_entries(pending, rows.part(0, 0, count, first));
      set_to_zero(pending);
      set_to_zero(rows.from(0, first));
      for (std::size_t i = 0; i < count; ++i) rows(i, first + i) = 1;
      dense::Triangle(upper.part(first, first, count, count)).solve(rows);
      add_product(upper.part(first, next, count, n - next).transposed(), rows,
                  upper.part(next, 0, n - next, next), -1);
      body(rows);
    }
  }

  Matrix upper_;
  std::vector<dense::Triangle> diagonal_;  // of each panel, packed for solves
};

}  // namespace hypercross::detail
