// Legendre's polynomials, and Fourier series for periodic inputs, for smooth functions.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "../prior/polynomial_family.hpp"
#include "product_candidate.hpp"

namespace hypercross::detail {

/// The smooth counterpart of each dyadic basis.
inline Space polynomial_axes(const Space& dyadic) {
  Bases bases;
  for (const SharedBasis& basis : dyadic.blocks().bases()) {
    Basis::Recipe recipe = basis->recipe();
    if (recipe.kind == LinearBasis::kind) recipe.kind = LegendreBasis::kind;
    if (recipe.kind == PeriodicLinearBasis::kind) recipe.kind = FourierBasis::kind;
    bases.push_back(make_basis(recipe));
  }
  return make_axes(scales_of(dyadic), std::move(bases));
}

class PolynomialCandidate : public ProductCandidate {
 public:
  /// Whether they are worth a search on these axes. With more inputs or labels it is slow, and the
  /// terms are too many. On many rows of many inputs it takes as long as the rest of the fit, and
  /// is kept for independent inputs, as a simulator's are.
  static bool applies(const Survey& survey, const Space& axes) {
    constexpr std::size_t most_inputs = 64, most_labels = 100, most_related_inputs = 12;
    constexpr double related = 0.5;  // a multiple correlation that no design has
    std::size_t labels = 0;
    for (const SharedBasis& basis : axes.blocks().bases()) labels += basis->recipe().labels;
    if (!survey.few_rows() && survey.active_inputs() > most_related_inputs &&
        survey.dependence > related)
      return false;
    return !axes.blocks().has_tables() && survey.active_inputs() <= most_inputs &&
           labels <= most_labels;
  }

  /// On the box of a space and, if `fixed`, its blocks.
  PolynomialCandidate(Tuner& tuner, const Space& space, bool fixed)
      : ProductCandidate(tuner, space, widened(space), fixed),
        finest_(finest_levels(axes(), survey().sample)) {
    // With more inputs, the rows cannot decide as many degrees of each.
    const std::size_t smooth =
        indices_where(space.dim(), [&](std::size_t axis) {
          return finest_[axis] > 0 && is_spectral(space.blocks().basis(axis));
        }).size();
    const int degree = smooth <= 3 ? 40 : (smooth <= 6 ? 24 : 14);
    for (std::size_t axis = 0; axis < space.dim(); ++axis)
      finest_[axis] = std::min(finest_[axis], fixed ? space.blocks().finest(axis) : degree);
  }

  double margin() const override { return box_margin; }

 protected:
  SharedFamily family(const PolynomialHyperprior& hyperprior,
                      NoisePrior noise = PolynomialFamily::usual_noise) const {
    return std::make_shared<const PolynomialFamily>(axes().blocks().bases(), finest_, hyperprior,
                                                    noise);
  }

 private:
  // The prior's box is wider than the model's by so much on each side. On the model's own box the
  // prior would expect wild swings at the faces, and know nothing past them.
  static constexpr double box_margin = 0.3;

  static Space widened(const Space& space) {
    std::vector<Scale> scales = scales_of(space);
    for (std::size_t axis = 0; axis < space.dim(); ++axis) {
      const Scale own = scales[axis];
      const Vector ends{own.low() - box_margin * own.width(),
                        own.high() + box_margin * own.width()};
      if (space.blocks().basis(axis).traits().extrapolates && std::isfinite(ends[1] - ends[0]))
        scales[axis] = Scale(ends, own.values());
    }
    return {Domain(std::move(scales)), space.blocks()};
  }

  // A few dozen rows hardly tell polynomials from wavelets, and most such functions are smooth. On
  // very many rows their terms are limited and dear, while wavelets come ever nearer to the noise.
  double head_start(std::size_t rows) const override {
    constexpr double smoothness = 4, loss_per_row = 0.02;
    return smoothness - loss_per_row * real(rows) *
                            std::log(std::max(survey().distinct() / budget::dense_rows, 1.0));
  }

  SharedFamily noisy_family() const override {
    return family(similar_inputs, noisy_measurements(PolynomialFamily::usual_noise));
  }

  std::vector<Tuned> search_first(const Target& target, double rival) override {
    constexpr int trials = 40;  // The noise may have to fall through a dozen powers of ten.
    constexpr double first_gain = 0.25;       // The evidence has long, shallow valleys.
    constexpr double hopeless_per_input = 2;  // No other hyperprior makes up for so much.
    std::vector<Tuned> found{
        tuner().first_search(target, axes(), family(distinct_inputs), trials, first_gain)};
    if (found[0].cost() > rival + hopeless_per_input * real(survey().active_inputs()) ||
        error_of(target, found[0]) < precise_squared_error)
      return found;
    for (const PolynomialHyperprior& hyperprior : {similar_inputs, linear_trend})
      found.push_back(tuner().first_search(target, axes(), family(hyperprior), trials));
    return found;
  }

  std::vector<int> finest_;
};

}  // namespace hypercross::detail
