// What the dense solver knows of its error: a prior, and each row's variance when it is left out.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>

#include "draws.hpp"

namespace hypercross::detail {

/// The form in which a model keeps a prior, with the `noise` on each training row.
inline Prior stored_prior(const ProductPrior& prior, const Space& axes, Vector noise) {
  constexpr int max_depth = 14;  // Finer levels add next to nothing to a variance, and cost much.
  const auto finest = [&](std::size_t axis) {
    int top = prior.finest(axis);
    while (!is_spectral(*prior.bases[axis]) && prior.bases[axis]->depth(top) > max_depth) --top;
    return top;
  };
  int levels = 1;
  for (std::size_t axis = 0; axis < prior.dim(); ++axis) levels = std::max(levels, finest(axis));
  Vector variances;
  for (std::size_t c = 0; c < prior.components(); ++c)
    for (std::size_t axis = 0; axis < prior.dim(); ++axis)
      for (int level = 1, top = finest(axis); level <= levels; ++level)
        variances.push_back(level <= top ? prior.variance(c, axis, level) : 0);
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
      kept.prior = stored_prior(prior_, solution.space, group_.known);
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
