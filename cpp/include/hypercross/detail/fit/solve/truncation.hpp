// Cuts an expansion down to the blocks that matter where the rows lie.
//
// The prior's polynomials are orthogonal on a wider box than the rows fill. On the rows they are
// nearly collinear, so a small coefficient there does not mean a small term. They are therefore
// exchanged for polynomials that are orthogonal on the rows before any is dropped.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../basis/transform.hpp"
#include "../prior/product_prior.hpp"

namespace hypercross::detail {

/// For each axis, functions that are orthonormal under that input's distribution, and that span the
/// same levels. A space with tables keeps its own functions, which are local.
class RowBasis {
 public:
  /// Up to each axis's `finest` level, for the rows at these unit points.
  RowBasis(const Bases& bases, std::vector<int> finest, View unit)
      : finest_(std::move(finest)), factors_(bases.size()) {
    // So much of the measure lies evenly on the whole axis. A dropped term is then at most a
    // hundred times as large outside the rows as among them, and the change of basis is well
    // conditioned.
    constexpr double even_share = 1e-4;
    if (std::none_of(bases.begin(), bases.end(),
                     [](const SharedBasis& basis) { return is_spectral(*basis); }))
      return;
    for (std::size_t axis = 0; axis < bases.size(); ++axis) {
      const Matrix values = tabulated(*bases[axis], finest_[axis], column_of(unit, axis));
      Matrix moments(values.rows(), values.rows());
      for (std::size_t f = 0; f < values.rows(); ++f) moments(f, f) = even_share;
      add_gram(values.view().transposed(), moments, (1 - even_share) / real(unit.rows));
      moments(0, 0) = 1;
      factors_[axis] = Cholesky(std::move(moments));
    }
  }

  int finest(std::size_t axis) const { return finest_[axis]; }

  /// The upper triangle that takes one axis's coefficients to those of these functions.
  const Matrix& change(std::size_t axis) const { return factors_[axis].upper(); }

  /// From a space's coefficients, in any number of columns, to those of these functions.
  Vector from_space(const Space& space, Vector coefficients) const {
    return changed(space, std::move(coefficients),
                   [](const Cholesky& factor) { return factor.upper(); });
  }

  /// The way back.
  Vector to_space(const Space& space, Vector coefficients) const {
    return changed(space, std::move(coefficients), [](const Cholesky& factor) {
      return factor.whiten_transposed(Matrix::identity(factor.size()));
    });
  }

 private:
  template <class MatrixOf>
  Vector changed(const Space& space, Vector coefficients, const MatrixOf& matrix_of) const {
    for (std::size_t axis = 0; axis < space.dim(); ++axis)
      if (factors_[axis].size() > 1)
        for_each_pole(space.blocks(), axis, coefficients.data(), coefficients.size() / space.size(),
                      matrix_step(space.blocks().basis(axis), finest_[axis],
                                  entries_of(matrix_of(factors_[axis]))));
    return coefficients;
  }

  std::vector<int> finest_;
  std::vector<Cholesky> factors_;
};

/// The blocks of a space, by the energy that each gives for what it costs a prediction.
class Truncation {
 public:
  /// The `coefficients` are those of a RowBasis.
  Truncation(Space space, const Vector& coefficients)
      : space_(std::move(space)), energies_(block_energies(space_, coefficients)) {
    constexpr double coefficients_per_corner = 20;  // What reading one corner of a cell costs.
    const Blocks& blocks = space_.blocks();
    order_ = ascending_order(generate(blocks.count(), [&](std::size_t b) {
      const double corners = blocks.has_tables() ? std::exp2(real(blocks[b].size())) : 0;
      return energies_[b] / (real(blocks.size(b)) + coefficients_per_corner * corners);
    }));
  }

  /// Without an energy of up to `allowance`, but with at least the `least` best coefficients.
  Space keep(double allowance, double least = 0) const {
    const Blocks& blocks = space_.blocks();
    std::vector<bool> kept(blocks.count(), true);
    double left = real(blocks.size());
    for (const std::size_t b : order_) {
      allowance -= energies_[b];
      left -= real(blocks.size(b));
      if (allowance < 0 || left < least) break;
      kept[b] = false;
    }
    BlockList some = closure_within(space_, std::move(kept));
    return some.size() == blocks.count() ? space_ : with_blocks(space_, std::move(some));
  }

 private:
  Space space_;
  Vector energies_;
  Indices order_;
};

}  // namespace hypercross::detail
