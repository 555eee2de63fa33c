// Decides which of some suspect rows are outliers. docs/bad-runs.md has the method.
//
// A suspect is an outlier if even errors with heavy tails would not reach it, and if it does not
// lie among other suspects, as it would on a real peak.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "../assessment.hpp"
#include "../plan.hpp"
#include "../prior/stationary.hpp"
#include "../rows/subsamples.hpp"

namespace hypercross::detail {

/// A deviation of some errors that a few wild ones do not sway: the size that four in five of them
/// stay under, over the same size for a standard normal variable. Every error counts equally.
inline double bulk_deviation(const Vector& errors) {
  constexpr double share = 0.8, normal_size = 1.28;
  return errors.empty() ? 0 : std::sqrt(quantile(sorted(squares_of(errors)), share)) / normal_size;
}

/// Which of some suspects lie closer to others than chance would put them. Only those that are
/// `counted` can form a cluster. They and the `sample` of all the rows are in unit coordinates.
inline std::vector<bool> are_clustered(const Matrix& unit, const std::vector<bool>& counted,
                                       const Matrix& sample) {
  constexpr double false_alarm = 0.03;
  constexpr std::size_t most_neighbours = 8;
  const std::size_t count = unit.rows(), dim = unit.cols();
  std::vector<bool> clustered(count);
  if (4 * count > sample.rows()) return clustered;  // The sample is too thin to show a cluster.
  for (std::size_t i = 0; i < count; checkpoint(), ++i) {
    const Vector apart = generate(count, [&](std::size_t j) {
      return j != i && counted[j] && counted[i] ? squared_distance(unit.row(i), unit.row(j), dim)
                                                : infinity;
    });
    const Vector others = generate(sample.rows(), [&](std::size_t j) {
      return squared_distance(unit.row(i), sample.row(j), dim);
    });
    const Indices unordered = least_scores(apart, most_neighbours),
                  nearest = picked(unordered, ascending_order(picked(apart, unordered)));
    double orders = 1;
    for (std::size_t c = 1; c <= nearest.size(); ++c) {
      const auto closer = std::count_if(others.begin(), others.end(), [&](double distance) {
        return distance > 0 && distance <= apart[nearest[c - 1]];
      });
      const double expected = std::max(real(closer), 1.0) * real(count - 1) / real(sample.rows());
      orders *= real(c);
      if (real(count) * std::pow(expected, real(c)) / orders >= false_alarm) continue;
      clustered[i] = true;
      for (std::size_t k = 0; k < c; ++k) clustered[nearest[k]] = true;
    }
  }
  return clustered;
}

/// It keeps references to its arguments.
class OutlierTest {
 public:
  struct Result {
    Rows outliers;
    bool doubtful = false;  ///< whether the rows are few, and some outlier is near the threshold
  };

  /// The `survey` is of all the rows. Suspects are compared with the `reference`.
  OutlierTest(const Survey& survey, const FitPlan& plan, const Assessed& reference)
      : survey_(survey), plan_(plan), reference_(reference), freedom_(degrees()) {}

  Result run(const Rows& suspects) const {
    constexpr double least_score = 3, sure_score = 100;
    const Matrix by_output = scores_of(suspects);
    Vector scores = generate(suspects.size(), [&](std::size_t i) {
      return largest(entries_of(View(by_output).slice(i, 1)));
    });
    Indices order = significant(scores);
    if (order.empty()) return {first_rows(suspects, 0)};
    // An innocent explanation is costly to seek, and can only lower a score. So it is sought only
    // for the suspects that are significant so far, and for those that could join a cluster.
    const double least_significant = scores[order.back()];
    for (std::size_t i = 0; i < scores.size(); ++i)
      if (scores[i] >= least_significant || scores[i] > least_score)
        scores[i] = unexplained_score(suspects, i, by_output.row(i));
    order = significant(scores);
    if (order.empty()) return {first_rows(suspects, 0)};
    const Space& axes = reference_.model.space();
    std::vector<bool> counted;
    for (const double score : scores) counted.push_back(score > least_score);
    const std::vector<bool> clustered =
        are_clustered(unit_points(axes, suspects.X), counted, unit_points(axes, survey_.sample.X));
    order.erase(
        std::remove_if(order.begin(), order.end(), [&](std::size_t i) { return clustered[i]; }),
        order.end());
    const bool near_threshold = !order.empty() && scores[order.back()] < sure_score;
    return {picked(suspects, order), near_threshold && survey_.few_rows()};
  }

