// What the dense solver knows of its error: a prior, and each row's variance when it is left out.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>

#include "draws.hpp"

namespace hypercross::detail {

/// The form in which a model keeps a prior, with the `noise` on each training row. The posterior
/// has the `usual` variance at a new point.
inline Prior stored_prior(const ProductPrior& prior, const Space& axes, Vector noise,
                          double usual) {
  constexpr int max_depth = 14;  // Finer levels add next to nothing to a variance, and cost much.
  // Nor does a level that, with all that it multiplies, stays far below that variance. It must stay
  // below the noise too, which is all the variance at a row. A deviation then moves by about 1% at
  // most.
  constexpr double of_usual = 1e-3, least_of_noise = 1e-4, most_of_noise = 0.1;
  const double quietest = *std::min_element(noise.begin(), noise.end());
  const double least =
      std::clamp(of_usual * usual, least_of_noise * quietest, most_of_noise * quietest);
  std::vector<int> tops;
  for (std::size_t c = 0; c < prior.components(); ++c) {
    const double whole = prior.amplitudes[c] * std::exp(prior.log_product(c));
    for (std::size_t axis = 0; axis < prior.dim(); ++axis) {
      const Basis& basis = *prior.bases[axis];
      int top = prior.levels();
      while (top > 0 && (whole * prior.energy(c, axis, top) <= least ||
                         (!is_spectral(basis) && basis.depth(top) > max_depth)))
        --top;
      tops.push_back(top);
    }
  }
  const int levels = std::max(*std::max_element(tops.begin(), tops.end()), 1);
  Vector variances;
  for (std::size_t row = 0; row < tops.size(); ++row)
    for (int level = 1; level <= levels; ++level)
      variances.push_back(
          level <= tops[row] ? prior.variance(row / prior.dim(), row % prior.dim(), level) : 0);
  return {with_blocks(axes, {Block()}), std::move(variances), prior.amplitudes, std::move(noise),
          prior.constant};
}

class DensePosterior final : public SolverPosterior {
 public:
  /// The system had this `noise` on the rows of the `group`, and gave the function these
  /// `variances` at the unseen ones. A new row has `usual_noise`.
  DensePosterior(ProductPrior prior, RowGroup group, Vector noise, Vector variances,
                 double usual_noise)
      : prior_(std::move(prior)),
        group_(std::move(group)),
        variances_(std::move(variances)),
        usual_noise_(usual_noise) {
    group_.known = std::move(noise);
  }

  RawPosterior keep(const Keeping& keeping, const Solution& solution) const override {
    const double mean = sum(variances_) / real(variances_.size());
    const Draws draws =
        draw_errors(solution, prior_, group_, real(group_.size()), mean, keeping.limit);
    RawPosterior kept{{},           draws.kept(keeping), {}, std::min(mean, draws.omitted),
                      usual_noise_, variances_};
    if (keeping.survey.few_rows()) {
      const double usual = variances_.empty() ? 0 : median(variances_);
      kept.prior = stored_prior(prior_, solution.space, group_.known, usual);
    } else {  // A model of many rows keeps none of them.
      kept.unseen_variances = drawn_variances(kept.draws, solution.unseen.rows.X);
      for (double& variance : kept.unseen_variances) variance += kept.floor;
    }
    return kept;
  }

 private:
  ProductPrior prior_;
  RowGroup group_;
  Vector variances_;
  double usual_noise_;
};

}  // namespace hypercross::detail
