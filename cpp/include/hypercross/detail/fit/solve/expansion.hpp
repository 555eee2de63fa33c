// From the dual form of a posterior mean, which is a sum of covariances with the rows, to its
// coefficients in a RowBasis. Each is exact, whatever other blocks the space has.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "../../operator/kernels_terms.hpp"
#include "selection.hpp"
#include "truncation.hpp"

namespace hypercross::detail {

/// It keeps references to its arguments.
class Expansion {
 public:
  Expansion() = default;
  Expansion(const Expansion&) = delete;
  Expansion& operator=(const Expansion&) = delete;
  virtual ~Expansion() = default;

  /// Blocks that should hold all of the mean but an energy of about `negligible`.
  virtual BlockList likely_blocks(double negligible) const = 0;

  /// `duals` has a row for each training row, and the result has as many columns.
  virtual Vector coefficients(const Space& space, const Vector& duals) = 0;
};

/// For bases with tables, where a coefficient is its variance times the adjoint's sum.
class TableExpansion final : public Expansion {
 public:
  TableExpansion(const ProductPrior& prior, const Space& axes, View X)
      : prior_(prior), axes_(axes), X_(X) {}

  BlockList likely_blocks(double /*negligible*/) const override {
    return blocks_of(
        choose_space(prior_, axes_, real(X_.rows), budget::dense_space(real(X_.rows)))->space());
  }

  Vector coefficients(const Space& space, const Vector& duals) override {
    const std::size_t width = duals.size() / X_.rows;
    if (!design_ || &design_->space().blocks() != &space.blocks() || width != width_) {
      design_.reset();  // The tables are large.
      design_.emplace(space, X_, width_ = width);
    }
    return times(design_->sums(duals), prior_.coefficient_variances(space));
  }

 private:
  const ProductPrior& prior_;
  const Space& axes_;
  View X_;
  std::optional<DesignOperator> design_;
  std::size_t width_ = 0;
};

/// For bases with few functions. A component's covariance with a row is a product of one *section*
/// for each axis, so a term's coefficient is a product of the sections' coefficients.
class TermExpansion final : public Expansion {
 public:
  TermExpansion(const ProductPrior& prior, const RowBasis& basis, View unit, View steps = {})
      : prior_(prior),
        rows_(unit.rows),
        changed_(prior),
        products_(prior.components(), unit.rows),
        constants_(products_),
        sections_(prior.components()) {
    std::fill_n(constants_.data(), constants_.size(), 1.0);
    int levels = 1;
    for (std::size_t axis = 0; axis < prior.dim(); ++axis)
      levels = std::max(levels, basis.finest(axis));
    changed_.variances = Matrix(prior.variances.rows(), static_cast<std::size_t>(levels));
    for (std::size_t axis = 0; axis < prior.dim(); ++axis) {
      const Matrix functions =
          stepped_functions(*prior.bases[axis], basis.finest(axis), unit, steps, axis);
      for (std::size_t c = 0; c < prior.components(); ++c) add_section(c, axis, basis, functions);
    }
  }

  BlockList likely_blocks(double negligible) const override {
    constexpr double likely_share = 1e-3;  // Many terms of so little variance still add up.
    const BlockList blocks =
        BlockRanking::best(changed_, real(rows_), budget::max_terms, likely_share * negligible);
    return first_blocks(prior_.bases, blocks, budget::max_terms);
  }

  Vector coefficients(const Space& space, const Vector& duals) override {
    const TermTree tree(space.blocks());
    const std::size_t width = duals.size() / rows_, size = space.size();
    std::vector<Vector> sums(prior_.components() * width);
    parallel_for(
        sums.size(), 0.2 * real(sums.size() * size * rows_), [&](std::size_t task, std::size_t) {
          sums[task] = scatter(tree, task / width, column_of({duals, width}, task % width));
        });
    Vector found(size * width);
    for (std::size_t task = 0; task < sums.size(); ++task)
      for (std::size_t i = terms::partials; i < size * terms::partials; ++i)
        found[tree.columns[i / terms::partials] * width + task % width] += sums[task][i];
    // The amplitudes may be huge, so the constant comes from the products less one.
    const Vector means = transposed_product(products_, prior_.amplitudes);
    for (std::size_t k = 0; k < width; ++k)
      found[k] = sum_of(rows_, [&](std::size_t i) {
        return (prior_.constant + means[i]) * duals[i * width + k];
      });
    return found;
  }

