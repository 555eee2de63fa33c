// Tables on full grids, boosting with them, and pruning.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "fit_cases.hpp"

namespace fit_test {
namespace {

Space mixed_axes() { return axes_of({hats, category(3), hats_with_gap, hats}); }

double hat(double x, double cells, std::size_t node) {
  return std::isnan(x) ? 0 : std::max(1 - std::abs(x * cells - real(node)), 0.0);
}

}  // namespace

TEST(split_undoes_refine) {
  Random random(1);
  constexpr std::size_t width = 3;
  for (const Basis::Recipe& recipe :
       {hats, hats_with_gap, category(2), category(7), category(4, true)}) {
    const SharedBasis basis = make_basis(recipe);
    for (int level = 1; level <= std::min(basis->traits().top, 6); ++level) {
      context() = std::to_string(recipe.labels) + " labels, level " + std::to_string(level) +
                  (recipe.gap ? ", with a gap" : "");
      const Vector coarse = normals(random, basis->nodes(level - 1) * width),
                   detail = normals(random, basis->count(level) * width);
      Vector fine(basis->nodes(level) * width), found_coarse(coarse.size()),
          found_detail(detail.size());
      basis->refine(Form::orthogonal, level, {1, width}, coarse.data(), detail.data(), fine.data());
      basis->split(Form::orthogonal, level, {1, width}, found_coarse.data(), found_detail.data(),
                   fine.data());
      CHECK_CLOSE(found_coarse, coarse, 1e-12);
      CHECK_CLOSE(found_detail, detail, 1e-12);
    }
  }
}

TEST(a_table_its_transpose_and_its_coefficients_agree_with_the_definition) {
  Random random(2);
  const Space axes = mixed_axes();
  const Rows rows = random_rows(random, axes, 3000);
  Matrix design(rows.size(), 5 * 3 * 4);
  for (std::size_t i = 0; i < rows.size(); ++i)
    for (std::size_t k = 0; k < design.cols(); ++k) {
      const double* x = rows.X.row(i);
      const double third = k % 4 == 3 ? real(std::isnan(x[2])) : hat(x[2], 2, k % 4);
      design(i, k) = hat(x[0], 4, k / 12) * real(whole(x[1]) == k / 4 % 3) * third;
    }
  const Block grid = grid_of({3, 1, 2, 0});
  const NodalTables tables(axes, rows.X);
  const Vector table = normals(random, design.cols()), values = entries_of(rows.y);
  Vector expected = product(design, table);
  CHECK_CLOSE(tables.gather(grid, table), expected, 1e-13);
  CHECK_CLOSE(tables.scatter(grid, values), transposed_product(design, values), 1e-12);
  const auto [space, coefficients] =
      sum_of_functions({{axes, {2}}, table_coefficients(axes, grid, table)});
  for (double& value : expected) value += 2;
  CHECK_CLOSE(model_of(space, coefficients)(rows.X), expected, 1e-12);
}

TEST(the_coefficients_of_any_table_give_its_values) {
  Random random(3);
  const Space axes = axes_of({category(4, true), hats_with_gap, category(2), hats});
  const Rows rows = random_rows(random, axes, 200);
  const NodalTables tables(axes, rows.X);
  for (const Block& grid : closure({grid_of({1, 4, 1, 3})})) {
    if (grid.empty()) continue;
    const Vector table = normals(random, tables.size(grid));
    const auto [space, coefficients] = table_coefficients(axes, grid, table);
    CHECK_CLOSE(values_at(space, coefficients, rows.X), tables.gather(grid, table), 1e-12);
  }
}

TEST(the_search_finds_the_grid_of_the_residuals_within_its_limits) {
  Random random(4);
  const Rows rows = random_rows(random, mixed_axes(), 3000, 0, [](const double* x) {
    return x[1] == 2 && x[3] > 0.75 ? 1 + 2 * real(std::isnan(x[2])) : 0;
  });
  const NodalTables tables(mixed_axes(), rows.X);
  const Vector residuals = entries_of(rows.y), ones(3000, 1.0);
  using Levels = std::vector<int>;
  const auto search = [&](const Vector& values, std::size_t axes, double nodes,
                          const Levels& start = Levels(4)) {
    return GridSearch(tables.points(), 3000, values.data(), ones.data(),
                      {{9, 1, 9, 9}, axes, nodes, 5})
        .run(start);
  };
  CHECK(search(residuals, 4, 1e4).first == Levels{0, 1, 2, 3});
  CHECK(search(residuals, 2, 1e4).first == Levels{0, 1, 0, 3});
  CHECK(search(residuals, 4, 9).first == Levels{0, 1, 0, 2});
  CHECK(search(Vector(3000), 4, 1e4) == std::pair(Levels(4), 0.0));

  std::array<Vector, 12> cells;
  for (std::size_t i = 0; i < 3000; ++i)
    cells.at(3 * whole(4 * rows.at(i, 0)) + whole(rows.at(i, 1))).push_back(residuals[i]);
  const double gain = sum_of(12, [&](std::size_t c) {
    return (square(sum(cells[c])) - dot(cells[c], cells[c])) / (real(cells[c].size()) + 5);
  });
  const auto found = search(residuals, 2, 15, {3, 0, 0, 0});
  CHECK(found.first == Levels{3, 1, 0, 0});
  CHECK_CLOSE({found.second}, {gain}, 1e-12);
}

TEST(boosting_learns_what_the_prior_leaves_out_and_states_its_error) {
  Random random(5);
  const Space axes = axes_of({hats, hats, category(3)});
  const auto f = [](const double* x) {
    return x[0] + std::sin(9 * x[0]) * std::sin(9 * x[1]) * (x[2] - 0.7);
  };
  Surveyed data(random_rows(random, axes, 3000, 0.05, f));
  const Rows fresh = random_rows(random, axes, 1000, 0.05, f);
  const auto error = [&](const Solution& solution) {
    return rms_difference(values_at(solution.space, solution.coefficients, fresh.X),
                          entries_of(fresh.y));
  };
  const Solution plain = IterativeSolver::solve(data.problem, axes, false, data.target,
                                                typical_prior(axes, {2, 2, 1}, 0.1));
  const Solution better =
      on_any_threads([&] { return boosted(data.problem, data.target, plain).value_or(plain); },
                     [](const Solution& solution) { return solution.coefficients; });
  CHECK(error(better) < 0.3 * error(plain));
  CHECK(improves({better}, {plain}) && !improves({plain}, {better}));
  CHECK_CLOSE({std::sqrt(better.squared_error.value_or(0))}, {error(better)}, 0.25);
}

TEST(pruning_keeps_within_its_allowance_and_adds_it_to_the_error) {
  Random random(6);
  for (const Basis::Recipe& recipe : {hats, legendre}) {
    const Space space = full_space(axes_of({recipe, recipe}), {6, 6});
    const Rows rows = random_rows(random, space, 1000);
    Solution before{space, typical_prior(space, {6, 6}, 0).coefficient_variances(space)};
    for (double& each : before.coefficients) each = std::sqrt(each) * random.normal();
    before.unseen = {rows, Vector(1000)};
    before.squared_error = 0;
    const Solution after = pruned(before, rows, 1e-3);
    const Vector lost = minus(values_at(space, before.coefficients, rows.X),
                              values_at(after.space, after.coefficients, rows.X));
    CHECK(after.space.size() < space.size() && mean_square(lost) < 1e-3);
    CHECK_CLOSE({after.squared_error.value_or(0)}, {mean_square(lost)}, 1e-9);
    CHECK_CLOSE(after.unseen.residuals, lost, 1e-9);
  }
}

}  // namespace fit_test
