// A plain loop over the embedding, for any space: one sparse row at a time, with no tables.
// Evaluation uses every core; the recursion is sequential by nature.
//
//   g++ -std=c++17 -O3 -march=native -fopenmp -I../cpp/include plain.cpp -o plain
//   ./plain DIM LEVEL DEGREE OUTPUTS POINTS
//
// It prints nanoseconds a point, for evaluation and then for fitting. So that its work can be
// checked, there follow the last point's last value under the weights sin(0), sin(1), ..., the same
// value after the fit, which must equal it, and that point.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdio>
#include <hypercross/detail/operator/rows.hpp>
#include <hypercross/space.hpp>
#include <random>
#include <vector>

#include "arguments.hpp"
#include "stopwatch.hpp"

namespace {

using hypercross::detail::Form;
using hypercross::detail::Row;
using Values = std::vector<double>;

// `Width` is the number of outputs, or 0 for any.
template <std::size_t Width>
struct Loops {
  const hypercross::Space& space;
  std::size_t outputs;

  std::size_t width() const { return Width > 0 ? Width : outputs; }

  void dot(const std::vector<Row::Entry>& psi, const double* __restrict w,
           double* __restrict sums) const {
    std::fill_n(sums, width(), 0.0);
    for (const auto [column, value] : psi)
      for (std::size_t k = 0; k < width(); ++k) sums[k] += value * w[column * width() + k];
  }

  void evaluate(const Values& x, const Values& w, Values& y) const {
#pragma omp parallel
    {
      Row row(space, Form::hierarchical);
#pragma omp for
      for (std::size_t i = 0; i < y.size() / width(); ++i)
        dot(row.at(&x[i * space.dim()]), w.data(), &y[i * width()]);
    }
  }

  void fit(const Values& x, const Values& y, double* __restrict w) const {
    Row row(space, Form::hierarchical);
    Values buffer(width());
    double* __restrict const steps = buffer.data();
    double squared_norm = 0;  // the same at every point at degree 0, but not at degree 1
    for (std::size_t i = 0; i < y.size() / width(); ++i) {
      const std::vector<Row::Entry>& psi = row.at(&x[i * space.dim()]);
      if (i == 0 || space.degree() == 1) {
        squared_norm = 0;
        for (const Row::Entry& entry : psi) squared_norm += entry.value * entry.value;
      }
      dot(psi, w, steps);
      for (std::size_t k = 0; k < width(); ++k)
        steps[k] = (y[i * width() + k] - steps[k]) / squared_norm;
      for (const auto [column, value] : psi)
        for (std::size_t k = 0; k < width(); ++k) w[column * width() + k] += steps[k] * value;
    }
  }

  void report(std::size_t points) const {
    std::mt19937_64 random(1);
    std::uniform_real_distribution<double> uniform;
    Values x(points * space.dim()), y(points * width()), w(space.size() * width());
    for (double& coordinate : x) coordinate = uniform(random);
    for (std::size_t i = 0; i < w.size(); ++i) w[i] = std::sin(static_cast<double>(i));

    const double evaluating = best_nanoseconds([&] { evaluate(x, w, y); });
    std::fill(w.begin(), w.end(), 0.0);
    const double fitting = best_nanoseconds([&] { fit(x, y, w.data()); });

    const Values last(x.end() - static_cast<std::ptrdiff_t>(space.dim()), x.end());
    Values fitted(width());
    evaluate(last, w, fitted);
    const auto n = static_cast<double>(points);
    std::printf("%.1f %.1f %.17g %.17g", evaluating / n, fitting / n, y.back(), fitted.back());
    for (const double coordinate : last) std::printf(" %.17g", coordinate);
    std::printf("\n");
  }
};

}  // namespace

int main(int argc, char** argv) {
  const std::vector<std::size_t> given = whole_numbers(argc, argv);
  if (given.size() != 5 || given[1] > hypercross::max_level || given[2] > 1 || given[3] < 1 ||
      given[4] < 1) {
    std::fprintf(stderr, "usage: plain DIM LEVEL DEGREE OUTPUTS POINTS\n");
    return 2;
  }
  const hypercross::Space space(given[0], static_cast<int>(given[1]), static_cast<int>(given[2]));
  const std::size_t outputs = given[3], points = given[4];
  if (outputs == 1)
    Loops<1>{space, 1}.report(points);
  else
    Loops<0>{space, outputs}.report(points);
}
