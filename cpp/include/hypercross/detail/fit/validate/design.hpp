// Where the training rows lie, and what such a design cannot tell.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../../diagnostic.hpp"
#include "../../posterior/posterior.hpp"
#include "../rows/survey.hpp"
#include "twins.hpp"

namespace hypercross::detail {

/// It keeps references to the survey and to the model's space.
class DesignReview {
 public:
  DesignReview(const Survey& survey, const Space& box)
      : survey_(survey), box_(box), points_(distinct_points(survey.sample)) {
    // An input has levels if it has so few values, and uses each twice on average.
    constexpr double most_levels = 64;
    constexpr std::size_t least_factorial =
        25;  // the points of one that is known by its codes alone
    // Points repeat on a line of levels, and so tell nothing of whether one input has them.
    const double most = std::min(
        most_levels, (survey.active_inputs() == 1 ? survey.row_count : real(points_.size())) / 2);
    bool factorial = survey.varying.size() > 1 && points_.size() >= least_factorial;
    for (std::size_t axis = 0; axis < survey.dim(); ++axis) {
      const Tally tally(column_of(survey.sample.X, axis));
      Vector values = tally.values;
      if (!values.empty())
        append(values, {survey.low[axis], survey.high[axis]});  // They may be rare.
      values = distinct_values(std::move(values));
      levels_.push_back(real(values.size()) <= most &&
                                box.domain()[axis].values().kind != Values::labels
                            ? values
                            : Vector());
      const bool balanced =
          largest(tally.counts) * real(tally.counts.size()) == real(tally.places.size());
      if (tally.counts.size() > 1)
        factorial = factorial && balanced && levels_.back().size() > 2;  // Two codes are a flag.
    }
    // Nothing lies between counts, unless they are the codes of a factorial design's levels.
    for (const Vector& levels : levels_)
      counts_.push_back(!levels.empty() && is_count(levels) && !factorial);
  }

  const Vector& levels(std::size_t axis) const { return levels_[axis]; }

  Design stored() const {
    constexpr std::size_t quantiles =
        64;  // They stand for an input's marginal where it is resampled.
    const Rows& sample = survey_.sample;
    const std::size_t dim = survey_.dim();
    const Vector shares = scaled(sample.sample_weights, 1 / sum(sample.sample_weights));
    Design design{
        survey_.few_rows() ? entries_of(sample.X) : Vector(), Vector(quantiles * dim), {}, levels_};
    for (std::size_t axis = 0; axis < dim; ++axis) {
      const Scale& scale = box_.domain()[axis];
      const Vector column = column_of(sample.X, axis);
      const Indices order = order_by(column.size(), [&](std::size_t i, std::size_t j) {
        return column[i] < column[j] || (!std::isnan(column[i]) && std::isnan(column[j]));
      });
      double reached = shares[order[0]];
      for (std::size_t q = 0, k = 0; q < quantiles; ++q) {
        while (reached < (real(q) + 0.5) / quantiles && k + 1 < order.size())
          reached += shares[order[++k]];
        const double x = column[order[k]];
        design.quantiles[q * dim + axis] =
            scale.values().kind == Values::circle ? x : std::clamp(x, scale.low(), scale.high());
      }
      design.effective_rows.push_back(effective_rows(picked(column, order), shares));
    }
    return design;
  }

  /// A Latin hypercube on the box, with counts and labels kept whole. An input that a learned box
  /// has only given a width stays at its value.
  Matrix box_sample(std::size_t count) const {
    Random random(0);
    Matrix points(count, survey_.dim());
    for (std::size_t axis = 0; axis < survey_.dim(); ++axis) {
      const Scale& scale = box_.domain()[axis];
      const Vector& levels = levels_[axis];
      if (levels.size() == 1 && box_.domain().learned()) {
        for (std::size_t i = 0; i < count; ++i) points(i, axis) = levels[0];
        continue;
      }
      Indices strata = index_range(0, count);
      random.shuffle(strata);
      for (std::size_t i = 0; i < count; ++i) {
        const double share = (real(strata[i]) + random.uniform()) / real(count);
        if (counts_[axis])
          points(i, axis) = levels[std::min(whole(share * real(levels.size())), levels.size() - 1)];
        else
          points(i, axis) = scale.values().kind == Values::labels
                                ? scale.from_unit(share)
                                : scale.low() + share * scale.width();
      }
    }
    return points;
  }

  /// `between` is the doubt between each input's levels, and `growth` the error on the whole box.
  /// Both are over the error at the rows.
  std::vector<Diagnostic> diagnostics(const Vector& between, double growth) const {
    constexpr std::size_t least_points =
        5;                                 // Fewer are no design, and nobody expects much of them.
    constexpr std::size_t few_levels = 8;  // So few can hide a whole wave between them.
    constexpr std::size_t families_per_input = 10;
    constexpr double telling = 2;  // A doubt must be so many times the measured error.
    std::vector<Diagnostic> found;
    if (points_.size() < least_points) return found;
    for (const std::size_t axis : order_by(levels_.size(), [&](std::size_t a, std::size_t b) {
           return levels_[a].size() < levels_[b].size();
         })) {
      const std::size_t count = levels_[axis].size();
      if (count > (box_.domain().learned() ? 1 : 0) && (count == 1 || !counts_[axis]) &&
          (count <= few_levels || between[axis] > telling))
        found.push_back({Diagnostic::Code::few_values, {axis}, {}, real(count)});
    }
    const std::size_t families = survey_.complete() ? twin_families(points_, survey_.varying) : 0;
    if (families > 0 &&
        (families < families_per_input * survey_.active_inputs() || growth > telling))
      found.push_back({Diagnostic::Code::one_at_a_time, {}, {}, real(families)});
    return found;
  }

 private:
  // They are more than there are if they lie more evenly than chance would spread them.
  double effective_rows(const Vector& ascending, const Vector& shares) const {
    // Cramér and von Mises' statistic falls below this by chance once in a thousand times.
    constexpr double stratified = 0.015;
    const double size = real(ascending.size()), span = ascending.back() - ascending[0];
    const double rows = std::max(survey_.distinct() / size / dot(shares, shares), 1.0);
    if (!(span > 0) || size < 3) return rows;
    const double statistic = sum_of(ascending.size(), [&](std::size_t i) {
      return square((ascending[i] - ascending[0]) / span - real(i) / (size - 1));
    });
    return statistic < stratified ? rows / std::max(6 * statistic, 1 / size) : rows;
  }

  const Survey& survey_;
  const Space& box_;
  Rows points_;
  std::vector<Vector> levels_;
  std::vector<bool> counts_;
};

}  // namespace hypercross::detail
