// What no kernel can beat: the time to move its data, on every core.
//
//   g++ -std=c++17 -O3 -march=native -fopenmp limit.cpp -o limit
//   ./limit DIM POINTS
//
// It prints nanoseconds per point: to read the points and write a value for each, as evaluation
// must, and to read the points and their values, as a fit must.
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <vector>

#include "arguments.hpp"
#include "stopwatch.hpp"

namespace {

// Whole numbers of a double's size stand for them, since their sums become vectors.
using Item = std::uint64_t;

Item sum_of(const Item* items, std::size_t count) {
  Item sum = 0;
  for (std::size_t i = 0; i < count; ++i) sum += items[i];
  return sum;
}

}  // namespace

int main(int argc, char** argv) {
  const std::vector<std::size_t> given = whole_numbers(argc, argv);
  if (given.size() != 2 || given[0] < 1 || given[1] < 1) {
    std::fprintf(stderr, "usage: limit DIM POINTS\n");
    return 2;
  }
  constexpr std::size_t run = 512;
  const std::size_t dim = given[0], runs = (given[1] + run - 1) / run;
  const std::vector<Item> X(runs * run * dim, 1);
  std::vector<Item> y(runs * run);

  const double evaluating = best_nanoseconds([&] {
#pragma omp parallel for
    for (std::size_t r = 0; r < runs; ++r)
      std::fill_n(&y[r * run], run, sum_of(&X[r * run * dim], run * dim));
  });
  Item total = 0;
  const double fitting = best_nanoseconds([&] {
    total = 0;
#pragma omp parallel for reduction(+ : total)
    for (std::size_t r = 0; r < runs; ++r)
      total += sum_of(&X[r * run * dim], run * dim) + sum_of(&y[r * run], run);
  });
  const auto points = static_cast<double>(y.size());
  std::printf("%.4g %.4g\n", evaluating / points, fitting / points);
  return total == X.size() * (run + 1) ? 0 : 1;  // so the sums were really taken
}
