// The choice of blocks and each solver, against brute force and dense matrices.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "fit_cases.hpp"

namespace fit_test {
namespace {

// A block's score as BlockRanking defines it.
double score_by_definition(const ProductPrior& prior, const Block& block, double rows) {
  if (block.empty()) return 1e300;
  double size = 1;
  for (const auto [axis, level] : block) size *= real(prior.bases[axis]->widest(level));
  const auto gain = [&](std::size_t c) {
    double found = prior.amplitudes[c];
    for (std::size_t axis = 0; axis < prior.dim(); ++axis) {
      const int level = level_on(block, static_cast<std::uint32_t>(axis));
      double greatest = level == 0 ? 1 : 0;
      for (int finer = std::max(level, 1); finer <= prior.finest(axis); ++finer)
        greatest = std::max(greatest, 0.8 * prior.variance(c, axis, finer) *
                                          std::sqrt(real(prior.bases[axis]->count(finer))));
      found *= greatest * std::pow(0.99, level);
    }
    return found;
  };
  return sum_of(prior.components(), gain) / std::sqrt(1 + 10 * size / rows);
}

// The posterior mean's coefficients, from the covariance of the rows.
Vector mean_by_definition(const Space& space, const ProductPrior& prior, const Rows& rows) {
  const Vector noise =
      generate(rows.size(), [&](std::size_t i) { return prior.noise / rows.sample_weight(i); });
  const Elimination duals(plus_diagonal(covariance_by_definition(space, prior, rows.X), noise),
                          entries_of(rows.y));
  return times(product(functions_at(space, rows.X), duals.solution),
               prior.coefficient_variances(space));
}

// Compares each left-out residual with that of a refit, in which row i has the share kept(k, i) of
// its weight while row k is left out.
void check_left_out(const Survey& survey, const Space& axes,
                    const std::function<double(std::size_t, std::size_t)>& kept) {
  const Rows& rows = survey.sample;
  const ProductPrior prior = typical_prior(axes, {3, 3}, 0.05);
  const RowGroup group(rows, axes, {0, 0, 1});
  const Vector noise = group.noise(prior);
  const LeftOut found = DenseSystem(group, prior, noise).left_out(survey, rows, group.values);
  const Matrix covariance = covariance_by_definition(full_space(axes, {3, 3}), prior, rows.X);
  Vector residuals, variances;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const Indices given = indices_where(rows.size(), [&](std::size_t i) { return kept(k, i) > 0; });
    Vector raised(rows.size());
    for (const std::size_t i : given) raised[i] = noise[i] / kept(k, i);
    Matrix matrix(given.size(), given.size());
    for (std::size_t i = 0; i < given.size(); ++i)
      for (std::size_t j = 0; j < given.size(); ++j) matrix(i, j) = covariance(given[i], given[j]);
    const Vector cross = picked(column_of(covariance, k), given);
    const Vector weights =
        Elimination(plus_diagonal(matrix, picked(raised, given)), cross).solution;
    residuals.push_back(group.values[k] - dot(weights, picked(group.values, given)));
    variances.push_back(covariance(k, k) - dot(weights, cross) + noise[k]);
  }
  CHECK(found.rows == index_range(0, rows.size()));
  CHECK_CLOSE(found.residuals, residuals, 1e-7);
  if (!survey.repeated()) CHECK_CLOSE(found.variances, variances, 1e-7);
}

// Counts the passes of a regression that reach all the rows.
struct CountedRows final : Source {
  explicit CountedRows(const Rows& rows) : all(rows) {}
  Partial fold(const SharedPass& pass) override {
    regressions += pass->name() == "regression" ? 1 : 0;
    return all.fold(pass);
  }

  HeldRows all;
  int regressions = 0;
};

double ripple(const double* x) { return std::sin(4 * x[0]) * x[1]; }

}  // namespace

