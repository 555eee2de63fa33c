// Each bad call throws the documented type, with a message that names the cause.
#include <chrono>
#include <cmath>
#include <cstddef>
#include <stdexcept>
#include <thread>
#include <vector>

#include "cases.hpp"

namespace test {

using std::domain_error;
using std::invalid_argument;
using std::length_error;

TEST(bad_spaces) {
  CHECK_THROWS(invalid_argument, "dimension", hc::Space(0, 3));
  CHECK_THROWS(length_error, "dimensions", hc::Space(hc::max_dim + 1, 0));
  CHECK_THROWS(invalid_argument, "negative", hc::Space(2, -1));
  CHECK_THROWS(length_error, "levels", hc::Space(1, hc::max_level + 1));
  CHECK_THROWS(length_error, "too many blocks", hc::Space(1000, 20));
  CHECK_THROWS(invalid_argument, "degree", hc::Space(2, 3, 2));
  CHECK_THROWS(invalid_argument, "max_order", hc::Space(2, 3, 0, 0));
  CHECK_THROWS(invalid_argument, "c1", hc::Space(2, 3).sample_size(NAN));
  CHECK_THROWS(invalid_argument, "increase", hc::Scale(1, 1));
  CHECK_THROWS(invalid_argument, "increase", hc::Scale(0, NAN));
  CHECK_THROWS(invalid_argument, "finite", hc::Scale(-1e308, 1e308));
  CHECK_THROWS(invalid_argument, "knots", hc::Scale(Numbers{0, 1, 2, 3}));
  CHECK_THROWS(invalid_argument, "at least one block", hc::Space::from_blocks(2, {}));
  CHECK_THROWS(invalid_argument, "each axis", hc::Space::from_blocks(2, {{0}}));
  CHECK_THROWS(invalid_argument, "twice", hc::Space::from_blocks(2, {{0, 0}, {0, 0}}));
  CHECK_THROWS(invalid_argument, "closed", hc::Space::from_blocks(2, {{0, 0}, {1, 1}}));
  CHECK_THROWS(invalid_argument, "level", hc::Space::from_blocks(2, {{0, 0}, {0, -1}}));
  CHECK_THROWS(invalid_argument, "level",
               hc::Space::from_blocks(2, {{0, 0}, {0, -2147483647 - 1}}, 1));
}

TEST(bad_models) {
  const hc::Space space(2, 1);
  const hc::Model model(space, {1, 2, 3}), spun(space, {1, 2, 3}, {}, {0.5, 0.5});
  hc::Description named;
  named.inputs = {"only one"};
  CHECK_THROWS(invalid_argument, "size", hc::Model(space, {1, 2}));
  CHECK_THROWS(invalid_argument, "output", hc::Model(space, {}));
  CHECK_THROWS(length_error, "outputs", hc::Model(space, Numbers(3 * (hc::max_outputs + 1))));
  CHECK_THROWS(domain_error, "weights[1, 0]", hc::Model(space, {1, NAN, 3}));
  CHECK_THROWS(invalid_argument, "shifts", hc::Model(space, {1, 2, 3}, {}, {0.5, 1}));
  CHECK_THROWS(invalid_argument, "one name", model.described(named));
  CHECK_THROWS(invalid_argument, "not rows", hc::View(Numbers(3), 2));
  CHECK_THROWS(invalid_argument, "shape", model({Numbers(3), 3}));
  CHECK_THROWS(invalid_argument, "degree", model.gradient({Numbers(2), 2}));
  CHECK_THROWS(invalid_argument, "spin", hc::variance(spun));
  CHECK_THROWS(invalid_argument, "axis", hc::effect(model, {}));
  CHECK_THROWS(invalid_argument, "distinct", hc::effect(model, {0, 0}));
  CHECK_THROWS(invalid_argument, "dimension", hc::effect(model, {2}));
}

TEST(points_outside_the_box) {
  for (const int degree : {0, 1}) {
    Draw draw(0);
    const hc::Space space(2, 3, degree);
    const hc::Model model(space, draw.numbers(space.size()));
    const Numbers X{0.3, 0.6, -1e300, 1.5}, clamped{0.3, 0.6, 0, 1};
    CHECK_THROWS(domain_error, "X[1, 0] is outside", model({X, 2}));
    CHECK_THROWS(domain_error, "X[1, 0] is outside", plain_values(space, model.weights(), X));
    CHECK(model({X, 2}, hc::Outside::clamp) == model({clamped, 2}));
    const Numbers marked = model({X, 2}, hc::Outside::nan);
    CHECK(marked[0] == model({clamped, 2})[0] && std::isnan(marked[1]));
    for (const double bad : {NAN, INFINITY, -INFINITY})
      for (const auto mode : {hc::Outside::raise, hc::Outside::clamp, hc::Outside::nan})
        CHECK_THROWS(domain_error, "X[0, 1] is not finite", model({Numbers{0.5, bad}, 2}, mode));
  }
}

TEST(bad_samples_leave_a_solver_as_it_was) {
  const hc::Space space(1, 2);
  const Numbers X{0.1, 0.9}, y{1, 2};
  hc::Kaczmarz solver(space);
  solver.update({X, 1}, {y, 1});
  const Numbers before = solver.model().weights();
  CHECK_THROWS(invalid_argument, "X has shape", solver.update({X, 2}, {y, 1}));
  CHECK_THROWS(invalid_argument, "y has shape", solver.update({X, 1}, {y, 2}));
  CHECK_THROWS(domain_error, "X[1, 0]", solver.update({y, 1}, {y, 1}));
  CHECK_THROWS(domain_error, "y[1, 0]", solver.update({X, 1}, {Numbers{1, NAN}, 1}));
  CHECK(solver.samples() == 2 && solver.model().weights() == before);
  CHECK(solver.diagnosis().too_few);
  CHECK_THROWS(invalid_argument, "output", hc::Kaczmarz(space, 0));
  CHECK_THROWS(invalid_argument, "shift", hc::SpinCycle(space, {}));
  CHECK_THROWS(length_error, "shifts", hc::SpinCycle::random_shifts(1, hc::max_shifts + 1));
}

TEST(bad_least_squares) {
  const Numbers X{0.1, 0.9}, y{1, 2}, none;
  const auto fit = [](const Numbers& at, const Numbers& values,
                      const hc::LeastSquaresOptions& options = {}) {
    return hc::least_squares({1, 2}, {at, 1}, {values, 1}, options);
  };
  CHECK_THROWS(invalid_argument, "y has shape", fit(X, {1}));
  CHECK_THROWS(domain_error, "X[1, 0]", fit(y, y));
  CHECK_THROWS(domain_error, "y[0, 0]", fit(X, {INFINITY, 1}));
  CHECK_THROWS(invalid_argument, "no sample", fit(none, none));
  CHECK_THROWS(invalid_argument, "no sample", fit(X, y, {{0, 0}, {}}));
  CHECK_THROWS(invalid_argument, "one weight", fit(X, y, {{1}, {}}));
  CHECK_THROWS(invalid_argument, "weight", fit(X, y, {{1, -1}, {}}));
  CHECK_THROWS(invalid_argument, "weight", fit(X, y, {{1, NAN}, {}}));
  CHECK_THROWS(invalid_argument, "penalty", fit(X, y, {{}, [](const auto&) { return -1.0; }}));
  CHECK_THROWS(invalid_argument, "tolerance", fit(X, y, {{}, {}, NAN}));
}

TEST(bad_functions) {
  const hc::Space space(2, 2);
  const auto nans = [](hc::View X) { return Numbers(X.rows, NAN); };
  const auto ragged = [](hc::View X) { return Numbers(X.rows + 1); };
  const auto silent = [](hc::View) { return Numbers(); };
  const auto pairs = [](hc::View X) { return Numbers(2 * X.rows); };
  CHECK_THROWS(domain_error, "f(X)[0, 0]", hc::approximate(nans, space));
  CHECK_THROWS(domain_error, "f(X)[0, 0]", hc::smolyak(nans, space));
  CHECK_THROWS(invalid_argument, "same number", hc::approximate(ragged, space));
  CHECK_THROWS(invalid_argument, "output", hc::smolyak(silent, space));
  CHECK_THROWS(invalid_argument, "one output", hc::estimate_holder(pairs, 2));
  CHECK_THROWS(invalid_argument, "reversed", hc::mixed_difference(pairs, {1}, {0}));
  CHECK_THROWS(length_error, "axes", hc::mixed_difference(pairs, Numbers(21), Numbers(21, 1)));
}

TEST(a_poll_that_throws_abandons_the_call_and_no_more) {
  Draw draw(0);
  const hc::Space space(3, 8);
  const hc::Model model(space, draw.numbers(space.size()));
  const Numbers X = draw.points(space, 20000);
  {
    const hc::Control control(2, [] { throw std::range_error("enough"); });
    hc::Control::poll();  // starts the clock
    std::this_thread::sleep_for(std::chrono::milliseconds(60));
    CHECK_THROWS(std::range_error, "enough", model({X, 3}));
  }
  CHECK_CLOSE(model({X, 3}), plain_values(space, model.weights(), X), 1e-12);
}

}  // namespace test
