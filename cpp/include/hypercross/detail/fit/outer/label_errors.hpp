// The error to expect under each label of a category. The pooled one can be far too hopeful for the
// few costly runs among many cheap ones.
#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include "../../../description.hpp"
#include "../solve/solution.hpp"

namespace hypercross::detail {

/// It shares out the `stated` error of an output as the residuals of its unseen rows do.
inline std::vector<LabelError> label_errors(const HeldOut& unseen, const Domain& domain,
                                            std::size_t output, double stated) {
  constexpr double most_labels = 50;  // With more, each would have few rows.
  const double pooled = unseen.squared_error();
  std::vector<LabelError> found;
  for (std::size_t axis = 0; axis < domain.dim() && pooled > 0; ++axis) {
    if (domain[axis].values().kind != Values::labels || domain[axis].width() > most_labels)
      continue;
    for (std::size_t label = 0; real(label) < domain[axis].width(); ++label) {
      const Indices own = indices_where(unseen.residuals.size(), [&](std::size_t i) {
        return unseen.rows.at(i, axis) == real(label);
      });
      if (own.empty()) continue;
      const Vector weights =
          generate(own.size(), [&](std::size_t j) { return unseen.rows.sample_weight(own[j]); });
      const double squared = weighted_mean(squares_of(picked(unseen.residuals, own)), weights);
      found.push_back({axis, label, output, own.size(), stated * std::sqrt(squared / pooled)});
    }
  }
  return found;
}

}  // namespace hypercross::detail