TEST(the_ranking_of_blocks_is_that_of_brute_force) {
  const Space rough = full_space(axes_of({hats, category(5), hats_with_gap, hats}), {6, 1, 4, 5});
  const Space smooth =
      full_space(axes_of({legendre_with_gap, fourier, category(4), legendre}), {6, 4, 1, 5});
  const DyadicFamily dyadic(rough.blocks().bases(), {6, 1, 4, 5}, DyadicFamily::usual_noise,
                            {0, 3});
  const PolynomialFamily polynomial(smooth.blocks().bases(), {6, 4, 1, 5}, distinct_inputs);
  Random random(1);
  for (int draw = 0; draw < 10; ++draw) {
    context() = "draw " + std::to_string(draw);
    const ProductPrior prior = draw % 2 == 0
                                   ? dyadic.prior(normals(random, dyadic.size()))
                                   : polynomial.prior(normals(random, polynomial.size(), 0.5));
    const auto logs_of = [&](const BlockList& blocks) {
      return generate(blocks.size(), [&](std::size_t b) {
        return std::log(score_by_definition(prior, blocks[b], 1000));
      });
    };
    const Vector all = logs_of(blocks_of(draw % 2 == 0 ? rough : smooth)),
                 best = picked(all, descending_order(all));
    for (const std::size_t limit : {1, 7, 60, 400}) {
      const BlockList found = BlockRanking::best(prior, 1000, limit);
      CHECK_CLOSE(logs_of(found), picked(best, index_range(0, limit)), 1e-14);
      CHECK(closure(found).size() == limit);
    }
    CHECK(BlockRanking::best(prior, 1000, 1000, std::exp((best[99] + best[100]) / 2)).size() ==
          100);
  }
}

TEST(any_first_ranked_blocks_are_downward_closed) {
  Random random(2);
  const std::vector<int> finest{22, 0, 3, 22, 9};
  for (int draw = 0; draw < 5; ++draw) {
    const DyadicFamily family(Bases(5, dyadic_basis(draw % 2)), finest, DyadicFamily::usual_noise,
                              {0, 3});
    const BlockList blocks =
        BlockRanking::best(family.prior(normals(random, family.size(), 2)), 1000, 400);
    for (const Block& block : blocks)
      for (const auto [axis, level] : block) CHECK(level <= finest[axis]);
    for (const std::size_t count : {1, 7, 60, 400})
      CHECK(closure(picked(blocks, index_range(0, count))).size() == count);
  }
}

TEST(sizes_come_from_each_axis_own_basis) {
  ProductPrior prior;
  prior.bases = axes_of({category(6), hats}).blocks().bases();
  prior.variances = Matrix(View(Vector{0.1, 0, 0, 0.3, 0.2, 0.1}, 3));
  prior.amplitudes = {1};
  CHECK(total_size(prior.bases, BlockRanking::best(prior, 1000, 100)) == 6 * 5);
  CHECK_CLOSE({prior.variance_beyond({Block()})}, {1.5 * 1.7 - 1}, 1e-14);
  for (const int degree : {0, 1})
    for (int level = 2; level < 7; ++level) {
      const Basis& basis = *dyadic_basis(degree);
      const std::size_t size = full_space(axes_of({basis.recipe()}), {level}).size();
      CHECK(basis.functions(level) == size && real(size) == std::exp2(basis.depth(level)) + degree);
    }
}

TEST(the_design_matrix_is_the_operator) {
  Random random(3);
  for (const Recipes& recipes : {Recipes{legendre_with_gap, fourier, category(4)},
                                 Recipes{hats_with_gap, hats, category(4)}}) {
    const Space space = full_space(axes_of(recipes), {5, 3, 1});
    const Rows rows = random_rows(random, space, 600);
    const Matrix functions = functions_at(space, rows.X);
    const Vector weights = uniforms(random, 600), coefficients = normals(random, space.size());
    DesignOperator design(space, rows.X);
    CHECK_CLOSE(design.sums(weights), product(functions, weights), 1e-12);
    CHECK_CLOSE(design.values(coefficients), transposed_product(functions, coefficients), 1e-12);
    Indices chosen = index_range(0, space.size());
    random.shuffle(chosen);
    chosen.resize(20);
    Matrix expected(20, 20);
    for (std::size_t s = 0; s < 20; ++s)
      for (std::size_t t = s; t < 20; ++t)
        expected(s, t) = sum_of(600, [&](std::size_t i) {
          return functions(chosen[s], i) * weights[i] * functions(chosen[t], i);
        });
    CHECK_CLOSE(upper_triangle(weighted_gram(space, chosen, unit_points(space, rows.X), weights)),
                upper_triangle(expected), 1e-12);
  }
}

