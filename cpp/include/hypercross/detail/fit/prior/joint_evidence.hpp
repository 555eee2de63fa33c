// Tunes a prior together with the way in which the rows are read: a transform, or a second noise.
#pragma once

#include <cstddef>
#include <functional>
#include <utility>

#include "evidence.hpp"

namespace hypercross::detail {

/// Parameters that change a group's values or its noise. Each is about standard normal beforehand.
class Reading {
 public:
  Reading() = default;
  Reading(const Reading&) = delete;
  Reading& operator=(const Reading&) = delete;
  virtual ~Reading() = default;

  virtual std::size_t size() const = 0;

  /// Sets what it changes in the group. Returns minus the logarithm of its Jacobian determinant,
  /// which makes the evidence that of the user's values.
  virtual double apply(const double* parameters, RowGroup& group) const = 0;
};

/// The reading's parameters follow the family's. It keeps references to both.
class JointEvidence final : public Loss {
 public:
  JointEvidence(const Family& family, const Reading& reading, RowGroup group,
                const std::function<void()>& advance)
      : family_(family),
        reading_(reading),
        groups_{std::move(group)},
        evidence_(family, groups_, advance) {}

  double loss(const Vector& parameters) override {
    jacobian_ = reading_.apply(parameters.data() + family_.size(), groups_[0]);
    return std::isfinite(jacobian_) ? jacobian_ + evidence_.loss(parameters) : infinity;
  }

  /// A reading is cheap beside a covariance, so its slopes come from differences.
  Curvature curvature(const Vector& parameters) override {
    constexpr double step = 1e-6;
    const ProductPrior prior = family_.prior(parameters);
    const RowGroup& group = groups_[0];
    const Vector noise = group.own_noise(prior);
    RowChanges changes{Matrix(reading_.size(), group.size()),
                       Matrix(reading_.size(), group.size())};
    Vector slopes(parameters.size());
    RowGroup moved = group;
    for (std::size_t p = 0; p < reading_.size(); ++p) {
      Vector trial = parameters;
      trial[family_.size() + p] += step;
      slopes[family_.size() + p] =
          (reading_.apply(trial.data() + family_.size(), moved) - jacobian_) / step;
      const Vector other = moved.own_noise(prior);
      for (std::size_t i = 0; i < group.size(); ++i) {
        changes.values(p, i) = (moved.values[i] - group.values[i]) / step;
        changes.noise(p, i) = (other[i] - noise[i]) / step;
      }
    }
    Curvature found = evidence_.curvature_with(parameters, changes);
    add_multiple(1, slopes, found.slopes);
    return found;
  }

 private:
  const Family& family_;
  const Reading& reading_;
  RowGroups groups_;
  Evidence evidence_;
  double jacobian_ = 0;
};

/// From `start`, to which it adds typical values for any parameters that are lacking. The group is
/// left as the best parameters read it.
inline Mode find_joint_mode(const Family& family, const Reading& reading, RowGroup& group,
                            Vector start, int trials, const std::function<void()>& advance) {
  start.resize(family.size() + reading.size());
  JointEvidence evidence(family, reading, group, advance);
  Mode mode = find_mode(evidence, start, trials, negligible_gain);
  reading.apply(mode.parameters.data() + family.size(), group);
  return mode;
}

}  // namespace hypercross::detail
