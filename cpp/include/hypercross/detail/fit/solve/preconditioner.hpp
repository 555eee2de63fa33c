// A change of variables that makes the normal equations of polynomials well conditioned.
//
// On the rows, the prior's polynomials are nearly collinear, and no diagonal will do. The leading
// terms get the Cholesky factor of their Gram matrix on a subsample. The others, which the penalty
// rules, get the diagonal.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "../prior/kernel.hpp"
#include "design_matrix.hpp"

namespace hypercross::detail {

/// R, such that RᵀR is about AᵀWA + penalty.
class Preconditioner {
 public:
  /// `diagonal` is that of AᵀWA, and `weights` are those of the `sample`.
  Preconditioner(const Space& space, const Rows& sample, Vector weights, Vector diagonal,
                 const Vector& penalty)
      : diagonal_(std::move(diagonal)) {
    // A term leads if the rows say so many times more of it than the penalty does.
    constexpr double decided = 10;
    // The first number costs next to nothing, and the second about a second.
    constexpr std::size_t least_terms = 500, most_terms = 2000;
    // Polynomials of high degree are large at a few rows, which a smaller subsample would miss.
    constexpr std::size_t rows_per_term = 4;
    const Vector signals =
        generate(penalty.size(), [&](std::size_t i) { return diagonal_[i] / penalty[i]; });
    const std::size_t count =
        indices_where(signals.size(), [&](std::size_t i) { return signals[i] > decided; }).size();
    leading_ = descending_order(signals);
    leading_.resize(std::min(std::clamp(count, least_terms, most_terms), leading_.size()));
    weights.resize(
        std::min(rows_per_term * std::max(leading_.size(), least_terms), weights.size()));
    // The first term is the constant, whose diagonal entry is the weight of all the rows.
    gram_ = weighted_gram(space, leading_, unit_points(space, sample.X),
                          scaled(weights, diagonal_[0] / sum(weights)));
  }

  void assume(const Vector& penalty) {
    constexpr double jitter = 1e-13;  // keeps rounding from making the matrix indefinite
    if (penalty == penalty_) return;
    Matrix matrix = gram_;
    for (std::size_t i = 0; i < leading_.size(); ++i)
      matrix(i, i) +=
          penalty[leading_[i]] + jitter * std::max(matrix(i, i), diagonal_[leading_[i]]);
    factor_ = Cholesky(std::move(matrix));
    inverse_roots_ = generate(
        penalty.size(), [&](std::size_t i) { return 1 / std::sqrt(diagonal_[i] + penalty[i]); });
    penalty_ = penalty;
  }

  /// R⁻¹ · vector, or R⁻ᵀ · vector.
  Vector solve(const Vector& vector, bool transposed = false) const {
    const Vector part = transposed ? factor_.whiten(picked(vector, leading_))
                                   : factor_.whiten_transposed(picked(vector, leading_));
    Vector result = times(vector, inverse_roots_);
    for (std::size_t i = 0; i < leading_.size(); ++i) result[leading_[i]] = part[i];
    return result;
  }

 private:
  Vector diagonal_, penalty_, inverse_roots_;
  Indices leading_;
  Matrix gram_;
  Cholesky factor_;
};

}  // namespace hypercross::detail
