// What can be done with one axis's marginal, in any basis.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "../dense/cholesky.hpp"
#include "../support/checks.hpp"
#include "../support/quadrature.hpp"
#include "basis.hpp"
#include "blocks.hpp"
#include "pole.hpp"
#include "transform.hpp"

namespace hypercross::detail {

/// A part of [0, 1] over which a mass is spread evenly. It may have no width.
struct Stretch {
  double low, high, mass;
};

inline void check_marginal(const Basis& basis, const Marginal& marginal, int level) {
  constexpr double rounding = 1e-6;  // of a sum over a billion rows, with room to spare
  require(std::abs(basis.mass(marginal) - 1) < rounding, "a marginal's mass is not 1");
  basis.check(marginal, level);
}

inline Marginal piecewise_uniform(const Basis& basis, const std::vector<Stretch>& stretches,
                                  int level) {
  const Rule gauss = gauss_rule(basis.gauss_points(level));
  const std::size_t cells = basis.cells(std::max(level, 1));
  const auto n = static_cast<double>(cells);
  Rule points;
  for (const auto [low, high, mass] : stretches) {
    if (!(low < high)) {
      points.add(low, mass);
      continue;
    }
    for (std::size_t cell = cell_of(low, cells); cell <= cell_of(high, cells); ++cell) {
      pace(cell);
      const double from = std::max(low, static_cast<double>(cell) / n);
      const double width = std::min(high, static_cast<double>(cell + 1) / n) - from;
      for (std::size_t i = 0; i < gauss.points.size() && width > 0; ++i)
        points.add(from + width * gauss.points[i], mass * width / (high - low) * gauss.weights[i]);
    }
  }
  return basis.marginal(points, level);
}

/// The marginal that gives each piece of a scale, between its `knots`, a mass by its width.
inline Marginal uniform_marginal(const Basis& basis, const std::vector<double>& knots, int level) {
  if (std::optional<Marginal> own = basis.uniform(knots, level)) return std::move(*own);
  std::vector<Stretch> stretches;
  const auto pieces = static_cast<double>(knots.size() - 1);
  for (std::size_t i = 0; i + 1 < knots.size(); ++i)
    stretches.push_back({static_cast<double>(i) / pieces, static_cast<double>(i + 1) / pieces,
                         (knots[i + 1] - knots[i]) / (knots.back() - knots.front())});
  return piecewise_uniform(basis, stretches, level);
}

/// The orthonormaliser of one level whose functions are constant on each node, as a category's are.
/// These are Helmert's contrasts, weighted: each compares a node with the mean of those before it.
/// It takes O(nodes), where a factorisation would take their cube.
inline PoleStep weighted_contrasts(std::vector<double> masses) {
  return [masses = std::move(masses)](Pole& pole) {
    pole.synthesise(Form::hierarchical);
    const auto [outer, inner] = pole.extent();
    for (std::size_t row = 0; row < outer; ++row) {
      const double* nodal = pole.nodal() + row * masses.size() * inner;
      double* const mean = pole.block(0) + row * inner;
      double* contrast = pole.block(1) + row * (masses.size() - 1) * inner;
      std::copy_n(nodal, inner, mean);
      double before = masses[0];
      for (std::size_t node = 1; node < masses.size(); ++node, contrast += inner) {
        const double share = masses[node] > 0 ? masses[node] / (before + masses[node]) : 0;
        const double norm = std::sqrt(before * share);
        for (std::size_t k = 0; k < inner; ++k) {
          const double difference = nodal[node * inner + k] - mean[k];
          contrast[k] = norm * difference;
          mean[k] += share * difference;
        }
        before += masses[node];
      }
    }
  };
}

/// A step from the hierarchical form to functions that are orthonormal under the marginal, with the
/// constant first. No level moves to a higher one.
inline PoleStep orthonormaliser(const Basis& basis, const Marginal& marginal, int level) {
  if (PoleStep own = basis.orthonormaliser(marginal, level)) return own;
  if (level == 1 && basis.traits().lookup == Lookup::cell)
    return weighted_contrasts(basis.node_masses(marginal, level));
  const Rule rule = basis.rule(marginal, level);
  const std::size_t n = basis.functions(level);
  std::vector<double> gram(n * n), values(n);
  for (std::size_t q = 0; q < rule.points.size(); ++q) {
    checkpoint();
    basis.tabulate(Form::hierarchical, level, &rule.points[q], 1, false, values.data());
    for (std::size_t i = 0; i < n; ++i)
      if (const double weighted = rule.weights[q] * values[i]; weighted != 0)
        for (std::size_t j = i; j < n; ++j) gram[i * n + j] += weighted * values[j];
  }
  // Where the marginal has no mass the matrix is singular, and rounding must not make it
  // indefinite.
  const double jitter = 1e-15 * static_cast<double>(n);
  for (std::size_t i = 1; i < n; ++i) gram[i * n + i] += jitter * (1 + gram[i * n + i]);
  const Cholesky factor(Matrix(View(gram, n)));
  copy_entries(factor.upper(), {gram.data(), n, n});
  return matrix_step(basis, level, std::move(gram));
}

/// From the hierarchical form to functions of mean zero on one axis, or with `undo` back. An empty
/// marginal says that they have it already.
inline void centre_axis(const Blocks& blocks, std::size_t axis, const Marginal& marginal,
                        double* values, std::size_t width, bool undo = false) {
  const int finest = blocks.finest(axis);
  if (finest == 0 || marginal.moments.empty()) return;
  const Basis& basis = blocks.basis(axis);
  std::vector<std::vector<double>> masses(static_cast<std::size_t>(finest) + 1);
  masses.back() = basis.node_masses(marginal, finest);
  for (int level = finest; level > 0; --level) {
    const auto j = static_cast<std::size_t>(level);
    masses[j - 1] = zeros(basis.nodes(level - 1));
    basis.coarsen(Form::orthogonal, level, {1, 1}, masses[j - 1].data(), nullptr, masses[j].data());
  }
  for_each_pole(blocks, axis, values, width, [&](Pole& pole) {
    const auto [outer, inner] = pole.extent();
    std::vector<double> base(pole.block(0), pole.block(0) + outer * inner);
    std::fill_n(pole.block(0), base.size(), 0.0);
    pole.synthesise(Form::hierarchical);
    const double* nodal = pole.nodal();
    for (std::size_t row = 0; row < outer; ++row)
      for (const double mass : masses[static_cast<std::size_t>(pole.top())])
        for (std::size_t k = 0; k < inner; ++k) pole.block(0)[row * inner + k] += mass * *nodal++;
    for (std::size_t i = 0; i < base.size(); ++i)
      pole.block(0)[i] = base[i] + (undo ? -1 : 1) * pole.block(0)[i];
  });
}

/// Replaces a function, in the hierarchical form, by its mean over one axis.
inline void average_axis(const Blocks& blocks, std::size_t axis, const Marginal& marginal,
                         double* values, std::size_t width) {
  centre_axis(blocks, axis, marginal, values, width);
  for (std::size_t b = 0; b < blocks.count(); ++b)
    if (level_on(blocks[b], axis) > 0)
      std::fill_n(values + blocks.offset(b) * width, blocks.size(b) * width, 0.0);
}

}  // namespace hypercross::detail
