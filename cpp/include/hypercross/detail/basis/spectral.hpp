// What the bases of orthonormal functions on the whole axis share.
#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <vector>

#include "../support/checks.hpp"
#include "../support/quadrature.hpp"
#include "basis.hpp"

namespace hypercross::detail {

/// A function's nodes are its coefficients. A marginal holds the means of the functions up to twice
/// its level, which span the products.
class SpectralBasis : public Basis {
 public:
  void refine(Form /*form*/, int level, Extent e, const double* coarse, const double* detail,
              double* fine) const override {
    const std::size_t below = nodes(level - 1) * e.inner, own = count(level) * e.inner;
    for (std::size_t row = 0; row < e.outer; ++row, fine += own) {
      fine = std::copy_n(coarse + row * below, below, fine);
      if (detail != nullptr)
        std::copy_n(detail + row * own, own, fine);
      else
        std::fill_n(fine, own, 0.0);
    }
  }

  void coarsen(Form /*form*/, int level, Extent e, double* coarse, double* detail,
               const double* fine) const override {
    const std::size_t below = nodes(level - 1) * e.inner, own = count(level) * e.inner;
    for (std::size_t row = 0; row < e.outer; ++row, fine += below + own) {
      std::copy_n(fine, below, coarse + row * below);
      if (detail != nullptr) std::copy_n(fine + below, own, detail + row * own);
    }
  }

  void tabulate(Form form, int level, const double* u, std::size_t size, bool slopes,
                double* values) const override {
    recur(level, u, size, slopes, values);
    if (form == Form::squared)
      for (std::size_t i = 0; i < functions(level) * size; ++i) values[i] *= values[i];
  }

  Marginal marginal(const Rule& points, int level) const override {
    constexpr std::size_t run = 64;
    Marginal marginal{std::vector<double>(moment_count(level))};
    std::vector<double> values(moment_count(level) * run);
    for (std::size_t first = 0; first < points.points.size(); first += run) {
      pace(first);
      const std::size_t size = std::min(run, points.points.size() - first);
      const double* weights = points.weights.data() + first;
      recur(2 * level, points.points.data() + first, size, false, values.data());
      for (std::size_t f = 0; f < marginal.moments.size(); ++f)
        marginal.moments[f] += std::inner_product(weights, weights + size, &values[f * size], 0.0);
    }
    return marginal;
  }

  // The weights are those of the uniform measure, times the density that the moments expand.
  Rule rule(const Marginal& marginal, int level) const override {
    const std::size_t size = moment_count(level);
    Rule rule = uniform_rule(size);
    std::vector<double> values(size * size);
    recur(2 * level, rule.points.data(), size, false, values.data());
    for (std::size_t i = 0; i < size; ++i) {
      double density = 0;
      for (std::size_t f = 0; f < size; ++f) density += marginal.moments[f] * values[f * size + i];
      rule.weights[i] *= density;
    }
    return rule;
  }

  double mass(const Marginal& marginal) const override {
    constexpr double largest = 100;  // no function is so large anywhere on [0, 1]
    require(!marginal.moments.empty() &&
                all_within(marginal.moments.data(), marginal.moments.size(), -largest, largest),
            "a marginal's moments are out of range");
    return marginal.moments[0];
  }
  void check(const Marginal& marginal, int level) const override {
    require(marginal.moments.size() >= moment_count(level),
            "a learned domain serves no finer space than the one it came with");
  }
  std::vector<double> node_masses(const Marginal& marginal, int level) const override {
    return {marginal.moments.data(), marginal.moments.data() + nodes(level)};
  }

 protected:
  /// Every level above 0 has `each` functions.
  SpectralBasis(Recipe recipe, Traits traits, std::size_t each)
      : Basis(recipe, traits, [=](int level) { return Sizes{each, 1, level}; }) {}

  /// As tabulate, in the orthogonal form, and up to twice the highest level.
  virtual void recur(int level, const double* u, std::size_t size, bool slopes,
                     double* values) const = 0;

  /// For uniform u, and exact for the products of the first `size` functions.
  virtual Rule uniform_rule(std::size_t size) const = 0;

 private:
  std::size_t moment_count(int level) const { return 2 * functions(level) - 1; }
};

}  // namespace hypercross::detail