TEST(an_expansion_is_the_dense_posterior_mean) {
  Random random(4);
  const std::vector<int> finest{5, 3, 1};
  for (const Recipes& recipes : {Recipes{legendre_with_gap, fourier, category(4)},
                                 Recipes{hats_with_gap, hats, category(4)}}) {
    const Space axes = axes_of(recipes), space = full_space(axes, finest),
                part = full_space(axes, {2, 1, 1});
    const Rows rows = random_rows(random, axes, 70);
    const RowGroup group(rows, axes, {0, 0, 1});
    const ProductPrior prior = typical_prior(axes, finest, 0.05);
    const DenseSystem system(group, prior, group.noise(prior));
    const RowBasis basis(prior.bases, finest, group.unit);
    const auto expansion = make_expansion(prior, axes, basis, rows.X, group.unit);
    const Vector both = expansion->coefficients(space, system.duals()),
                 found = basis.to_space(space, both);
    const Vector trial = mean_by_definition(space, prior, first_rows(rows, system.seen()));
    CHECK_CLOSE(column_of({found, 2}, 0), mean_by_definition(space, prior, rows), 1e-8);
    CHECK_CLOSE(column_of({found, 2}, 1), trial, 1e-8);
    CHECK_CLOSE(system.trial_predictions(),
                values_at(space, trial, rows.X.slice(system.seen(), 70 - system.seen())), 1e-8);
    CHECK_CLOSE(expansion->coefficients(part, system.duals()), transfer(space, both, part), 1e-12);
  }
}

TEST(the_likely_blocks_are_closed_and_hold_all_but_a_negligible_part) {
  Random random(5);
  const std::vector<int> finest{12, 12, 1};
  const Space axes = axes_of({legendre, legendre, category(3)}), space = full_space(axes, finest);
  const Rows rows = random_rows(random, axes, 70, 0.03, ripple);
  const RowGroup group(rows, axes, {0, 0, 1});
  const ProductPrior prior = typical_prior(axes, finest, 1e-3);
  const RowBasis basis(prior.bases, finest, group.unit);
  TermExpansion expansion(prior, basis, group.unit);
  const BlockList likely = expansion.likely_blocks(1e-4);
  CHECK(closure(likely).size() == likely.size() && likely.size() < space.blocks().count() / 2);
  const Vector all = expansion.coefficients(space, Likelihood(group, prior).duals);
  const Vector kept = transfer(space, all, with_blocks(axes, likely));
  CHECK(dot(all, all) - dot(kept, kept) < 1e-4);
}

TEST(a_row_basis_is_orthonormal_on_the_rows) {
  Random random(6);
  const Space space = full_space(axes_of({legendre, legendre}), {4, 3});
  const Vector first = uniforms(random, 15, 0.2, 0.8), second = uniforms(random, 15, 0.1, 0.7);
  Vector X;  // On a grid the inputs are exactly independent.
  for (const double a : first)
    for (const double b : second) append(X, {a, b});
  const RowBasis basis(space.blocks().bases(), {4, 3}, {X, 2});
  const Vector coefficients = normals(random, space.size()),
               changed = basis.from_space(space, coefficients);
  CHECK_CLOSE({dot(changed, changed)}, {mean_square(values_at(space, coefficients, {X, 2}))}, 1e-3);
  CHECK_CLOSE(basis.to_space(space, changed), coefficients, 1e-10);
}

TEST(left_out_residuals_are_those_of_refits) {
  Random random(7);
  const Space axes = axes_of({hats, hats});
  Rows rows = random_rows(random, axes, 30, 0.2, ripple);
  rows.sample_weights = uniforms(random, 30, 0.5, 2);
  check_left_out(Surveyed(rows).survey, axes,
                 [](std::size_t k, std::size_t i) { return i == k ? 0 : 1; });
}

