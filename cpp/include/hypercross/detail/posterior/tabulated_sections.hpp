// The sections of any basis with few functions, from their values at the points.
#pragma once

#include <algorithm>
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

 protected:
  TabulatedSections(const Basis& basis, View unit, std::size_t axis, int finest)
      : basis_(basis), finest_(finest) {
    for (std::size_t i = 0; i < unit.rows; ++i) unit_.push_back(unit.row(i)[axis]);
  }

  /// Sets `to` to one level's functions at the points u, times its variance.
  void weigh(const Columns& columns, int level, double variance, double* to) const {
    const double* from = columns.functions.data() + basis_.functions(level - 1) * lanes;
    for (std::size_t i = 0; i < basis_.count(level) * lanes; ++i) to[i] = variance * from[i];
  }

  /// The transpose.
  Lanes contract(const Columns& columns, int level, const double* adjoints) const {
    const double* own = columns.functions.data() + basis_.functions(level - 1) * lanes;
    Lanes sums{};
    for (std::size_t i = 0; i < basis_.count(level) * lanes; ++i)
      sums[i % lanes] += own[i] * adjoints[i];
    return sums;
  }

  const Basis& basis_;
  int finest_;
  std::vector<double> unit_;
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
      weigh(columns, level, variances[level - 1], detail);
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
    columns.functions.assign(functions_.rows() * lanes, 0.0);
    for (std::size_t f = 0; f < functions_.rows(); ++f)
      std::copy_n(functions_.row(f) + first, count, &columns.functions[f * lanes]);
  }

  std::size_t size(const Columns& columns, int top) const override {
    return std::max(columns.rows + 1, basis_.functions(top)) * lanes;
  }
  const Place* places(int /*top*/) const override { return places_.data(); }

  void synthesise(const Columns& columns, int top, const double* variances, double* values,
                  double* spare) const override {
    for (int level = 1; level <= top; ++level)
      weigh(columns, level, variances[level - 1],
            spare + (basis_.functions(level - 1) - 1) * lanes);
    vectorised<multiply>(Operand{first_function(), 1, unit_.size()}, columns.rows,
                         basis_.functions(top) - 1, spare, values);
    std::fill_n(values + columns.rows * lanes, lanes, 0.0);
  }

  void differentiate(const Columns& columns, int top, double* adjoints, double* spare,
                     Lanes* slopes) const override {
    vectorised<multiply>(Operand{first_function(), unit_.size(), 1}, basis_.functions(top) - 1,
                         columns.rows, adjoints, spare);
    for (int level = 1; level <= top; ++level)
      slopes[level - 1] =
          contract(columns, level, spare + (basis_.functions(level - 1) - 1) * lanes);
  }

 private:
  struct Operand {
    const double* data;
    std::size_t row_stride, column_stride;
  };

  const double* first_function() const { return functions_.data() + unit_.size(); }

  // Sets `to` to the matrix times `from`. Two rows share each load.
  static HYPERCROSS_INLINE void multiply(Operand matrix, std::size_t rows, std::size_t columns,
                                         const double* __restrict from, double* __restrict to) {
    for (std::size_t i = 0; i < rows; i += 2) {
      const std::size_t next = std::min(i + 1, rows - 1);
      Pack<lanes> a, b;
      for (std::size_t j = 0; j < columns; ++j) {
        const double* column = matrix.data + j * matrix.column_stride;
        a.add(column[i * matrix.row_stride], from + j * lanes);
        b.add(column[next * matrix.row_stride], from + j * lanes);
      }
      a.store(to + i * lanes);
      b.store(to + next * lanes);
    }
  }

  Matrix functions_;
  std::vector<Place> places_;
};

}  // namespace hypercross::detail
