// The points of a model's box that may be run, and ways to draw them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "../../inputs.hpp"
#include "../../model.hpp"
#include "../../view.hpp"
#include "../anova/measure.hpp"
#include "../dense/vectors.hpp"
#include "../posterior/deviations.hpp"
#include "../sampling/latin_hypercube.hpp"
#include "../sampling/point_map.hpp"
#include "../support/random.hpp"
#include "range.hpp"
#include "region_axis.hpp"

namespace hypercross::detail {

/// It respects the model's Inputs. Points are rows in the user's coordinates.
class Region {
 public:
  /// Throws std::invalid_argument if the `bounds` leave no point. No bounds stand for the whole
  /// box.
  explicit Region(const Model& model, const Bounds& bounds = {}) {
    const Domain& domain = model.space().domain();
    require(bounds.empty() || bounds.size() == domain.dim(),
            "the bounds need one pair for each axis");
    for (std::size_t j = 0; j < domain.dim(); ++j)
      axes_.push_back(make_axis(model, j,
                                bounds.empty()
                                    ? std::pair(domain[j].low(), domain[j].high())
                                    : cut_to_box(domain, j, bounds[j].first, bounds[j].second)));
    if (const std::optional<Inputs>& declared = model.description().declared) {
      for (const Sum& mixture : declared.value().options().sums)
        add_mixture(declared.value(), domain, mixture);
      declare(declared.value(), domain);
    }
  }

  std::size_t dim() const { return axes_.size(); }
  const RegionAxis& operator[](std::size_t j) const { return axes_[j]; }

  /// Each has only the inputs that are still free, and what is left of the total.
  const std::vector<Sum>& mixtures() const { return mixtures_; }

  /// The number of points, which is infinite if any input is continuous.
  double size() const {
    double product = 1;
    for (const RegionAxis& axis : axes_) product *= axis.size();
    return product;
  }

  /// A missing coordinate gets -1, which is a whole range away from any value.
  Vector shares(View points) const {
    return generate(points.size(), [&](std::size_t i) {
      return std::isnan(points.data[i]) ? -1 : axes_[i % dim()].share(points.data[i]);
    });
  }

  /// The points that are nearest to some rows of shares.
  Vector at(Vector rows) const {
    for (std::size_t first = 0; first < rows.size(); first += dim()) {
      for (std::size_t j = 0; j < dim(); ++j) rows[first + j] = axes_[j].at(rows[first + j]);
      for (const Sum& mixture : mixtures_) balance(mixture, &rows[first]);
    }
    return rows;
  }

  /// The points of the region that are nearest to these.
  Vector nearest(View points) const { return at(shares(points)); }

  /// The numbers of the points that lie in the region, but for rounding.
  Indices inside(View points) const {
    constexpr double rounding = 1e-3;  // Tables are often written with few digits.
    const Vector own = shares(points), moved = shares({at(own), dim()});
    return indices_where(points.rows, [&](std::size_t i) {
      return sum_of(dim(), [&](std::size_t j) {
               const std::size_t k = i * dim() + j;
               return std::isnan(points.data[k]) ? 0 : square(own[k] - moved[k]);
             }) <= square(rounding);
    });
  }

  /// A Latin hypercube of the points at which the model will be used. They follow its Inputs, or
  /// the training inputs on a learned box, and are otherwise even.
  Vector typical(std::size_t count, Random& random) const {
    Vector ranks = random_latin_hypercube(count, dim(), random);
    if (declared_.has_value()) return nearest({declared_.value().at_shares({ranks, dim()}), dim()});
    for (std::size_t i = 0; i < ranks.size(); ++i) ranks[i] = axes_[i % dim()].typical(ranks[i]);
    return at(std::move(ranks));
  }

  /// A Latin hypercube that is even over the region, but for some points on its faces. If the
  /// region has only a few points, as when every input is a category, it is all of them instead.
  Vector covering(std::size_t count, Random& random) const {
    if (size() <= most_listed) return every_point();
    Vector ranks = random_latin_hypercube(count, dim(), random);
    if (!mixtures_.empty()) {
      const Vector even = shares({declared_.value().at_shares({ranks, dim()}), dim()});
      for (const Sum& mixture : mixtures_)
        for (const std::size_t j : mixture.inputs)
          for (std::size_t i = j; i < ranks.size(); i += dim()) ranks[i] = even[i];
    }
    for (std::size_t i = 0; i < ranks.size(); ++i)
      if (const RegionAxis& axis = axes_[i % dim()]; axis.is(Values::interval) && !axis.discrete())
        ranks[i] += face_share * (2 * ranks[i] - 1);
    return at(std::move(ranks));
  }

  /// Of a region whose size is finite.
  Vector every_point() const {
    Vector points;
    for (std::size_t i = 0; i < whole(size()); pace(i++)) {
      std::size_t digits = i;
      for (const RegionAxis& axis : axes_) {
        points.push_back(axis.value(digits % whole(axis.size())));
        digits /= whole(axis.size());
      }
    }
    return points;
  }

  /// Points near each of the `centres` in turn, at distances of many sizes.
  Vector around(View centres, std::size_t count, Random& random) const {
    const Vector own = shares(centres);
    Vector moved;
    for (std::size_t i = 0; i < count; ++i) {
      const double step = longest_step * std::pow(10.0, -step_decades * random.uniform());
      for (std::size_t j = 0; j < dim(); ++j)
        moved.push_back(own[i % centres.rows * dim() + j] + step * random.normal());
      jump(&moved[i * dim()], random);
    }
    return at(std::move(moved));
  }

