// One output's posterior covariance among some candidates, as runs are added to the training rows.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "../../model.hpp"
#include "../../uncertainty.hpp"
#include "../../view.hpp"
#include "../dense/matrix.hpp"
#include "../dense/product.hpp"
#include "../dense/vectors.hpp"
#include "../posterior/deviations.hpp"

namespace hypercross::detail {

/// The unit of a Belief in a model of one output.
inline double belief_unit(const Model& model) {
  const double unit = uncertainty_of(model).outputs()[0].unit;
  return unit > 0 ? unit : 1;
}

/// Whether the runs of a model of one output differ only by rounding.
inline bool all_runs_equal(const Model& model) {
  constexpr double rounding = 1e-13;
  return uncertainty_of(model).outputs()[0].unit <= rounding * std::abs(model.weights()[0]);
}

/// The function's deviation at each point, in that unit.
inline Vector belief_deviations(const Model& model, View points) {
  Vector deviations = standard_deviation(model, points, false, Outside::clamp);
  for (double& deviation : deviations) deviation /= belief_unit(model);
  return deviations;
}

/// The variances are the calibrated ones of `standard_deviation`, and the correlations come from
/// the posterior. A run changes neither by its value, so it can be counted before it is made.
class Belief {
 public:
  /// The model has one output. The `planned` runs are counted at once, and there is room to observe
  /// `room` of the candidates. It takes (rows + runs) · (candidates + planned) doubles.
  Belief(const Model& model, View candidates, View planned, std::size_t room)
      : model_(model.inner()), size_(candidates.rows) {
    Vector points = entries_of(candidates);
    append(points, entries_of(planned));
    points = model.space().domain().to_inner({points, candidates.cols});
    const View all(points, candidates.cols);
    variances_ = squares_of(belief_deviations(model_, all));
    noise_ = noise_at(all);
    if (planned.rows + room == 0) return;
    scales_ = calibrating_scales(factorise(all));
    updates_ = Matrix::uninitialised(planned.rows + room, all.rows);
    for (std::size_t first = size_; first < all.rows; first += planned_at_once)
      observe(first, std::min(planned_at_once, all.rows - first));
  }

  /// Of the function, and of a run's noise, at candidate i.
  double variance(std::size_t i) const { return variances_[i]; }
  double noise(std::size_t i) const { return noise_[i]; }

  /// Of shape (candidates, count): the covariances with the first `count` candidates. It needs some
  /// `room`. That of a candidate with itself lacks whatever part of its variance is shared with no
  /// other point.
  Matrix covariances(std::size_t count) const {
    return Matrix(rows(0, count).view().part(0, 0, count, size_).transposed());
  }

  /// Counts a run at candidate i. The covariance of candidates a and b falls by u[a] · u[b], where
  /// u is the result.
  const double* observe(std::size_t i) {
    observe(i, 1);
    return updates_.row(observed_ - 1);
  }

 private:
  // Enough for the speed of a matrix product, and few enough for their updates to stay in cache.
  static constexpr std::size_t planned_at_once = 64;
  // The least noise, as a share of the mean variance. Any less is rounding.
  static constexpr double least_noise = 1e-14;
  // A posterior that is this much narrower than the calibrated one holds only rounding errors.
  static constexpr double most_inflation = 1e6;

  const Posterior& posterior() const { return model_.uncertainty()->outputs()[0]; }

  Vector noise_at(View points) const {
    const Vector factors =
        posterior().calibration_factors(points, model_(points, Outside::clamp).data(), 1);
    const double least = least_noise * sum(variances_) / real(points.rows) + tiny;
    return generate(points.rows, [&](std::size_t i) { return factors[2 * i + 1] + least; });
  }

  // Sets the factors F, and returns the variances before calibration. The covariance is the prior's
  // less F · Fᵀ or, without a prior, F · Fᵀ itself.
  Vector factorise(View points) {
    const auto& prior = posterior().prior;
    if (!prior) {
      const Model& draws = posterior().draws;
      const double weight = 1 / std::sqrt(real(draws.outputs()));
      factors_ = Matrix(View(scaled(draws(points, Outside::clamp), weight), draws.outputs()));
      return generate(points.rows, [&](std::size_t i) {
        return dot(factors_.row(i), factors_.row(i), factors_.cols());
      });
    }
    factors_ = Matrix::uninitialised(points.rows, prior->noise.size());
    Vector variances(points.rows);
    model_.uncertainty()->with_exact(0, [&](const ExactPosterior& exact) {
      exact.explained(points, factors_.data(), variances.data());
    });
    prior->append_unit(points, unit_);
    return variances;
  }

