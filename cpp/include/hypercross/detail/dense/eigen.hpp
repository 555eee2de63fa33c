// The eigenvalues and eigenvectors of a symmetric matrix, by tridiagonalisation and QL steps.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

#include "../support/checks.hpp"
#include "../support/pack.hpp"
#include "../support/parallel.hpp"
#include "../support/reduce.hpp"
#include "../support/simd.hpp"
#include "householder.hpp"
#include "matrix.hpp"

namespace hypercross::detail {

struct Eigensystem {
  Vector values;   ///< ascending
  Matrix vectors;  ///< orthonormal; row i belongs to value i
};

namespace dense {

struct Tridiagonal {
  Vector diagonal, beside;  ///< beside[i] joins i to i + 1, and the last is zero
};

/// Subtracts v · wᵀ + w · vᵀ from the upper triangle's rows from `first` on. In the same pass, it
/// adds the product of the resulting symmetric matrix with x to y.
HYPERCROSS_INLINE void update_and_multiply(MatrixSpan upper, std::size_t first, const double* v,
                                           const double* w, const double* x, double* y) {
  for (std::size_t i = first, n = upper.rows; i < n; ++i) {
    double* row = &upper(i, 0);
    const double vi = -v[i], wi = -w[i], xi = x[i];
    row[i] += 2 * vi * w[i];
    double total = row[i] * xi;
    std::size_t j = i + 1;
    for (; (n - j) % 4 != 0; ++j) {
      row[j] += vi * w[j] + wi * v[j];
      total += row[j] * x[j];
      y[j] += xi * row[j];
    }
    Pack<4> sums;
    for (; j < n; j += 4) {
      Pack<4> entries(row + j), products(y + j);
      entries.add(vi, w + j);
      entries.add(wi, v + j);
      entries.store(row + j);
      products.add(xi, entries);
      products.store(y + j);
      entries.multiply(x + j);
      sums.add(entries);
    }
    std::array<double, 4> lanes;
    sums.store(lanes.data());
    y[i] += total + ((lanes[0] + lanes[1]) + (lanes[2] + lanes[3]));
  }
}

/// Reduces the upper triangle, on one thread. Row k is left holding reflection k, whose v is zero
/// up to the diagonal.
inline Tridiagonal tridiagonalise(Matrix& matrix) {
  const std::size_t n = matrix.rows();
  Tridiagonal result{Vector(n), Vector(n)};
  Vector v(n), w(n), y(n);  // A step's update v · wᵀ + w · vᵀ is made during the next step.
  for (std::size_t k = 0; k < n; ++k) {
    checkpoint();
    double* x = matrix.row(k);
    for (std::size_t j = k; j < n; ++j) x[j] -= v[k] * w[j] + w[k] * v[j];
    result.diagonal[k] = x[k];
    std::fill_n(x, k + 1, 0.0);
    if (k + 1 == n) break;
    result.beside[k] = make_reflector(x + k + 1, n - k - 1);
    std::fill(y.begin(), y.end(), 0.0);
    vectorised<update_and_multiply>(matrix.span(), k + 1, v.data(), w.data(), x, y.data());
    detail::add_multiple(-detail::dot(x, y.data(), n) / 2, x, n, y.data());
    std::copy_n(x, n, v.data());
    w.swap(y);
  }
  return result;
}

/// The product of the reflections, whose rows are the basis in which the matrix is tridiagonal.
inline Matrix tridiagonal_basis(const Matrix& reflectors) {
  const std::size_t n = reflectors.rows();
  Matrix basis = Matrix::identity(n);
  for (std::size_t last = n; last > 0;) {
    const std::size_t first = last - std::min(last, reflection_batch);
    reflect_rows(reflectors.view().part(first, first, last - first, n - first).upside_down(),
                 basis.span().from(first, first));
    last = first;
  }
  return basis;
}

/// A matrix whose neighbouring rows are rotated. It is kept in bands of columns, and the rotations
/// wait until there are enough to share among the threads and to repay a band's trip to the cache.
class RotatedRows {
 public:
  explicit RotatedRows(const Matrix& matrix)
      : size_(matrix.rows()), bands_(ceil_div(size_, width), size_ * width) {
    for (std::size_t j = 0; j < size_; j += width)
      copy_entries(matrix.view().part(0, j, size_, std::min(width, size_ - j)),
                   {bands_.row(j / width), size_, std::min(width, size_ - j), width, 1});
  }

  /// Rotates rows `row` and `row + 1`.
  void rotate(std::size_t row, double cosine, double sine) {
    waiting_.push_back({row, cosine, sine});
    if (waiting_.size() == batch) flush();
  }

  /// The rows, in the given order.
  Matrix rows(const std::vector<std::size_t>& order) {
    flush();
    Matrix matrix = Matrix::uninitialised(size_, size_);
    for (std::size_t i = 0; i < size_; ++i)
      for (std::size_t j = 0; j < size_; j += width)
        std::copy_n(bands_.row(j / width) + order[i] * width, std::min(width, size_ - j),
                    &matrix(i, j));
    return matrix;
  }