  /// Now and then, gives a point another label, or the next allowed value. A small step never
  /// would.
  void jump(double* point_shares, Random& random) const {
    for (std::size_t j = 0; j < dim(); ++j) {
      if (!axes_[j].discrete() || random.below(2 * dim() + 2) > 0) continue;
      if (axes_[j].is(Values::labels))
        point_shares[j] = random.uniform();
      else
        point_shares[j] += (random.below(2) == 0 ? -1 : 1) / axes_[j].size();
    }
  }

  /// Twice the largest batch. Random points of a larger region always hold enough unused ones.
  static constexpr double most_listed = 4000;

 private:
  // Optima and the largest errors often lie on a face, which an even sample never reaches. So the
  // sample is stretched by this share of the range at each end, and then clamped.
  static constexpr double face_share = 0.03;
  // Steps run from a third of the range, which reaches the next basin, down to a thousandth of
  // that, which refines an optimum that is nearly known.
  static constexpr double longest_step = 0.3, step_decades = 3;

  static RegionAxis make_axis(const Model& model, std::size_t j, std::pair<double, double> ends) {
    const Domain& domain = model.space().domain();
    const Scale& scale = domain[j];
    const auto [low, high] = ends;
    if (const std::optional<Inputs>& declared = model.description().declared;
        declared.has_value() && declared.value()[j].discrete()) {
      const Input& input = declared.value()[j];
      if (const double x = input.nearest((low + high) / 2); x < low || x > high)
        throw std::invalid_argument("the bounds of " + declared.value().name(j) + ", (" +
                                    number_text(low) + ", " + number_text(high) +
                                    "), hold none of its allowed values");
      return {scale, input.within(low, high)};
    }
    if (scale.values().kind == Values::labels)
      return {scale, Input::labels(whole(scale.width())).within(low, high)};
    RegionAxis axis(scale, low, high);
    if (!domain.learned() || model.uncertainty() == nullptr) return axis;
    const Design& design = model.uncertainty()->design();
    // A learned box has a width on a constant input too, but nobody ran those values.
    if (const Vector& levels = design.levels[j];
        levels.size() == 1 && levels[0] >= low && levels[0] <= high)
      return {scale, levels[0], levels[0]};
    axis.follow(column_of({design.quantiles, domain.dim()}, j));
    return axis;
  }

  // Cuts each input to what the others leave it.
  void add_mixture(const Inputs& inputs, const Domain& domain, const Sum& mixture) {
    double least = 0, most = 0, magnitude = 0;
    std::string names;
    for (const std::size_t j : mixture.inputs) {
      least += axes_[j].low();
      most += axes_[j].high();
      magnitude += std::abs(inputs[j].low()) + std::abs(inputs[j].high());
      names += (names.empty() ? "" : " + ") + inputs.name(j);
    }
    const double rounding = 1e-13 * magnitude;
    if (least > mixture.total + rounding || most < mixture.total - rounding)
      throw std::invalid_argument("within the bounds, " + names + " runs from " +
                                  number_text(least) + " to " + number_text(most) +
                                  ", and never has its total of " + number_text(mixture.total));
    Sum rest{{}, mixture.total};
    for (const std::size_t j : mixture.inputs) {
      const double low = axes_[j].low(), high = axes_[j].high();
      const double from = std::clamp(mixture.total - (most - high), low, high),
                   to = std::clamp(mixture.total - (least - low), from, high);
      const bool fixed = to - from <= rounding;
      axes_[j] = RegionAxis(domain[j], from, fixed ? from : to);
      if (fixed)
        rest.total -= from;
      else
        rest.inputs.push_back(j);
    }
    if (rest.inputs.size() > 1) mixtures_.push_back(std::move(rest));
  }

  void declare(const Inputs& inputs, const Domain& domain) {
    std::vector<Input> each = inputs.each();
    for (std::size_t j = 0; j < dim(); ++j) {
      const double low = axes_[j].low(), high = axes_[j].high();
      if (axes_[j].is(Values::circle))
        each[j] = low < high ? Input::range(low, high) : Input::values({low});
      else if (!is_whole(domain[j], {low, high}))
        each[j] = each[j].within(each[j].nearest(low), each[j].nearest(high));
    }
    declared_.emplace(Inputs(std::move(each), {inputs.options().correlation, mixtures_}));
  }

  // Restores the total. An input leaves a face only if the others have no more room.
  void balance(const Sum& mixture, double* point) const {
    const Indices& parts = mixture.inputs;
    for (const bool faces : {false, true}) {
      const double lack =
          mixture.total - sum_of(parts.size(), [&](std::size_t k) { return point[parts[k]]; });
      const auto room = [&](std::size_t k) {
        const double up = axes_[parts[k]].high() - point[parts[k]],
                     down = point[parts[k]] - axes_[parts[k]].low();
        return faces || (up > 0 && down > 0) ? (lack > 0 ? up : down) : 0;
      };
      const double all = sum_of(parts.size(), room);
      for (std::size_t k = 0; k < parts.size() && all > 0; ++k)
        point[parts[k]] = std::clamp(point[parts[k]] + lack * room(k) / all, axes_[parts[k]].low(),
                                     axes_[parts[k]].high());
      if (all >= std::abs(lack)) return;
    }
  }

  std::vector<RegionAxis> axes_;
  std::vector<Sum> mixtures_;
  std::optional<PointMap> declared_;  // the model's Inputs, within the bounds
};

}  // namespace hypercross::detail
