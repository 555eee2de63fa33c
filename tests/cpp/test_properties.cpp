// What must hold of the solvers and the statistics on any space.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <thread>
#include <vector>

#include "cases.hpp"

namespace test {

TEST(kaczmarz_is_the_papers_recursion) {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    Draw draw(seed);
    const hc::Space space = draw.space(0);
    const Numbers X = draw.points(space, 100), y = draw.numbers(100);
    const hc::View points(X, space.dim());
    std::vector<std::int64_t> columns(hc::entries_per_row(space));
    Numbers w(space.size()), psi(columns.size());
    for (std::size_t i = 0; i < y.size(); ++i) {
      hc::embed(space, points.slice(i, 1), columns.data(), psi.data());
      const auto weight = [&](std::size_t e) -> double& {
        return w[static_cast<std::size_t>(columns[e])];
      };
      double residual = y[i];
      for (std::size_t e = 0; e < psi.size(); ++e) residual -= psi[e] * weight(e);
      const double square = std::inner_product(psi.begin(), psi.end(), psi.begin(), 0.0);
      for (std::size_t e = 0; e < psi.size(); ++e) weight(e) += residual * psi[e] / square;
    }
    hc::Kaczmarz solver(space, 1, {1, false});
    solver.update(points, {y, 1});
    CHECK_CLOSE(solver.model().weights(), w, 1e-12);
  }
}

TEST(kaczmarz_ignores_chunks_snapshots_threads_and_kernels) {
  for (std::uint64_t seed = 0; seed < 24; ++seed) {
    Draw draw(seed);
    const bool spun = seed % 3 == 0;
    const hc::Space space = draw.space(static_cast<int>(seed % 2), !spun);
    const std::size_t n = 1 + draw.below(1200), width = draw.one_of({1, 1, 2, 3});
    const hc::KaczmarzOptions options{draw.one_of({0, 0, 1, 7, 300}), draw.below(3) > 0};
    const Numbers X = draw.points(space, n), y = draw.numbers(n * width);
    const auto learn = [&](std::size_t longest) {
      hc::Kaczmarz solver =
          spun ? hc::SpinCycle(space, hc::SpinCycle::random_shifts(space.dim(), 2), width, options)
               : hc::Kaczmarz(space, width, options);
      for (std::size_t first = 0, count = 0; first < n; first += count) {
        count = longest == n ? n : std::min(n - first, draw.below(longest + 2));
        solver.update(hc::View(X, space.dim()).slice(first, count),
                      hc::View(y, width).slice(first, count));
        if (draw.below(3) == 0) solver.model();
      }
      CHECK(solver.samples() == n);
      return solver.model().weights();
    };
    CHECK(on_every_kernel(2 + draw.below(3), [&] { return learn(n / 2); }) == learn(n));
  }
}

TEST(approximate_recovers_a_member_of_its_space) {
  for (const int degree : {0, 1}) {
    Draw draw(1);
    const hc::Space space(draw.domain(2), 4, degree);
    const hc::Model truth(space, draw.numbers(2 * space.size()));
    const hc::Model model = hc::approximate(truth, space, 400 * space.size());
    CHECK_CLOSE(model.weights(), truth.weights(), 1e-4);
  }
}

TEST(smolyak_reproduces_a_member_of_its_space) {
  for (std::uint64_t seed = 0; seed < 30; ++seed) {
    Draw draw(seed);
    const hc::Space space = draw.space(static_cast<int>(seed % 2));
    const Numbers weights = draw.numbers(space.size() * draw.one_of({1, 3}));
    const Numbers X = draw.points(space, 50, false);
    const auto f = [&](hc::View at) {
      return plain_values(space, weights, {at.data, at.data + at.size()});
    };
    CHECK_CLOSE(hc::smolyak(f, space)({X, space.dim()}), f({X, space.dim()}), 1e-10);
  }
}

