// The choice of the next runs. tests/test_suggest.py checks that they go where they are needed.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <memory>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#include "cases.hpp"

namespace test {
namespace {

constexpr double run_noise = 0.01;

// A Gaussian process on the unit square, whose inputs have these variances at every level. Its
// deviations are the same in any `unit`.
hc::detail::Posterior process(std::size_t rows, double first, double second, double unit) {
  const hc::Space axes = hc::Space::polynomial(2, 3);
  const Numbers variances{first, first, first, second, second, second}, none(2);
  const hc::detail::Prior prior{axes, variances, {1}, Numbers(rows, run_noise), 1};
  const double factor = 1 / (unit * unit);
  const hc::Model calibration(hc::Space::polynomial(3, 0),
                              {std::log(factor), std::log(factor * run_noise)});
  const hc::Model draws(axes, Numbers(axes.size()));
  return {unit, prior, draws, {}, 0, calibration, none, none, {-1, 1}, {}};
}

hc::Model model_of(const Numbers& rows, const std::vector<hc::detail::Posterior>& outputs) {
  const hc::Space space = hc::Space::polynomial(2, 3);
  hc::Description description;
  description.deviation.assign(outputs.size(), 1);
  const hc::Model model(space, Numbers(space.size() * outputs.size()), description);
  const hc::detail::Design design{rows, {0.5, 0.5}, {1, 1}, {{}, {}}};
  return model.with_uncertainty(
      std::make_shared<const hc::detail::Uncertainty>(model, design, outputs));
}

hc::Model process_model(const Numbers& rows) {
  return model_of(rows, {process(rows.size() / 2, 0.5, 0.2, 1)});
}

// The variances of a posterior that is made anew, with the runs among its training rows.
Numbers variances_after(Numbers rows, const Numbers& runs, hc::View points) {
  hc::detail::append(rows, runs);
  return hc::detail::squares_of(hc::standard_deviation(process_model(rows), points, false));
}

hc::Model fixture(const std::string& name) {
  return hc::load(HYPERCROSS_FIXTURES "/" + name + ".hcx");
}

}  // namespace

TEST(the_units_of_a_transformed_output_do_not_change_the_runs) {
  const hc::Model model = model_of({0.5, 0.5}, {process(1, 1, 0.001, 1), process(1, 0.001, 1, 1)})
                              .with_transforms({{{1}}, {}});
  const auto runs = [&](double deviation) {
    hc::Description description = model.description();
    description.deviation[0] = deviation;
    return hc::suggest(model.described(description), 4);
  };
  CHECK(runs(1e-6) == runs(1e6));
}

TEST(a_belief_is_the_posterior_with_the_runs_as_rows) {
  for (const std::size_t planned : {0, 1, 70}) {
    Draw draw(planned);
    const Numbers rows = draw.numbers(2 * 9, 0, 1), points = draw.numbers(2 * 40, 0, 1);
    Numbers runs = draw.numbers(2 * planned, 0, 1);
    hc::detail::Belief belief(process_model(rows), {points, 2}, {runs, 2}, 3);
    for (const std::size_t i : {7, 39, 0}) {
      belief.observe(i);
      runs.insert(runs.end(), {points[2 * i], points[2 * i + 1]});
    }
    CHECK_CLOSE(hc::detail::generate(40, [&](std::size_t i) { return belief.variance(i); }),
                variances_after(rows, runs, {points, 2}), 1e-7);
  }
}

TEST(a_belief_without_rows_follows_the_draws) {
  // The one draw is a line, so a run anywhere shrinks every variance by the same factor.
  hc::detail::Posterior posterior = process(0, 1, 1, 1);
  posterior.prior.reset();
  posterior.draws = hc::smolyak([](hc::View X) { return hc::detail::column_of(X, 0); },
                                hc::Space::polynomial(2, 1));
  const Numbers points{0.2, 0.9, 0.5, 0.1, 1, 0.4};
  hc::detail::Belief belief(model_of({}, {posterior}), {points, 2}, {nullptr, 0, 2}, 1);
  belief.observe(1);
  CHECK_CLOSE({belief.variance(0), belief.variance(1), belief.variance(2)},
              hc::detail::scaled({0.04, 0.25, 1}, run_noise / (0.25 + run_noise)), 1e-9);
}

TEST(the_merit_of_learning_is_the_fall_of_the_variance) {
  using hc::detail::VarianceReduction;
  const Numbers rows = Draw(0).numbers(2 * 9, 0, 1);
  const hc::Model model = process_model(rows);
  const hc::detail::Region region(model);
  hc::detail::Random random(0);
  Numbers runs{0.3, 0.8};
  VarianceReduction criterion({model}, region, {runs, 2}, 1, random);
  const hc::View candidates = criterion.candidates();
  criterion.take(900);
  runs.insert(runs.end(), candidates.row(900), candidates.row(901));
  const Numbers merits = criterion.merits(Numbers(candidates.rows, 1));
  for (const std::size_t i : {5, 1999}) {
    Numbers points = hc::detail::entries_of(candidates.slice(0, VarianceReduction::references));
    if (i >= VarianceReduction::references)
      points.insert(points.end(), candidates.row(i), candidates.row(i + 1));
    Numbers more = runs;
    more.insert(more.end(), candidates.row(i), candidates.row(i + 1));
    const double fall = hc::detail::sum(variances_after(rows, runs, {points, 2})) -
                        hc::detail::sum(variances_after(rows, more, {points, 2}));
    CHECK_CLOSE({merits[i]}, {fall}, 1e-6);
  }
}

TEST(the_expected_improvement_is_its_integral) {
  for (const double score : {-50.0, -6.0, -0.5, 0.0, 0.5, 9.0}) {
    // Of t · density(t - score) over t > 0, with exp(-score² / 2) taken out.
    constexpr double step = 1e-4;
    const double integral = hc::detail::sum_of(200'000, [&](std::size_t k) {
      const double t = (hc::detail::real(k) + 0.5) * step;
      return t * std::exp(t * score - t * t / 2) * step / std::sqrt(2 * hc::detail::pi);
    });
    const double expected = std::log(3 * integral) - score * score / 2;
    CHECK(std::abs(hc::detail::log_expected_improvement(3 * score, 3) - expected) < 1e-5);
  }
}

