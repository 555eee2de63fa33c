// The points of a model's box that may be run, and ways to draw them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "../../domain.hpp"
#include "../../view.hpp"
#include "../dense/vectors.hpp"
#include "../posterior/posterior.hpp"
#include "../support/random.hpp"

namespace hypercross::detail {

/// Points are rows in the user's coordinates. A share is a coordinate's place in its input's range,
/// from 0 to 1. Unlike the model's unit coordinates, shares are never bent.
class Region {
 public:
  Region(const Domain& domain, const Design& design) {
    for (std::size_t axis = 0; axis < domain.dim(); ++axis) {
      Axis own{domain[axis], std::nullopt, {0, 1}, {0, 1}};
      if (domain.learned() && design.levels[axis].size() == 1) own.fixed = design.levels[axis][0];
      if (domain.learned() && !own.is(Values::labels))
        own.follow(column_of({design.quantiles, domain.dim()}, axis));
      axes_.push_back(std::move(own));
    }
  }

  std::size_t dim() const { return axes_.size(); }

  /// A Latin hypercube of the points at which the model will be used: even on a declared box, and
  /// like the training inputs on a learned one.
  Vector typical(std::size_t count, Random& random) const {
    return latin_hypercube(count, random, [](const Axis& axis, double rank) {
      return interpolate(axis.ranks, axis.shares, rank);
    });
  }

  /// A Latin hypercube that is even over the box, but for some points on its faces. If the box has
  /// only a few points, as when every input is a category, the result is all of them instead.
  Vector covering(std::size_t count, Random& random) const {
    double size = 1;
    for (const Axis& axis : axes_) size *= axis.size();
    if (size <= most_listed) return every_point(whole(size));
    return latin_hypercube(count, random, [](const Axis& axis, double rank) {
      return axis.is(Values::interval) ? rank + face_share * (2 * rank - 1) : rank;
    });
  }

  /// Points near each of the `centres` in turn, at distances of many sizes.
  Vector around(View centres, std::size_t count, Random& random) const {
    Vector points;
    for (std::size_t i = 0; i < count; ++i) {
      const double step = longest_step * std::pow(10.0, -step_decades * random.uniform());
      const double* centre = centres.row(i % centres.rows);
      for (std::size_t j = 0; j < dim(); ++j)
        points.push_back(axes_[j].at(axes_[j].share(centre[j]) + step * random.normal()));
    }
    return points;
  }

  /// The point, with each input that never varied put back to its one value.
  Vector with_fixed_inputs(Vector point) const {
    for (std::size_t j = 0; j < dim(); ++j) point[j] = axes_[j].fixed.value_or(point[j]);
    return point;
  }

  /// A missing coordinate gets -1, which is a whole range away from any value.
  Vector shares(View points) const {
    return generate(points.size(), [&](std::size_t i) {
      return std::isnan(points.data[i]) ? -1 : axes_[i % dim()].share(points.data[i]);
    });
  }

 private:
  // Optima and the largest errors often lie on a face, which an even sample never reaches. So the
  // sample is stretched by this share of the range at each end, and then clamped.
  static constexpr double face_share = 0.03;
  // Twice the largest batch. Random points of a larger box always hold enough unused ones.
  static constexpr double most_listed = 4000;
  // Steps run from a third of the range, which reaches the next basin, down to a thousandth of
  // that, which refines an optimum that is nearly known.
  static constexpr double longest_step = 0.3, step_decades = 3;

  struct Axis {
    Scale scale;
    // A learned box has a width on a constant input too, but nobody ran those values.
    std::optional<double> fixed;
    // The corners of the quantile function of the typical points.
    Vector ranks, shares;

    bool is(Values::Kind kind) const { return scale.values().kind == kind; }

    double size() const {
      if (fixed) return 1;
      return is(Values::labels) ? scale.width() : infinity;
    }

    double share(double x) const {
      return is(Values::circle) ? scale.to_unit(x) : (x - scale.low()) / scale.width();
    }

    double at(double place) const {
      if (fixed) return *fixed;
      if (is(Values::circle)) place -= std::floor(place);
      place = std::clamp(place, 0.0, 1.0);
      if (is(Values::labels)) return scale.from_unit(place);
      return std::min(scale.low() + place * scale.width(), scale.high());
    }

    // An input that took only a few values is spread between them too.
    void follow(Vector quantiles) {
      quantiles = sorted(std::move(quantiles));
      for (double& x : quantiles) x = share(x);
      const Tally tally(quantiles);
      if (tally.values.size() < 2) return;
      const Vector middles = tally.mid_ranks();
      ranks.insert(ranks.begin() + 1, middles.begin(), middles.end());
      shares.insert(shares.begin() + 1, tally.values.begin(), tally.values.end());
    }
  };

  template <class ShareOf>
  Vector latin_hypercube(std::size_t count, Random& random, const ShareOf& share_of) const {
    Vector points(count * dim());
    Indices strata = index_range(0, count);
    for (std::size_t j = 0; j < dim(); ++j) {
      random.shuffle(strata);
      for (std::size_t i = 0; i < count; ++i) {
        const double rank = (real(strata[i]) + random.uniform()) / real(count);
        points[i * dim() + j] = axes_[j].at(share_of(axes_[j], rank));
      }
    }
    return points;
  }

  Vector every_point(std::size_t count) const {
    Vector points;
    for (std::size_t i = 0; i < count; ++i) {
      std::size_t digits = i;
      for (const Axis& axis : axes_) {
        points.push_back(axis.fixed.value_or(real(digits % whole(axis.size()))));
        digits /= whole(axis.size());
      }
    }
    return points;
  }

  std::vector<Axis> axes_;
};

}  // namespace hypercross::detail
