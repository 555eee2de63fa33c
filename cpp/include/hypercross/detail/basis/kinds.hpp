// The list of the kinds of basis.
#pragma once

#include <memory>
#include <stdexcept>

#include "../../limits.hpp"
#include "../support/checks.hpp"
#include "basis.hpp"
#include "category.hpp"
#include "fourier.hpp"
#include "gap.hpp"
#include "haar.hpp"
#include "legendre.hpp"
#include "linear.hpp"
#include "periodic_linear.hpp"

namespace hypercross::detail {

template <class Kind>
SharedBasis shared_basis() {
  static const SharedBasis basis = std::make_shared<const Kind>();
  return basis;
}

/// Throws std::invalid_argument for a recipe that names none.
inline SharedBasis make_basis(const Basis::Recipe& recipe) {
  if (recipe.gap) return std::make_shared<const GapBasis>(make_basis({recipe.kind, recipe.labels}));
  require((recipe.kind == CategoryBasis::kind) == (recipe.labels > 0),
          "a category, and nothing else, needs labels");
  require_at_most(recipe.labels, max_labels, "labels");
  switch (recipe.kind) {
    case HaarBasis::kind:
      return shared_basis<HaarBasis>();
    case LinearBasis::kind:
      return shared_basis<LinearBasis>();
    case LegendreBasis::kind:
      return shared_basis<LegendreBasis>();
    case FourierBasis::kind:
      return shared_basis<FourierBasis>();
    case PeriodicLinearBasis::kind:
      return shared_basis<PeriodicLinearBasis>();
    case CategoryBasis::kind:
      return std::make_shared<const CategoryBasis>(recipe.labels);
    default:
      throw std::invalid_argument("a basis is unknown");
  }
}

inline SharedBasis dyadic_basis(int degree) {
  require(degree == 0 || degree == 1, "the degree must be 0 or 1");
  return degree == 0 ? shared_basis<HaarBasis>() : shared_basis<LinearBasis>();
}

}  // namespace hypercross::detail
