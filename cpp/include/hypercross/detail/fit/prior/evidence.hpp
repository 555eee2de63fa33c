// How probable groups of rows are under a family of product priors.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "family.hpp"
#include "optimiser.hpp"

namespace hypercross::detail {

using RowGroups = std::vector<RowGroup>;

inline std::size_t total_rows(const RowGroups& groups) {
  return whole(sum_of(groups.size(), [&](std::size_t g) { return real(groups[g].size()); }));
}

/// Each of shape (parameters, rows): the slopes of a group's values and of its own noise, by some
/// parameters beyond the family's.
struct RowChanges {
  Matrix values, noise;
};

/// The groups count as independent. It keeps references to its arguments.
class Evidence final : public Loss {
 public:
  Evidence(const Family& family, const RowGroups& groups, const std::function<void()>& advance)
      : family_(family), groups_(groups), advance_(advance) {}

  double loss(const Vector& parameters) override {
    const ProductPrior prior = family_.prior(parameters);
    priors_.clear();
    likelihoods_.clear();
    return sum_of(groups_.size(), [&](std::size_t g) {
      advance_();
      return likelihoods_
          .emplace_back(groups_[g], priors_.emplace_back(resolved(prior, groups_[g])))
          .loss;
    });
  }

  /// The curvature is the "average information" of Gilmour, Thompson and Cullis (1995).
  Curvature curvature(const Vector& parameters) override { return curvature_with(parameters, {}); }

  /// With `more` parameters there must be one group.
  Curvature curvature_with(const Vector& parameters, const RowChanges& more) {
    Curvature found{Vector(parameters.size()),
                    Matrix::uninitialised(total_rows(groups_), parameters.size())};
    for (std::size_t g = 0, first = 0; g < groups_.size(); first += groups_[g++].size())
      add_group(g, parameters, more, found.slopes,
                found.root.span().part(first, 0, groups_[g].size(), parameters.size()));
    return found;
  }

 private:
  void add_group(std::size_t g, const Vector& parameters, const RowChanges& more, Vector& slopes,
                 MatrixSpan root) {
    const RowGroup& group = groups_[g];
    const ProductPrior& prior = priors_[g];
    const Vector& duals = likelihoods_[g].duals;
    const Covariance covariance = prior.at(group.unit, group.steps);
    const std::size_t n = group.size(), count = covariance.slope_count();
    const Vector noise = group.known.empty() ? group.noise(prior) : Vector(n);

    // The slopes of covariance · duals.
    Matrix by_row = Matrix::uninitialised(n, count), by_part = Matrix::uninitialised(count + 1, n);
    covariance.product_slopes(duals.data(), by_row.data());
    copy_entries(by_row.view().transposed(), by_part.span().part(0, 0, count, n));
    for (std::size_t i = 0; i < n; ++i) by_part(count, i) = noise[i] * duals[i];
    group.for_each_shared_noise([&](std::size_t i, std::size_t j) {
      by_part(count, i) += noise[i] * duals[j];
      by_part(count, j) += noise[i] * duals[i];
    });
    const Matrix changes = family_.by_parameters(parameters, prior, by_part);
    add_multiple(-0.5, product(changes, duals), slopes);
    copy_entries(changes.view().transposed(), root.part(0, 0, n, family_.size()));
    // A change in the values acts as one in the covariance that is twice as large.
    for (std::size_t p = 0, column = family_.size(); p < more.values.rows(); ++p, ++column)
      for (std::size_t i = 0; i < n; ++i) {
        root(i, column) = more.noise(p, i) * duals[i] - 2 * more.values(p, i);
        slopes[column] -= root(i, column) * duals[i] / 2;
      }
    likelihoods_[g].factor.whiten_in_place(root);
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t j = 0; j < root.cols; ++j) root(i, j) *= std::sqrt(0.5);

    // The slopes of the log determinant.
    const Matrix inverse = std::move(likelihoods_[g].factor).inverse();
    covariance.trace_slopes(inverse.data(), by_row.data());
    Matrix traces(count + 1, 1);
    for (std::size_t i = 0; i < n; ++i) {
      add_multiple(1, by_row.row(i), count, traces.data());
      traces(count, 0) += noise[i] * inverse(i, i);
      for (std::size_t p = 0; p < more.noise.rows(); ++p)
        slopes[family_.size() + p] += more.noise(p, i) * inverse(i, i) / 2;
    }
    group.for_each_shared_noise(
        [&](std::size_t i, std::size_t j) { traces(count, 0) += 2 * noise[i] * inverse(i, j); });
    add_multiple(0.5, entries_of(family_.by_parameters(parameters, prior, traces)), slopes);
  }

  const Family& family_;
  const RowGroups& groups_;
  const std::function<void()>& advance_;
  std::vector<ProductPrior> priors_;
  std::vector<Likelihood> likelihoods_;
};

/// Minus the log evidence for constants and noise alone, on the scale of Evidence::loss. With a
/// known noise it is infinite, since the amplitudes alone then say how much is signal.
inline double noise_only_cost(const RowGroups& groups) {
  if (!groups[0].known.empty()) return infinity;
  const auto rows = real(total_rows(groups));
  double squares = 0, cost = std::log(rows);
  for (const RowGroup& group : groups)
    squares += dot(squares_of(group.values), group.sample_weights);
  const double variance = std::clamp(squares / rows, 1e-11, max_noise);
  for (const RowGroup& group : groups) {
    cost += std::log1p(sum(group.sample_weights) / variance);
    for (const double weight : group.sample_weights)
      cost += std::log(variance / std::max(weight, 1e-100));
  }
  return (cost + squares / variance) / 2;
}

/// The most probable prior of a family, for some rows.
struct Tuned {
  SharedFamily family;
  Mode mode;
  std::size_t rows = 0;
  double signal_probability = 1;  ///< that the values are not all noise
  std::optional<double> known_noise;

  double cost() const { return mode.cost(); }

  ProductPrior prior() const {
    ProductPrior found = family->prior(mode.parameters);
    if (known_noise) found.noise = std::max(*known_noise, found.jitter);
    return found;
  }
};

}  // namespace hypercross::detail
