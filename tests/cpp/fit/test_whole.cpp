// Whole fits through the public function: its bad calls, and each solver and refinement.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "fit_cases.hpp"

namespace fit_test {
namespace {

using Code = hc::Diagnostic::Code;
using hc::FitBasis;
using hc::FitOptions;
using hc::Model;

template <class Field, class Value = Field>
FitOptions with(Field FitOptions::* field, Value value, FitOptions options = {}) {
  options.*field = std::move(value);
  return options;
}

FitOptions dyadic_options() { return with(&FitOptions::basis, FitBasis::dyadic); }

Space square_axes() { return axes_of({hats, hats}); }

double smooth(const double* x) { return std::exp(x[0]) * std::sin(2 * x[1]); }
double kinked(const double* x) { return std::abs(x[0] - 0.4) + x[1]; }

// Every byte of the model is the same on one thread and on three.
Model fitted(const Rows& rows, const FitOptions& options = {}) {
  const Model model = on_any_threads([&] { return hc::fit(rows.X, rows.y, options); },
                                     [](const Model& each) { return hc::to_bytes(each); });
  const Vector deviations =
      hc::standard_deviation(hc::from_bytes(hc::to_bytes(model)), rows.X.slice(0, 1));
  CHECK(all_finite(deviations.data(), deviations.size()));
  return model;
}

double miss_of(const Model& model, const Rows& rows) {
  return largest(minus(model(rows.X), entries_of(rows.y)));
}

double error_of(const Model& model, const Formula& f, const Space& axes = square_axes()) {
  Random random(100);
  const Rows fresh = random_rows(random, axes, 300, 0, f);
  return rms_difference(model(fresh.X, hc::Outside::extend), entries_of(fresh.y));
}

bool has_code(const Model& model, Code code) {
  const std::vector<hc::Diagnostic>& found = model.description().diagnostics;
  return std::any_of(found.begin(), found.end(),
                     [&](const hc::Diagnostic& each) { return each.code == code; });
}

// Each row has a damped wave at 40 times, which two of its four inputs shape.
Rows curves(Random& random, std::size_t count, double noise) {
  const Vector X = uniforms(random, 4 * count);
  Vector y;
  for (std::size_t i = 0; i < count; ++i)
    for (int step = 0; step < 40; ++step) {
      const double time = step / 39.0, *x = &X[4 * i];
      y.push_back((1 + x[0]) * std::exp(-2 * x[1] * time) * std::cos(5 * time + x[1]) +
                  noise * random.normal());
    }
  return make_rows(X, 4, y, 40);
}

}  // namespace

TEST(bad_shapes_and_options) {
  using std::invalid_argument;
  const Vector inputs{0, 0, 1, 0.5, 0.5, 1}, values{1, 2, 3}, wide(budget::max_inputs + 1),
      many(hc::max_outputs + 1);
  const View X(inputs, 2), y(values, 1);
  const auto fit = [&](const FitOptions& options) { return hc::fit(X, y, options); };
  CHECK_THROWS(invalid_argument, "no rows", hc::fit(X.slice(0, 0), y.slice(0, 0)));
  CHECK_THROWS(invalid_argument, "no columns", hc::fit({inputs.data(), 3, 0}, y));
  CHECK_THROWS(invalid_argument, "y", hc::fit(X, y.slice(0, 2)));
  CHECK_THROWS(invalid_argument, "output", hc::fit(X, {values.data(), 3, 0}));
  CHECK_THROWS(std::length_error, "inputs", hc::fit({wide, wide.size()}, y.slice(0, 1)));
  CHECK_THROWS(std::length_error, "outputs", hc::fit(X.slice(0, 1), {many, many.size()}));
  CHECK_THROWS(invalid_argument, "degree must be 0 or 1", fit(with(&FitOptions::degree, 2)));
  CHECK_THROWS(invalid_argument, "piecewise constant",
               fit(with(&FitOptions::degree, 0, with(&FitOptions::basis, FitBasis::polynomial))));
  for (const Vector& bad :
       std::vector<Vector>{{1, 1}, {1, -1, 1}, {1, std::nan(""), 1}, {1, infinity, 1}}) {
    CHECK_THROWS(invalid_argument, "sample_weight must",
                 fit(with(&FitOptions::sample_weight, bad)));
    CHECK_THROWS(invalid_argument, "noise must", fit(with(&FitOptions::noise, bad)));
  }
  CHECK_THROWS(invalid_argument, "every sample_weight is zero",
               fit(with(&FitOptions::sample_weight, {0, 0, 0})));
  CHECK_THROWS(invalid_argument, "one pair for each input",
               fit(with(&FitOptions::bounds, {{0, 1}})));
  CHECK_THROWS(invalid_argument, "increase", fit(with(&FitOptions::bounds, {{0, 1}, {1, 0}})));
  CHECK_THROWS(invalid_argument, "a category must", fit(with(&FitOptions::categories, {{2, 3}})));
  CHECK_THROWS(invalid_argument, "have a label", fit(with(&FitOptions::categories, {{0, 0}})));
  CHECK_THROWS(std::length_error, "labels",
               fit(with(&FitOptions::categories, {{0, hc::max_labels + 1}})));
  CHECK_THROWS(invalid_argument, "a periodic input must",
               fit(with(&FitOptions::periods, {{2, 1}})));
  CHECK_THROWS(invalid_argument, "no category",
               fit(with(&FitOptions::periods, {{0, 1}}, with(&FitOptions::categories, {{0, 2}}))));
  for (const double period : {0.0, -1.0, infinity, std::nan("")})
    CHECK_THROWS(invalid_argument, "positive and finite",
                 fit(with(&FitOptions::periods, {{0, period}})));
  const FitOptions boxed = with(&FitOptions::bounds, {{0, 1}, {0, 1}});
  CHECK_THROWS(invalid_argument, "span one period",
               fit(with(&FitOptions::periods, {{0, 2}}, boxed)));
  CHECK_THROWS(invalid_argument, "X", fit(with(&FitOptions::space, Space(3, 1))));
  for (const FitOptions& other : {boxed, dyadic_options(), with(&FitOptions::periods, {{0, 1}}),
                                  with(&FitOptions::categories, {{0, 2}})})
    CHECK_THROWS(invalid_argument, "one or the other",
                 fit(with(&FitOptions::space, Space(2, 1), other)));
}

TEST(bad_values) {
  using std::domain_error;
  using std::invalid_argument;
  const double gap = std::nan("");
  const auto fit = [](const Vector& X, const Vector& y, const FitOptions& options = {}) {
    return hc::fit({X, 1}, {y, 1}, options);
  };
  const FitOptions gaps = with(&FitOptions::learn_missing, true);
  CHECK_THROWS(domain_error, "X[1, 0] is missing", fit({0, gap}, {1, 2}));
  CHECK_THROWS(domain_error, "X[1, 0] is not finite", fit({0, infinity}, {1, 2}, gaps));
  CHECK_THROWS(domain_error, "y[0, 0] is not finite", fit({0, 1}, {gap, 2}, gaps));
  CHECK_THROWS(domain_error, "X[1, 0] is outside",
               fit({0, 2}, {1, 2}, with(&FitOptions::bounds, {{0, 1}})));
  CHECK_THROWS(domain_error, "X[1, 0] is outside",
               fit({0, 2}, {1, 2}, with(&FitOptions::space, Space(1, 1))));
  for (const double label : {-1.0, 0.5, 2.0})
    CHECK_THROWS(domain_error, "X[1, 0] is not the number of a label",
                 fit({0, label}, {1, 2}, with(&FitOptions::categories, {{0, 2}})));
  CHECK_THROWS(invalid_argument, "no place",
               fit({0, gap}, {1, 2}, with(&FitOptions::space, Space(1, 1), gaps)));
  CHECK_THROWS(invalid_argument, "overflows", fit({-1.7e308, 1.7e308}, {1, 2}));
  CHECK_THROWS(invalid_argument, "too large", fit({0, 1}, {-1.7e308, 1.7e308}));
  CHECK_THROWS(invalid_argument, "both 1.0 and 2.0 at X = [0.5]",
               fit({0.5, 0.5}, {1, 2}, with(&FitOptions::noise, {0})));
  // A row of no weight may hold anything.
  CHECK(hc::to_bytes(fit({0, gap, 1}, {1, gap, 2}, with(&FitOptions::sample_weight, {1, 0, 1}))) ==
        hc::to_bytes(fit({0, 1}, {1, 2})));
}

TEST(bounds_that_are_no_range_are_refused) {
  const Vector X{0, 1}, y{1, 2};
  for (const double high : {0.0, infinity, std::nan("")})
    CHECK_THROWS(std::invalid_argument, "",
                 hc::fit({X, 1}, {y, 1}, with(&FitOptions::bounds, {{0, high}})));
}

TEST(progress_is_reported_and_may_abandon_a_fit) {
  Random random(1);
  const Rows rows = random_rows(random, square_axes(), 20, 0, smooth);
  int steps = 0;
  const auto stop = [&] {
    if (++steps == 5) throw std::runtime_error("enough");
  };
  CHECK_THROWS(std::runtime_error, "enough",
               hc::fit(rows.X, rows.y, with(&FitOptions::progress, stop)));
}

TEST(one_row_and_a_constant_are_exact) {
  const Model single = fitted(make_rows({0.3, 0.4}, 2, {7}));
  CHECK(single.weights() == Vector{7} && single.description().rms_error.empty());
  const Model flat = fitted(make_rows({0, 1, 2}, 1, {7, 7, 7}));
  CHECK(flat.weights() == Vector{7} && flat.description().rms_error == Vector{0});
}

TEST(the_rows_choose_the_basis_of_the_dense_solver) {
  Random random(2);
  const Model polynomial = fitted(random_rows(random, square_axes(), 60, 0, smooth));
  CHECK(polynomial.space().basis(0) == "polynomial" && error_of(polynomial, smooth) < 1e-4);
  const auto step = [](const double* x) { return real(x[0] > 0.6) + x[1]; };
  const Model dyadic = fitted(random_rows(random, square_axes(), 100, 0, step));
  CHECK(dyadic.space().basis(0) == "dyadic" && error_of(dyadic, step) < 0.15);
}

TEST(exact_rows_are_met_in_every_basis) {
  Random random(3);
  const Rows rows = random_rows(random, square_axes(), 25, 0, kinked);
  for (const FitOptions& options :
       {dyadic_options(), with(&FitOptions::basis, FitBasis::polynomial),
        with(&FitOptions::degree, 0), with(&FitOptions::space, Space(2, 6, 1))}) {
    const Model model = fitted(rows, with(&FitOptions::noise, {0}, options));
    CHECK(miss_of(model, rows) < 1e-6 && model.description().diagnostics.empty());
  }
  const Model small = fitted(
      rows, with(&FitOptions::noise, {0}, with(&FitOptions::space, Space::polynomial(2, 1))));
  CHECK(has_code(small, Code::small_space));
  CHECK_CLOSE({small.description().diagnostics.at(0).figure}, {miss_of(small, rows)}, 1e-9);
}

TEST(a_given_space_is_filled_by_conjugate_gradients) {
  Random random(4);
  for (const Space& space : {Space(2, 2), Space(2, 2, 1), Space::polynomial(2, 3)}) {
    const Model truth(space, normals(random, space.size()));
    const Vector X = uniforms(random, 300);
    const Model model = fitted(make_rows(X, 2, truth({X, 2})), with(&FitOptions::space, space));
    CHECK_CLOSE(model.weights(), truth.weights(), 1e-4);
  }
}

TEST(a_rough_field_is_fitted_on_a_full_grid) {
  Random random(5);
  const Vector ways = normals(random, 200), phases = uniforms(random, 100, 0, 7);
  const auto terrain = [&](const double* x) {
    return sum_of(100, [&](std::size_t k) {
      const double size = std::exp(0.5 + 0.035 * real(k)),
                   along = ways[2 * k] * x[0] + ways[2 * k + 1] * x[1];
      return std::cos(size * along / std::hypot(ways[2 * k], ways[2 * k + 1]) + phases[k]) / size;
    });
  };
  const Model model = fitted(random_rows(random, square_axes(), 200, 0, terrain), dyadic_options());
  CHECK(model.space().size() == full_space(model.space(), finest_of(model.space())).size());
  CHECK_CLOSE(model.description().rms_error, {error_of(model, terrain)}, 0.5);
}

TEST(many_rows_are_solved_iteratively_and_refined) {
  Random random(6);
  const Space axes = axes_of({hats, category(2)});
  const auto f = [](const double* x) { return std::abs(x[0] - 0.4) * (1 + x[1]); };
  const Model model = fitted(random_rows(random, axes, budget::dense_rows + 100, 0.1, f),
                             with(&FitOptions::categories, {{1, 2}}, dyadic_options()));
  CHECK(error_of(model, f, axes) < 0.015);
  CHECK_CLOSE(model.description().rms_error, {0.1}, 0.15);
}

TEST(labels_gaps_and_periods_are_learned) {
  Random random(7);
  const Space axes = axes_of({category(3), hats_with_gap, fourier});
  const auto f = [](const double* x) {
    return real(x[0] == 1) + (std::isnan(x[1]) ? 2 : x[1]) + std::cos(2 * std::acos(-1.0) * x[2]);
  };
  const Rows rows = random_rows(random, axes, 60, 0.01, f);
  Vector X = entries_of(rows.X);
  for (std::size_t i = 0; i < 60; ++i) X[3 * i + 2] += real(i % 5) - 2;  // whole turns
  FitOptions options =
      with(&FitOptions::categories, {{0, 3}}, with(&FitOptions::periods, {{2, 1}}));
  options.learn_missing = true;
  options.noise = {0.01};
  options.sample_weight = uniforms(random, 60, 0.5, 2);
  for (const FitBasis basis : {FitBasis::dyadic, FitBasis::polynomial}) {
    const Model model =
        fitted(make_rows(X, 3, entries_of(rows.y)), with(&FitOptions::basis, basis, options));
    CHECK(error_of(model, f, axes) < 0.05);
    CHECK(model.description().columns.at(0).labels == std::vector<std::string>{"0", "1", "2"});
  }
}

TEST(a_rare_value_is_found_and_gets_an_offset_of_its_own) {
  Random random(8);
  const Space axes = axes_of({hats});
  const Rows many = random_rows(random, axes, budget::main_search_rows, 0.01,
                                [](const double* x) { return x[0]; });
  const Rows rare = make_rows(Vector(5, 0.5), 1, uniforms(random, 5, 100, 100.01));
  Surveyed all(joined({many, rare}));
  const Model line(full_space(axes, {1}), {0, 1});
  const Regions regions = find_regions(
      all.problem, axes, ResidualPass::measure(all.source, line, {all.target}, {square(0.01)}));
  CHECK(regions.size() == 1 && regions[0].low == 0.5 && regions[0].high == 0.5 &&
        regions[0].rows == 5);

  const Rows usual = first_rows(many, 100);  // Fewer rows keep the refit quick.
  const Surveyed data(joined({usual, rare}));
  const std::vector<Target> targets = make_targets(data.survey);
  const auto refit = [&] {
    FitPlan plan;
    plan.basis = FitBasis::dyadic;  // As in fit_rows, since only cells can hold this offset.
    const Solved solved = solve_outside(data.problem, axes, plan, regions);
    return Assessment::finish(solved, assemble(data.problem, targets, solved, plan), plan).model;
  };
  const Model model = on_any_threads(refit, [](const Model& each) { return hc::to_bytes(each); });
  CHECK(miss_of(model, rare) < 0.02 && miss_of(model, usual) < 0.05);
}

TEST(a_curve_is_fitted_whole) {
  Random random(9);
  const Model model =
      fitted(curves(random, 50, 0.02), with(&FitOptions::outside, hc::Outside::extend));
  const Rows fresh = curves(random, 100, 0);
  CHECK(rms_difference(model(fresh.X), entries_of(fresh.y)) < 0.02);
}

TEST(a_curve_takes_few_solves) {
  Random random(10);
  for (const double noise : {0.0, 0.02}) {
    const Surveyed data(curves(random, 80, noise));
    const std::vector<Target> targets = make_targets(data.survey);
    Tuner tuner(data.problem);
    PolynomialCandidate candidate(tuner, axes_of(Recipes(4, legendre)), false);
    int solves = 0;
    const auto solve = [&](const Target& target) {
      ++solves;
      return candidate.solve(target, true);
    };
    const std::optional<Components> components = Components::of(data.survey, targets);
    CHECK(components && components->solve(solve, false).size() == 40 && solves < 12);
  }
}

TEST(unrelated_outputs_are_fitted_alone) {
  Random random(11);
  const Vector X = uniforms(random, 24);
  const Surveyed data(make_rows(X, 1, normals(random, 24 * 16), 16));
  CHECK(!Components::of(data.survey, make_targets(data.survey)));
}

TEST(the_outputs_apart_are_those_that_go_with_no_other) {
  Random random(12);
  Indices order = index_range(0, 125);  // The first 120 come in equal pairs.
  random.shuffle(order);
  Matrix values(125, 200);
  Vector own;
  for (std::size_t k = 0; k < 125; ++k) {
    if (k % 2 == 0 || k > 120) own = normals(random, 200);
    add_multiple(1 / std::sqrt(dot(own, own)), own.data(), 200, values.row(order[k]));
  }
  std::sort(order.begin() + 120, order.end());
  CHECK(uncorrelated_outputs(values) == Indices(order.begin() + 120, order.end()));
}

TEST(a_solver_that_is_cut_short_gives_a_diagnostic) {
  Random random(13);
  const Surveyed data(random_rows(random, square_axes(), 20, 0.1, smooth));
  FitPlan plan;
  plan.basis = FitBasis::polynomial;
  Solved solved = solve_outputs(data.problem, square_axes(), plan);
  for (const bool converged : {true, false}) {
    solved.solutions[0].converged = converged;
    const Model model =
        Assessment::finish(solved, assemble(data.problem, solved.targets, solved, plan), plan)
            .model;
    CHECK(has_code(model, Code::not_converged) == !converged);
  }
}

}  // namespace fit_test