 private:
  // Of shape (suspects, outputs): the size of each error, over the usual one at that place.
  Matrix scores_of(const Rows& suspects) const {
    const Model& model = reference_.model;
    // The function's own error has a heavier tail than the noise, so for a miss that is small
    // beside the output's deviation, it counts several times.
    constexpr double least_usual = 0.5, small_miss = 0.4, times = 4;
    const Outside outside = plan_.degree > 0 ? Outside::extend : Outside::clamp;
    const InnerAnswers inner(model, suspects.X, true, outside),
        function(model, suspects.X, false, outside);
    const double weight_unit = make_target(survey_, 0).weight_unit;
    Matrix found(suspects.size(), model.outputs());
    for (std::size_t k = 0; k < model.outputs(); ++k) {
      const Warp& warp = model.transform_of(k).warp;
      const double usual = std::max(bulk_deviation(reference_.scores[k]), least_usual);
      for (std::size_t i = 0, at = k; i < suspects.size(); ++i, at += model.outputs()) {
        const double noise =
            suspects.noise.empty() ? 0 : suspects.noise[i] / warp.slope(inner.values[at]);
        const double weight = std::min(suspects.sample_weight(i) / weight_unit, 1.0);
        const bool is_small = std::abs(suspects.y.data[at] - warp.outer(inner.values[at])) <
                              small_miss * model.description().deviation[k];
        const double doubt = std::hypot(inner.deviations[at] / std::sqrt(weight),
                                        is_small ? times * function.deviations[at] : 0);
        found(i, k) = std::abs(warp.inner(suspects.y.data[at]) - inner.values[at]) /
                      (std::hypot(usual * doubt, noise) + tiny);
      }
    }
    return found;
  }

  // The suspects whose scores honest errors would not reach, from the highest score down. This is
  // Benjamini and Hochberg's rule, which limits the share of them that are honest after all.
  Indices significant(const Vector& scores) const {
    constexpr double false_share = 0.01, bulk = 0.9;
    const double stretch = student_quantile(freedom_, bulk) / normal_quantile(bulk);
    const double tries = survey_.distinct() * real(survey_.outputs());
    Indices order = descending_order(squares_of(scores));
    while (!order.empty() && !(2 * student_cdf(freedom_, -stretch * scores[order.back()]) * tries <
                               false_share * real(order.size())))
      order.pop_back();
    return order;
  }

  // The largest of a suspect's scores that has no innocent explanation, or 0 if there is none.
  double unexplained_score(const Rows& suspects, std::size_t i, const double* by_output) const {
    double found = 0;
    for (std::size_t k = 0; k < suspects.y.cols; ++k)
      if (by_output[k] > found && !is_common(suspects.y.row(i)[k], k)) found = by_output[k];
    return found == 0 || has_rare_state(suspects, i) || is_beside_a_jump(suspects, i) ? 0 : found;
  }

  // Whether a short step in one input takes the model a long way, and most of the way to a row's
  // value. The other rows then only misplace an edge.
  bool is_beside_a_jump(const Rows& rows, std::size_t i) const {
    constexpr double step = 0.06, long_way = 0.4;  // of the input's range, and of the deviation
    const Model& model = reference_.model;
    const std::size_t dim = rows.X.cols, width = model.outputs();
    Vector points(rows.X.row(i), rows.X.row(i) + dim);
    for (std::size_t axis = 0; axis < dim; ++axis) {
      const Scale& scale = model.space().domain()[axis];
      if (scale.values().kind == Values::labels) continue;
      for (const double side : {-step, step}) {
        points.insert(points.end(), rows.X.row(i), rows.X.row(i) + dim);
        points[points.size() - dim + axis] += side * scale.width();
      }
    }
    const Vector values = model({points, dim}, Outside::clamp);
    for (std::size_t at = width; at < values.size(); ++at) {
      const std::size_t k = at % width;
      const double change = values[at] - values[k], miss = rows.y.row(i)[k] - values[k];
      if (std::abs(change) > long_way * model.description().deviation[k] && change / miss > 0.5)
        return true;
    }
    return false;
  }

  // A value that many rows share is a class or a plateau, and a miss there lies beside a jump.
  bool is_common(double value, std::size_t k) const {
    constexpr double share = 0.1;
    const Rows& sample = survey_.sample;
    return mean_of(sample.size(),
                   [&](std::size_t i) { return sample.y.row(i)[k] == value ? 1.0 : 0.0; }) > share;
  }

  // Nothing can be said against a row whose label or gap hardly any other row has.
  bool has_rare_state(const Rows& rows, std::size_t i) const {
    constexpr std::size_t least = 4;
    for (std::size_t axis = 0; axis < survey_.dim(); ++axis) {
      const double x = rows.at(i, axis);
      if (!std::isnan(x) && plan_.inputs[axis].labels == 0) continue;
      std::size_t count = 0;
      for (std::size_t j = 0; j < survey_.sample.size() && count < least; ++j) {
        const double other = survey_.sample.at(j, axis);
        if (other == x || (std::isnan(other) && std::isnan(x))) ++count;
      }
      if (count < least) return true;
    }
    return false;
  }

  // The degrees of freedom of Student's distribution for honest errors. They are as few as the
  // errors' own quantiles suggest, and few rows cannot rule out a heavy tail.
  double degrees() const {
    const auto spread = [](double degrees) {
      return student_quantile(degrees, 0.95) / student_quantile(degrees, 0.75);
    };
    constexpr double few = 3, usual = 5, many = 12;
    double found =
        plan_.robust ? std::clamp(std::round(std::sqrt(survey_.distinct()) / 2), usual, many) : few;
    for (const Vector& scores : reference_.scores) {
      const Vector squares = sorted(squares_of(scores));
      while (found > (plan_.robust ? few : 1) && !squares.empty() &&
             quantile(squares, 0.9) > square(spread(found - 1)) * quantile(squares, 0.5))
        --found;
    }
    return found;
  }

  const Survey& survey_;
  const FitPlan& plan_;
  const Assessed& reference_;
  double freedom_;
};

}  // namespace hypercross::detail
