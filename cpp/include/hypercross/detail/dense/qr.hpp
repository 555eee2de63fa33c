// The QR factorisation of a tall matrix, by Householder reflections.
#pragma once

#include <cstddef>
#include <utility>

#include "../support/checks.hpp"
#include "../support/parallel.hpp"
#include "householder.hpp"
#include "matrix.hpp"

namespace hypercross::detail {

/// A = Q · R, where A and Q have shape (m, n), Q's columns are orthonormal and R is upper
/// triangular. An argument of the wrong shape throws std::invalid_argument.
class QR {
 public:
  /// Copies A, which must have m ≥ n, and takes about 2 m n² operations. There is no pivoting: a
  /// column that depends on earlier ones leaves about zero on R's diagonal, whose signs vary.
  explicit QR(MatrixView a) {
    require(a.rows >= a.cols, "a matrix for QR has more columns than rows");
    reflectors_ = Matrix(a.transposed());
    upper_ = Matrix(a.cols, a.cols);
    factorise(0, a.cols);
  }

  std::size_t rows() const { return reflectors_.cols(); }
  std::size_t cols() const { return reflectors_.rows(); }

  /// R, with zeros below the diagonal.
  const Matrix& upper() const { return upper_; }

  /// Q · x, which has m entries, in 4 m n operations.
  Vector apply(Vector x) const {
    check(x, cols());
    x.resize(rows());
    for (std::size_t j = cols(); j-- > 0;) reflect(j, x.data());
    return x;
  }

  /// R⁻¹ · b. A zero on the diagonal gives infinities or NaN.
  Vector solve_upper(Vector b) const {
    check(b, cols());
    for (std::size_t n = cols(), i = n; i-- > 0;)
      b[i] = (b[i] - dot(upper_.row(i) + i + 1, b.data() + i + 1, n - i - 1)) / upper_(i, i);
    return b;
  }

  /// R⁻ᵀ · b.
  Vector solve_upper_transposed(Vector b) const {
    check(b, cols());
    for (std::size_t i = 0, n = cols(); i < n; ++i) {
      b[i] /= upper_(i, i);
      add_multiple(-b[i], upper_.row(i) + i + 1, n - i - 1, b.data() + i + 1);
    }
    return b;
  }

 private:
  static void check(const Vector& vector, std::size_t size) {
    require(vector.size() == size, "a vector does not match its matrix");
  }

  void reflect(std::size_t j, double* x) const {
    dense::reflect(reflectors_.row(j) + j, rows() - j, x + j);
  }

  // Factorises the columns from `first` up to `last`, which earlier reflections have been through.
  void factorise(std::size_t first, std::size_t last) {
    constexpr std::size_t few = 12;  // Matrix products gain nothing on so few columns.
    while (last - first > few) {
      const std::size_t count =
                            last - first > dense::reflection_batch ? dense::reflection_batch : few,
                        next = first + count;
      factorise(first, next);
      dense::reflect_rows(reflectors_.view().part(first, first, count, rows() - first),
                          reflectors_.span().part(next, first, last - next, rows() - first));
      first = next;
    }
    for (std::size_t j = first; j < last; ++j) {
      double* column = reflectors_.row(j);
      for (std::size_t i = 0; i < j; ++i) upper_(i, j) = std::exchange(column[i], 0.0);
      upper_(j, j) = dense::make_reflector(column + j, rows() - j);
      parallel_for(last - j - 1, 0.3 * static_cast<double>((last - j - 1) * rows()),
                   [&](std::size_t k, std::size_t) { reflect(j, reflectors_.row(j + 1 + k)); });
    }
  }

  Matrix reflectors_;  // Row j starts as column j of A, and ends as the v of reflection j.
  Matrix upper_;
};

}  // namespace hypercross::detail
