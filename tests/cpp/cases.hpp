// Seeded random spaces, boxes and arrays, and the plain product that the tests compare with.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <hypercross/hypercross.hpp>
#include <initializer_list>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "check.hpp"

namespace test {

namespace hc = hypercross;

using Levels = std::vector<std::vector<int>>;

class Draw {
 public:
  explicit Draw(std::uint64_t seed) : random_(seed) { context() = "seed " + std::to_string(seed); }

  std::size_t below(std::size_t count) { return random_.below(count); }
  double between(double low, double high) { return low + (high - low) * random_.uniform(); }
  std::size_t one_of(std::initializer_list<std::size_t> choices) {
    return choices.begin()[below(choices.size())];
  }

  Numbers numbers(std::size_t count, double low = -1, double high = 1) {
    Numbers values(count);
    for (double& value : values) value = between(low, high);
    return values;
  }

  /// Each axis is the unit interval or another of any size; if `bent`, some have four pieces.
  hc::Domain domain(std::size_t dim, bool bent = true) {
    std::vector<hc::Scale> scales;
    for (std::size_t axis = 0; axis < dim; ++axis) {
      const std::size_t kind = below(bent ? 3 : 2);
      const double size = std::pow(10, between(-6, 6));
      Numbers knots{size * between(-3, 3)};
      for (int piece = 0; piece < (kind == 2 ? 4 : 1); ++piece)
        knots.push_back(knots.back() + size * between(0.2, 1));
      scales.emplace_back(kind == 0 ? Numbers{0, 1} : knots);
    }
    return hc::Domain(std::move(scales));
  }

  /// A downward-closed set, grown by random steps, in lexicographic order.
  Levels blocks(std::size_t dim, int steps, int finest) {
    Levels grown{std::vector<int>(dim)};
    std::set<std::vector<int>> present(grown.begin(), grown.end());
    for (; steps > 0; --steps) {
      std::vector<int> block = grown[below(grown.size())];
      bool allowed = ++block[below(dim)] <= finest;
      for (int& level : block) {
        allowed = (--level < 0 || present.count(block) > 0) && allowed;
        ++level;
      }
      if (allowed && present.insert(block).second) grown.push_back(block);
    }
    return {present.begin(), present.end()};
  }

  /// A hyperbolic cross, perhaps of capped order, or an irregular set of blocks.
  hc::Space space(int degree, bool bent = true) {
    const std::size_t dim = 1 + below(7);
    const hc::Domain box = domain(dim, bent);
    if (below(3) == 0) return hc::Space::from_blocks(box, blocks(dim, 120, 7), degree);
    const std::size_t levels = degree == 0 ? 10 - dim : 8 - dim;
    const int level = static_cast<int>(below(levels));
    return {box, level, degree, below(2) == 0 ? dim : 1 + below(dim)};
  }

  /// If `awkward`, a quarter of the coordinates are on a face or at a dyadic fraction.
  Numbers points(const hc::Space& space, std::size_t count, bool awkward = true) {
    Numbers X(count * space.dim());
    for (std::size_t i = 0; i < X.size(); ++i) {
      const double u = between(0, 1);
      X[i] = space.domain()[i % space.dim()].from_unit(
          awkward && below(4) == 0 ? std::round(8 * u) / 8 : u);
    }
    return X;
  }

 private:
  hc::detail::Random random_;
};

/// The embedding times the weights.
inline Numbers plain_values(const hc::Space& space, const Numbers& weights, const Numbers& X) {
  const hc::View points(X, space.dim());
  const std::size_t entries = hc::entries_per_row(space), width = weights.size() / space.size();
  std::vector<std::int64_t> columns(points.rows * entries);
  Numbers embedding(columns.size()), values(points.rows * width);
  hc::embed(space, points, columns.data(), embedding.data());
  for (std::size_t e = 0; e < columns.size(); ++e)
    for (std::size_t k = 0; k < width; ++k)
      values[e / entries * width + k] +=
          embedding[e] * weights.at(static_cast<std::size_t>(columns[e]) * width + k);
  return values;
}

/// Returns what `compute` gives with the portable kernel on one thread, having checked that every
/// kernel which this processor runs gives the same bits on `threads`.
template <class Compute>
Numbers on_every_kernel(std::size_t threads, const Compute& compute) {
  using hc::detail::Simd;
  const auto with = [&](Simd set, std::size_t count) {
    const hc::Control control(static_cast<int>(count));
    hc::detail::active_simd() = set;
    Numbers result = compute();
    hc::detail::active_simd() = hc::detail::best_simd();
    return result;
  };
  const std::string outer = context();
  Numbers portable = with(Simd::portable, 1);
  for (const Simd set : {Simd::portable, Simd::avx2, Simd::avx512}) {
    // Where there is no other kernel, the portable one is still tried on threads.
    if (set > hc::detail::best_simd() || (set == Simd::portable && set < hc::detail::best_simd()))
      continue;
    context() = outer + ", " + hc::detail::name(set) + " on " + std::to_string(threads);
    CHECK_CLOSE(with(set, threads), portable, 0);
  }
  context() = outer;
  return portable;
}

}  // namespace test
