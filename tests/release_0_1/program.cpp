// A program written against release 0.1, which uses each name in that release's docs/cpp.md.
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <hypercross/control.hpp>
#include <hypercross/domain.hpp>
#include <hypercross/embedding.hpp>
#include <hypercross/file.hpp>
#include <hypercross/holder.hpp>
#include <hypercross/hypercross.hpp>
#include <hypercross/kaczmarz.hpp>
#include <hypercross/least_squares.hpp>
#include <hypercross/limits.hpp>
#include <hypercross/model.hpp>
#include <hypercross/smolyak.hpp>
#include <hypercross/space.hpp>
#include <hypercross/spin_cycle.hpp>
#include <hypercross/statistics.hpp>
#include <hypercross/version.hpp>
#include <hypercross/view.hpp>
#include <iostream>
#include <map>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

namespace hc = hypercross;

namespace {

using Values = std::vector<double>;

int failures = 0;

void expect(bool holds, int line) {
  if (holds) return;
  std::cerr << "program.cpp:" << line << " does not hold\n";
  ++failures;
}
#define EXPECT(...) expect(__VA_ARGS__, __LINE__)

bool about(double a, double b, double tolerance = 1e-9) { return std::abs(a - b) <= tolerance; }

template <class Error, class Call>
bool throws(Call call) {
  try {
    call();
  } catch (const Error&) {
    return true;
  }
  return false;
}

Values plane(hc::View X) {
  Values y;
  for (std::size_t i = 0; i < X.rows; ++i) y.push_back(X.row(i)[0] + 4 * X.row(i)[1]);
  return y;
}

hc::Domain box() { return hc::Domain({hc::Scale(0, 2), hc::Scale(0, 1)}); }

void arrays_and_boxes() {
  const Values x{1, 0.5, 3, 0.5};
  const hc::View view(x, 2), raw(x.data(), 2, 2);
  EXPECT(view.data == raw.data && view.rows == 2 && view.cols == 2 && view.size() == 4);
  EXPECT(view.slice(1, 1).row(0)[0] == 3);

  const hc::Scale scale(Values{0, 1, 4});
  EXPECT(scale.low() == 0 && scale.high() == 4 && scale.width() == 4);
  EXPECT(scale.knots() == Values{0, 1, 4} && scale.pieces() == 2);
  EXPECT(scale.to_unit(1) == 0.5 && scale.from_unit(0.75) == 2.5 && scale.slope(0.5) == 0.5);
  EXPECT(scale.contains(4 + scale.slack() / 2) && !scale.contains(5));

  const hc::Domain domain = box();
  EXPECT(hc::Domain(3).dim() == 3 && domain[0].high() == 2 && domain.linear() && !domain.learned());
  EXPECT(domain.contains(view.row(0)) && !domain.contains(view.row(1)));
  domain.check(view, hc::Outside::clamp);
  EXPECT(throws<std::domain_error>([&] { domain.check(view); }));
}

void spaces() {
  const hc::Space space(2, 3);
  EXPECT(space.dim() == 2 && space.level() == 3 && space.degree() == 0 && space.size() == 20);
  EXPECT(space.domain().linear() && space.sample_size() == space.sample_size(3.5));
  EXPECT(hc::Space(box(), 3, 0, 1).size() == 15);
  EXPECT(hc::Space::from_blocks(2, {{0, 0}, {1, 0}}).size() == 2);
  EXPECT(hc::Space::from_blocks(box(), {{0, 0}}, 1).degree() == 1);

  const Values x{0.3, 0.6};
  std::vector<std::int64_t> columns(hc::entries_per_row(space));
  Values values(columns.size()), weights(space.size());
  hc::embed(space, {x, 2}, columns.data(), values.data());
  weights[static_cast<std::size_t>(columns[0])] = 1;
  EXPECT(about(hc::Model(space, weights)({x, 2})[0], values[0]));

  EXPECT(hc::max_dim >= 4096 && hc::max_level >= 30 && hc::max_blocks >= 1 << 21);
  EXPECT(hc::max_outputs >= 65536 && hc::max_shifts >= 65536);
  EXPECT(throws<std::length_error>([] { return hc::Space(hc::max_dim + 1, 0); }));
  EXPECT(throws<std::invalid_argument>([] { return hc::Space(2, -1); }));
}

void solvers() {
  const hc::Function f = plane;
  const hc::Space space(2, 1, 1);
  const Values x{0.5, 0.25}, X = hc::SpinCycle::random_shifts(2, 2000, 1), y = f({X, 2});
  const hc::KaczmarzOptions defaults, paper{1, false};
  EXPECT(defaults.batch == 0 && defaults.average && paper.batch == 1 && !paper.average);
  EXPECT(hc::approximate(f, space).description().samples == space.sample_size());
  EXPECT(about(hc::approximate(f, space, 2000, 1, defaults)({x, 2})[0], 1.5, 0.01));

  hc::Kaczmarz solver(space, 1, defaults);
  solver.update({X, 2}, {y, 1});
  EXPECT(solver.space().dim() == 2 && hc::Kaczmarz(space).outputs() == 1);
  EXPECT(solver.samples() == 2000 && about(solver.model()({x, 2})[0], 1.5, 0.01));
  const hc::Diagnosis diagnosis = solver.diagnosis();
  EXPECT(!diagnosis.too_few && !diagnosis.ordered && !diagnosis.uneven);

  const Values shifts = hc::SpinCycle::random_shifts(2);
  hc::SpinCycle cycle(hc::Space(2, 2), shifts, 1, paper);
  hc::Kaczmarz& base = cycle;
  base.update({X, 2}, {y, 1});
  EXPECT(shifts.size() == 32 && cycle.model().shifts() == shifts);
  EXPECT(hc::SpinCycle(space, shifts).samples() == 0);

  hc::LeastSquaresOptions options;
  EXPECT(options.tolerance == 1e-8 && options.max_iterations == 1000);
  options.sample_weight.assign(y.size(), 2);
  options.penalty = [](const std::vector<int>& levels) { return 1e-9 * levels[0]; };
  const auto [model, iterations, converged] = hc::least_squares(space, {X, 2}, {y, 1}, options);
  EXPECT(converged && iterations > 0 && about(model({x, 2})[0], 1.5, 1e-5));
  const hc::LeastSquares plain = hc::least_squares(space, {X, 2}, {y, 1});
  EXPECT(plain.converged && plain.iterations > 0 && plain.model.outputs() == 1);
}

void models(const hc::Model& model) {
  const Values x{1, 0.5}, beyond{3, 0.5};
  double value = 0;
  model.evaluate({x, 2}, &value);
  EXPECT(about(value, 3) && about(model.gradient({x, 2})[1], 4));
  model.evaluate({beyond, 2}, &value, hc::Outside::nan);
  EXPECT(std::isnan(value) && about(model({beyond, 2}, hc::Outside::clamp)[0], 4));
  EXPECT(model.gradient({beyond, 2}, hc::Outside::clamp)[0] == 0);
  for (const hc::Outside outside : {hc::Outside::automatic, hc::Outside::raise})
    EXPECT(throws<std::domain_error>([&] { return model({beyond, 2}, outside); }));

  const hc::Description description{{"a", "b"}, {"y"}, {0.5}, {2}, 9, 0.25, true};
  const hc::Model same(model.space(), model.weights(), description, model.shifts());
  const std::string bytes = hc::to_bytes(model.described(description));
  hc::save(same, "model.hcx");
  EXPECT(hc::to_bytes(hc::load("model.hcx")) == bytes);
  const hc::Description read = hc::from_bytes(bytes).description();
  EXPECT(read.inputs[1] == "b" && read.outputs[0] == "y" && read.rms_error[0] == 0.5);
  EXPECT(read.deviation[0] == 2 && read.samples == 9 && read.dependence == 0.25 && read.column);
  static_assert(std::is_base_of_v<std::runtime_error, hc::FormatError>);
  EXPECT(throws<hc::FormatError>([] { return hc::from_bytes("not a model"); }));
  EXPECT(throws<std::filesystem::filesystem_error>([] { return hc::load("absent.hcx"); }));
}

void statistics(const hc::Model& model) {
  EXPECT(about(hc::integral(model)[0], 6) && about(hc::mean(model)[0], 3));
  EXPECT(about(hc::variance(model)[0], 20.0 / 12));
  const hc::Sobol indices = hc::sobol(model);
  const std::map<std::vector<std::size_t>, Values>& terms = indices.terms;
  EXPECT(about(indices.first[0], 0.2) && about(indices.total[1], 0.8));
  EXPECT(about(terms.at({1})[0], 0.8));
  const Values x{1};
  EXPECT(about(hc::effect(model, {1})({x, 1})[0], 2));
  EXPECT(about(hc::mixed_difference(plane, {0, 0}, {0, 1})[0], 4));
  const hc::Function first = [](hc::View X) { return Values(X.data, X.data + X.rows); };
  const hc::Holder holder = hc::estimate_holder(first, 1);
  EXPECT(about(holder.exponent, 1, 0.01) && holder.constant > 0);
  EXPECT(hc::estimate_holder(first, 1, 0).constant == holder.constant);
}

}  // namespace

int main(int, char** arguments) {
  const hc::Control outer(0, [] {}), control(1);
  hc::Control::poll();
  EXPECT(hc::Control::threads() == 1);
  arrays_and_boxes();
  spaces();
  solvers();
  const hc::Model model = hc::smolyak(plane, hc::Space(box(), 2, 1));
  models(model);
  statistics(model);
  EXPECT(hc::load(arguments[1]).space().domain().learned());
  std::cout << hc::version << '\n';
  return failures;
}
