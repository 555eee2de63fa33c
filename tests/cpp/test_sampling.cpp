// Even points, the map from random numbers to inputs, and uncertain inputs through the public
// calls.
#include <cmath>
#include <cstddef>
#include <set>
#include <stdexcept>

#include "cases.hpp"

namespace test {
namespace {

hc::detail::Vector even_sample(std::size_t dim, std::size_t count) {
  hc::detail::Random random(1);
  return hc::detail::EvenPoints(dim, random).take(0, count);
}

double mean_product(hc::View rows, std::size_t a, std::size_t b) {
  return hc::detail::mean_of(rows.rows, [&](auto i) { return rows.row(i)[a] * rows.row(i)[b]; });
}

hc::Inputs correlated_inputs() {
  const hc::Input normal = hc::Input::normal(0, 1);
  return hc::Inputs({normal, normal, normal}, {{1, 0.5, -0.3, 0.5, 1, 0.2, -0.3, 0.2, 1}});
}

TEST(even_points_have_one_in_each_part_of_every_axis) {
  hc::detail::Random random(0);
  const hc::detail::EvenPoints even(40, random);
  const Numbers points = even.take(128, 64), all = even.take(0, 192);
  CHECK(points == hc::detail::entries_of(hc::View(all, 40).slice(128, 64)));
  for (std::size_t axis = 0; axis < 40; ++axis) {
    std::set<double> parts;
    for (const double u : hc::detail::column_of({points, 40}, axis))
      parts.insert(std::floor(64 * u));
    CHECK(parts.size() == 64 && *parts.begin() == 0 && *parts.rbegin() == 63);
  }
}

TEST(even_points_give_a_mean_more_digits_than_random_ones) {
  const Numbers points = even_sample(6, 4096);
  for (std::size_t axis = 1; axis < 6; ++axis)  // Random ones would miss by 0.003.
    CHECK(std::abs(mean_product({points, 6}, axis - 1, axis) - 0.25) < 3e-4);
}

TEST(a_point_map_gives_the_correlation_in_every_order) {
  const hc::Inputs inputs = correlated_inputs();
  const Numbers shares = even_sample(3, 4096), covariances{0.3, -1, 2};
  for (const hc::detail::Indices& order : {hc::detail::Indices{0, 1, 2}, {2, 0, 1}}) {
    const hc::detail::PointMap map(inputs, order);
    const Numbers points = map.at_shares({shares, 3}), scores{0.7, 0.7, 0.7};
    for (std::size_t i = 0; i < 9; ++i)
      CHECK(std::abs(mean_product({points, 3}, i / 3, i % 3) - inputs.correlation(i / 3, i % 3)) <
            0.005);
    CHECK(std::abs(map.at_scores({scores, 3})[order[0]] - 0.7) < 1e-9);
    CHECK_CLOSE(map.covariances(map.slopes(covariances)), covariances, 1e-12);
  }
}

TEST(a_point_map_is_even_on_a_mixture_in_every_order) {
  const hc::Input part = hc::Input::range(0, 1);
  const Numbers shares = even_sample(3, 4096);
  for (const double total : {1.0, 2.0})
    for (const hc::detail::Indices& order : {hc::detail::Indices{0, 1, 2}, {1, 2, 0}}) {
      const hc::Inputs inputs({part, part, part}, {{}, {{{0, 1, 2}, total}}});
      const Numbers points = hc::detail::PointMap(inputs, order).at_shares({shares, 3});
      for (std::size_t i = 0; i < points.size(); i += 3)
        CHECK(std::abs(hc::detail::sum(&points[i], 3) - total) < 1e-12);
      for (std::size_t j = 0; j < 3; ++j)  // Each part has a variance of 1 / 18.
        CHECK(std::abs(mean_product({points, 3}, j, j) - total * total / 9 - 1.0 / 18) < 1e-3);
    }
}

TEST(subsets_and_scouts_reach_a_region_that_nothing_leads_to) {
  using namespace hc::detail;
  const Severity severity = [](const Vector& u) {  // A slope to the right, and a cliff to the left.
    return generate(u.size() / 2,
                    [&](std::size_t i) { return u[2 * i] < -4.5 ? 1 : u[2 * i] - 5; });
  };
  Random random(0);
  const Importance density(severity, Subset::climb(severity, 2, 256, 0, random), 2048, random);
  const WeightedScores drawn = density.draw(EvenPoints(3, random), 0, 4096);
  const Vector found = severity(drawn.scores);
  const double share = mean_of(4096, [&](auto i) { return found[i] > 0 ? drawn.weights[i] : 0; });
  CHECK(std::abs(share / (normal_cdf(-4.5) + normal_cdf(-5)) - 1) < 0.03);
}

TEST(a_model_is_propagated_and_calibrated) {
  const hc::Model model =
      hc::smolyak([](hc::View X) { return hc::detail::column_of(X, 0); }, hc::Space(1, 1, 1));
  const hc::Spread spread = hc::propagate(model, {hc::Inputs({hc::Input::normal(0.5, 0.2)})});
  CHECK(std::abs(spread.deviation().value - 0.2) < 1e-4);
  CHECK(std::abs(spread.probability({}, 0.7).value - hc::detail::normal_cdf(-1)) < 1e-3);
  CHECK_THROWS(std::invalid_argument, "needs a limit", spread.probability({}));
  const Numbers observed{0.4};
  const hc::Interval ends = hc::calibrate(model, {observed, 1}, {0.01}).interval();
  CHECK(std::abs(ends.low[0] - 0.38355) < 2e-3 && std::abs(ends.high[0] - 0.41645) < 2e-3);
  CHECK_THROWS(std::invalid_argument, "not negative", hc::calibrate(model, {observed, 1}, {-1}));
}

}  // namespace
}  // namespace test