 private:
  static constexpr std::size_t width = 16, batch = 1 << 14;

  struct Rotation {
    std::size_t row;
    double cosine, sine;
  };

  static HYPERCROSS_INLINE void rotate_band(const Rotation* rotations, std::size_t count,
                                            double* band) {
    // A QL step climbs the rows, so the upper row of one rotation is the lower row of the next.
    for (std::size_t at = 0; at < count;) {
      std::size_t row = rotations[at].row + 1;
      Pack<width> lower(band + row * width);
      for (; at < count && rotations[at].row + 1 == row; ++at, --row) {
        const double cosine = rotations[at].cosine, sine = rotations[at].sine;
        Pack<width> done = lower;
        done.scale(cosine);
        done.add(sine, band + (row - 1) * width);
        done.store(band + row * width);
        lower.scale(-sine);
        lower.add(cosine, band + (row - 1) * width);
      }
      lower.store(band + row * width);
    }
  }

  void flush() {
    parallel_for(bands_.rows(), 0.2 * static_cast<double>(size_ * waiting_.size()),
                 [&](std::size_t band, std::size_t) {
                   vectorised<rotate_band>(waiting_.data(), waiting_.size(), bands_.row(band));
                 });
    waiting_.clear();
  }

  std::size_t size_;
  Matrix bands_;
  std::vector<Rotation> waiting_;
};

/// One implicit QL step with Wilkinson's shift, on the rows from `first` to `last` inclusive.
inline void ql_step(Tridiagonal& matrix, std::size_t first, std::size_t last, RotatedRows& basis) {
  Vector &d = matrix.diagonal, &e = matrix.beside;
  const double gap = (d[first + 1] - d[first]) / (2 * e[first]);
  double kept =
      d[last] - d[first] + e[first] / (gap + std::copysign(std::sqrt(gap * gap + 1), gap));
  double sine = 1, cosine = 1, moved = 0;
  for (std::size_t i = last; i-- > first;) {
    const double bulge = sine * e[i], beside = cosine * e[i];
    double length = std::sqrt(bulge * bulge + kept * kept);
    if (length < 1e-140) length = std::hypot(bulge, kept);
    e[i + 1] = length;
    sine = length > 0 ? bulge / length : 0;
    cosine = length > 0 ? kept / length : 1;
    const double below = d[i + 1] - moved, mixed = (d[i] - below) * sine + 2 * cosine * beside;
    moved = sine * mixed;
    d[i + 1] = below + moved;
    kept = cosine * mixed - beside;
    basis.rotate(i, cosine, sine);
  }
  d[first] -= moved;
  e[first] = kept;
  e[last] = 0;
}

/// Leaves the eigenvalues on the diagonal. The matrix must be zero, or have a norm of about 1 or
/// more.
inline void diagonalise(Tridiagonal& matrix, RotatedRows& basis) {
  const Vector &d = matrix.diagonal, &e = matrix.beside;
  constexpr double rounding = std::numeric_limits<double>::epsilon() / 2;
  const auto joined = [&](std::size_t i) {
    return std::abs(e[i]) > rounding * std::max(std::abs(d[i]) + std::abs(d[i + 1]), 1.0);
  };
  for (std::size_t first = 0, steps = 0; first < d.size();) {
    std::size_t last = first;
    while (last + 1 < d.size() && joined(last)) ++last;
    if (last == first)
      ++first;
    else if (++steps > 30 * d.size())
      throw std::runtime_error("the eigenvalues did not converge");
    else
      ql_step(matrix, first, last, basis);
  }
}

}  // namespace dense

/// Reads the upper triangle, and takes about 9 n³ operations. The errors are of the order of the
/// rounding of the largest eigenvalue. Throws std::invalid_argument unless the matrix is square
/// and finite.
inline Eigensystem symmetric_eigen(Matrix matrix) {
  const std::size_t n = matrix.rows();
  require(matrix.cols() == n, "a matrix for eigenvalues is not square");
  for (std::size_t i = 0; i < n; ++i) std::fill_n(matrix.row(i), i, 0.0);
  const double unit = column_unit({matrix.data(), n * n, 1}, 0);
  for (std::size_t i = 0; i < n; ++i)
    for (std::size_t j = i; j < n; ++j) {
      require(std::isfinite(matrix(i, j)), "a matrix for eigenvalues is not finite");
      matrix(i, j) /= unit;
    }
  dense::Tridiagonal reduced = dense::tridiagonalise(matrix);
  dense::RotatedRows basis(dense::tridiagonal_basis(matrix));
  matrix = Matrix();
  dense::diagonalise(reduced, basis);

  const Vector& found = reduced.diagonal;
  std::vector<std::size_t> order(n);
  std::iota(order.begin(), order.end(), std::size_t{0});
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return found[a] < found[b]; });
  Vector values(n);
  for (std::size_t i = 0; i < n; ++i) values[i] = unit * found[order[i]];
  return {std::move(values), basis.rows(order)};
}

}  // namespace hypercross::detail