TEST(replicates_are_left_out_together) {
  Random random(8);
  const Space axes = axes_of({hats, hats});
  const Vector points = uniforms(random, 24);
  // Eight points are run twice, and four only once.
  Rows rows = make_rows(generate(40, [&](std::size_t i) { return points[i % 24]; }), 2,
                        normals(random, 20));
  rows.sample_weights = uniforms(random, 20, 0.5, 2);
  const Surveyed data(
      joined({rows, make_rows(picked(points, index_range(0, 6)), 2, normals(random, 3))}));
  CHECK(data.survey.shuffle.replicated);
  const Rows& sample = data.survey.sample;
  check_left_out(data.survey, axes, [&](std::size_t k, std::size_t i) {
    return sample.at(i, 0) == sample.at(k, 0) ? 0 : 1;
  });
}

TEST(of_many_copies_only_one_is_left_out) {
  Random random(9);
  const Space axes = make_axes({{0, 2}, {0, 2}}, Bases(2, dyadic_basis(1)));
  Vector X = generate(400, [&](std::size_t) { return real(random.below(3)); });
  Vector y = generate(200, [&](std::size_t) { return real(random.below(2)); });
  y[0] = 3;  // This row has no copy.
  const Surveyed data(make_rows(X, 2, y));
  CHECK(data.survey.repeated());
  check_left_out(data.survey, axes, [&](std::size_t k, std::size_t i) {
    return i == k ? 1 - 1 / data.survey.sample.copy_count(k) : 1;
  });
}

TEST(a_stored_prior_drops_levels_but_keeps_the_variances) {
  Random random(0);
  const Space axes = axes_of({legendre, legendre, legendre});
  const Rows rows = random_rows(random, axes, 40), fresh = random_rows(random, axes, 100);
  for (const double noise : {1e-9, 1e-5, 1e-1}) {
    const ProductPrior prior = typical_prior(axes, {24, 24, 24}, noise);
    const Prior whole{axes, entries_of(prior.variances), prior.amplitudes, Vector(40, noise),
                      prior.constant};
    const auto variances = [&](const Prior& own, View points) {
      Vector found(points.rows);
      ExactPosterior(own, rows.X).variance(points, found.data());
      return found;
    };
    const Prior stored = stored_prior(prior, axes, whole.noise, median(variances(whole, fresh.X)));
    CHECK(stored.variances.size() < whole.variances.size());
    for (const View points : {rows.X, fresh.X}) {
      const Vector found = variances(stored, points), expected = variances(whole, points);
      for (std::size_t i = 0; i < found.size(); ++i)
        CHECK(std::abs(std::sqrt(found[i] / expected[i]) - 1) < 0.02);
    }
  }
}

TEST(conjugate_gradients_reach_the_posterior_mean) {
  Random random(10);
  // The polynomials have more terms than their preconditioner factorises.
  for (const auto& [recipe, level] : {std::pair(hats, 4), std::pair(legendre, 23)}) {
    const Space space = full_space(axes_of({recipe, recipe}), {level, level});
    Rows rows = random_rows(random, space, 80, 0.1, ripple);
    rows.sample_weights = uniforms(random, 80, 0.5, 2);
    Surveyed data(rows);
    ProductPrior prior = typical_prior(space, {level, level}, 0.01);
    for (std::size_t i = 0; i < prior.variances.size(); ++i) prior.variances.data()[i] += 1e-3;
    const auto regression =
        std::make_shared<Regression>(space, data.target, data.survey.shuffle, 80, nullptr);
    NormalEquations equations(data.problem, data.source, regression,
                              prior.coefficient_variances(space), 0.01);
    const auto done = [](double gain) { return gain < 1e-16; };
    CHECK(!equations.descend(data.source, 0.01, true, 1, 1, done));
    CHECK(equations.descend(data.source, 0.01, true, 20, 50, done));
    CHECK_CLOSE(equations.coefficients(), mean_by_definition(space, prior, rows), 1e-6);
  }
}

TEST(a_regression_keeps_the_operator_that_chose_its_space) {
  const Space axes = axes_of({hats, hats});
  const SharedOperator op = choose_space(typical_prior(axes, {6, 6}, 0.01), axes, 5000,
                                         budget::iterative_space(5000, true));
  CHECK(Regression(op->space(), {}, {}, 5000, op).op() == op);
}

