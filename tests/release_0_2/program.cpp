// A program written against release 0.2, which uses each name that the release added to
// docs/cpp.md. The program of release 0.1 uses the others. The argument is mixed_dyadic.hcx.
#include <cmath>
#include <hypercross/description.hpp>
#include <hypercross/grid.hpp>
#include <hypercross/hypercross.hpp>
#include <hypercross/optimum.hpp>
#include <hypercross/uncertainty.hpp>
#include <iostream>
#include <map>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace hc = hypercross;

namespace {

using Values = std::vector<double>;
using Kind = hc::Column::Kind;

int failures = 0;

void expect(bool holds, int line) {
  if (holds) return;
  std::cerr << "program.cpp:" << line << " does not hold\n";
  ++failures;
}
#define EXPECT(...) expect(__VA_ARGS__, __LINE__)

bool about(double a, double b, double tolerance = 1e-7) { return std::abs(a - b) <= tolerance; }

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

void spaces() {
  const hc::Space space = hc::Space::polynomial(2, 3);
  const std::string_view basis = space.basis(0);
  EXPECT(basis == "polynomial" && hc::Space(2, 1).basis(1) == "dyadic");
  EXPECT(space.size() == 10 && hc::Space::polynomial(2, 3, 1).size() == 7);
  EXPECT(hc::max_degree >= 64 && hc::max_labels >= 4096);
}

void grids_and_optima(const hc::Model& model) {
  const hc::Grid axes{{0, 2}, {0, 0.5, 1}};
  Values values(6);
  hc::on_grid(model, axes, values.data());
  EXPECT(about(values[1], 2) && about(values[5], 6) && hc::on_grid(model, axes) == values);

  const hc::Bounds part{{0.5, 1}, {0.25, 0.5}};
  const hc::Optimum lowest = hc::minimize(model);
  const auto [x, value] = hc::maximize(model, part);
  EXPECT(about(lowest.x[1], 0) && about(lowest.value[0], 0));
  EXPECT(about(x[0], 1) && about(value[0], 3));
  EXPECT(about(hc::minimize(model, part).value[0], 1.5) && about(hc::maximize(model).value[0], 6));
}

void statistics(const hc::Model& model) {
  EXPECT(about(hc::sobol_within(model, {{0, 2}, {0, 0.5}}).first[0], 0.5));
  EXPECT(about(hc::grouped(hc::sobol(model), 2, {{0, 1}}).total[0], 1));
}

void descriptions(const hc::Model& model) {
  const hc::Description defaults;
  EXPECT(defaults.outside == hc::Outside::automatic && defaults.margin == 0);
  EXPECT(!defaults.averages_missing && hc::Column().kind == Kind::number);

  const std::vector<hc::Column> columns{{Kind::duration, {}, ""}, {Kind::date, {}, "UTC"}};
  const std::map<std::string, std::string> attributes{{"key", "text"}};
  const hc::Description given{
      {"a", "b"},          {"y"}, {0.5}, {2},     9,      0.25,        true,
      hc::Outside::extend, 1,     true,  columns, {0.75}, {"caution"}, attributes};
  const hc::Model saved = hc::from_bytes(hc::to_bytes(model.described(given)));
  const hc::Description& read = saved.description();
  EXPECT(read.outside == hc::Outside::extend && read.margin == 1 && read.averages_missing);
  EXPECT(read.columns[0].kind == Kind::duration && read.columns[1].time_zone == "UTC");
  EXPECT(read.box_error[0] == 0.75 && read.cautions[0] == "caution");
  EXPECT(read.attributes == attributes && Kind::numeral != Kind::boolean);

  const Values beyond{2.5, 0.5}, gap{std::nan(""), 0.5};
  EXPECT(about(saved({beyond, 2})[0], 4.5) && about(saved({gap, 2})[0], 3));
  EXPECT(about(saved({beyond, 2}, hc::Outside::extend)[0], 4.5));
}

void labels(const hc::Model& fitted) {
  const hc::Column& metal = fitted.description().columns[1];
  EXPECT(metal.kind == Kind::text && metal.labels[1] == "tin");
  EXPECT(fitted.space().basis(1) == "category" && fitted.space().basis(2) == "periodic");
  const auto at = [&](double label) {
    const Values x{0.5, label, 90, 1704100000};
    return fitted({x, 4})[0];
  };
  EXPECT(about(at(hc::unknown_label), (at(0) + at(1) + at(2)) / 3));
}

void uncertainty(const hc::Model& fitted, const hc::Model& exact) {
  const Values x{0.3128459719221925, 1, 297.972933775359, 1704102640.6458826};
  const hc::View point(x, 4);
  EXPECT(hc::has_uncertainty(fitted) && !hc::has_uncertainty(exact));
  EXPECT(throws<std::invalid_argument>([&] { return hc::sobol_intervals(exact); }));
  EXPECT(about(hc::standard_deviation(fitted, point)[0], 0.21943894546462522));
  EXPECT(hc::standard_deviation(fitted, point, false, hc::Outside::clamp)[0] < 0.2194);

  const hc::Interval ends = hc::interval(fitted, point);
  const auto [low, high] = hc::interval(fitted, point, 0.5, hc::Outside::clamp);
  EXPECT(about(ends.low[0], 2.145176570988889) && about(ends.high[0], 2.893074152059391));
  EXPECT(ends.low[0] < low[0] && high[0] < ends.high[0]);

  const hc::SobolIntervals indices = hc::sobol_intervals(fitted);
  EXPECT(about(indices.first.low[1], 0.555, 0.02) && about(indices.total.high[1], 0.711, 0.02));
  EXPECT(hc::sobol_intervals(fitted, 0.5, {{0, 1}, {2}}, hc::Bounds()).first.low.size() == 2);

  const hc::Model bare = hc::without_rows(fitted);
  EXPECT(hc::has_uncertainty(bare) && bare(point) == fitted(point));
  EXPECT(hc::to_bytes(bare).size() < hc::to_bytes(fitted).size());
}

}  // namespace

int main(int, char** arguments) {
  const hc::Domain box({hc::Scale(0, 2), hc::Scale(0, 1)});
  const hc::Model exact = hc::smolyak(plane, hc::Space::polynomial(box, 1));
  const hc::Model fitted = hc::load(arguments[1]);
  spaces();
  grids_and_optima(exact);
  statistics(exact);
  descriptions(exact);
  labels(fitted);
  uncertainty(fitted, exact);
  return failures;
}
