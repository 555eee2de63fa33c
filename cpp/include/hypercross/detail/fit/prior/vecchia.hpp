// Tunes the stationary prior on Vecchia's (1988) likelihood, in which each row is given only its
// nearest neighbours among the earlier rows.
#pragma once

#include <cmath>
#include <cstddef>
#include <functional>
#include <utility>
#include <vector>

#include "evidence.hpp"
#include "local_kriging.hpp"

namespace hypercross::detail {

/// It keeps references to its arguments. The neighbours are those under the `first` parameters.
class VecchiaLikelihood final : public Loss {
 public:
  VecchiaLikelihood(const RowGroups& groups, const Indices& axes, const Vector& first,
                    const std::function<void()>& advance)
      : groups_(groups), axes_(axes), advance_(advance) {
    // A trial predicts about so many rows, which stand for all. The first rows of a group tell of
    // the widest bells, so each of those counts.
    constexpr std::size_t predicted_rows = 1500, first_rows = 50;
    const std::size_t stride = ceil_div(total_rows(groups), predicted_rows);
    const StationaryPrior prior = prior_at(first);
    for (const RowGroup& group : groups) {
      const Indices centres = indices_where(
          group.size(), [&](std::size_t i) { return i < first_rows || i % stride == 0; });
      sets_.push_back(earlier_neighbours(prior.stretched(group.unit), centres));
      for (const std::size_t i : centres) counts_.push_back(i < first_rows ? 1 : real(stride));
    }
  }

  double loss(const Vector& parameters) override {
    advance_();
    here_ = terms(parameters);
    return sum_of(counts_.size(), [&](std::size_t i) {
      return counts_[i] * (square(here_.errors[i]) * std::exp(-here_.logs[i]) + here_.logs[i]) / 2;
    });
  }

  /// Fisher's information, from finite differences.
  Curvature curvature(const Vector& parameters) override {
    constexpr double step = 1e-3;
    const std::size_t n = counts_.size();
    Curvature found{Vector(parameters.size()), Matrix(2 * n, parameters.size())};
    for (std::size_t p = 0; p < parameters.size(); ++p) {
      Vector moved = parameters;
      moved[p] += step;
      const Terms there = terms(moved);
      for (std::size_t i = 0; i < n; ++i) {
        const double error = here_.errors[i], precision = std::exp(-here_.logs[i]);
        const double by_error = (there.errors[i] - error) / step,
                     by_log = (there.logs[i] - here_.logs[i]) / step;
        found.slopes[p] += counts_[i] * (by_error * error * precision +
                                         by_log * (1 - square(error) * precision) / 2);
        found.root(i, p) = by_error * std::sqrt(counts_[i] * precision);
        found.root(n + i, p) = by_log * std::sqrt(counts_[i] / 2);
      }
    }
    return found;
  }

 private:
  // For each predicted row: its error, and the logarithm of its variance.
  struct Terms {
    Vector errors, logs;
  };

  StationaryPrior prior_at(const Vector& parameters) const {
    return {parameters, axes_, groups_[0].unit.cols()};
  }

  Terms terms(const Vector& parameters) const {
    const StationaryPrior prior = prior_at(parameters);
    Terms found;
    for (std::size_t g = 0; g < groups_.size(); ++g) {
      const RowGroup& group = groups_[g];
      const LocalPredictions local =
          krige_locally(prior, prior.stretched(group.unit), group.noise(prior), sets_[g]);
      for (std::size_t i = 0; i < local.variances.size(); ++i) {
        double error = group.values[sets_[g].centres[i]];
        sets_[g].for_each(i, [&](std::size_t k, std::size_t j) {
          error -= local.weights(i, k) * group.values[j];
        });
        found.errors.push_back(error);
        found.logs.push_back(std::log(local.variances[i]));
      }
    }
    return found;
  }

  const RowGroups& groups_;
  const Indices& axes_;
  const std::function<void()>& advance_;
  std::vector<NeighbourSets> sets_;
  Vector counts_;
  Terms here_;
};

/// The parameters of a StationaryPrior on these `axes`. The loss is that of the exact likelihood,
/// so that it compares with those of other families.
inline Mode tune_stationary(const RowGroups& groups, const Indices& axes,
                            const std::function<void()>& advance) {
  Mode mode{Vector(StationaryPrior::size(axes.size()))};
  for (const int trials : {4, 14}) {  // The metric moves the neighbours, so it takes two rounds.
    VecchiaLikelihood likelihood(groups, axes, mode.parameters, advance);
    mode = find_mode(likelihood, mode.parameters, trials, negligible_gain);
  }
  const StationaryPrior prior(mode.parameters, axes, groups[0].unit.cols());
  mode.loss = hyperprior_loss(mode.parameters) + sum_of(groups.size(), [&](std::size_t g) {
                return Likelihood(groups[g], prior).loss;
              });
  return mode;
}

}  // namespace hypercross::detail
