// To the nearest optimum of a SearchProblem along the continuous inputs, by an augmented
// Lagrangian.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "../dense/vectors.hpp"
#include "evolution.hpp"
#include "polish.hpp"
#include "problem.hpp"
#include "region.hpp"

namespace hypercross::detail {

/// The cost, with a penalty on each limit and on the total of each mixture, as a function of a
/// point's shares. It has the members that `polish` needs, and keeps references to its arguments.
class Lagrangian {
 public:
  Lagrangian(const SearchProblem& problem, const Region& region, const Vector& start)
      : problem_(problem),
        region_(region),
        shares_(region.shares({start, region.dim()})),
        x_(start),
        multipliers_(problem.width() + region.mixtures().size()) {}

  const Vector& point() const { return shares_; }

  void move(std::size_t axis, double share) {
    if (share == shares_[axis]) return;
    shares_[axis] = share;
    x_[axis] = region_[axis].at(share);
    pulls_.clear();
    slopes_.clear();
  }

  double value() {
    evaluate();
    return value_;
  }

  double slope(std::size_t axis) {
    evaluate();
    if (slopes_.empty()) differentiate();
    return slopes_[axis];
  }

  /// Moves the multipliers on after a descent. Returns how far the point was from agreeing with
  /// them.
  double update() {
    constexpr double enough_gain = 0.1, growth = 10, stiffest = 1e9;
    evaluate();
    double miss = 0;
    for (std::size_t k = 0; k < pulls_.size(); ++k)
      miss = std::max(miss, std::abs(pulls_[k] - multipliers_[k]) / stiffness_);
    multipliers_ = std::exchange(pulls_, {});
    slopes_.clear();
    if (miss > enough_gain * last_miss_) stiffness_ = std::min(growth * stiffness_, stiffest);
    return last_miss_ = miss;
  }

 private:
  double mixture_width(const Sum& mixture) const {
    return sum_of(mixture.inputs.size(),
                  [&](auto k) { return region_[mixture.inputs[k]].slope(0); });
  }

  void penalise(double value, double low, double high) {
    const double multiplier = multipliers_[pulls_.size()],
                 shifted = value + multiplier / stiffness_;
    const double excess = shifted - std::clamp(shifted, low, high);
    pulls_.push_back(stiffness_ * excess);
    value_ += stiffness_ * excess * excess / 2;
  }

  // It aims a margin inside each limit, since it comes from outside.
  void evaluate() {
    if (!pulls_.empty()) return;
    const Vector values = problem_.values({x_, x_.size()});
    value_ = problem_.score(values.data()).second;
    for (std::size_t k = 0; k < values.size(); ++k)
      penalise(values[k], problem_[k].low + SearchProblem::margin,
               problem_[k].high - SearchProblem::margin);
    for (const Sum& mixture : region_.mixtures())
      penalise((sum(picked(x_, mixture.inputs)) - mixture.total) / mixture_width(mixture), 0, 0);
  }

  void differentiate() {
    const std::size_t width = problem_.width();
    const Vector all = problem_.slopes({x_, x_.size()});
    slopes_ = generate(x_.size(), [&](std::size_t j) {
      return sum_of(width,
                    [&](auto k) { return (problem_[k].weight + pulls_[k]) * all[j * width + k]; });
    });
    for (std::size_t m = 0; m < region_.mixtures().size(); ++m) {
      const double pull = pulls_[width + m] / mixture_width(region_.mixtures()[m]);
      for (const std::size_t j : region_.mixtures()[m].inputs) slopes_[j] += pull;
    }
    for (std::size_t j = 0; j < x_.size(); ++j) slopes_[j] *= region_[j].slope(shares_[j]);
  }

  const SearchProblem& problem_;
  const Region& region_;
  Vector shares_, x_, multipliers_;
  Vector pulls_, slopes_;  // of the penalties and of the whole; empty until they are asked for
  // The first stiffness keeps a descent within about 1% of an output's range of its limit.
  double stiffness_ = 100, last_miss_ = infinity, value_ = 0;
};

/// One point that is no worse than `start`, with its score.
inline Population polished(const SearchProblem& problem, const Region& region,
                           const Vector& start) {
  constexpr std::size_t most_descents = 14, halvings = 40;
  const Indices axes = indices_where(region.dim(), [&](auto j) { return !region[j].discrete(); });
  if (axes.empty() || !problem.has_slopes()) return problem.scored(start);
  Lagrangian function(problem, region, start);
  for (std::size_t descent = 0; descent < most_descents; ++descent) {
    polish(function, region, axes, 1e-22, 40 + 4 * axes.size());
    if (function.update() < SearchProblem::margin / 8) break;
  }
  // A descent may stall on a kink just outside a limit. The way back then crosses that limit.
  const Vector first = region.shares({start, region.dim()});
  Vector way = function.point();
  Population found = problem.scored(region.at(way));
  for (std::size_t k = 1; k <= halvings && found.scores[0].first > 0; ++k)
    for (std::size_t j = 0; j < first.size(); ++j)
      way.push_back(way[j] + std::ldexp(first[j] - way[j], -static_cast<int>(k)));
  if (way.size() > first.size()) found = problem.scored(region.at(std::move(way)));
  found.add(problem.scored(start));
  return found.best(1);
}

}  // namespace hypercross::detail
