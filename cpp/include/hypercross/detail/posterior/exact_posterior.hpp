// The posterior variance of a Gaussian process, from its prior and the points that it has seen.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../space.hpp"
#include "../../view.hpp"
#include "../dense/cholesky.hpp"
#include "../dense/matrix.hpp"
#include "../dense/vectors.hpp"
#include "../support/pack.hpp"
#include "covariance.hpp"

namespace hypercross::detail {

/// A sum of a constant and of products, as Covariance describes, and the noise on each row.
struct Prior {
  Space axes;                     ///< its scales and bases; the blocks are not used
  std::vector<double> variances;  ///< of shape (components, axes, levels)
  std::vector<double> amplitudes, noise;
  double constant = 0;

  /// Throws std::invalid_argument unless it suits so many rows of the inputs of `space`.
  void check(const Space& space, std::size_t rows) const {
    // A section on a finer grid would take megabytes for each point.
    constexpr std::size_t most_nodes = (1 << 16) + 1;
    require(axes.dim() == space.dim() && rows > 0 && noise.size() == rows && !amplitudes.empty() &&
                !variances.empty() && variances.size() % (amplitudes.size() * axes.dim()) == 0,
            "a prior does not match its rows");
    for (const std::vector<double>* values : {&variances, &amplitudes, &noise})
      require(all_within(values->data(), values->size(), 0, 1e300),
              "a prior's variance is out of range");
    require(constant >= 0 && constant <= 1e300, "a prior's variance is out of range");
    for (std::size_t row = 0; row < table().rows; ++row) {
      const Basis& basis = axes.blocks().basis(row % axes.dim());
      const auto top = std::find(table().row(row), table().row(row + 1), 0.0) - table().row(row);
      require(top <= basis.traits().top && basis.nodes(static_cast<int>(top)) <= most_nodes,
              "a prior has too many levels");
    }
  }

  View table() const { return {variances, variances.size() / (amplitudes.size() * axes.dim())}; }

  void append_unit(View points, std::vector<double>& unit) const {
    const Domain& domain = axes.domain();
    unit.resize(unit.size() + points.size());
    double* to = unit.data() + unit.size() - points.size();
    for (std::size_t i = 0; i < points.rows; ++i)
      for (std::size_t axis = 0; axis < points.cols; ++axis)
        *to++ = domain[axis].to_unit(points.row(i)[axis]);
  }

  Covariance at(const std::vector<double>& unit) const {
    return {axes.blocks().bases(), {unit, axes.dim()}, table(), amplitudes};
  }
};

/// It keeps a reference to the prior. Making one takes rows³ / 3 operations, and a point rows².
class ExactPosterior {
 public:
  ExactPosterior(const Prior& prior, View rows)
      : prior_(prior), unit_(unit_of(prior, rows)), factor_(factorise()) {}

  /// Sets the variance of the function at each point.
  void variance(View points, double* variances) const {
    with_factors(points, [&](const Covariance::Cross& some) {
      const Sections::Lanes after = left_over(some);
      for (std::size_t k = 0; k < some.count; ++k)
        variances[some.first + k] =
            std::max(after[k], rounding * (prior_.constant + some.variances[k]));
    });
  }

  /// Sets `factors`, of shape (points, rows). The posterior covariance is the prior's, less the
  /// product of that matrix with its transpose. Its diagonal goes to `variances`, where rounding
  /// may leave it below zero.
  void explained(View points, double* factors, double* variances) const {
    with_factors(points, [&](const Covariance::Cross& some) {
      std::copy_n(left_over(some).begin(), some.count, variances + some.first);
      for (std::size_t k = 0; k < some.count; ++k)
        for (std::size_t j = 0; j < factor_.size(); ++j)
          factors[(some.first + k) * factor_.size() + j] = some.entries[j * lanes + k];
    });
  }

 private:
  static constexpr std::size_t lanes = Sections::lanes;
  // Shares of a variance: what keeps the matrix definite, and what a difference of two can resolve.
  static constexpr double jitter = 1e-13, rounding = 1e-15;

  static std::vector<double> unit_of(const Prior& prior, View rows) {
    std::vector<double> unit;
    prior.append_unit(rows, unit);
    return unit;
  }

  Cholesky factorise() const {
    const std::size_t n = prior_.noise.size();
    Matrix matrix = Matrix::uninitialised(n, n);
    prior_.at(unit_).matrix(matrix.data());
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = i; j < n; ++j) matrix(i, j) += prior_.constant;
      matrix(i, i) += jitter * matrix(i, i) + prior_.noise[i];
    }
    return Cholesky(std::move(matrix));
  }

  // Calls body(some) for a few points at a time, with their covariances whitened.
  template <class Body>
  void with_factors(View points, const Body& body) const {
    // Each batch prepares the rows again, and its functions should stay in the second cache.
    constexpr std::size_t longest_batch = 512;
    const std::size_t n = factor_.size(),
                      batch = std::clamp(ceil_div(points.rows, 4 * lanes * worker_count()) * lanes,
                                         lanes, longest_batch);
    const double cost = real(n) * (real(n) / 32 + real(points.cols));
    parallel_ranges(points.rows, batch, cost, [&](std::size_t start, std::size_t count, auto) {
      std::vector<double> unit = unit_;
      prior_.append_unit(points.slice(start, count), unit);
      prior_.at(unit).cross(n, [&](Covariance::Cross some) {
        vectorised<add_constant>(prior_.constant, n, some.entries);
        factor_.whiten_in_place({some.entries, n, lanes});
        some.first += start;
        body(some);
      });
    });
  }

  // The prior's variances, less what the rows explain.
  Sections::Lanes left_over(const Covariance::Cross& some) const {
    Sections::Lanes left;
    vectorised<sum_squares>(some.entries, factor_.size(), left.data());
    for (std::size_t k = 0; k < lanes; ++k) left[k] = prior_.constant + some.variances[k] - left[k];
    return left;
  }

  static HYPERCROSS_INLINE void add_constant(double constant, std::size_t rows, double* entries) {
    for (std::size_t i = 0; i < rows * lanes; ++i) entries[i] += constant;
  }

  static HYPERCROSS_INLINE void sum_squares(const double* entries, std::size_t rows, double* sums) {
    Pack<lanes> total;
    for (std::size_t i = 0; i < rows; ++i) {
      Pack<lanes> square(entries + i * lanes);
      square.multiply(entries + i * lanes);
      total.add(square);
    }
    total.store(sums);
  }

  const Prior& prior_;
  std::vector<double> unit_;
  Cholesky factor_;
};

}  // namespace hypercross::detail
