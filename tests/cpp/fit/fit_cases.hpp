// Axes, rows and priors for the tests of the fit, and plain linear algebra to compare with.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <hypercross/fit.hpp>
#include <hypercross/hypercross.hpp>
#include <string>
#include <utility>
#include <vector>

#include "../check.hpp"

namespace fit_test {

namespace hc = hypercross;
using namespace hc::detail;
using hc::Space;
using hc::View;
using test::context;

using Recipes = std::vector<Basis::Recipe>;
using Formula = std::function<double(const double*)>;

inline constexpr Basis::Recipe haar{HaarBasis::kind}, hats{LinearBasis::kind};
inline constexpr Basis::Recipe legendre{LegendreBasis::kind}, fourier{FourierBasis::kind};
inline constexpr Basis::Recipe hats_with_gap{LinearBasis::kind, 0, true};
inline constexpr Basis::Recipe legendre_with_gap{LegendreBasis::kind, 0, true};

inline Basis::Recipe category(std::uint32_t labels, bool gap = false) {
  return {CategoryBasis::kind, labels, gap};
}

inline void no_progress() {}

/// Numbers lie in [0, 1].
inline Space axes_of(const Recipes& recipes) {
  std::vector<hc::Scale> scales;
  Bases bases;
  for (const Basis::Recipe& recipe : recipes) {
    const auto kind = recipe.kind == FourierBasis::kind ? Values::circle : Values::interval;
    if (recipe.labels > 0)
      scales.emplace_back(Vector{-0.5, recipe.labels - 0.5}, Values{Values::labels, recipe.gap});
    else
      scales.emplace_back(Vector{0, 1}, Values{kind, recipe.gap});
    bases.push_back(make_basis(recipe));
  }
  return make_axes(std::move(scales), std::move(bases));
}

inline Block grid_of(const std::vector<int>& levels) {
  return sparse_block(levels.data(), levels.size());
}

/// With every block up to these levels.
inline Space full_space(const Space& axes, const std::vector<int>& levels) {
  return with_blocks(axes, closure({grid_of(levels)}));
}

inline Vector normals(Random& random, std::size_t count, double deviation = 1) {
  return generate(count, [&](std::size_t) { return deviation * random.normal(); });
}

inline Vector uniforms(Random& random, std::size_t count, double low = 0, double high = 1) {
  return generate(count, [&](std::size_t) { return low + (high - low) * random.uniform(); });
}

inline Rows make_rows(Vector X, std::size_t dim, Vector y, std::size_t outputs = 1) {
  Rows rows{{nullptr, 0, dim}, {nullptr, 0, outputs}, {}, {}, {}, {}, {}};
  rows.own(std::move(X), std::move(y));
  return rows;
}

/// Uniform points, with f plus normal `noise`. An input with a gap is missing in every seventh.
inline Rows random_rows(Random& random, const Space& axes, std::size_t count, double noise = 1,
                        const Formula& f = {}) {
  const std::size_t dim = axes.dim();
  Vector X = generate(count * dim, [&](std::size_t i) {
    const Basis::Recipe& recipe = axes.blocks().basis(i % dim).recipe();
    if (recipe.gap && i / dim % 7 == 3) return std::nan("");
    return recipe.labels > 0 ? real(random.below(recipe.labels)) : random.uniform();
  });
  Vector y = generate(
      count, [&](std::size_t i) { return (f ? f(&X[i * dim]) : 0) + noise * random.normal(); });
  return make_rows(std::move(X), dim, std::move(y));
}

inline double rms_difference(const Vector& a, const Vector& b) {
  return std::sqrt(mean_square(minus(a, b)));
}

/// Rows in memory with their survey. The target leaves the values as they are.
struct Surveyed {
  explicit Surveyed(const Rows& rows) : source(rows), survey(take_survey(source, 0)) {}

  HeldRows source;
  Survey survey;
  Problem problem{source, survey, no_progress};
  Target target{0, 0, 1};
};

/// The typical prior of the family that suits the axes, but with this noise.
inline ProductPrior typical_prior(const Space& axes, const std::vector<int>& finest, double noise) {
  const Bases& bases = axes.blocks().bases();
  const DyadicFamily rough(bases, finest);
  const PolynomialFamily smooth(bases, finest, distinct_inputs);
  ProductPrior prior = axes.blocks().has_tables() ? rough.prior(Vector(rough.size()))
                                                  : smooth.prior(Vector(smooth.size()));
  prior.noise = noise;
  return prior;
}

/// Of shape (functions, points).
inline Matrix functions_at(const Space& space, View X) {
  return design_matrix(space, index_range(0, space.size()), unit_points(space, X));
}

/// The covariance of the values at some points, if the coefficients of a space are independent.
inline Matrix covariance_by_definition(const Space& space, const ProductPrior& prior, View X) {
  const Matrix functions = functions_at(space, X);
  const Vector variances = prior.coefficient_variances(space);
  Matrix found(X.rows, X.rows);
  for (std::size_t t = 0; t < space.size(); ++t)
    for (std::size_t i = 0; i < X.rows; ++i)
      add_multiple(variances[t] * functions(t, i), functions.row(t), X.rows, found.row(i));
  return found;
}

inline Matrix plus_diagonal(Matrix matrix, const Vector& diagonal) {
  for (std::size_t i = 0; i < diagonal.size(); ++i) matrix(i, i) += diagonal[i];
  return matrix;
}

inline Vector upper_triangle(const Matrix& matrix) {
  Vector entries;
  for (std::size_t i = 0; i < matrix.rows(); ++i)
    entries.insert(entries.end(), matrix.row(i) + i, matrix.row(i) + matrix.cols());
  return entries;
}

/// Gaussian elimination on a positive definite system.
struct Elimination {
  Vector solution;
  double log_determinant = 0;

  Elimination(Matrix matrix, Vector right) : solution(std::move(right)) {
    const std::size_t n = solution.size();
    for (std::size_t i = 0; i < n; ++i) {
      log_determinant += std::log(matrix(i, i));
      for (std::size_t j = i + 1; j < n; ++j) {
        const double factor = matrix(j, i) / matrix(i, i);
        add_multiple(-factor, matrix.row(i) + i, n - i, matrix.row(j) + i);
        solution[j] -= factor * solution[i];
      }
    }
    for (std::size_t i = n; i-- > 0;) {
      for (std::size_t j = i + 1; j < n; ++j) solution[i] -= matrix(i, j) * solution[j];
      solution[i] /= matrix(i, i);
    }
  }
};

/// The best prediction of one value from some `given` ones, and the variance that it leaves.
struct Conditional {
  Vector weights;
  double variance;

  Conditional(const Matrix& covariance, std::size_t wanted, const Indices& given) {
    Matrix matrix(given.size(), given.size());
    for (std::size_t i = 0; i < given.size(); ++i)
      for (std::size_t j = 0; j < given.size(); ++j) matrix(i, j) = covariance(given[i], given[j]);
    const Vector cross = picked(column_of(covariance, wanted), given);
    weights = Elimination(std::move(matrix), cross).solution;
    variance = covariance(wanted, wanted) - dot(weights, cross);
  }
};

/// The result of make(), whose bits must be the same on one thread and on three.
template <class Make, class Bits>
auto on_any_threads(const Make& make, const Bits& bits) {
  const auto with = [&](int threads) {
    const hc::Control control(threads);
    return make();
  };
  auto found = with(1);
  CHECK(bits(found) == bits(with(3)));
  return found;
}

}  // namespace fit_test