TEST(the_gain_in_hypervolume_is_a_sum_over_a_grid) {
  // The runs lie on the edges of the cells, so that each cell is wholly beaten or not at all.
  using namespace hc::detail;
  const Numbers edges{-9, 0.2, 0.4, 0.6, 0.8, 1}, means{0.5, 0.3, 0.7, 0.4};
  const Numbers deviations{0.2, 0.1, 0.3, 0.05};
  for (const std::size_t width : {2, 3, 4}) {
    Numbers costs = Draw(width).numbers(9 * width, 1, 6);
    for (double& cost : costs) cost = edges[whole(cost)];
    double volume = 0;
    for (std::size_t cell = 0; cell < whole(std::pow(5, width)); ++cell) {
      Numbers corner;
      double product = 1;
      for (std::size_t k = 0, digits = cell; k < width; ++k, digits /= 5) {
        const auto below = [&](std::size_t i) {
          return std::exp(log_expected_improvement(edges[i] - means[k], deviations[k]));
        };
        corner.push_back(edges[digits % 5]);
        product *= below(digits % 5 + 1) - below(digits % 5);
      }
      const auto beats = [&](std::size_t run) {
        return std::equal(corner.begin(), corner.end(), &costs[run * width], std::greater_equal());
      };
      if (indices_where(9, beats).empty()) volume += product;
    }
    const Unbeaten unbeaten({costs, width}, Numbers(width, -9), Numbers(width, 1));
    CHECK_CLOSE({unbeaten.log_gain(means, deviations)}, {std::log(volume)}, 1e-8);
    const Numbers low(width, 0.1), none(width, 1e-12);
    CHECK_CLOSE({unbeaten.sure_gain(low)}, {std::exp(unbeaten.log_gain(low, none))}, 1e-9);
  }
}

