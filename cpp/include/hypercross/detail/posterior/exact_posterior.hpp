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
    for (std::size_t i = 0; i < points.size(); ++i)
      unit.push_back(axes.domain()[i % points.cols].to_unit(points.data[i]));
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
    with_factors(points, [&](std::size_t first, std::size_t count, const Sections::Lanes& own,
                             const double* columns) {
      Sections::Lanes explained{};
      for (std::size_t j = 0; j < factor_.size(); ++j, columns += lanes)
        for (std::size_t k = 0; k < lanes; ++k) explained[k] += columns[k] * columns[k];
      for (std::size_t k = 0; k < count; ++k) {
        const double before = prior_.constant + own[k];
        variances[first + k] = std::max(before - explained[k], rounding * before);
      }
    });
  }

  /// Sets `factors`, of shape (points, rows). The posterior covariance is the prior's, less the
  /// product of that matrix with its transpose.
  void explained(View points, double* factors) const {
    with_factors(points, [&](std::size_t first, std::size_t count, const Sections::Lanes& /*own*/,
                             const double* columns) {
      for (std::size_t k = 0; k < count; ++k)
        for (std::size_t j = 0; j < factor_.size(); ++j)
          factors[(first + k) * factor_.size() + j] = columns[j * lanes + k];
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

  template <class Body>
  void with_factors(View points, const Body& body) const {
    constexpr std::size_t batch = 2048;  // each prepares the rows again
    const std::size_t n = factor_.size();
    for (std::size_t start = 0; start < points.rows; start += batch) {
      std::vector<double> unit = unit_;
      prior_.append_unit(points.slice(start, std::min(batch, points.rows - start)), unit);
      const Covariance covariance = prior_.at(unit);
      covariance.cross(n, [&](std::size_t first, std::size_t count, double* columns) {
        for (std::size_t i = 0; i < n * lanes; ++i) columns[i] += prior_.constant;
        factor_.whiten_in_place({columns, n, lanes});
        const Sections::Lanes own =
            covariance.variances(n + first, count, &unit[(n + first) * points.cols]);
        body(start + first, count, own, columns);
      });
    }
  }

  const Prior& prior_;
  std::vector<double> unit_;
  Cholesky factor_;
};

}  // namespace hypercross::detail
