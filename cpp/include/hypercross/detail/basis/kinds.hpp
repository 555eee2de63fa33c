// The list of the kinds of basis.
#pragma once

#include <memory>
#include <stdexcept>

#include "../support/checks.hpp"
#include "basis.hpp"
#include "haar.hpp"
#include "linear.hpp"

namespace hypercross::detail {

template <class Kind>
SharedBasis shared_basis() {
  static const SharedBasis basis = std::make_shared<const Kind>();
  return basis;
}

/// Throws std::invalid_argument for a recipe that names none.
inline SharedBasis make_basis(const Basis::Recipe& recipe) {
  switch (recipe.kind) {
    case HaarBasis::kind:
      return shared_basis<HaarBasis>();
    case LinearBasis::kind:
      return shared_basis<LinearBasis>();
    default:
      throw std::invalid_argument("a basis is unknown");
  }
}

inline SharedBasis dyadic_basis(int degree) {
  require(degree == 0 || degree == 1, "the degree must be 0 or 1");
  return degree == 0 ? shared_basis<HaarBasis>() : shared_basis<LinearBasis>();
}

}  // namespace hypercross::detail
