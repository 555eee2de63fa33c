// Draws of the error in a solution's leading coefficients, from their exact joint posterior.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "../../basis/transform.hpp"
#include "../../support/random.hpp"
#include "selection.hpp"
#include "solution.hpp"

namespace hypercross::detail {

/// The coefficients of the same functions on the scales of `box`, which may be narrower.
inline Vector restricted(const Space& space, const Space& box, Vector coefficients) {
  for (std::size_t axis = 0; axis < space.dim(); ++axis) {
    const Scale &wide = space.domain()[axis], &narrow = box.domain()[axis];
    if (wide.knots() != narrow.knots())
      restrict_axis(space.blocks(), axis, wide.to_unit(narrow.low()), wide.to_unit(narrow.high()),
                    coefficients.data(), coefficients.size() / space.size());
  }
  return coefficients;
}

/// `coefficients` has a column for each output.
inline Model model_of(const Space& space, Vector coefficients, Description description = {}) {
  coefficients_to_weights(space.blocks(), coefficients.data(), coefficients.size() / space.size());
  return {space, std::move(coefficients), std::move(description)};
}

/// For each axis of `box`, the marginal of some weighted rows, up to a space's finest level there.
inline std::vector<Marginal> marginals_of(const Space& box, const std::vector<int>& finest, View X,
                                          const Vector& masses) {
  std::vector<Marginal> marginals(box.dim());
  parallel_for(box.dim(), 20 * real(X.size()), [&](std::size_t axis, std::size_t) {
    const Scale& scale = box.domain()[axis];
    const Rule points{
        generate(X.rows, [&](std::size_t i) { return scale.to_unit(X.row(i)[axis]); }), masses};
    marginals[axis] = box.blocks().basis(axis).marginal(points, finest[axis]);
  });
  return marginals;
}

inline std::vector<int> finest_of(const Space& space) {
  std::vector<int> finest;
  for (std::size_t axis = 0; axis < space.dim(); ++axis)
    finest.push_back(space.blocks().finest(axis));
  return finest;
}

struct Draws {
  Space space;         ///< on the prior's scales
  Vector errors;       ///< of shape (coefficients, draws)
  double omitted = 0;  ///< the prior variance of all other blocks

  /// As the outputs of a model on the box, with so many times the variance.
  Model kept(const Keeping& keeping, double factor = 1) const {
    const Rows& sample = keeping.survey.sample;
    std::vector<Marginal> marginals;
    if (keeping.learned)
      marginals = marginals_of(keeping.box, finest_of(space), sample.X,
                               scaled(sample.sample_weights, 1 / sum(sample.sample_weights)));
    Description description;
    description.margin = keeping.margin;
    return model_of(with_blocks(keeping.box, blocks_of(space), std::move(marginals)),
                    scaled(restricted(space, keeping.box, errors), std::sqrt(factor)), description);
  }
};

/// The mean square of the draws at each point.
inline Vector drawn_variances(const Model& draws, View X) {
  const Vector errors = draws(X, Outside::clamp);
  const std::size_t count = draws.outputs();
  return generate(X.rows, [&](std::size_t i) {
    return dot(&errors[i * count], &errors[i * count], count) / real(count);
  });
}

/// Each input's first level, what holds most of the solution, and what the prior expects.
inline BlockList leading_blocks(const Solution& solution, const ProductPrior& prior, double rows,
                                std::size_t terms) {
  constexpr double most_first_terms = 1500;
  const Bases& bases = prior.bases;
  BlockList firsts;
  for (std::uint32_t axis = 0; axis < prior.dim(); ++axis)
    if (prior.finest(axis) > 0) firsts.push_back({{axis, 1}});
  std::stable_sort(firsts.begin(), firsts.end(), [&](const Block& a, const Block& b) {
    return block_size(bases, a) < block_size(bases, b);
  });

  Vector energies = block_energies(solution.space, solution.coefficients);
  for (std::size_t b = 0; b < energies.size(); ++b)
    energies[b] /= real(solution.space.blocks().size(b));
  Indices order = descending_order(energies);
  order.resize(std::min(order.size(), terms));
  BlockList large;
  for (const std::size_t b : order) large.push_back(solution.space.blocks()[b]);
  large = first_blocks(bases, std::move(large), real(terms / 4));
  while (total_size(bases, closure(large)) > std::max(real(terms / 2), 1.0))
    large.resize(large.size() / 2);

  const BlockList expected =
      first_blocks(bases, BlockRanking::best(prior, rows, terms), 0.75 * real(terms));
  return united(united(first_blocks(bases, std::move(firsts), most_first_terms), closure(large)),
                expected);
}

/// Normal numbers, made to have a mean square of 1 in each row, and no correlation within each run
/// of `draws` rows. That spares much of the sampling error.
inline Matrix balanced_normals(std::size_t rows, std::size_t draws) {
  Random random(0);
  Matrix normal(rows, draws);
  for (std::size_t i = 0; i < rows; ++i) {
    Vector own = generate(draws, [&](std::size_t) { return random.normal(); });
    for (std::size_t j = i - i % draws; j < i; ++j)
      add_multiple(-dot(own.data(), normal.row(j), draws) / real(draws), normal.row(j), draws,
                   own.data());
    add_multiple(1 / std::sqrt(mean_square(own)), own.data(), draws, normal.row(i));
  }
  return normal;
}

/// The `group` stands for so many `rows`. Omitted blocks act as noise, of at most `floor`.
inline Draws draw_errors(const Solution& solution, const ProductPrior& prior, const RowGroup& group,
                         double rows, double floor, const budget::DrawLimit& limit) {
  constexpr std::size_t gram_rows = 4096;
  constexpr double rounding = 1e-13;  // Less noise than this share of the signal would be lost.
  const BlockList blocks = leading_blocks(solution, prior, rows, limit.terms);
  const Space space = with_blocks(solution.space, blocks);
  const double omitted = prior.variance_beyond(blocks);
  const std::size_t size = space.size();
  Vector deviations = prior.coefficient_variances(space), weights = group.noise(prior);
  for (double& each : deviations) each = std::sqrt(each);
  weights.resize(std::min(weights.size(), gram_rows));
  for (double& each : weights)
    each = rows / real(weights.size()) / (each + std::min(omitted, floor));

  Matrix precision = weighted_gram(space, index_range(0, size), group.unit, weights);
  const double excess = std::max(
      rounding *
          sum_of(size, [&](std::size_t i) { return square(deviations[i]) * precision(i, i); }),
      1.0);
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = i; j < size; ++j)
      precision(i, j) *= deviations[i] * deviations[j] / excess;
    precision(i, i) += 1;
  }
  Matrix normal = balanced_normals(size, limit.draws);
  return {space,
          times(entries_of(Cholesky(std::move(precision)).whiten_transposed(std::move(normal))),
                deviations),
          omitted};
}

}  // namespace hypercross::detail
