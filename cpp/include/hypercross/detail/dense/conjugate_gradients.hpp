// Conjugate gradients on (G + penalty) · w = b, where the caller applies G, wherever its data is.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "../../view.hpp"
#include "../support/checks.hpp"
#include "../support/memory.hpp"
#include "../support/reduce.hpp"

namespace hypercross::detail {

/// Every array has the shape (coefficients, width). Each column is a system of its own, and rests
/// once it has converged.
class ConjugateGradients {
 public:
  /// Starts from w = 0. `diagonal`, the preconditioner, is close to that of G + penalty.
  ConjugateGradients(View b, const double* penalty, const double* diagonal, double tolerance)
      : rows_(b.rows),
        width_(b.cols),
        tolerance_(tolerance),
        penalty_(b.size()),
        inverse_(b.size()),
        solution_(b.size()),
        residual_(b.size()),
        direction_(b.size()),
        work_(b.size()) {
    fill(penalty_.data(), b.size(), penalty);
    fill(residual_.data(), b.size(), b.data);
    fill(solution_.data(), b.size());
    for_each_entry(rows_, width_, [&](std::size_t i, std::size_t) {
      inverse_[i] = diagonal[i] > 0 ? 1 / diagonal[i] : 0;
      direction_[i] = inverse_[i] * residual_[i];
    });
    first_ = energy_ = dots(residual_, direction_);
  }

  const Buffer<double>& solution() const { return solution_; }
  /// The steps so far.
  std::size_t steps() const { return steps_; }

  /// Whether every preconditioned residual has fallen by the tolerance.
  bool converged() const {
    for (std::size_t k = 0; k < width_; ++k)
      if (active(k)) return false;
    return true;
  }

  /// Takes up to `steps` more, or until it has converged. multiply(direction, product) sets the
  /// product to G · direction. Returns by how much they lowered wᵀ(G + penalty)w - 2bᵀw.
  template <class Multiply>
  std::vector<double> run(std::size_t steps, const Multiply& multiply) {
    std::vector<double> gains(width_);
    for (; steps > 0 && !converged(); --steps, ++steps_) {
      checkpoint();
      multiply(View(direction_.data(), rows_, width_), work_.data());
      step(gains);
    }
    return gains;
  }

 private:
  void step(std::vector<double>& gains) {
    for_each_entry(rows_, width_,
                   [&](std::size_t i, std::size_t) { work_[i] += penalty_[i] * direction_[i]; });
    std::vector<double> factor = dots(direction_, work_);
    for (std::size_t k = 0; k < width_; ++k) {
      factor[k] = active(k) && factor[k] > 0 ? energy_[k] / factor[k] : 0;
      gains[k] += factor[k] * energy_[k];
    }
    for_each_entry(rows_, width_, [&](std::size_t i, std::size_t k) {
      solution_[i] += factor[k] * direction_[i];
      residual_[i] -= factor[k] * work_[i];
      work_[i] = inverse_[i] * residual_[i];
    });
    const std::vector<double> energy = dots(residual_, work_);
    for (std::size_t k = 0; k < width_; ++k) factor[k] = active(k) ? energy[k] / energy_[k] : 0;
    energy_ = energy;
    for_each_entry(rows_, width_, [&](std::size_t i, std::size_t k) {
      direction_[i] = work_[i] + factor[k] * direction_[i];
    });
  }

  bool active(std::size_t k) const { return energy_[k] > tolerance_ * tolerance_ * first_[k]; }
  std::vector<double> dots(const Buffer<double>& a, const Buffer<double>& b) const {
    return column_dots({a.data(), rows_, width_}, b.data());
  }

  std::size_t rows_, width_, steps_ = 0;
  double tolerance_;
  Buffer<double> penalty_, inverse_, solution_, residual_, direction_, work_;
  std::vector<double> first_, energy_;
};

}  // namespace hypercross::detail
