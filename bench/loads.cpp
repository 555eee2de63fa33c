// This processor's rate of independent loads from random places in a table of doubles, on every
// core. The places are worked out beforehand, and the table is allocated as the library's are.
//
//   g++ -std=c++17 -O3 -march=native -fopenmp -I../cpp/include loads.cpp -o loads
//   ./loads ENTRIES LOADS      prints loads a second: the better of scalar loads and gathers
#include <omp.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <hypercross/detail/support/memory.hpp>
#include <numeric>
#include <random>
#include <vector>

#ifdef __AVX2__
#include <immintrin.h>
#endif

#include "arguments.hpp"
#include "stopwatch.hpp"

namespace {

using Places = hypercross::detail::Buffer<std::int32_t>;
constexpr std::size_t stride = 32;  // the number of places is a multiple of it

double sum_by_loads(const double* table, const Places& places) {
  std::array<double, 8> sums{};  // enough that no load waits for an addition
  for (std::size_t i = 0; i < places.size(); i += sums.size())
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += table[places[i + k]];
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

#ifdef __AVX2__
#ifdef __AVX512F__
__m512d gather(const double* table, const std::int32_t* places) {
  const __m256i at = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(places));
  return _mm512_mask_i32gather_pd(_mm512_setzero_pd(), 0xFF, at, table, 8);
}
#else
__m256d gather(const double* table, const std::int32_t* places) {
  const __m128i at = _mm_loadu_si128(reinterpret_cast<const __m128i*>(places));
  return _mm256_mask_i32gather_pd(_mm256_setzero_pd(), table, at, _mm256_set1_pd(-1), 8);
}
#endif

double sum_by_gathers(const double* table, const Places& places) {
  decltype(gather(table, places.data())) even{}, odd{};
  constexpr std::size_t lanes = sizeof(even) / sizeof(double);
  for (std::size_t i = 0; i < places.size(); i += 2 * lanes) {
    even += gather(table, &places[i]);
    odd += gather(table, &places[i + lanes]);
  }
  double sum = 0;
  for (std::size_t k = 0; k < lanes; ++k) sum += even[k] + odd[k];
  return sum;
}
constexpr std::array ways{sum_by_loads, sum_by_gathers};
#else
constexpr std::array ways{sum_by_loads};
#endif

}  // namespace

int main(int argc, char** argv) {
  const std::vector<std::size_t> given = whole_numbers(argc, argv);
  if (given.size() != 2 || given[0] < 1 || given[0] > INT32_MAX) {
    std::fprintf(stderr, "usage: loads ENTRIES LOADS\n");
    return 2;
  }
  const std::size_t entries = given[0], loads = given[1];
  const hypercross::detail::Buffer<double> table(entries, 1.0);
  // Four places a cache line reach nearly all of the table, and take a quarter of its room.
  const std::size_t count = (table.size() / 2 / stride + 1) * stride;
  std::vector<Places> places(static_cast<std::size_t>(omp_get_max_threads()), Places(count, 0));
  std::mt19937 random(1);
  std::uniform_int_distribution<std::int32_t> anywhere(0, static_cast<std::int32_t>(entries - 1));
  for (Places& own : places)
    std::generate(own.begin(), own.end(), [&] { return anywhere(random); });

  const std::size_t passes = loads / (count * places.size()) + 1;
  const auto total = static_cast<double>(passes * count * places.size());
  double best = 0;
  for (const auto way : ways) {
    const double* volatile start = table.data();  // so that no pass can reuse another's sum
    double sum = 0;
    const double nanoseconds = best_nanoseconds([&] {
      sum = 0;
#pragma omp parallel for reduction(+ : sum)
      for (const Places& own : places)
        for (std::size_t pass = 0; pass < passes; ++pass) sum += way(start, own);
    });
    if (sum != total) return 1;  // every entry is 1, so the sum counts the loads that were made
    best = std::max(best, 1e9 * total / nanoseconds);
  }
  std::printf("%.4g\n", best);
}
