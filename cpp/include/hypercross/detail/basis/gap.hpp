// Any basis, for an input that can be missing. Its functions are zero there, and level 1 gains a
// last one that is zero everywhere else. A marginal gains a last moment, the mass of the gap.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "../support/checks.hpp"
#include "basis.hpp"

namespace hypercross::detail {

class GapBasis final : public Basis {
 public:
  explicit GapBasis(SharedBasis present)
      : Basis({present->recipe().kind, present->recipe().labels, true}, own_traits(*present),
              [&](int level) {
                const int j = std::min(level, level_limit);
                return Sizes{present->count(j) + (j == 1 ? 1 : 0), present->cells(j),
                             present->depth(j), present->nodes(j) - present->functions(j)};
              }),
        present_(std::move(present)) {}

  /// The last function of level 1 at a missing value. It is as far from the mean as the linear
  /// function gets, since the two share a prior variance.
  static double height(Form form) { return form == Form::squared ? 4 : 2; }

  void refine(Form form, int level, Extent e, const double* coarse, const double* detail,
              double* fine) const override {
    const std::size_t w = e.inner, below = nodes(level - 1) * w, size = nodes(level) * w;
    for (std::size_t row = 0; row < e.outer; ++row, coarse += below, fine += size) {
      const double* own = detail != nullptr ? detail + row * count(level) * w : nullptr;
      present_->refine(single(form), level, {1, w}, coarse, own, fine);
      std::copy_n(coarse + below - w, w, fine + size - w);
      for (std::size_t k = 0; k < w && level == 1 && own != nullptr; ++k)
        fine[size - w + k] += height(form) * own[(count(1) - 1) * w + k];
    }
  }

  void coarsen(Form form, int level, Extent e, double* coarse, double* detail,
               const double* fine) const override {
    const std::size_t w = e.inner, below = nodes(level - 1) * w, size = nodes(level) * w;
    for (std::size_t row = 0; row < e.outer; ++row, coarse += below, fine += size) {
      double* own = detail != nullptr ? detail + row * count(level) * w : nullptr;
      present_->coarsen(single(form), level, {1, w}, coarse, own, fine);
      for (std::size_t k = 0; k < w; ++k) {
        const double missing = fine[size - w + k];
        coarse[below - w + k] = missing + (level == 1 ? coarse[k] : 0);
        if (level == 1 && own != nullptr) own[(count(1) - 1) * w + k] = height(form) * missing;
      }
    }
  }

  void split(Form form, int level, Extent e, double* coarse, double* detail,
             const double* fine) const override {
    const std::size_t w = e.inner, below = nodes(level - 1) * w, size = nodes(level) * w;
    for (std::size_t row = 0; row < e.outer; ++row, coarse += below, fine += size) {
      double* own = detail + row * count(level) * w;
      if (present_->count(level) > 0)
        present_->split(single(form), level, {1, w}, coarse, own, fine);
      else
        std::copy_n(fine, w, coarse);
      for (std::size_t k = 0; k < w; ++k) {
        const double missing = fine[size - w + k];
        if (level == 1)
          own[(count(1) - 1) * w + k] = (missing - coarse[k]) / height(form);
        else
          coarse[below - w + k] = missing;
      }
    }
  }

  void tabulate(Form form, int level, const double* u, std::size_t size, bool slopes,
                double* values) const override {
    std::vector<double> anywhere(u, u + size);
    std::replace(anywhere.begin(), anywhere.end(), missing_unit, 0.0);
    present_->tabulate(single(form), level, anywhere.data(), size, slopes, values);
    if (level == 0) return;
    double* const own = values + present_->functions(1) * size;
    std::copy_backward(own, values + present_->functions(level) * size,
                       values + functions(level) * size);
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t f = 1; f < functions(level) && u[i] == missing_unit; ++f)
        values[f * size + i] = 0;
      own[i] = u[i] == missing_unit && !slopes ? height(form) : 0;
    }
  }

  // What the other functions hand to the constant must not reach the gap.
  std::vector<double> restriction(int level, double low, double high) const override {
    std::vector<double> inner = present_->restriction(level, low, high);
    if (level == 0) return inner;
    const std::size_t n = functions(level), own = present_->functions(1);
    std::vector<double> matrix(n * n);
    matrix[own * n + own] = 1;
    for (std::size_t j = 0; j + 1 < n; ++j) {
      const std::size_t column = j < own ? j : j + 1;
      for (std::size_t i = 0; i + 1 < n; ++i)
        matrix[(i < own ? i : i + 1) * n + column] = inner[i * (n - 1) + j];
      if (j > 0) matrix[own * n + column] = -inner[j] / height(Form::orthogonal);
    }
    return matrix;
  }

  Marginal marginal(const Rule& points, int level) const override {
    Rule present;
    double missing = 0;
    for (std::size_t i = 0; i < points.points.size(); ++i)
      if (points.points[i] == missing_unit)
        missing += points.weights[i];
      else
        present.add(points.points[i], points.weights[i]);
    Marginal marginal = present_->marginal(present, level);
    marginal.moments.push_back(missing);
    return marginal;
  }
  Rule rule(const Marginal& marginal, int level) const override {
    Rule rule = present_->rule(where_present(marginal), level);
    rule.add(missing_unit, marginal.moments.back());
    return rule;
  }
  std::size_t gauss_points(int level) const override { return present_->gauss_points(level); }
  double mass(const Marginal& marginal) const override {
    require(!marginal.moments.empty() && marginal.moments.back() >= 0, "a marginal is negative");
    return present_->mass(where_present(marginal)) + marginal.moments.back();
  }
  void check(const Marginal& marginal, int level) const override {
    present_->check(where_present(marginal), level);
  }
  std::vector<double> node_masses(const Marginal& marginal, int level) const override {
    std::vector<double> masses = present_->node_masses(where_present(marginal), level);
    masses.push_back(marginal.moments.back());
    return masses;
  }

 private:
  static Traits own_traits(const Basis& present) {
    constexpr std::size_t most_functions = 1024;  // the statistics factorise a matrix of this order
    Traits traits = present.traits();
    for (traits.top = std::max(traits.top, 1); traits.top > 1; --traits.top)
      if (present.functions(traits.top) <= most_functions) break;
    traits.hierarchical = traits.orthonormal = traits.sparse = traits.groups = false;
    traits.gap = true;
    return traits;
  }

  /// The weights are the coefficients.
  static Form single(Form form) { return form == Form::squared ? form : Form::orthogonal; }

  static Marginal where_present(Marginal marginal) {
    marginal.moments.pop_back();
    return marginal;
  }

  SharedBasis present_;
};

}  // namespace hypercross::detail
