// One point in a tree of terms. It rounds as kernels_terms.hpp does.
//
// A stem's sum is a chain of additions, each of which waits for the one before. A batch hides that
// wait behind other points. Here other stems hide it: four of the same height and with much the
// same features form a bundle, and are summed side by side.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <map>
#include <numeric>
#include <tuple>
#include <utility>
#include <vector>

#include "../basis/blocks.hpp"
#include "../support/pair.hpp"
#include "../support/parallel.hpp"
#include "kernels_terms.hpp"
#include "point_features.hpp"
#include "point_room.hpp"
#include "term_tree.hpp"

namespace hypercross::detail {

/// A stem's sum takes, in steps, the sum of each child that is a stem times that child's feature,
/// and then each child's coefficient times its feature. All lanes take the same feature in a
/// step, so it is loaded once, and a lane that lacks it adds zero.
struct Bundles {
  static constexpr std::size_t lanes = 4;
  static constexpr std::size_t no_term = SIZE_MAX;

  /// The numbers of steps. Bundle b sets the sums from lanes · (b + 1) on. Sum 0 is zero, and the
  /// first of the last bundle is the function's value.
  struct Bundle {
    std::uint32_t stems, terms;
  };

  std::vector<Bundle> list;
  std::vector<std::uint32_t> stems;     ///< for each step, the lanes' sums and then the feature
  std::vector<std::uint32_t> features;  ///< for each step on terms
  std::vector<std::size_t> terms;       ///< for each such step, the lanes' places in the tree

  Bundles() = default;
  explicit Bundles(const TermTree& tree) {
    const std::size_t count = tree.stems.size();
    Children children(count);
    std::vector<std::size_t> path, heights(count), order(count);
    for (std::size_t s = 0; s < count; ++s) {
      path.resize(tree.stems[s].order);
      if (s > 0) children[path.back()].push_back(s);
      path.push_back(s);
    }
    for (std::size_t s = count; s-- > 0;)
      for (const std::size_t child : children[s])
        heights[s] = std::max(heights[s], heights[child] + 1);
    std::iota(order.begin(), order.end(), std::size_t{0});
    const auto key = [&](std::size_t s) {
      const auto [first, last] = std::pair(tree.stems[s].first, tree.stems[s].last);
      return std::tuple(heights[s], first < last ? tree.features[first] : 0, last - first, s);
    };
    std::sort(order.begin(), order.end(), [&](auto a, auto b) { return key(a) < key(b); });
    std::vector<std::uint32_t> places(count);
    std::vector<std::size_t> members;
    for (std::size_t i = 0; i < count; ++i) {
      pace(i);
      places[order[i]] = static_cast<std::uint32_t>(sums() + members.size());
      members.push_back(order[i]);
      if (members.size() < lanes && i + 1 < count && heights[order[i + 1]] == heights[order[i]])
        continue;
      add(tree, children, places, members);
      members.clear();
    }
  }

  std::size_t sums() const { return lanes * (list.size() + 1); }

  /// `coefficients` has an entry for each of the `terms`, and `found` has room for the sums. The
  /// lanes are held in one Register, or in two of linear::Pair.
  template <class Lanes>
  HYPERCROSS_INLINE double value(const double* coefficients, const double* __restrict at,
                                 double* __restrict found) const {
    constexpr std::size_t width = sizeof(Lanes) / sizeof(double);
    const std::uint32_t *s = stems.data(), *f = features.data();
    const double* c = coefficients;
    double* out = found;
    found[0] = 0;
    for (const Bundle bundle : list) {
      std::array<Lanes, lanes / width> sums{};
      for (std::uint32_t n = bundle.stems; n > 0; --n, s += lanes + 1) {
        if constexpr (width == lanes) {
          sums[0] += at[s[lanes]] * Lanes{found[s[0]], found[s[1]], found[s[2]], found[s[3]]};
        } else {
          sums[0] = sums[0] + at[s[lanes]] * Lanes{found[s[0]], found[s[1]]};
          sums[1] = sums[1] + at[s[lanes]] * Lanes{found[s[2]], found[s[3]]};
        }
      }
      for (std::uint32_t n = bundle.terms; n > 0; --n, ++f, c += lanes)
        for (std::size_t k = 0; k < sums.size(); ++k) {
          Lanes own;
          std::memcpy(&own, c + k * width, sizeof own);
          sums[k] = sums[k] + at[*f] * own;
        }
      for (std::size_t k = 0; k < sums.size(); ++k) {
        const Lanes own = sums[k];
        std::memcpy(out + lanes + k * width, &own, sizeof own);
      }
      out += lanes;
    }
    return *out;
  }

 private:
  using Children = std::vector<std::vector<std::size_t>>;