TEST(the_chance_of_a_limit_keeps_its_digits_in_a_tail) {
  using namespace hc::detail;
  CHECK_CLOSE({log_normal_between(-1, 2)}, {std::log(normal_cdf(2) - normal_cdf(-1))}, 1e-12);
  CHECK_CLOSE({log_normal_between(20, infinity)}, {std::log(std::erfc(20 / std::sqrt(2)) / 2)},
              1e-9);
  CHECK(log_normal_between(60, 61) > log_normal_between(-62, -61));
}

TEST(a_study_keeps_to_its_inputs_and_its_limits) {
  const hc::Inputs inputs({hc::Input::range(0, 1), hc::Input::values({0, 0.3, 0.5, 1})});
  hc::Description description;
  description.declared = inputs;
  const hc::Model model = hc::smolyak(
                              [](hc::View X) {
                                return hc::detail::generate(X.size(), [&](std::size_t i) {
                                  const double a = X.row(i / 2)[0], b = X.row(i / 2)[1];
                                  return i % 2 == 0 ? a + b : a * a + b * b;
                                });
                              },
                              hc::Space::polynomial(2, 2))
                              .described(description);
  const hc::Optimum best = hc::maximize(model, {}, {0, {{1, 0, 0.89}}});
  CHECK_CLOSE(best.x, {0.8, 0.5}, 1e-6);
  const hc::Front front = hc::pareto(model, {{0, hc::Goal::maximize}, {1}}, {{{1, 0, 0.89}}});
  CHECK_CLOSE({front.values[0], front.values.back()}, {1.3, 0}, 1e-6);
  const Numbers runs = hc::design(inputs, 8);
  CHECK_CLOSE({hc::detail::sum(hc::detail::column_of({runs, 2}, 1))}, {2 * 1.8}, 1e-12);
  CHECK_THROWS(std::domain_error, "no feasible point", hc::minimize(model, {}, {0, {{1, 3}}}));
}

TEST(outputs_count_alike_whatever_the_units_of_their_posteriors) {
  const Numbers rows = Draw(0).numbers(2 * 9, 0, 1);
  const auto chosen = [&](double unit, const hc::SuggestOptions& options) {
    const hc::Model model = model_of(rows, {process(9, 1, 0.01, 1), process(9, 0.01, 1, unit)});
    return hc::suggest(model, 3, options);
  };
  const Numbers both = chosen(1, {});
  CHECK(chosen(100, {}) == both);
  CHECK(chosen(1, {hc::Goal::learn, 0}) != both);
}

TEST(suggestions_are_distinct_inside_and_the_same_on_every_kernel) {
  for (const char* name : {"mixed_dyadic", "mixed_polynomial", "many_rows"})
    for (const hc::Goal goal : {hc::Goal::learn, hc::Goal::maximize}) {
      context() = name;
      const hc::Model model = fixture(name);
      const Numbers points = on_every_kernel(3, [&] { return hc::suggest(model, 3, {goal}); });
      const hc::View view(points, model.space().dim());
      model.space().domain().check(view, hc::Outside::raise);
      std::set<Numbers> distinct;
      for (std::size_t i = 0; i < view.rows; ++i) distinct.emplace(view.row(i), view.row(i + 1));
      CHECK(distinct.size() == 3);
    }
}

TEST(bad_requests_for_suggestions_are_refused) {
  using std::invalid_argument;
  const hc::Model pair = model_of({0.5, 0.5}, {process(1, 1, 1, 1), process(1, 1, 1, 1)});
  CHECK_THROWS(invalid_argument, "no uncertainty", hc::suggest(fixture("degree1"), 1));
  CHECK_THROWS(invalid_argument, "which to maximize", hc::suggest(pair, 1, {hc::Goal::maximize}));
  CHECK_THROWS(invalid_argument, "output = 2", hc::suggest(pair, 1, {hc::Goal::learn, 2}));
  CHECK_THROWS(std::length_error, "limit of 2000", hc::suggest(pair, 2001));
}

TEST(a_poll_abandons_a_batch) {
  const hc::Model model = fixture("many_rows");
  const hc::Control control(1, [] { throw std::range_error("stop"); });
  const auto endless = [&] {
    while (true) hc::suggest(model, 2000);
  };
  CHECK_THROWS(std::range_error, "stop", endless());
}

}  // namespace test
