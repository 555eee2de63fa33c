// One point at a time beside a batch, on one thread. bench/embedded.py builds and runs it.
//
//   g++ -std=c++17 -O3 -Icpp/include bench/point.cpp -o point -ldl
//   ./point MODEL.hcx EXPORTED.so
//
// The library is the model's exported code, named `model`. This prints nanoseconds per point: the
// limit, then for the values and for any gradient a batch, one point, and one exported point.
#include <dlfcn.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <ctime>
#include <exception>
#include <functional>
#include <hypercross/file.hpp>
#include <hypercross/model.hpp>
#include <iostream>
#include <random>
#include <stdexcept>
#include <vector>

namespace {

namespace hc = hypercross;
using Exported = int (*)(const double*, double*);

// The processor's time, so that other programs disturb it less. The works take turns.
std::vector<double> best_seconds(const std::vector<std::function<void()>>& works) {
  constexpr int rounds = 9;
  constexpr std::clock_t least_ticks = CLOCKS_PER_SEC / 200;
  std::vector<double> best(works.size(), HUGE_VAL);
  for (int round = 0; round < rounds; ++round)
    for (std::size_t w = 0; w < works.size(); ++w) {
      const std::clock_t start = std::clock();
      int runs = 0;
      for (; runs == 0 || std::clock() - start < least_ticks; ++runs) works[w]();
      best[w] =
          std::min(best[w], static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC / runs);
    }
  return best;
}

Exported find(void* library, const char* name) {
  void* const found = library != nullptr ? dlsym(library, name) : nullptr;
  if (found == nullptr) throw std::runtime_error("cannot load the exported code");
  return reinterpret_cast<Exported>(found);
}

void require_close(const std::vector<double>& found, const std::vector<double>& expected) {
  double largest = 0;
  for (const double value : expected) largest = std::max(largest, std::abs(value));
  for (std::size_t i = 0; i < found.size(); ++i)
    if (!(std::abs(found[i] - expected[i]) <= 1e-9 * largest))
      throw std::runtime_error("the ways to evaluate disagree");
}

void measure(const hc::Model& model, void* library) {
  constexpr std::size_t count = 8192;
  const std::size_t dim = model.space().dim(), width = model.outputs();
  std::vector<double> X(count * dim), batch(X.size() * width), one = batch, exported = batch;
  std::mt19937_64 random(0);  // NOLINT: every run takes the same points
  for (std::size_t i = 0; i < X.size(); ++i)
    X[i] = model.space().domain()[i % dim].from_unit(std::uniform_real_distribution<>()(random));
  const hc::View points(X, dim);

  const auto limit = [&] {
    for (std::size_t i = 0; i < count; ++i) {
      double sum = 0;
      for (std::size_t axis = 0; axis < dim; ++axis) sum += points.row(i)[axis];
      for (std::size_t k = 0; k < width; ++k) one[i * width + k] = sum;
    }
  };
  std::cout << best_seconds({limit})[0] * 1e9 / count;

  const auto race = [&](std::size_t each, Exported theirs, const auto& ours) {
    const std::vector<double> seconds = best_seconds({
        [&] { ours(points, batch.data()); },
        [&] {
          for (std::size_t i = 0; i < count; ++i) ours(points.slice(i, 1), &one[i * each]);
        },
        [&] {
          for (std::size_t i = 0; i < count; ++i) theirs(points.row(i), &exported[i * each]);
        },
    });
    for (const std::vector<double>* found : {&one, &exported})
      require_close({found->data(), found->data() + count * each}, batch);
    for (const double own : seconds) std::cout << ' ' << own * 1e9 / count;
  };
  race(width, find(library, "model_evaluate"),
       [&](hc::View x, double* y) { model.evaluate(x, y); });
  if (model.space().degree() > 0)
    race(dim * width, find(library, "model_gradient"),
         [&](hc::View x, double* slopes) { model.gradient(x, slopes); });
  std::cout << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  try {
    if (argc != 3) throw std::runtime_error("usage: point MODEL.hcx EXPORTED.so");
    measure(hc::load(argv[1]), dlopen(argv[2], RTLD_NOW));
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 2;
  }
}