// Two Gauss points in each cell of the finest grid integrate a model, and its square, exactly.
TEST(statistics_agree_with_quadrature) {
  constexpr std::size_t nodes = 16;
  for (std::uint64_t seed = 0; seed < 18; ++seed) {
    Draw draw(seed);
    const std::size_t dim = 1 + seed % 3, count = std::size_t{1} << (4 * dim);
    const int degree = static_cast<int>(seed % 2);
    const auto space = hc::Space::from_blocks(draw.domain(dim), draw.blocks(dim, 60, 3), degree);
    const hc::Model model(space, draw.numbers(space.size(), 0, 1));
    Numbers X, mass(count, 1);
    for (std::size_t i = 0; i < count; ++i)
      for (std::size_t axis = 0, rest = i; axis < dim; ++axis, rest /= nodes) {
        const hc::Scale& scale = space.domain()[axis];
        const double cell = std::floor(static_cast<double>(rest % nodes) / 2);
        const double side = rest % 2 == 0 ? -1 : 1;
        X.push_back(scale.from_unit((cell + 0.5 + side / std::sqrt(12)) / 8));
        mass[i] *= (scale.from_unit((cell + 1) / 8) - scale.from_unit(cell / 8)) / 2;
      }
    const Numbers y = plain_values(space, model.weights(), X);
    const double volume = std::accumulate(mass.begin(), mass.end(), 0.0);
    const double mean = std::inner_product(y.begin(), y.end(), mass.begin(), 0.0) / volume;
    double variance = 0, main_variance = 0;
    Numbers main(nodes), share(nodes), first_axis;
    for (std::size_t i = 0; i < count; ++i) {
      variance += mass[i] / volume * (y[i] - mean) * (y[i] - mean);
      main[i % nodes] += mass[i] / volume * (y[i] - mean);
      share[i % nodes] += mass[i] / volume;
    }
    for (std::size_t i = 0; i < nodes; ++i) {
      main[i] /= share[i];
      main_variance += share[i] * main[i] * main[i];
      first_axis.push_back(X[i * dim]);
    }
    CHECK_CLOSE(hc::integral(model), {mean * volume}, 1e-11);
    CHECK_CLOSE(hc::mean(model), {mean}, 1e-11);
    CHECK_CLOSE(hc::variance(model), {variance}, 1e-11);
    // The space may lack the first axis, so these errors are absolute.
    CHECK(std::abs(hc::sobol(model).first[0] - main_variance / variance) < 1e-10);
    const Numbers effect = hc::effect(model, {0})({first_axis, 1});
    for (std::size_t i = 0; i < nodes; ++i) CHECK(std::abs(effect[i] - main[i]) < 1e-10);
  }
}

TEST(mixed_differences_of_a_product) {
  const auto f = [](hc::View X) {
    Numbers y;
    for (std::size_t i = 0; i < X.rows; ++i) y.push_back(X.row(i)[0] * X.row(i)[1]);
    return y;
  };
  CHECK_CLOSE(hc::mixed_difference(f, {1, 2}, {4, 7}), {15}, 1e-15);
  CHECK_CLOSE(hc::mixed_difference(f, {1, 2}, {4, 2}), {6}, 1e-15);
  const hc::Holder holder = hc::estimate_holder(f, 2);
  CHECK_CLOSE({holder.constant, holder.exponent}, {1, 1}, 0.05);
}

TEST(threads_share_a_model_that_has_no_tables_yet) {
  Draw draw(0);
  const hc::Space space(3, 8);
  const hc::Model model(space, draw.numbers(space.size()));
  const Numbers X = draw.points(space, 500);
  std::vector<Numbers> results(4);
  std::vector<std::thread> threads;
  for (Numbers& result : results) threads.emplace_back([&, to = &result] { *to = model({X, 3}); });
  for (std::thread& thread : threads) thread.join();
  for (const Numbers& result : results)
    CHECK_CLOSE(result, plain_values(space, model.weights(), X), 1e-12);
}

}  // namespace test