  // The posterior is scaled by the usual ratio of the calibrated variances to its own, but never
  // past them. What it then lacks of a variance is independent of the other points.
  Vector calibrating_scales(const Vector& own) const {
    const Vector ratios =
        generate(own.size(), [&](std::size_t i) { return variances_[i] / std::max(own[i], tiny); });
    const double usual = std::min(most_inflation, median(ratios));
    return generate(own.size(), [&](std::size_t i) {
      return own[i] > 0 ? std::sqrt(std::min(usual, ratios[i])) : 0;
    });
  }

  // The prior's covariances of `count` points, from `first` on, with all the points.
  Matrix prior_rows(const Prior& prior, std::size_t first, std::size_t count) const {
    const std::size_t size = factors_.rows();
    Vector unit = unit_;
    append(unit, entries_of(View(unit_, prior.axes.dim()).slice(first, count)));
    Matrix result = Matrix::uninitialised(count, size);
    prior.at(unit).cross(size, [&](const Covariance::Cross& some) {
      for (std::size_t k = 0; k < some.count; ++k)
        for (std::size_t j = 0; j < size; ++j)
          result(some.first + k, j) = prior.constant + some.entries[j * Sections::lanes + k];
    });
    return result;
  }

  // Adds `factor` times the rows of a · aᵀ from `first` on. One row is not worth packing `a` for.
  static void add_outer_rows(MatrixView a, std::size_t first, double factor, Matrix& target) {
    if (a.empty()) return;
    const MatrixView some = a.part(first, 0, target.rows(), a.cols);
    if (target.rows() > 1) return add_product(some, a.transposed(), target, factor);
    const Vector row = product(a, generate(a.cols, [&](std::size_t k) { return some(0, k); }));
    add_multiple(factor, row.data(), row.size(), target.data());
  }

  // The covariances of `count` points, from `first` on, with all the points, given the runs.
  Matrix rows(std::size_t first, std::size_t count) const {
    const auto& prior = posterior().prior;
    Matrix result = prior ? prior_rows(*prior, first, count) : Matrix(count, factors_.rows());
    add_outer_rows(factors_, first, prior ? -1 : 1, result);
    for (std::size_t i = 0; i < count; ++i)
      for (std::size_t j = 0; j < result.cols(); ++j)
        result(i, j) *= scales_[first + i] * scales_[j];
    add_outer_rows(updates_.view().part(0, 0, observed_, result.cols()).transposed(), first, -1,
                   result);
    return result;
  }

  // Each run is a step of Cholesky's method. No update may take more than a point's variance, which
  // keeps the steps sound where rounding has made the covariance indefinite.
  void observe(std::size_t first, std::size_t count) {
    Matrix block = rows(first, count);
    for (std::size_t k = 0; k < count; ++k) {
      const std::size_t i = first + k;
      block(k, i) = variances_[i];
      const double deviation = std::sqrt(variances_[i] + noise_[i]);
      double* update = updates_.row(observed_++);
      for (std::size_t j = 0; j < block.cols(); ++j) {
        const double most = std::sqrt(variances_[j]);
        update[j] = std::clamp(block(k, j) / deviation, -most, most);
        variances_[j] = std::max(variances_[j] - square(update[j]), 0.0);
      }
      for (std::size_t later = k + 1; later < count; ++later)
        add_multiple(-update[first + later], update, block.cols(), block.row(later));
    }
  }

  Model model_;
  std::size_t size_, observed_ = 0;
  // For the candidates, and then the planned runs. `unit_` holds their coordinates in the prior.
  Vector variances_, noise_, scales_, unit_;
  Matrix factors_;  // a row for each of those points
  Matrix updates_;  // a row for each run
};

}  // namespace hypercross::detail
