// Finds the most probable parameters of any prior, by Newton steps in a trust region.
//
// Parameters are scaled so that each is about standard normal beforehand.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>

#include "../../dense/cholesky.hpp"
#include "../../dense/product.hpp"
#include "../../dense/vectors.hpp"

namespace hypercross::detail {

/// Minus the log density of the parameters: normal, with exponential tails past about 2.
inline double hyperprior_loss(const Vector& parameters) {
  return sum_of(parameters.size(),
                [&](std::size_t i) { return 4 * (std::sqrt(1 + square(parameters[i]) / 4) - 1); });
}

/// A loss near some parameters: its slopes, and a root such that rootᵀ · root is its curvature.
struct Curvature {
  Vector slopes;
  Matrix root;
};

/// Minus the log likelihood of the rows.
class Loss {
 public:
  Loss() = default;
  Loss(const Loss&) = delete;
  Loss& operator=(const Loss&) = delete;
  virtual ~Loss() = default;

  /// It may be infinite.
  virtual double loss(const Vector& parameters) = 0;
  /// It is asked at most once, after a finite loss at the same parameters.
  virtual Curvature curvature(const Vector& parameters) = 0;
};

/// The loss with the hyperprior's, in variables where the hyperprior's curvature is 1.
class Quadratic {
 public:
  Quadratic(Curvature found, const Vector& parameters)
      : units_(
            generate(parameters.size(),
                     [&](std::size_t i) { return std::pow(1 + square(parameters[i]) / 4, 0.25); })),
        slopes_(generate(parameters.size(),
                         [&](std::size_t i) {
                           return found.slopes[i] * units_[i] + parameters[i] / units_[i];
                         })),
        root_(std::move(found.root)) {
    for (std::size_t i = 0; i < root_.rows(); ++i)
      for (std::size_t j = 0; j < root_.cols(); ++j) root_(i, j) *= units_[j];
    gram_ = gram(wide() ? root_.view().transposed() : root_.view());
    undamped_ = damped(1);
  }

  /// What Laplace's approximation adds to the loss, to make it minus the log evidence.
  double occam_penalty() const {
    return undamped_.definite() ? undamped_.log_determinant() / 2 : infinity;
  }

  /// The number of parameters that the rows have decided, rather than the hyperprior.
  double effective_parameters() const {
    return undamped_.definite() ? real(gram_.rows()) - sum(undamped_.inverse_diagonal(gram_.rows()))
                                : 0;
  }

  /// A lightly damped step that moves no parameter past `radius`, and the gain to expect of it.
  std::pair<Vector, double> step(double radius) const {
    constexpr double least_growth = 1.5;  // The step need only come near to the edge.
    for (double damping = 1;;) {
      const Vector step =
          scaled(damping == 1 ? solve(undamped_, 1) : solve(damped(damping), damping), -1);
      Vector change = generate(step.size(), [&](std::size_t i) { return step[i] * units_[i]; });
      const double length = largest(change);
      if (!(length > radius) || !std::isfinite(length)) {
        const Vector bent = product(root_, step);
        return {std::move(change), -dot(slopes_, step) - (dot(step, step) + dot(bent, bent)) / 2};
      }
      damping *= std::max(least_growth, length / radius);
    }
  }

 private:
  // With more parameters than rows, Woodbury's identity keeps the matrices small.
  bool wide() const { return root_.cols() > root_.rows(); }

  Cholesky damped(double damping) const {
    Matrix matrix = gram_;
    for (std::size_t i = 0; i < matrix.rows(); ++i) matrix(i, i) += damping;
    return Cholesky(std::move(matrix));
  }

  Vector solve(const Cholesky& factor, double damping) const {
    if (!wide()) return factor.solve(slopes_);
    Vector rest = slopes_;
    add_multiple(-1, transposed_product(root_, factor.solve(product(root_, slopes_))), rest);
    return scaled(std::move(rest), 1 / damping);
  }

  Vector units_, slopes_;
  Matrix root_, gram_;
  Cholesky undamped_;
};

/// A smaller gain in log likelihood would not show in the error.
inline constexpr double negligible_gain = 0.5;

struct Mode {
  Vector parameters;
  double loss = infinity;  ///< minus the log posterior
  double occam_penalty = 0, effective_parameters = 0;

  /// Minus the log evidence.
  double cost() const { return loss + occam_penalty; }
};

/// It ends after so many `trials`, or when a step gains less than `enough`.
inline Mode find_mode(Loss& objective, const Vector& start, int trials, double enough) {
  constexpr double max_radius = 2;
  constexpr double good = 0.5, poor = 0.2;       // Past these shares of the expected gain, ...
  constexpr double growth = 2, shrinkage = 2.5;  // ... the region grows or shrinks by so much.
  Mode best{start, objective.loss(start) + hyperprior_loss(start)};
  std::optional<Quadratic> quadratic;
  bool moved = true;
  for (double radius = 1; trials > 0 && std::isfinite(best.loss); --trials) {
    if (moved || !quadratic)
      quadratic.emplace(objective.curvature(best.parameters), best.parameters);
    auto [trial, expected] = quadratic->step(radius);
    const double length = largest(trial);
    if (!std::isfinite(expected)) break;
    add_multiple(1, best.parameters, trial);
    const double loss = objective.loss(trial) + hyperprior_loss(trial), gain = best.loss - loss;
    moved = gain > 0;
    if (moved) best = {std::move(trial), loss};
    if (std::max(gain, expected) < enough) break;
    if (gain > good * expected)
      radius = std::min(std::max(radius, growth * length), max_radius);
    else if (!(gain > poor * expected))
      radius = length / shrinkage;
  }
  if (quadratic) {
    best.occam_penalty = quadratic->occam_penalty();
    best.effective_parameters = quadratic->effective_parameters();
  }
  return best;
}

}  // namespace hypercross::detail
