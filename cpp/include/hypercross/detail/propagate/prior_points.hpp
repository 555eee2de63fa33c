// Where the inputs may lie before anything is measured, given those that are known.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <stdexcept>
#include <utility>
#include <vector>

#include "../../inputs.hpp"
#include "../../model.hpp"
#include "../anova/own_inputs.hpp"
#include "../sampling/point_map.hpp"

namespace hypercross::detail {

/// The model's own inputs. Those of a learned box take only the training rows' values, so here they
/// are even between their ends instead, unless they are labels or never varied.
inline Inputs continuous_inputs(const Model& model) {
  const Domain& domain = model.space().domain();
  const Description& description = model.description();
  if (description.declared.has_value()) return description.declared.value();
  std::vector<Input> each;
  for (std::size_t j = 0; j < domain.dim(); ++j) {
    double low = domain[j].low(), high = domain[j].high();
    if (domain.learned() && model.uncertainty() != nullptr)
      if (const Vector& levels = model.uncertainty()->design().levels[j]; levels.size() == 1)
        low = high = domain[j].from_inner(levels[0]);
    each.push_back(even_input(domain[j], low, high));
  }
  return Inputs(std::move(each),
                description.observed ? description.observed.value().options() : InputsOptions());
}

/// The distribution of some Inputs, given the values of a few.
class PriorPoints {
 public:
  /// `known` has a value for each input, or NaN. Throws std::invalid_argument if those break a sum.
  PriorPoints(const Inputs& inputs, Vector known)
      : known_(std::move(known)),
        sought_(indices_where(known_.size(), [&](auto j) { return std::isnan(known_[j]); })),
        map_(inputs, known_first()),
        scores_(known_.size()) {
    for (const std::size_t j : known_first())
      if (!std::isnan(known_[j])) scores_[j] = (score_of(j, false) + score_of(j, true)) / 2;
    const Vector point = points(Vector(sought_.size()), 1);
    for (const Sum& mixture : inputs.options().sums) {
      constexpr double rounding = 1e-6;
      const Indices& parts = mixture.inputs;
      const double room = sum_of(
          parts.size(), [&](auto k) { return inputs[parts[k]].high() - inputs[parts[k]].low(); });
      if (std::abs(sum(picked(point, parts)) - mixture.total) > rounding * room)
        throw std::invalid_argument("with the fixed inputs, the sum that holds " +
                                    inputs.name(parts[0]) + " cannot have its total of " +
                                    number_text(mixture.total));
    }
  }

  const Indices& sought() const { return sought_; }

  /// For so many rows of standard normal scores, each with one for every input that is sought.
  Vector points(const Vector& scores, std::size_t rows) const {
    const std::size_t dim = known_.size();
    Vector all = generate(rows * dim, [&](std::size_t i) { return scores_[i % dim]; });
    for (std::size_t i = 0; i < scores.size(); ++i)
      all[i / sought_.size() * dim + sought_[i % sought_.size()]] = scores[i];
    all = map_.at_scores({all, dim});
    for (std::size_t i = 0; i < all.size(); ++i)
      if (!std::isnan(known_[i % dim])) all[i] = known_[i % dim];
    return all;
  }

 private:
  Indices known_first() const {
    Indices order = indices_where(known_.size(), [&](auto j) { return !std::isnan(known_[j]); });
    append(order, sought_);
    return order;
  }

  // The least or the `greatest` score that gives an input its value, after those before it.
  double score_of(std::size_t j, bool greatest) const {
    const double farthest = map_.inputs().correlated(j) ? 2 * farthest_score : farthest_score;
    Vector scores = scores_;
    double low = -farthest, high = farthest;
    for (int halving = 0; halving < 50; ++halving) {
      scores[j] = (low + high) / 2;
      const double x = map_.at_scores({scores, scores.size()})[j];
      (x < known_[j] || (greatest && x == known_[j]) ? low : high) = scores[j];
    }
    // The first and the last value of a discrete input reach to the end of the scores.
    constexpr double usual = 3;
    return map_.inputs()[j].discrete() ? std::clamp(low, -usual, usual) : low;
  }

  Vector known_;
  Indices sought_;
  PointMap map_;
  Vector scores_;  // of the known inputs
};

}  // namespace hypercross::detail
