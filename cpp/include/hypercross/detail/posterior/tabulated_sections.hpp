// The sections of any basis with few functions, from their values at the points.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../view.hpp"
#include "../dense/vectors.hpp"
#include "../support/pack.hpp"
#include "../support/simd.hpp"
#include "sections.hpp"

namespace hypercross::detail {

/// Of shape (functions, points): one axis's functions at unit points. With `steps`, of the points'
/// shape, each goes on so far along its tangent.
inline Matrix stepped_functions(const Basis& basis, int level, View unit, View steps,
                                std::size_t axis) {
  const Vector u = column_of(unit, axis);
  Matrix values = Matrix::uninitialised(basis.functions(level), u.size());
  basis.tabulate(Form::orthogonal, level, u.data(), u.size(), false, values.data());
  if (steps.rows == 0) return values;
  Matrix slopes = Matrix::uninitialised(values.rows(), u.size());
  basis.tabulate(Form::orthogonal, level, u.data(), u.size(), true, slopes.data());
  for (std::size_t i = 0; i < values.size(); ++i)
    values.data()[i] += steps.row(i % u.size())[axis] * slopes.data()[i];
  return values;
}

class TabulatedSections : public Sections {
 public:
  void prepare(std::size_t first, std::size_t count, Columns& columns) const override {
    Lanes u{};
    std::copy_n(unit_.data() + first, count, u.data());
    columns.functions.resize(basis_.functions(finest_) * lanes);
    basis_.tabulate(Form::orthogonal, finest_, u.data(), lanes, false, columns.functions.data());
  }

  Lanes diagonal(const Columns& columns, int top, const double* variances) const override {
    Lanes sums;
    vectorised<sum_squares>(this, columns.functions.data(), top, variances, sums.data());
    return sums;
  }

 protected:
  TabulatedSections(const Basis& basis, View unit, std::size_t axis, int finest)
      : Sections(basis), basis_(basis), finest_(finest), unit_(column_of(unit, axis)) {
    for (int level = 0; level <= finest; ++level) ends_.push_back(basis.functions(level));
  }

  /// The number of functions up to a level, with the constant.
  std::size_t end(int level) const { return ends_[static_cast<std::size_t>(level)]; }

  /// Sets `to` to the functions of some levels at the points u, each times its level's variance.
  void weigh(const Columns& columns, int first, int last, const double* variances,
             double* to) const {
    vectorised<weigh_levels>(this, columns.functions.data(), first, last, variances, to);
  }

  /// The transpose.
  Lanes contract(const Columns& columns, int level, const double* adjoints) const {
    Lanes sums{};
    for (std::size_t f = end(level - 1); f < end(level); ++f, adjoints += lanes)
      for (std::size_t k = 0; k < lanes; ++k)
        sums[k] += columns.functions[f * lanes + k] * adjoints[k];
    return sums;
  }

  const Basis& basis_;
  int finest_;
  std::vector<double> unit_;

 private:
  static HYPERCROSS_INLINE void weigh_levels(const TabulatedSections* self, const double* functions,
                                             int first, int last, const double* variances,
                                             double* to) {
    for (int level = first; level <= last; ++level)
      for (std::size_t f = self->end(level - 1); f < self->end(level); ++f, to += lanes) {
        Pack<lanes> row(functions + f * lanes);
        row.scale(variances[level - 1]);
        row.store(to);
      }
  }

  static HYPERCROSS_INLINE void sum_squares(const TabulatedSections* self, const double* functions,
                                            int top, const double* variances, double* sums) {
    Pack<lanes> total;
    for (int level = 1; level <= top; ++level)
      for (std::size_t f = self->end(level - 1); f < self->end(level); ++f) {
        Pack<lanes> square(functions + f * lanes);
        square.multiply(functions + f * lanes);
        total.add(variances[level - 1], square);
      }
    total.store(sums);
  }

  std::vector<std::size_t> ends_;
};

/// For a basis with a lookup. A section is held at all the nodes of its level.
class NodalSections final : public TabulatedSections {
 public:
  NodalSections(const Basis& basis, View unit, std::size_t axis, int finest)
      : TabulatedSections(basis, unit, axis, finest) {
    for (int level = 1; level <= finest; ++level)
      for (const double u : unit_) places_.push_back(basis.place(level, u));
  }

  std::size_t size(const Columns& /*columns*/, int top) const override {
    return (basis_.nodes(top) + 1) * lanes;
  }
  const Place* places(int top) const override {
    return places_.data() + static_cast<std::size_t>(top - 1) * unit_.size();
  }