  // The stems come by falling features and the terms by rising ones, and the constant comes last.
  void add(const TermTree& tree, const Children& children, const std::vector<std::uint32_t>& places,
           const std::vector<std::size_t>& members) {
    std::map<std::uint32_t, std::array<std::uint32_t, lanes>, std::greater<>> stem_steps;
    std::map<std::uint32_t, std::array<std::size_t, lanes>> term_steps;
    constexpr std::array<std::size_t, lanes> none{no_term, no_term, no_term, no_term};
    for (std::size_t lane = 0; lane < members.size(); ++lane) {
      const TermTree::Stem& stem = tree.stems[members[lane]];
      for (const std::size_t child : children[members[lane]])
        stem_steps[tree.stems[child].feature][lane] = places[child];
      for (std::size_t term = stem.first; term < stem.last; ++term)
        term_steps.try_emplace(tree.features[term], none).first->second[lane] = term;
      if (stem.order == 0) term_steps.try_emplace(UINT32_MAX, none).first->second[lane] = 0;
    }
    list.push_back({static_cast<std::uint32_t>(stem_steps.size()),
                    static_cast<std::uint32_t>(term_steps.size())});
    for (const auto& [feature, own] : stem_steps) {
      stems.insert(stems.end(), own.begin(), own.end());
      stems.push_back(feature);
    }
    for (const auto& [feature, own] : term_steps) {
      terms.insert(terms.end(), own.begin(), own.end());
      features.push_back(feature == UINT32_MAX ? 0 : feature);
    }
  }
};

class PointTerms {
 public:
  PointTerms() = default;

  /// `tables` are those of a TermOperator, for so many `parts`. All the arguments must outlive it.
  PointTerms(const Blocks& blocks, const TermTree& tree, const double* tables, std::size_t width,
             std::size_t parts)
      : tree_(&tree),
        tables_(tables),
        dim_(blocks.dim()),
        width_(width),
        orders_(blocks.order() + 1),
        features_(blocks, tree),
        bundles_(tree) {
    coefficients_.reserve(parts * width * bundles_.terms.size());
    for (std::size_t k = 0; k < parts * width; pace(k++))
      for (const std::size_t term : bundles_.terms)
        coefficients_.push_back(term == Bundles::no_term ? 0 : own_table(k)[term]);
  }

  const Bundles& bundles() const { return bundles_; }
  /// Of shape (parts, outputs, the bundles' terms).
  const std::vector<double>& coefficients() const { return coefficients_; }

  PointRoom::Size room() const {
    return {3 * feature_count() + 2 * orders_ + dim_ + bundles_.sums() + features_.room(), 0};
  }

  HYPERCROSS_INLINE void evaluate(std::size_t part, const double* u, PointRoom room,
                                  double* values) const {
#ifdef HYPERCROSS_X86
    if (active_simd().load(std::memory_order_relaxed) != Simd::portable)
      return with_avx2<evaluate_in<Register>>(this, part, u, room.reals, values);
#endif
    evaluate_in<linear::Pair>(this, part, u, room.reals, values);
  }

  /// Adds the slopes by the unit coordinates to an array of shape (axes, outputs).
  void add_slopes(std::size_t part, const double* u, PointRoom room, double* slopes) const {
    const terms::Tile at{tree_, room.take(feature_count()), room.take(feature_count()),
                         room.take(orders_), room.take(orders_)};
    double *const spare = room.take(feature_count()), *const sums = room.take(dim_);
    features_.values(u, room.reals, at.features);
    features_.slopes(u, at.features, room.reals, at.slopes);
    for (std::size_t k = 0; k < width_; ++k) {
      std::fill_n(sums, dim_, 0.0);
      terms::differentiate<1>(at, own_table(part * width_ + k), spare, sums);
      for (std::size_t axis = 0; axis < dim_; ++axis) slopes[axis * width_ + k] += sums[axis];
    }
  }

 private:
  template <class Lanes>
  static HYPERCROSS_INLINE void evaluate_in(const PointTerms* self, std::size_t part,
                                            const double* u, double* features, double* values) {
    double* const rest = features + self->feature_count();
    self->features_.values(u, rest, features);
    const std::size_t each = self->bundles_.terms.size();
    const double* own = self->coefficients_.data() + part * self->width_ * each;
    for (std::size_t k = 0; k < self->width_; ++k)
      values[k] = self->bundles_.value<Lanes>(own + k * each, features, rest);
  }

  std::size_t feature_count() const { return tree_->axes.size(); }
  const double* own_table(std::size_t k) const { return tables_ + k * tree_->columns.size(); }

  const TermTree* tree_ = nullptr;
  const double* tables_ = nullptr;
  std::size_t dim_ = 0, width_ = 0, orders_ = 0;
  PointFeatures features_;
  Bundles bundles_;
  std::vector<double> coefficients_;
};

}  // namespace hypercross::detail
