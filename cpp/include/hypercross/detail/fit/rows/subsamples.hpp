// The passes that gather rows: the first by key, a share of them, and those near some centres.
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "../../basis/block_sets.hpp"
#include "shuffle.hpp"
#include "source.hpp"

namespace hypercross::detail {

/// The distinct rows with the lowest keys, among those whose key is under a bound.
class SamplePass final : public Pass {
 public:
  SamplePass() = default;
  SamplePass(Shuffle shuffle, double bound) : shuffle_(std::move(shuffle)), bound_(bound) {}

  std::string_view name() const override { return "sample"; }
  void fields(Archive& archive) override { archive(shuffle_, bound_); }

  Partial run(Chunk& chunk) const override {
    return {{}, {lowest(shuffle_.choose(chunk.rows(), [&](std::size_t, double key) {
              return key < bound_;
            }))}};
  }

  void merge(Partial& total, Partial part) const override {
    total.rows[0] = lowest(joined({total.rows[0], part.rows[0]}));
  }

 private:
  static Rows lowest(const Rows& rows) { return first_rows(merged(rows), budget::sample_rows); }

  Shuffle shuffle_;
  double bound_ = 1;
};

/// The rows whose key is under `share`, and those whose held-out key is at least `held_out_from`.
class SubsamplePass final : public Pass {
 public:
  SubsamplePass() = default;
  SubsamplePass(Shuffle shuffle, double share, double held_out_from)
      : shuffle_(std::move(shuffle)), share_(share), held_out_from_(held_out_from) {}

  std::string_view name() const override { return "subsample"; }
  void fields(Archive& archive) override { archive(shuffle_, share_, held_out_from_); }

  Partial run(Chunk& chunk) const override {
    const Vector held_out = shuffle_.held_out_keys(chunk.rows());
    const auto wanted = [&](std::size_t i, double key) {
      return key < share_ || held_out[i] >= held_out_from_;
    };
    return {{}, {shuffle_.choose(chunk.rows(), wanted)}};
  }

 private:
  Shuffle shuffle_;
  double share_ = 0, held_out_from_ = 1;
};

/// The indices of the `count` least scores, of those that are finite.
inline Indices least_scores(const Vector& scores, std::size_t count) {
  Indices found;
  double bound = infinity;
  const auto shorten = [&] {
    if (found.size() <= count) return;
    const auto end = found.begin() + static_cast<std::ptrdiff_t>(count);
    std::nth_element(found.begin(), end, found.end(), [&](std::size_t i, std::size_t j) {
      return std::pair(scores[i], i) < std::pair(scores[j], j);
    });
    bound = scores[*end];
    found.erase(end, found.end());
  };
  for (std::size_t i = 0; i < scores.size(); ++i) {
    if (scores[i] < bound) found.push_back(i);
    if (found.size() > 2 * count) shorten();
  }
  shorten();
  std::sort(found.begin(), found.end());
  return found;
}

/// For each centre, the `count` nearest of the rows that are not held out.
class NeighbourhoodPass final : public Pass {
 public:
  NeighbourhoodPass() = default;
  /// `metric` multiplies each axis's squared distance in the unit cube.
  NeighbourhoodPass(Shuffle shuffle, const Space& axes, View centres, Vector metric,
                    std::size_t count)
      : shuffle_(std::move(shuffle)),
        axes_(axes),
        centres_(entries_of(unit_points(axes, centres))),
        metric_(std::move(metric)),
        count_(count) {}

  std::string_view name() const override { return "neighbourhood"; }
  void fields(Archive& archive) override { archive(shuffle_, axes_, centres_, metric_, count_); }

  Partial run(Chunk& chunk) const override {
    const Matrix unit = unit_points(axes_.value(), chunk.rows().X);
    const Vector keys = shuffle_.keys(chunk.rows());
    Partial found{{}, std::vector<Rows>(centres_.size() / metric_.size())};
    parallel_for(
        found.rows.size(), real(unit.size() * found.rows.size()),
        [&](std::size_t c, auto) { found.rows[c] = nearest(chunk.rows(), unit, keys, c); });
    return found;
  }

  void merge(Partial& total, Partial part) const override {
    for (std::size_t c = 0; c < total.rows.size(); ++c) {
      const Rows both = joined({total.rows[c], part.rows[c]});
      total.rows[c] = nearest(both, unit_points(axes_.value(), both.X), both.keys, c);
    }
  }

 private:
  Rows nearest(const Rows& rows, const Matrix& unit, const Vector& keys, std::size_t c) const {
    // The keys break ties, as on a grid, without regard to the order of the rows.
    constexpr double tie_break = 1e-9;
    const double* centre = &centres_[c * metric_.size()];
    const Vector distances = generate(rows.size(), [&](std::size_t i) {
      const auto term = [&](std::size_t a) { return metric_[a] * square(unit(i, a) - centre[a]); };
      return keys[i] < shuffle_.held_out_key ? tie_break * keys[i] + sum_of(unit.cols(), term)
                                             : infinity;
    });
    const Indices chosen = least_scores(distances, count_);
    Rows some = picked(rows, chosen);
    some.keys = picked(keys, chosen);
    return some;
  }

  Shuffle shuffle_;
  std::optional<Space> axes_;
  Vector centres_, metric_;
  std::size_t count_ = 0;
};

}  // namespace hypercross::detail
