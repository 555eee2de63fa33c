// The clock of the C++ benchmarks.
#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>

/// The shortest of three runs.
template <class Work>
double best_nanoseconds(Work work) {
  double best = HUGE_VAL;
  for (int run = 0; run < 3; ++run) {
    const auto start = std::chrono::steady_clock::now();
    work();
    const std::chrono::duration<double, std::nano> took = std::chrono::steady_clock::now() - start;
    best = std::min(best, took.count());
  }
  return best;
}
