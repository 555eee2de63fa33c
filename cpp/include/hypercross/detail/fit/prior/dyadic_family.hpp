// The family of priors for dyadic bases.
//
// Two components, a smooth and a rough one, decay level by level on each axis alone. Further ones,
// each flat down to a width of its own, are isotropic: they describe roughness that is alike in all
// directions, as in terrain.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "family.hpp"

namespace hypercross::detail {

class DyadicFamily final : public Family {
 public:
  static constexpr NoisePrior usual_noise{-3, 4, 1e-11};

  DyadicFamily(Bases bases, std::vector<int> finest, NoisePrior noise = usual_noise,
               Indices isotropic_axes = {})
      : Family(std::move(bases), std::move(finest), {noise, 1, 1e-12}),
        isotropic_(std::move(isotropic_axes)) {}

  /// With isotropic components on the axes of most detail. Their share starts as that of the noise.
  SharedFamily enlarged(Vector& parameters) const override {
    // Physical space has no more axes. With two or more inputs beside those, no error fell.
    constexpr std::size_t most_axes = 3;
    constexpr int coarse_levels = 3;
    const ProductPrior found = prior(parameters);
    const Vector detail = generate(found.dim(), [&](std::size_t axis) {
      return found.weighted_energy(axis, [&](int level) { return level > coarse_levels ? 1 : 0; });
    });
    Indices axes = descending_order(detail);
    while (!axes.empty() && (axes.size() > most_axes || detail[axes.back()] == 0)) axes.pop_back();
    if (axes.size() < 2 || !isotropic_.empty() || inputs_ > most_axes + 1) return nullptr;
    parameters[isotropic_share_.first] =
        std::min(std::log(found.noise) - typical_isotropic_share, 0.0) / isotropic_share_.deviation;
    return std::make_shared<const DyadicFamily>(bases(), finest(), noise(), std::move(axes));
  }

 private:
  static constexpr std::size_t products = 2;
  static constexpr std::size_t free_levels = 6;  // So many levels may each depart from the decay.
  static constexpr double typical_isotropic_share = -3;

  void describe(Logarithms& logs) const override {
    constexpr std::array<double, products> typical_shares{-0.5,
                                                          -2.5};  // Most of a function is smooth.
    for (std::size_t c = 0; c < products; ++c) {
      logs.share(c, typical_shares[c]);
      logs.add(share_, c);
      for (std::size_t a = 0; a < inputs_; ++a) describe_product(c, a, logs);
    }
    if (!isotropic_.empty()) describe_isotropic(logs);
  }

  // The energy has a strength at level 1, bends at level 2, and decays from there.
  void describe_product(std::size_t c, std::size_t a, Logarithms& logs) const {
    constexpr double typical_bend = -1;  // A trend is usually larger than its curvature.
    const std::size_t axis = active()[a], own = c * inputs_ + a;
    // The energy halves as fast as the basis allows, or as for a rough path.
    const double order = approximation_order(*bases()[axis]),
                 halvings = c == 0 ? 2 * order : (order + 1) / 2;
    const double decay =
        std::log(2.0) * halvings * std::exp(logs.value(decay_, c) + logs.value(own_decay_, own));
    for (int level = 1; level <= finest()[axis]; ++level) {
      const double bent = level > 1 ? 1 : 0, fall = decay * std::max(level - 2, 0);
      logs.energy(c, axis, level, bent * typical_bend - fall - std::log(real(inputs_)));
      logs.depends(decay_, c, -fall);
      logs.depends(own_decay_, own, -fall);
      logs.add(strength_, c);
      logs.add(relevance_, a);
      logs.add(own_strength_, own);
      logs.add(bend_, c, bent);
      logs.add(own_bend_, own, bent);
      if (const auto j = static_cast<std::size_t>(level); j > 1 && j - 2 < free_levels)
        logs.add(departure_, a * free_levels + j - 2);
    }
  }

  void describe_isotropic(Logarithms& logs) const {
    constexpr std::size_t widths = 7;
    constexpr double stride = 2;  // the levels from one width to the next
    const double cutoff =
        5 * std::log(2.0);  // the fall of a log variance for each level past a width
    for (std::size_t w = 0; w < widths; ++w) {
      const double fall = stride * real(w) * std::exp(logs.value(isotropic_decay_));
      logs.share(products + w, typical_isotropic_share - fall);
      logs.depends(isotropic_decay_, 0, -fall);
      logs.add(isotropic_share_, 0);
      for (std::size_t k = 0; k < isotropic_.size(); ++k)
        for (int level = 1; level <= finest()[isotropic_[k]]; ++level) {
          const double past = cutoff * (level - 2 - stride * real(w) - logs.value(stretch_, k));
          const double cut = std::max(past, 0.0) + std::log1p(std::exp(-std::abs(past)));
          logs.energy(products + w, isotropic_[k], level,
                      std::log(real(bases()[isotropic_[k]]->count(level))) - cut);
          logs.depends(stretch_, k, cutoff * std::exp(past - cut));
        }
    }
  }

  Indices isotropic_;
  std::size_t inputs_ = active().size();
  // What is "own" belongs to one product and one axis.
  Parameters share_ = declare(products, 2);
  Parameters strength_ = declare(products, 1.5), own_strength_ = declare(products * inputs_, 1);
  Parameters relevance_ = declare(inputs_, 2);
  Parameters bend_ = declare(products, 1), own_bend_ = declare(products * inputs_, 1);
  Parameters decay_ = declare(products, 0.4), own_decay_ = declare(products * inputs_, 0.3);
  Parameters departure_ = declare(inputs_ * free_levels, 0.7);
  Parameters isotropic_share_ = declare(1, 2), isotropic_decay_ = declare(1, 0.6);
  Parameters stretch_ = declare(3, 1.5);
};

}  // namespace hypercross::detail