  void synthesise(const Columns& columns, int top, const double* variances, double* values,
                  double* spare) const override {
    double* const detail = spare + size(columns, top);
    std::fill_n(values + basis_.nodes(top) * lanes, lanes, 0.0);
    if (top % 2 == 1) std::swap(values, spare);
    std::fill_n(values, lanes, 0.0);
    for (int level = 1; level <= top; ++level) {
      std::swap(values, spare);
      weigh(columns, level, level, variances, detail);
      basis_.refine(Form::orthogonal, level, {1, lanes}, spare, detail, values);
    }
  }

  void differentiate(const Columns& columns, int top, double* adjoints, double* spare,
                     Lanes* slopes) const override {
    double* const detail = spare + size(columns, top);
    for (int level = top; level > 0; --level, std::swap(adjoints, spare)) {
      basis_.coarsen(Form::orthogonal, level, {1, lanes}, spare, detail, adjoints);
      slopes[level - 1] = contract(columns, level, detail);
    }
  }

 private:
  std::vector<Place> places_;
};

/// For a basis with no lookup. The nodes are the points themselves.
class PointSections final : public TabulatedSections {
 public:
  PointSections(const Basis& basis, View unit, View steps, std::size_t axis, int finest)
      : TabulatedSections(basis, unit, axis, finest),
        functions_(stepped_functions(basis, finest, unit, steps, axis)) {
    for (std::size_t i = 0; i < unit.rows; ++i) places_.push_back({i, 0});
  }

  void prepare(std::size_t first, std::size_t count, Columns& columns) const override {
    columns.functions.resize(functions_.rows() * lanes);
    if (count < lanes) std::fill(columns.functions.begin(), columns.functions.end(), 0.0);
    for (std::size_t f = 0; f < functions_.rows(); ++f)
      std::copy_n(functions_.row(f) + first, count, &columns.functions[f * lanes]);
  }

  std::size_t size(const Columns& columns, int top) const override {
    return std::max(columns.rows + 1, end(top)) * lanes;
  }
  const Place* places(int /*top*/) const override { return places_.data(); }

  void synthesise(const Columns& columns, int top, const double* variances, double* values,
                  double* spare) const override {
    weigh(columns, 1, top, variances, spare);
    vectorised<product<false>>(by_points(), columns.rows, end(top) - 1, spare, values);
    std::fill_n(values + columns.rows * lanes, lanes, 0.0);
  }

  void differentiate(const Columns& columns, int top, double* adjoints, double* spare,
                     Lanes* slopes) const override {
    vectorised<product<false>>(by_functions(), end(top) - 1, columns.rows, adjoints, spare);
    for (int level = 1; level <= top; ++level)
      slopes[level - 1] = contract(columns, level, spare + (end(level - 1) - 1) * lanes);
  }

  /// The sections go straight from the registers into the products.
  void multiply(const Columns& columns, int top, const double* variances, double* products,
                double* spare) const override {
    weigh(columns, 1, top, variances, spare);
    vectorised<product<true>>(by_points(), columns.rows, end(top) - 1, spare, products);
  }

 private:
  struct Operand {
    const double* data;
    std::size_t row_stride, column_stride;
  };

  // The functions but the constant, as a matrix with a row for each point, and as its transpose.
  Operand by_points() const { return {functions_.data() + unit_.size(), 1, unit_.size()}; }
  Operand by_functions() const { return {functions_.data() + unit_.size(), unit_.size(), 1}; }

  // Sets `to` to the matrix times `from` or, with `Factors`, multiplies it by that as multiply_row
  // does. Two rows share each load.
  template <bool Factors>
  static HYPERCROSS_INLINE void product(Operand matrix, std::size_t rows, std::size_t columns,
                                        const double* __restrict from, double* __restrict to) {
    std::size_t i = 0;
    for (; i + 2 <= rows; i += 2) product_rows<Factors, 2>(matrix, i, columns, from, to);
    if (i < rows) product_rows<Factors, 1>(matrix, i, columns, from, to);
  }

  template <bool Factors, std::size_t Rows>
  static HYPERCROSS_INLINE void product_rows(Operand matrix, std::size_t i, std::size_t columns,
                                             const double* __restrict from, double* __restrict to) {
    const double* entry = matrix.data + i * matrix.row_stride;
    std::array<Pack<lanes>, Rows> sums;
    for (std::size_t j = 0; j < columns; ++j) {
      HYPERCROSS_EACH
      for (std::size_t r = 0; r < Rows; ++r)
        sums[r].add(entry[j * matrix.column_stride + r * matrix.row_stride], from + j * lanes);
    }
    HYPERCROSS_EACH
    for (std::size_t r = 0; r < Rows; ++r) {
      if constexpr (Factors)
        multiply_row(sums[r], to + (i + r) * lanes);
      else
        sums[r].store(to + (i + r) * lanes);
    }
  }

  Matrix functions_;
  std::vector<Place> places_;
};

}  // namespace hypercross::detail
