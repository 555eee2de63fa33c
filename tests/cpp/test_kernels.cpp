// Every kernel against the portable one, and that against the plain embedding.
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "cases.hpp"

namespace test {
namespace {

void check_values(Draw& draw, const hc::Space& space, std::size_t count, std::size_t width) {
  const Numbers weights = draw.numbers(space.size() * width), X = draw.points(space, count);
  const Numbers values = on_every_kernel(
      2 + draw.below(3), [&] { return hc::Model(space, weights)({X, space.dim()}); });
  CHECK_CLOSE(values, plain_values(space, weights, X), 1e-11);
}

// ⟨A c, v⟩ = ⟨c, Aᵀ v⟩, on the scale that Cauchy and Schwarz allow.
void check_adjoint(Draw& draw, const hc::Space& space, std::size_t count, std::size_t width) {
  const Numbers X = draw.points(space, count);
  const Numbers c = draw.numbers(space.size() * width), v = draw.numbers(count * width);
  const auto held = hc::detail::make_operator(space, std::pow(10, draw.between(4, 6)), width);
  const hc::detail::Operator& op = *held;
  hc::detail::Points points;
  hc::detail::Workspace workspace;
  points.assign(space, {X, space.dim()}, op.buckets(count));
  hc::detail::Buffer<double> tables(op.tables_size());
  Numbers forward(v.size());
  op.fill_tables(c.data(), tables.data(), workspace, hc::detail::Form::orthogonal);
  op.gather(tables.data(), points, forward.data());
  const Numbers back = on_every_kernel(2 + draw.below(3), [&] {
    Numbers sums(c.size(), NAN);
    op.adjoint(points, v.data(), sums.data(), workspace, hc::detail::Form::orthogonal);
    return sums;
  });
  const auto dot = [](const Numbers& a, const Numbers& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
  };
  const double scale = std::sqrt(dot(forward, forward) * dot(v, v));
  CHECK(count == 0 || scale > 0);
  CHECK(std::abs(dot(forward, v) - dot(c, back)) <= 1e-12 * scale);
}

template <class Check>
void on_random_shapes(const Check& check) {
  for (std::uint64_t seed = 0; seed < 80; ++seed) {
    Draw draw(seed);
    const hc::Space space = draw.space(static_cast<int>(seed % 2));
    const std::size_t count = draw.one_of({0, 1, 3, 7, 8, 17, 127, 129, 512, 513, 1500});
    check(draw, space, count, draw.one_of({1, 1, 1, 2, 3, 4, 8, 9}));
  }
}

// Tables that outgrow the cache, where the points are sorted; cells on many axes; many dimensions.
template <class Check>
void on_large_shapes(const Check& check) {
  Draw draw(0);
  check(draw, hc::Space(draw.domain(3), 14), 33000, 1);
  check(draw, hc::Space(draw.domain(2), 16, 1), 17000, 2);
  check(draw, hc::Space(draw.domain(9), 0, 1), 200, 1);
  check(draw, hc::Space(draw.domain(8), 0, 1), 200, 3);
  check(draw, hc::Space(draw.domain(40), 2), 200, 1);
}

}  // namespace

TEST(values_on_random_spaces) { on_random_shapes(check_values); }
TEST(values_on_large_spaces) { on_large_shapes(check_values); }
TEST(adjoint_on_random_spaces) { on_random_shapes(check_adjoint); }
TEST(adjoint_on_large_spaces) { on_large_shapes(check_adjoint); }

// A processor takes one way to find the cells of degree 0, and this tries the other too.
TEST(extracted_and_listed_cells_give_the_same_bits) {
  Draw draw(0);
  const bool usual = hc::detail::prefers_extraction();
  // In one word of 32 bits; in two, and sorted; in several long words; in a table that is fetched
  // early.
  for (const hc::Space& space :
       {hc::Space(5, 6), hc::Space(3, 13), hc::Space(40, 2), hc::Space(1, 19)}) {
    const Numbers X = draw.points(space, space.dim() == 3 ? 17000 : 700);
    const Numbers weights = draw.numbers(space.size()), y = draw.numbers(X.size() / space.dim());
    const auto results = [&](bool extracts) {
      hc::detail::prefers_extraction() = extracts;
      const hc::Model model(space, weights);
      Numbers values = model({X, space.dim()}), sums(space.size());
      CHECK(model({X.data(), 1, space.dim()})[0] == values[0]);
      hc::detail::Points points;
      hc::detail::Workspace workspace;
      const hc::detail::Operator& op = *model.evaluator().op();
      points.assign(space, {X, space.dim()}, op.buckets(y.size()));
      op.adjoint(points, y.data(), sums.data(), workspace, hc::detail::Form::orthogonal);
      hc::detail::prefers_extraction() = usual;
      values.insert(values.end(), sums.begin(), sums.end());
      return values;
    };
    CHECK(results(true) == results(false));
  }
}

TEST(embedding_has_the_papers_columns) {
  const hc::Space space(3, 3);
  const Numbers x{0.3, 0.6, 0.9};
  std::vector<std::int64_t> columns(hc::entries_per_row(space));
  Numbers values(columns.size());
  hc::embed(space, {x, 3}, columns.data(), values.data());
  const double s = std::sqrt(0.5);
  CHECK(space.size() == 38);
  CHECK(columns == std::vector<std::int64_t>{2, 9, 13, 18, 21, 25, 31, 32, 35, 37});
  CHECK_CLOSE(values, {1, s, -s, -s, s, s, s, 0.5, 0.5, -0.5}, 1e-15);
}

TEST(gradient_is_the_slope_of_the_embedding) {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    Draw draw(seed);
    const hc::Space space = draw.space(1);
    const std::size_t dim = space.dim(), width = draw.one_of({1, 2, 3}), count = 130;
    const Numbers weights = draw.numbers(space.size() * width);
    // A point and its step stay inside one cell of a grid finer than the space's.
    Numbers X(count * dim), steps(X.size()), expected(X.size() * width);
    for (std::size_t i = 0; i < X.size(); ++i) {
      const double u = (static_cast<double>(draw.below(256)) + 0.25) / 256;
      X[i] = space.domain()[i % dim].from_unit(u);
      steps[i] = space.domain()[i % dim].from_unit(u + 0.5 / 256) - X[i];
    }
    const Numbers before = plain_values(space, weights, X);
    Numbers rises =
        on_every_kernel(3, [&] { return hc::Model(space, weights).gradient({X, dim}); });
    for (std::size_t axis = 0; axis < dim; ++axis) {
      Numbers moved = X;
      for (std::size_t i = axis; i < X.size(); i += dim) moved[i] += steps[i];
      const Numbers after = plain_values(space, weights, moved);
      for (std::size_t i = 0; i < after.size(); ++i)
        expected[(i / width * dim + axis) * width + i % width] = after[i] - before[i];
    }
    for (std::size_t i = 0; i < rises.size(); ++i) rises[i] *= steps[i / width];
    CHECK_CLOSE(rises, expected, 1e-9);
  }
}

