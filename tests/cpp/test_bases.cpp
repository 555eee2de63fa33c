// Every kind of basis, alone and mixed. tests/test_bases.py holds them to their definitions.
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <vector>

#include "cases.hpp"

namespace test {
namespace {

using hc::detail::Values;

// Even seeds take the bases that have tables, and odd ones those for trees of terms.
hc::Space mixed_space(Draw& draw, std::uint64_t seed) {
  std::vector<hc::Scale> scales;
  hc::detail::Bases bases;
  for (std::size_t axis = 0, dim = 1 + draw.below(4); axis < dim; ++axis) {
    const auto kind = static_cast<std::uint32_t>(seed % 2 == 0 ? draw.one_of({0, 1, 1, 4, 5})
                                                               : draw.one_of({2, 2, 3, 5}));
    const auto labels = static_cast<std::uint32_t>(kind == 5 ? 2 + draw.below(40) : 0);
    const bool gap = draw.below(3) == 0;
    bases.push_back(hc::detail::make_basis({kind, labels, gap}));
    if (kind == 5)
      scales.emplace_back(Numbers{-0.5, labels - 0.5}, Values{Values::labels, gap});
    else
      scales.emplace_back(Numbers{-1, 2},
                          Values{kind >= 3 ? Values::circle : Values::interval, gap});
  }
  std::vector<hc::detail::Block> blocks;
  for (const std::vector<int>& levels : draw.blocks(bases.size(), 60, 4)) {
    bool allowed = true;
    for (std::size_t axis = 0; axis < levels.size(); ++axis)
      allowed = allowed && levels[axis] <= bases[axis]->traits().top;
    if (allowed) blocks.push_back(hc::detail::sparse_block(levels.data(), levels.size()));
  }
  return {hc::Domain(scales), hc::detail::Blocks(bases, blocks)};
}

Numbers points_with_gaps(Draw& draw, const hc::Space& space, std::size_t count) {
  Numbers X = draw.points(space, count);
  for (std::size_t i = 0; i < X.size(); ++i)
    if (space.domain()[i % space.dim()].values().gap && draw.below(4) == 0)
      X[i] = std::numeric_limits<double>::quiet_NaN();
  return X;
}

// The sum of each coefficient times its functions, which the bases tabulate one point at a time.
double plain_value(const hc::Space& space, const Numbers& coefficients, const double* x) {
  const hc::detail::Blocks& blocks = space.blocks();
  double sum = 0;
  for (std::size_t b = 0; b < blocks.count(); ++b) {
    Numbers products{1};
    for (const auto [axis, level] : blocks[b]) {
      const hc::detail::Basis& basis = blocks.basis(axis);
      const double u = space.domain()[axis].to_unit(x[axis]);
      Numbers functions(basis.functions(level)), longer;
      basis.tabulate(hc::detail::Form::orthogonal, level, &u, 1, false, functions.data());
      for (const double product : products)
        for (std::size_t f = basis.functions(level - 1); f < functions.size(); ++f)
          longer.push_back(product * functions[f]);
      products = longer;
    }
    sum +=
        std::inner_product(products.begin(), products.end(), &coefficients[blocks.offset(b)], 0.0);
  }
  return sum;
}

}  // namespace

TEST(mixed_bases_give_the_plain_sum_on_every_kernel) {
  for (std::uint64_t seed = 0; seed < 30; ++seed) {
    Draw draw(seed);
    const hc::Space space = mixed_space(draw, seed);
    if (space.size() > 20000) continue;
    const Numbers coefficients = draw.numbers(space.size());
    const Numbers X = points_with_gaps(draw, space, draw.one_of({1, 31, 33, 70}));
    const hc::View points(X, space.dim());
    Numbers weights = coefficients, expected;
    hc::detail::coefficients_to_weights(space.blocks(), weights.data(), 1);
    for (std::size_t i = 0; i < points.rows; ++i)
      expected.push_back(plain_value(space, coefficients, points.row(i)));
    const hc::Model model = hc::from_bytes(hc::to_bytes({space, weights}));
    CHECK_CLOSE(on_every_kernel(2, [&] { return model(points); }), expected, 1e-10);
    if (space.degree() == 1) on_every_kernel(2, [&] { return model.gradient(points); });
    const Numbers first = hc::sobol(model).first;
    CHECK(space.size() == 1 || std::accumulate(first.begin(), first.end(), 0.0) < 1 + 1e-9);
  }
}

TEST(least_squares_recovers_a_function_of_mixed_bases) {
  for (std::uint64_t seed = 0; seed < 16; ++seed) {
    Draw draw(seed);
    const hc::Space space = mixed_space(draw, seed);
    if (space.size() > 100) continue;
    const Numbers X = points_with_gaps(draw, space, 1100);
    const hc::View points(X, space.dim());
    const Numbers y = hc::Model(space, draw.numbers(2 * space.size()))(points);
    hc::LeastSquaresOptions options;
    options.max_iterations = 3;
    on_every_kernel(
        3, [&] { return hc::least_squares(space, points, {y, 2}, options).model.weights(); });
    CHECK_CLOSE(hc::least_squares(space, points, {y, 2}).model(points), y, 1e-4);
  }
}

TEST(a_polynomial_is_interpolated_extended_gridded_and_minimised) {
  const auto f = [](hc::View X) {
    Numbers y;
    for (std::size_t i = 0; i < X.rows; ++i)
      y.push_back(std::pow(X.row(i)[0] - 0.25, 2) + X.row(i)[0] * X.row(i)[1]);
    return y;
  };
  hc::Description description;
  description.margin = 0.5;
  const hc::Model model = hc::smolyak(f, hc::Space::polynomial(2, 2)).described(description);
  const Numbers X{0.3, 0.9, -0.4, 1.2};
  CHECK(model.space().size() == 6 && model.space().basis(1) == "polynomial");
  CHECK_CLOSE(model({X, 2}, hc::Outside::extend), f({X, 2}), 1e-13);
  CHECK_CLOSE(hc::on_grid(model, {{0.25, 1}, {0, 1}}), {0, 0.25, 0.5625, 1.5625}, 1e-13);
  CHECK_CLOSE(hc::minimize(model).x, {0.25, 0}, 1e-6);
  CHECK_CLOSE(hc::maximize(model).value, {1.5625}, 1e-13);
  CHECK_CLOSE(hc::sobol_within(model, {{0.5, 0.5}, {0, 1}}).total, {0, 1}, 1e-12);
  CHECK_CLOSE(hc::grouped(hc::sobol(model), 2, {{0, 1}}).first, {1}, 1e-12);
  CHECK_THROWS(std::invalid_argument, "no uncertainty", hc::interval(model, {X, 2}));
}

TEST(a_fitted_model_lists_its_labels_and_averages_over_an_unknown_one) {
  const hc::Model model = hc::load(HYPERCROSS_FIXTURES "/mixed_dyadic.hcx");
  const hc::Column& column = model.description().columns.at(1);
  CHECK(column.kind == hc::Column::Kind::text && column.labels.size() == 3 &&
        column.labels[2] == "zinc");
  const double day = model.space().domain()[3].low();
  Numbers X{0.5, 0, 90, day, 0.5, 1, 90, day, 0.5, 2, 450, day, 0.5, hc::unknown_label, 90, day};
  const Numbers y = model({X, 4}), deviations = hc::standard_deviation(model, {X, 4});
  CHECK_CLOSE({y[3]}, {(y[0] + y[1] + y[2]) / 3}, 1e-12);  // the labels were equally common
  CHECK(deviations[3] > 2 * deviations[0]);
  const hc::Interval ends = hc::interval(model, {X, 4}, 0.8);
  CHECK(ends.low[0] < y[0] && y[0] < ends.high[0]);
  X[1] = 3;
  CHECK_THROWS(std::domain_error, "X[0, 1] is not the number of a label",
               model({X, 4}, hc::Outside::clamp));
}

}  // namespace test
