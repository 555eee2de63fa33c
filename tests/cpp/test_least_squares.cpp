// least_squares against a dense solve, in wavelets built here from their definitions.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "cases.hpp"

namespace test {
namespace {

// The nodal values of a level's i-th linear prewavelet of n, before it is scaled.
Numbers prewavelet(int level, std::size_t i, std::size_t n) {
  if (level == 1) return {-1, 1};
  if (level == 2) return {-1, 1, -1};
  const bool end = i == 0 || i == n - 1;
  const Numbers taps = end ? Numbers{-12, 11, -6, 1} : Numbers{1, -6, 10, -6, 1};
  Numbers nodes(2 * n + 1);
  std::copy(taps.begin(), taps.end(), &nodes[end ? 0 : 2 * i - 1]);
  if (i == n - 1) std::reverse(nodes.begin(), nodes.end());
  return nodes;
}

// The values at u of one level's wavelets, each of unit norm.
Numbers wavelets_at(int degree, int level, double u) {
  if (level == 0) return {1};
  const std::size_t n = std::size_t{1} << std::max(level - 1 - degree, 0);
  const double cells = std::ldexp(1, level - degree), left = std::min(u * cells, cells - 1);
  const auto cell = static_cast<std::size_t>(left);
  const double t = u * cells - std::floor(left);
  Numbers values(n);
  if (degree == 0) values[cell / 2] = (cell % 2 == 1 ? 1 : -1) * std::sqrt(cells / 2);
  for (std::size_t i = 0; degree == 1 && i < n; ++i) {
    const Numbers v = prewavelet(level, i, n);
    double square = 0;
    for (std::size_t c = 0; c + 1 < v.size(); ++c)
      square += (v[c] * v[c] + v[c] * v[c + 1] + v[c + 1] * v[c + 1]) / (3 * cells);
    values[i] = ((1 - t) * v[cell] + t * v[cell + 1]) / std::sqrt(square);
  }
  return values;
}

Numbers block_at(const hc::Space& space, const std::vector<int>& block, const double* x) {
  Numbers products{1};
  for (std::size_t axis = 0; axis < block.size(); ++axis) {
    const Numbers own =
        wavelets_at(space.degree(), block[axis], space.domain()[axis].to_unit(x[axis]));
    for (const double earlier : std::exchange(products, {}))
      for (const double value : own) products.push_back(earlier * value);
  }
  return products;
}

std::vector<Numbers> design(const hc::Space& space, const Levels& blocks, hc::View X) {
  std::vector<Numbers> rows(X.rows);
  for (std::size_t i = 0; i < X.rows; ++i)
    for (const std::vector<int>& block : blocks)
      for (const double value : block_at(space, block, X.row(i))) rows[i].push_back(value);
  return rows;
}

// Solves the normal equations by elimination, and returns the values at `fresh`.
Numbers dense_fit(const hc::Space& space, const Levels& blocks, hc::View X, hc::View y,
                  const hc::LeastSquaresOptions& options, hc::View fresh) {
  const std::size_t p = space.size();
  std::vector<Numbers> system(p, Numbers(p + y.cols)), rows = design(space, blocks, X);
  for (std::size_t i = 0; i < X.rows; ++i) {
    rows[i].insert(rows[i].end(), y.row(i), y.row(i) + y.cols);
    const double weight = options.sample_weight.empty() ? 1 : options.sample_weight[i];
    for (std::size_t a = 0; a < p; ++a)
      for (std::size_t b = 0; b < p + y.cols; ++b) system[a][b] += weight * rows[i][a] * rows[i][b];
  }
  std::size_t at = 0;
  for (const std::vector<int>& block : blocks)
    for (std::size_t n = block_at(space, block, X.row(0)).size(); n > 0; --n, ++at)
      system[at][at] += options.penalty ? options.penalty(block) : 0;
  CHECK(at == p);
  for (std::size_t pivot = 0; pivot < p; ++pivot)
    for (std::size_t a = 0; a < p; ++a) {
      const double factor = a == pivot ? 0 : system[a][pivot] / system[pivot][pivot];
      for (std::size_t b = pivot; b < p + y.cols; ++b) system[a][b] -= factor * system[pivot][b];
    }
  Numbers values;
  for (const Numbers& row : design(space, blocks, fresh))
    for (std::size_t k = 0; k < y.cols; ++k) {
      double& value = values.emplace_back();
      for (std::size_t a = 0; a < p; ++a) value += row[a] * system[a][p + k] / system[a][a];
    }
  return values;
}

}  // namespace

TEST(least_squares_is_the_dense_solution) {
  for (std::uint64_t seed = 0; seed < 24; ++seed) {
    Draw draw(seed);
    const bool weighted = (seed & 2) != 0, penalised = (seed & 4) != 0;
    const std::size_t dim = 1 + draw.below(3), width = draw.one_of({1, 2, 3});
    const Levels blocks = draw.blocks(dim, 30, 4);
    const auto space = hc::Space::from_blocks(draw.domain(dim), blocks, static_cast<int>(seed & 1));
    // A penalty settles a fit with fewer samples than weights too.
    const std::size_t n = penalised ? 1 + draw.below(2 * space.size()) : 25 * space.size();
    const Numbers X = draw.points(space, n), y = draw.numbers(n * width);
    const Numbers fresh = draw.points(space, 40), rates = draw.numbers(dim, 0, 1);
    hc::LeastSquaresOptions options;
    options.tolerance = 1e-12;
    if (weighted) options.sample_weight = draw.numbers(n, 0, 3);
    if (weighted && n > 1) options.sample_weight[1] = 0;
    if (penalised)
      options.penalty = [&](const std::vector<int>& levels) {
        double penalty = 0.3;
        for (std::size_t axis = 0; axis < dim; ++axis)
          penalty *= std::exp(rates[axis] * levels[axis]);
        return penalty;
      };
    const Numbers values = on_every_kernel(3, [&] {
      const hc::LeastSquares fit = hc::least_squares(space, {X, dim}, {y, width}, options);
      CHECK(fit.converged && fit.model.description().samples == n);
      return fit.model({fresh, dim});
    });
    CHECK_CLOSE(values, dense_fit(space, blocks, {X, dim}, {y, width}, options, {fresh, dim}),
                1e-8);
  }
}

TEST(least_squares_is_the_same_in_any_units) {
  Draw draw(0);
  const hc::Space space(2, 3, 1);
  const Numbers truth = draw.numbers(space.size()), X = draw.points(space, 600);
  for (const double unit : {1e-300, 1.0, 1e300})
    for (const double weight : {1e-320, 1e-200, 1.0, 1e100}) {
      Numbers weights = truth;
      for (double& value : weights) value *= unit;
      hc::LeastSquaresOptions options;
      options.sample_weight.assign(600, weight);
      Numbers y = plain_values(space, weights, X);
      options.sample_weight[7] = 0;  // so its value must not count, even as a scale
      y[7] = 1e300;
      CHECK_CLOSE(hc::least_squares(space, {X, 2}, {y, 1}, options).model.weights(), weights, 1e-5);
    }
}

TEST(least_squares_stays_put_when_run_past_rounding) {
  // Without a penalty, few samples leave the equations singular.
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    Draw draw(seed);
    const hc::Space space(2, 4, static_cast<int>(seed % 2));
    const Numbers X = draw.points(space, 12, false);
    const Numbers y = plain_values(space, draw.numbers(space.size()), X);
    hc::LeastSquaresOptions options;
    options.tolerance = 0;
    CHECK_CLOSE(hc::least_squares(space, {X, 2}, {y, 1}, options).model({X, 2}), y, 1e-8);
  }
}

TEST(least_squares_says_when_it_stops_short) {
  Draw draw(0);
  const hc::Space space(2, 4, 1);
  const Numbers X = draw.points(space, 300), y = draw.numbers(300), zeros(300);
  hc::LeastSquaresOptions options;
  options.max_iterations = 2;
  const hc::LeastSquares fit = hc::least_squares(space, {X, 2}, {y, 1}, options);
  CHECK(fit.iterations == 2 && !fit.converged);
  const hc::LeastSquares nothing = hc::least_squares(space, {X, 2}, {zeros, 1}, options);
  CHECK(nothing.converged && nothing.model.weights() == Numbers(space.size()));
}

}  // namespace test
