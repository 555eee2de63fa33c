// Polynomials. Level j is Legendre's of degree j on [0, 1], scaled to unit norm.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "../support/simd.hpp"
#include "pole.hpp"
#include "spectral.hpp"

namespace hypercross::detail {

class LegendreBasis final : public SpectralBasis {
 public:
  static constexpr std::uint32_t kind = 2;

  LegendreBasis() : SpectralBasis({kind}, own_traits(), 1) {}

  /// From degree j to j + 1. With t = 2u - 1, the value is p(j + 1) = a · t · p(j) - b · p(j - 1),
  /// and the slope is p'(j + 1) = c · p(j) + d · p'(j - 1).
  struct Step {
    double a, b, c, d;
  };

  static const Step* steps() {
    static const auto all = [] {
      const auto norm = [](std::size_t j) { return std::sqrt(static_cast<double>(2 * j + 1)); };
      std::array<Step, std::size_t{2} * level_limit> made{};
      for (std::size_t j = 0; j < made.size(); ++j) {
        const double a = 1 / coupling(j + 1);
        made[j] = {a, a * coupling(j), 2 * norm(j + 1) * norm(j),
                   j > 0 ? norm(j + 1) / norm(j - 1) : 0};
      }
      return made;
    }();
    return all.data();
  }

  Reach reach(Form form, int level, double u) const override {
    std::array<double, level_limit + 1> values;
    tabulate(form, level, &u, 1, false, values.data());
    return {0, 1, {values[static_cast<std::size_t>(level)]}};
  }

  std::vector<double> restriction(int level, double low, double high) const override {
    const std::size_t n = functions(level);
    std::vector<double> matrix(n * n);
    // By the recurrence, in t = centre + ratio · s. The rounding of a quadrature would swamp the
    // smallest entries, which count past the faces.
    const double centre = low + high - 1, ratio = high - low;
    matrix[0] = 1;
    for (std::size_t j = 0; j + 1 < n; ++j)
      for (std::size_t k = 0; k <= j + 1; ++k) {
        double sum = centre * matrix[k * n + j];
        if (k > 0) sum += ratio * coupling(k) * matrix[(k - 1) * n + j];
        if (k < j) sum += ratio * coupling(k + 1) * matrix[(k + 1) * n + j];
        if (j > 0) sum -= coupling(j) * matrix[k * n + j - 1];
        matrix[k * n + j + 1] = sum / coupling(j + 1);
      }
    return matrix;
  }

  std::size_t gauss_points(int level) const override { return functions(level); }

  double site(int level, std::size_t /*i*/) const override {
    return leja_points()[static_cast<std::size_t>(level)];
  }

  /// With V the polynomials' values at the sites, and V = L · U, the steps are the inverses of L
  /// and of U. Leja's order is that of partial pivoting, so the elimination is stable.
  std::vector<PoleStep> interpolation(int level) const override {
    const std::size_t n = functions(level);
    std::vector<double> columns(n * n), lower(n * n), upper(n * n);
    recur(level, leja_points().data(), n, false, columns.data());
    const auto v = [&](std::size_t i, std::size_t j) -> double& { return columns[j * n + i]; };
    for (std::size_t i = 0; i < n; ++i) {
      lower[i * n + i] = 1;
      for (std::size_t j = 0; j < i; ++j) {
        const double factor = v(i, j) / v(j, j);
        for (std::size_t k = j; k < n; ++k) v(i, k) -= factor * v(j, k);
        for (std::size_t k = 0; k <= j; ++k) lower[i * n + k] -= factor * lower[j * n + k];
      }
    }
    for (std::size_t j = 0; j < n; ++j)
      for (std::size_t i = j + 1; i-- > 0;) {
        double rest = i == j ? 1 : 0;
        for (std::size_t k = i + 1; k <= j; ++k) rest -= v(i, k) * upper[k * n + j];
        upper[i * n + j] = rest / v(i, i);
      }
    return {matrix_step(*this, level, lower), matrix_step(*this, level, upper)};
  }

 private:
  static Traits own_traits() {
    Traits traits{"polynomial", level_limit, Lookup::none};
    traits.orthonormal = traits.sparse = traits.extrapolates = true;
    return traits;
  }

  /// With t = 2u - 1: t · p(j) = coupling(j + 1) · p(j + 1) + coupling(j) · p(j - 1).
  static double coupling(std::size_t j) {
    static const auto all = [] {
      std::array<double, 2 * level_limit + 1> made{};
      for (std::size_t k = 1; k < made.size(); ++k)
        made[k] = static_cast<double>(k) / std::sqrt(static_cast<double>(4 * k * k - 1));
      return made;
    }();
    return all[j];
  }

  static HYPERCROSS_INLINE void values_loop(std::size_t top, const double* __restrict u,
                                            std::size_t size, double* values) {
    std::fill_n(values, size, 1.0);
    for (std::size_t j = 0; j < top; ++j) {
      const double a = steps()[j].a, b = steps()[j].b;
      const double *now = values + j * size, *before = j > 0 ? now - size : now;
      double* __restrict next = values + (j + 1) * size;
      for (std::size_t i = 0; i < size; ++i) next[i] = a * (2 * u[i] - 1) * now[i] - b * before[i];
    }
  }

  // In place, from the values: a slope is a sum of the polynomials 1, 3, ... degrees below.
  static HYPERCROSS_INLINE void slopes_loop(std::size_t top, std::size_t size, double* values) {
    std::copy_backward(values, values + top * size, values + (top + 1) * size);
    std::fill_n(values, size, 0.0);
    for (std::size_t j = 1; j <= top; ++j) {
      const double a = steps()[j - 1].c, b = steps()[j - 1].d;
      double* __restrict own = values + j * size;
      const double* earlier = j > 1 ? own - 2 * size : values;
      for (std::size_t i = 0; i < size; ++i) own[i] = a * own[i] + b * earlier[i];
    }
  }

  void recur(int level, const double* u, std::size_t size, bool slopes,
             double* values) const override {
    vectorised<values_loop>(static_cast<std::size_t>(level), u, size, values);
    if (slopes) vectorised<slopes_loop>(static_cast<std::size_t>(level), size, values);
  }

  Rule uniform_rule(std::size_t size) const override { return gauss_rule(size); }

  /// From the centre on, each point is the farthest from those before, by the product of distances.
  /// The candidates are dyadic fractions, so that every platform finds the same points.
  static const std::vector<double>& leja_points() {
    static const std::vector<double> points = [] {
      constexpr std::size_t cells = 1 << 14;
      std::vector<double> found{0.5}, products(cells + 1, 1.0);
      while (found.size() <= level_limit) {
        for (std::size_t i = 0; i <= cells; ++i)
          products[i] *= std::abs(static_cast<double>(i) / cells - found.back());
        const auto best = std::max_element(products.begin(), products.end()) - products.begin();
        found.push_back(static_cast<double>(best) / cells);
      }
      return found;
    }();
    return points;
  }
};

}  // namespace hypercross::detail
