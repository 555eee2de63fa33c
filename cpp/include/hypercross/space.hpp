// The space of functions that a model lies in.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "detail/basis/blocks.hpp"
#include "detail/basis/cross.hpp"
#include "detail/basis/kinds.hpp"
#include "detail/basis/marginals.hpp"
#include "detail/support/checks.hpp"
#include "domain.hpp"
#include "limits.hpp"

namespace hypercross {

/// A domain and a downward-closed set of blocks. Immutable, and cheap to copy.
class Space {
 public:
  /// The hyperbolic cross: functions that are piecewise constant (degree 0), or continuous and
  /// piecewise multilinear (degree 1), on the dyadic boxes of measure 2^-level. No term depends on
  /// more than `max_order` axes. A number in place of the domain gives that unit cube.
  /// Throws std::invalid_argument, or std::length_error past the limits.
  Space(const Domain& domain, int level, int degree = 0, std::size_t max_order = max_dim)
      : Space(domain, detail::hyperbolic_cross(detail::dyadic_basis(degree), domain.dim(), level,
                                               max_order)) {}

  /// The polynomials of total degree at most `level`.
  static Space polynomial(const Domain& domain, int level, std::size_t max_order = max_dim) {
    return {domain, detail::hyperbolic_cross(detail::shared_basis<detail::LegendreBasis>(),
                                             domain.dim(), level, max_order)};
  }

  /// Any downward-closed set of blocks, each given as one wavelet level for every axis.
  static Space from_blocks(const Domain& domain, const std::vector<std::vector<int>>& levels,
                           int degree = 0) {
    std::vector<detail::Block> blocks;
    for (const std::vector<int>& block : levels) {
      detail::require(block.size() == domain.dim(), "a block needs one level for each axis");
      blocks.push_back(detail::sparse_block(block.data(), block.size()));
    }
    return {domain, detail::Blocks(detail::Bases(domain.dim(), detail::dyadic_basis(degree)),
                                   std::move(blocks))};
  }

  std::size_t dim() const { return domain().dim(); }
  int degree() const { return parts_->blocks.continuous() ? 1 : 0; }
  int level() const { return parts_->blocks.level(); }
  const Domain& domain() const { return parts_->domain; }

  /// "dyadic", "polynomial", "periodic" or "category".
  std::string_view basis(std::size_t axis) const {
    detail::require(axis < dim(), "the axis must be below the dimension");
    return domain()[axis].values().kind == detail::Values::circle
               ? "periodic"
               : blocks().basis(axis).traits().name;
  }

  /// The number of weights, p.
  std::size_t size() const { return parts_->blocks.size(); }

  /// The samples that one pass of Kaczmarz needs: ceil(c1 · p · ln 2^level), with level at least 1.
  std::uint64_t sample_size(double c1 = 3.5) const {
    const double samples =
        c1 * static_cast<double>(size()) * (std::max(level(), 1) * std::log(2.0));
    detail::require(samples > 0 && samples < 1e19, "c1 must be positive and of a sensible size");
    return static_cast<std::uint64_t>(std::ceil(samples));
  }

  // Whatever names a type of `detail` is for the library's own use.
  Space(const Domain& domain, detail::Blocks blocks)
      : parts_(std::make_shared<const Parts>(Parts{domain, std::move(blocks)})) {
    detail::require(domain.dim() == parts_->blocks.dim(), "the blocks do not match the domain");
    for (std::size_t axis = 0; axis < domain.marginals().size(); ++axis)
      detail::check_marginal(parts_->blocks.basis(axis), domain.marginals()[axis],
                             parts_->blocks.finest(axis));
    for (std::size_t axis = 0; axis < dim(); ++axis)
      check_axis(domain[axis], parts_->blocks.basis(axis));
  }
  const detail::Blocks& blocks() const { return parts_->blocks; }
  std::shared_ptr<const detail::Blocks> shared_blocks() const { return {parts_, &parts_->blocks}; }
  /// The same functions of the inner coordinates, on which the kernels and the fit work.
  Space inner() const { return domain().warped() ? Space(domain().inner(), blocks()) : *this; }

 private:
  static void check_axis(const Scale& scale, const detail::Basis& basis) {
    const detail::Values values = scale.values();
    const double labels = values.kind == detail::Values::labels ? scale.width() : 0;
    const bool wraps = values.kind == detail::Values::circle;
    detail::require(values.gap == basis.traits().gap && labels == basis.recipe().labels &&
                        (labels == 0 || scale.low() == -0.5) &&
                        !(wraps && basis.traits().extrapolates),
                    "the basis of an input does not suit its values");
  }

  struct Parts {
    Domain domain;
    detail::Blocks blocks;
  };
  std::shared_ptr<const Parts> parts_;
};

namespace detail {

/// One axis's marginal when it is uniform in the user's units. It is empty if the axis's functions
/// are then orthonormal.
inline Marginal uniform_marginal(const Space& space, std::size_t axis) {
  const Basis& basis = space.blocks().basis(axis);
  const Scale& scale = space.domain()[axis].inner();
  if (basis.traits().orthonormal && scale.pieces() == 1) return {};
  return uniform_marginal(basis, scale.knots(), space.blocks().finest(axis));
}

/// That of the training inputs on a learned box, and otherwise the uniform one.
inline Marginal own_marginal(const Space& space, std::size_t axis) {
  return space.domain().learned() ? space.domain().marginals()[axis]
                                  : uniform_marginal(space, axis);
}

/// For the calls that work row by row or at nested points.
inline void require_intervals(const Space& space, const char* call) {
  for (std::size_t axis = 0; axis < space.dim(); ++axis)
    if (!space.domain()[axis].plain() || !space.blocks().basis(axis).traits().sparse)
      throw std::invalid_argument(std::string(call) + " does not support input " +
                                  std::to_string(axis) +
                                  ", which is a category, is periodic or can be missing");
}

}  // namespace detail
}  // namespace hypercross
