// The priors, their evidence and the optimiser, against definitions and finite differences.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "fit_cases.hpp"

namespace fit_test {
namespace {

Vector differences(const std::function<double(const Vector&)>& f, const Vector& at) {
  constexpr double step = 1e-4;
  return generate(at.size(), [&](std::size_t p) {
    Vector above = at, below = at;
    above[p] += step;
    below[p] -= step;
    return (f(above) - f(below)) / (2 * step);
  });
}

void check_slopes(const Family& family, const RowGroups& groups, const Vector& parameters) {
  const std::function<void()> advance = no_progress;
  Evidence evidence(family, groups, advance);
  const Vector expected =
      differences([&](const Vector& at) { return evidence.loss(at); }, parameters);
  evidence.loss(parameters);
  const Vector found = evidence.curvature(parameters).slopes;
  CHECK(largest(expected) > 0.1);
  for (std::size_t p = 0; p < found.size(); ++p)
    CHECK(std::abs(found[p] - expected[p]) < 1e-5 * std::abs(expected[p]) + 1e-4);
}

// Points that span only a part of two axes, and touch the faces.
Rows rows_in_a_window(Random& random, std::size_t count) {
  Vector X;
  while (X.size() < 3 * count)
    append(X, {random.uniform(), 0.4 + 0.3 * random.uniform(), 0.9 + 0.1 * random.uniform()});
  X[0] = 0;
  X[2] = X[3] = 1;
  Rows rows = make_rows(X, 3, normals(random, count));
  rows.sample_weights = uniforms(random, count, 0.5, 1.5);
  return rows;
}

void check_covariance(const Space& space, const ProductPrior& prior, View X) {
  Matrix matrix(X.rows, X.rows);
  prior.at(unit_points(space, X)).matrix(matrix.data());
  Vector found = upper_triangle(matrix);
  for (double& entry : found) entry += prior.constant;
  CHECK_CLOSE(found, upper_triangle(covariance_by_definition(space, prior, X)), 1e-12);
  CHECK_CLOSE({prior.signal()}, {sum(prior.coefficient_variances(space)) - prior.constant}, 1e-10);
}

// Half the squared norm of matrix · parameters − values. It is infinite past a `wall`.
struct LinearLoss final : Loss {
  Matrix matrix;
  Vector values;
  double wall = infinity;
  int calls = 0;

  LinearLoss(Random& random, std::size_t rows, std::size_t cols)
      : matrix(View(normals(random, rows * cols, 2), cols)),
        values(product(matrix, normals(random, cols, 3))) {}

  double loss(const Vector& parameters) override {
    ++calls;
    return largest(parameters) > wall ? infinity : sum(squares_of(residuals(parameters))) / 2;
  }
  Curvature curvature(const Vector& parameters) override {
    CHECK(largest(parameters) <= wall);
    return {transposed_product(matrix, residuals(parameters)), matrix};
  }
  Vector residuals(const Vector& parameters) const {
    return minus(product(matrix, parameters), values);
  }
};

// Rosenbrock's curved valley, so steep that the hyperprior hardly moves its lowest point (1, 1).
struct Valley final : Loss {
  static Vector residuals(const Vector& p) {
    return {1000 * (p[1] - p[0] * p[0]), 100 * (1 - p[0])};
  }