TEST(a_run_finds_the_pieces_of_a_scale_as_one_value_does) {
  Draw draw(0);
  for (std::size_t pieces = 1; pieces <= 128; pieces *= 2) {
    Numbers knots = draw.numbers(pieces + 1, 0.01, 1);
    std::partial_sum(knots.begin(), knots.end(), knots.begin());
    const hc::Scale scale(knots);
    Numbers x = draw.numbers(200, scale.low() - 1, scale.high() + 1), expected;
    x.insert(x.end(), knots.begin(), knots.end());
    x.insert(x.end(), {-HUGE_VAL, HUGE_VAL});
    for (const double value : x) expected.push_back(scale.to_unit(value));
    const hc::Space space(hc::Domain({scale}), 1, 1);
    const auto in_one_run = [&] {
      Numbers u = x;
      hc::detail::load_run(space, {x, 1}, {}, u.data(), u.size());
      return u;
    };
    CHECK(on_every_kernel(2, in_one_run) == expected);
  }
}

TEST(shifted_model_is_the_mean_of_its_parts) {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    Draw draw(seed);
    const std::size_t dim = 1 + draw.below(3), width = 1 + draw.below(3), parts = 1 + seed % 3;
    const hc::Space space(dim, 4, static_cast<int>(seed % 2));
    const Numbers shifts = draw.numbers(parts * dim, 0, 1), X = draw.points(space, 600);
    Numbers weights, expected(600 * width);
    for (std::size_t part = 0; part < parts; ++part) {
      const Numbers own = draw.numbers(space.size() * width);
      weights.insert(weights.end(), own.begin(), own.end());
      Numbers moved = X;
      for (std::size_t i = 0; i < X.size(); ++i)
        moved[i] = std::fmod(X[i] + shifts[part * dim + i % dim], 1.0);
      const Numbers values = plain_values(space, own, moved);
      for (std::size_t i = 0; i < values.size(); ++i)
        expected[i] += values[i] / static_cast<double>(parts);
    }
    const auto compute = [&] { return hc::Model(space, weights, {}, shifts)({X, dim}); };
    CHECK_CLOSE(on_every_kernel(2, compute), expected, 1e-12);
  }
}

}  // namespace test
