// A posterior over standard normal scores, by tempered sequential Monte Carlo.
//
// Particles start from the prior, and the likelihood comes in by degrees. So each mode keeps a
// share of them that is in proportion to its probability.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>

#include "../dense/vectors.hpp"
#include "../support/random.hpp"
#include "subset.hpp"

namespace hypercross::detail {

/// For each row of scores, -2 times the logarithm of the likelihood.
using Misfit = std::function<Vector(const Vector& scores)>;

class Particles {
 public:
  Particles(const Misfit& misfit, std::size_t dim, std::size_t count, Random& random)
      : dim_(dim), scores_(normal_numbers(count * dim, random)), misfits_(misfit(scores_)) {
    for (std::size_t stage = 1; power_ < 1; ++stage) {
      const double rise = stage < most_stages ? next_rise() : 1 - power_;
      power_ = rise < 1 - power_ ? power_ + rise : 1;
      resample(weights(rise), random);
      double jumps = 0;
      for (std::size_t k = 0; k < most_moves && jumps < jumps_per_stage * (power_ < 1 ? 1 : 2); ++k)
        jumps += move(misfit, random);
    }
  }

  View scores() const { return {scores_, dim_}; }
  const Vector& misfits() const { return misfits_; }

 private:
  // A stage moves the particles until each has jumped so often, on average.
  static constexpr double jumps_per_stage = 2, best_acceptance = 0.25;
  static constexpr std::size_t most_moves = 40, most_stages = 100;

  Vector weights(double rise) const {
    const double least = *std::min_element(misfits_.begin(), misfits_.end());
    return generate(misfits_.size(),
                    [&](std::size_t i) { return std::exp(-rise * (misfits_[i] - least) / 2); });
  }

  // The rise of the power after which the weighted particles count as half as many.
  double next_rise() const {
    const auto gentle = [&](double rise) {
      const Vector own = weights(rise);
      return square(sum(own)) >= dot(own, own) * real(own.size()) / 2;
    };
    if (gentle(1 - power_)) return 1 - power_;
    double low = std::log(tiny), high = std::log(1 - power_);
    for (int halving = 0; halving < 16; ++halving)
      (gentle(std::exp((low + high) / 2)) ? low : high) = (low + high) / 2;
    return std::exp(low);
  }

  void resample(const Vector& masses, Random& random) {
    const double spacing = sum(masses) / real(masses.size());
    Indices rows;
    double ahead = -random.uniform() * spacing;
    for (std::size_t i = 0; i < masses.size(); ++i) {
      ahead += masses[i];
      while (ahead > 0) {
        rows.push_back(i);
        ahead -= spacing;
      }
    }
    random.shuffle(rows);
    scores_ = repeated_rows(scores(), rows, masses.size());
    misfits_ = repeated_rows({misfits_, 1}, rows, masses.size());
  }

  // A particle steps along the difference of two others, which has the posterior's shape. Now and
  // then it takes the whole difference, which can lead to another mode. Returns the share that
  // moved.
  double move(const Misfit& misfit, Random& random) {
    constexpr double jitter = 0.01;
    constexpr std::size_t leaps = 10;  // One step in so many is whole.
    checkpoint();
    const std::size_t count = misfits_.size();
    Vector moved = scores_;
    for (std::size_t i = 0; i < count; ++i) {
      const double *a = scores().row(random.below(count)), *b = scores().row(random.below(count));
      const double step = random.below(leaps) == 0 ? 1 : step_ * std::exp(random.normal());
      for (std::size_t j = 0; j < dim_; ++j)
        moved[i * dim_ + j] += step * (a[j] - b[j]) * (1 + jitter * random.normal());
    }
    const Vector found = misfit(moved);
    double accepted = 0;
    for (std::size_t i = 0; i < count; ++i) {
      double *now = &scores_[i * dim_], *next = &moved[i * dim_];
      const double loss =
          power_ * (found[i] - misfits_[i]) + dot(next, next, dim_) - dot(now, now, dim_);
      if (!(loss < -2 * std::log(1 - random.uniform()))) continue;
      std::copy_n(next, dim_, now);
      misfits_[i] = found[i];
      accepted += 1 / real(count);
    }
    step_ = std::min(step_ * std::exp(3 * (accepted - best_acceptance)), 1.0);
    return accepted;
  }

  std::size_t dim_;
  Vector scores_, misfits_;
  double power_ = 0, step_ = 0.5;
};

}  // namespace hypercross::detail