TEST(a_subsample_stands_in_for_many_rows_at_little_loss) {
  Random random(11);
  const Space space = full_space(axes_of({hats, hats}), {4, 2});
  const ProductPrior prior = typical_prior(space, {4, 2}, 1);
  const Vector truth = normals(random, space.size(), 0.2);
  const Rows noise = random_rows(random, space, 200000);
  Vector y = values_at(space, truth, noise.X);
  add_multiple(1, entries_of(noise.y), y);
  CountedRows source(make_rows(entries_of(noise.X), 2, y));
  const Survey survey = take_survey(source, 0);
  const Solution found =
      IterativeSolver::solve({source, survey, no_progress}, space, true, {0, 0, 1}, prior);

  Matrix matrix =
      weighted_gram(space, index_range(0, space.size()), noise.X, Vector(y.size(), 1.0));
  const Vector variances = prior.coefficient_variances(space);
  for (std::size_t t = 0; t < space.size(); ++t) matrix(t, t) += 1 / variances[t];
  const Vector exact = Cholesky(std::move(matrix)).solve(DesignOperator(space, noise.X).sums(y));
  CHECK(rms_difference(found.coefficients, exact) < 0.5 * rms_difference(exact, truth));
  CHECK(source.regressions < 10);  // Without a stand-in, two rounds alone would take more.
}

TEST(the_grid_solves_the_kriging_equations) {
  Random random(12);
  const Space axes = axes_of({hats, hats});
  const StationaryPrior prior(normals(random, StationaryPrior::size(2), 0.5), {0, 1}, 2);
  const KrigingGrid grid(prior, axes, grid_of({4, 5}));
  Rows means = random_rows(random, axes, 100);
  means.sample_weights.assign(100, 1);
  const auto [table, converged] = grid.solve(means, 1e-16, no_progress);

  Vector nodes;
  for (int i = 0; i <= 8; ++i)
    for (int j = 0; j <= 16; ++j) append(nodes, {i / 8.0, j / 16.0});
  const Matrix points = prior.stretched({nodes, 2});
  Matrix covariance(points.rows(), points.rows()), shares(100, points.rows());
  for (std::size_t k = 0; k < points.rows(); ++k) {
    for (std::size_t l = 0; l < points.rows(); ++l)
      covariance(k, l) =
          prior.constant + prior.at(squared_distance(points.row(k), points.row(l), 2));
    for (std::size_t i = 0; i < 100; ++i)
      shares(i, k) = std::max(1 - 8 * std::abs(means.at(i, 0) - nodes[2 * k]), 0.0) *
                     std::max(1 - 16 * std::abs(means.at(i, 1) - nodes[2 * k + 1]), 0.0);
  }
  const Matrix cross = product_transposed(covariance, shares);
  const Elimination duals(
      plus_diagonal(product(shares, cross), Vector(100, prior.noise + grid.unresolved())),
      entries_of(means.y));
  CHECK(converged);
  CHECK_CLOSE(table, product(cross, duals.solution), 1e-6);
  CHECK(!grid.solve(means, 0, no_progress).second);
}

TEST(the_grid_solver_measures_its_error_on_held_out_rows) {
  Random random(13);
  const Space axes = axes_of({hats, hats});
  Surveyed data(random_rows(random, axes, budget::dense_rows + 100, 0.1, ripple));
  Vector parameters(StationaryPrior::size(2));
  parameters[2] = 3;  // A smooth field needs few nodes.
  StationaryPrior prior(parameters, {0, 1}, 2);
  prior.noise = 0.01;
  const Solution found = on_any_threads(
      [&] {
        return solve_on_grid(data.problem, axes, data.target, prior,
                             typical_prior(axes, {6, 6}, 0.01));
      },
      [](const Solution& solution) { return solution.coefficients; });
  const Rows fresh = random_rows(random, axes, 500, 0, ripple);
  CHECK(found.converged && found.unseen.rows.size() < budget::dense_rows / 5);
  CHECK(rms_difference(values_at(found.space, found.coefficients, fresh.X), entries_of(fresh.y)) <
        0.02);
  CHECK_CLOSE({std::sqrt(found.squared_error.value_or(0))}, {0.1}, 0.15);
}

}  // namespace fit_test