 private:
  // Keeps the section's coefficients over its constant one, which joins the row's product.
  void add_section(std::size_t c, std::size_t axis, const RowBasis& basis,
                   const Matrix& functions) {
    const Basis& own = *prior_.bases[axis];
    Matrix weighted = basis.change(axis);
    Vector variances(functions.rows());  // of the changed coefficients
    for (std::size_t f = 0; f < weighted.rows(); ++f) {
      weighted(f, 0) = 0;
      for (int level = 1; level <= basis.finest(axis); ++level)
        for (std::size_t g = own.functions(level - 1); g < own.functions(level); ++g) {
          variances[f] += square(weighted(f, g)) * prior_.variance(c, axis, level);
          weighted(f, g) *= prior_.variance(c, axis, level);
        }
    }
    Matrix& section = sections_[c].emplace_back(product(weighted, functions));
    for (std::size_t i = 0; i < rows_; ++i) {
      if (section(0, i) == -1) section(0, i) = std::nextafter(-1.0, 0.0);
      products_(c, i) += (1 + products_(c, i)) * section(0, i);
      const double constant = 1 + std::exchange(section(0, i), 1);
      constants_(c, i) *= constant;
      for (std::size_t f = 1; f < section.rows(); ++f) section(f, i) /= constant;
    }
    changed_.amplitudes[c] *= 1 + variances[0];
    for (int level = 1; level <= basis.finest(axis); ++level)
      changed_.variance(c, axis, level) =
          sum(&variances[own.functions(level - 1)], own.count(level)) / real(own.count(level)) /
          (1 + variances[0]);
  }

  // Of shape (terms, partials), in the tree's order.
  Vector scatter(const TermTree& tree, std::size_t c, const Vector& duals) const {
    Vector sums(tree.columns.size() * terms::partials);
    Buffer<double> features(tree.axes.size() * terms::tile),
        prefixes((prior_.dim() + 1) * terms::tile);
    for (std::size_t first = 0; first < rows_; first += terms::tile) {
      checkpoint();
      for (std::size_t k = 0; k < terms::tile; ++k) {
        const std::size_t i = std::min(first + k, rows_ - 1);
        prefixes[k] = first + k < rows_ ? prior_.amplitudes[c] * duals[i] * constants_(c, i) : 0;
        for (std::size_t f = 0; f < tree.axes.size(); ++f)
          features[f * terms::tile + k] =
              sections_[c][tree.axes[f]](f - tree.first_feature[tree.axes[f]], i);
      }
      vectorised<terms::scatter>(
          terms::Tile{&tree, features.data(), nullptr, prefixes.data(), nullptr}, sums.data());
    }
    return sums;
  }

  const ProductPrior& prior_;
  std::size_t rows_;
  ProductPrior changed_;  // with the variances of the RowBasis's coefficients
  // For each component and row, the product of the sections' constants: less one, and whole.
  Matrix products_, constants_;
  std::vector<std::vector<Matrix>> sections_;  // for each component and axis: (functions, rows)
};

inline std::unique_ptr<Expansion> make_expansion(const ProductPrior& prior, const Space& axes,
                                                 const RowBasis& basis, View X, View unit) {
  if (axes.blocks().has_tables()) return std::make_unique<TableExpansion>(prior, axes, X);
  return std::make_unique<TermExpansion>(prior, basis, unit);
}

}  // namespace hypercross::detail