  double loss(const Vector& p) override { return sum(squares_of(residuals(p))) / 2; }
  Curvature curvature(const Vector& p) override {
    const Matrix slopes(View(Vector{-2000 * p[0], 1000, -100, 0}, 2));
    return {transposed_product(slopes, residuals(p)), slopes};
  }
};

}  // namespace

TEST(the_dyadic_covariance_is_that_of_the_coefficients) {
  Random random(1);
  for (const Basis::Recipe& recipe : {haar, hats}) {
    const Space space = full_space(axes_of({recipe, recipe, recipe}), {5, 4, 3});
    const DyadicFamily family(space.blocks().bases(), {5, 4, 3}, DyadicFamily::usual_noise, {0, 1});
    check_covariance(space, family.prior(normals(random, family.size())),
                     rows_in_a_window(random, 37).X);
  }
}

TEST(the_polynomial_covariance_is_that_of_the_coefficients) {
  Random random(2);
  const Space space = full_space(axes_of({legendre_with_gap, fourier, category(4)}), {5, 3, 1});
  const PolynomialFamily family(space.blocks().bases(), {5, 3, 1}, distinct_inputs);
  check_covariance(space, family.prior(normals(random, family.size(), 0.25)),
                   random_rows(random, space, 40).X);
}

TEST(the_likelihood_is_the_normal_density) {
  Random random(3);
  const Space space = full_space(axes_of({hats, hats, hats}), {3, 3, 3});
  const ProductPrior prior = typical_prior(space, {3, 3, 3}, 0.1);
  const Rows rows = rows_in_a_window(random, 30);
  const Vector y = entries_of(rows.y),
               noise = generate(30, [&](std::size_t i) { return 0.1 / rows.sample_weight(i); });
  const Elimination exact(plus_diagonal(covariance_by_definition(space, prior, rows.X), noise), y);
  CHECK_CLOSE({Likelihood({rows, space, {0, 0, 1}}, prior).loss},
              {(dot(y, exact.solution) + exact.log_determinant) / 2}, 1e-9);
}

TEST(the_slopes_of_the_dyadic_evidence_match_differences) {
  Random random(4);
  for (const Basis::Recipe& recipe : {haar, hats}) {
    const Space axes = axes_of({recipe, recipe, recipe});
    const DyadicFamily family(axes.blocks().bases(), {22, 1, 5}, DyadicFamily::usual_noise, {0, 2});
    RowGroups groups;
    for (const std::size_t count : {45, 25})
      groups.emplace_back(rows_in_a_window(random, count), axes, Target{0, 0, 1});
    check_slopes(family, groups, normals(random, family.size(), 0.5));
  }
}

TEST(the_slopes_of_the_polynomial_evidence_match_differences) {
  Random random(5);
  const Space axes = axes_of({legendre_with_gap, fourier, category(4)});
  for (const PolynomialHyperprior& hyperprior : {distinct_inputs, similar_inputs, linear_trend})
    for (const bool known : {false, true}) {
      Rows rows = random_rows(random, axes, 40);
      rows.sample_weights = uniforms(random, 40, 0.5, 1.5);
      if (known) rows.noise.assign(40, 0.3);
      const PolynomialFamily family(axes.blocks().bases(), {3, 2, 1}, hyperprior);
      check_slopes(family, {{rows, axes, {0, 0, 1}}}, normals(random, family.size(), 0.25));
    }
}

TEST(the_optimiser_ends_where_the_posterior_is_flat) {
  Random random(6);
  for (const std::size_t rows : {3, 20}) {  // fewer than the parameters, and more
    context() = std::to_string(rows) + " rows";
    LinearLoss objective(random, rows, 8);
    const auto posterior = [&](const Vector& at) {
      return objective.loss(at) + hyperprior_loss(at);
    };
    const Mode mode = find_mode(objective, Vector(8), 200, 1e-13);
    CHECK(objective.calls < 200);
    CHECK(mode.loss == posterior(mode.parameters));
    CHECK(largest(differences(posterior, mode.parameters)) < 1e-4);
  }
}

TEST(the_occam_penalty_is_that_of_laplace) {
  Random random(7);
  for (const std::size_t rows : {3, 20}) {
    LinearLoss objective(random, rows, 8);
    const Quadratic quadratic(objective.curvature(Vector(8)), Vector(8));
    const Matrix hessian =
        plus_diagonal(transposed_product(objective.matrix, objective.matrix), Vector(8, 1.0));
    const double undecided = sum_of(8, [&](std::size_t p) {
      return Elimination(hessian, column_of(Matrix::identity(8), p)).solution[p];
    });
    CHECK_CLOSE({quadratic.occam_penalty(), quadratic.effective_parameters()},
                {Elimination(hessian, Vector(8)).log_determinant / 2, 8 - undecided}, 1e-12);
    CHECK(largest(quadratic.step(0.1).first) <= 0.1);
  }
}

TEST(the_optimiser_follows_a_curved_valley) {
  Valley valley;
  CHECK_CLOSE(find_mode(valley, {-1.2, 1}, 200, 1e-9).parameters, {1, 1}, 1e-3);
}

TEST(the_optimiser_keeps_to_finite_losses_and_to_its_trials) {
  Random random(8);
  LinearLoss objective(random, 20, 8);
  objective.wall = 0.3;
  const Mode mode = find_mode(objective, Vector(8), 6, 0);
  CHECK(objective.calls == 7);
  CHECK(largest(mode.parameters) <= 0.3 && mode.loss < objective.loss(Vector(8)));
  CHECK(find_mode(objective, Vector(8, 1.0), 6, 0).cost() == infinity);
}

TEST(the_table_gives_the_sum_of_bells) {
  Random random(9);
  const Vector variances = uniforms(random, BellSum::bells);
  Vector squares = uniforms(random, 500, -60, 10);
  for (double& each : squares) each = std::exp2(each);
  squares.push_back(0);
  const BellSum table(variances);
  for (const double squared : squares) {
    const auto bell = [&](std::size_t j) {
      return variances[j] * std::exp(-squared * std::pow(4, j) / 2);
    };
    CHECK(std::abs(table(squared) - sum_of(BellSum::bells, bell)) < 1e-9);
  }
}

TEST(local_kriging_is_gaussian_conditioning) {
  Random random(10);
  const StationaryPrior prior(normals(random, StationaryPrior::size(2), 0.5), {0, 1}, 2);
  const Vector unit = uniforms(random, 600), noise = uniforms(random, 300, 1e-3, 1e-2);
  const Matrix points = prior.stretched({unit, 2});
  Matrix covariance = prior.covariance_at({unit, 2});
  for (std::size_t i = 0; i < covariance.size(); ++i) covariance.data()[i] += prior.constant;
  for (std::size_t i = 0; i < 300; ++i)
    covariance(i, i) += noise[i] + prior.jitter * covariance(i, i);
  for (std::size_t i = 0; i < 300; ++i)
    for (std::size_t j = 0; j < i; ++j) covariance(i, j) = covariance(j, i);
  const NeighbourSets sets = earlier_neighbours(points, index_range(0, 300));
  const LocalPredictions found = krige_locally(prior, points, noise, sets);
  for (const std::size_t row : {0, 1, 7, 63, 64, 299}) {
    context() = "row " + std::to_string(row);
    Indices nearest = ascending_order(generate(
        row, [&](std::size_t j) { return squared_distance(points.row(row), points.row(j), 2); }));
    nearest.resize(std::min(row, kriging_neighbours));
    Indices listed;
    sets.for_each(row, [&](std::size_t, std::size_t j) { listed.push_back(j); });
    CHECK(listed == nearest);
    const Conditional exact(covariance, row, nearest);
    CHECK_CLOSE({found.weights.row(row), found.weights.row(row) + nearest.size()}, exact.weights,
                1e-5);
    CHECK_CLOSE({found.variances[row]}, {exact.variance}, 1e-5);
  }
}

TEST(vecchias_likelihood_is_exact_for_few_rows) {
  Random random(11);
  const Space axes = axes_of({hats, hats});
  const RowGroups groups{{random_rows(random, axes, kriging_neighbours + 1), axes, {0, 0, 1}}};
  const Indices both{0, 1};
  const Vector parameters = normals(random, StationaryPrior::size(2), 0.3);
  const std::function<void()> advance = no_progress;
  const auto exact = [&](const Vector& at) {
    return Likelihood(groups[0], StationaryPrior(at, both, 2)).loss;
  };
  VecchiaLikelihood likelihood(groups, both, parameters, advance);
  CHECK_CLOSE({likelihood.loss(parameters)}, {exact(parameters)}, 1e-5);
  CHECK_CLOSE(likelihood.curvature(parameters).slopes, differences(exact, parameters), 1e-2);
}

}  // namespace fit_test
