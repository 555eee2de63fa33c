// Finds the rows that lie far from what all the others predict. docs/bad-runs.md has the method.
//
// Suspects are left out of a fit, which then judges them. One is an outlier if even errors with
// heavy tails would not reach it, and if it does not lie among other suspects, as on a real peak.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "../prior/stationary.hpp"
#include "../rows/row_search.hpp"
#include "transform_choice.hpp"

namespace hypercross::detail {

/// The size that four in five of some errors stay under, over that of a standard normal one.
inline double bulk_deviation(const Vector& errors) {
  constexpr double share = 0.8, normal_size = 1.28;
  return errors.empty() ? 0 : std::sqrt(quantile(sorted(squares_of(errors)), share)) / normal_size;
}

/// Which of some suspects lie closer to others than chance would put them.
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
    const Indices nearest =
        picked(least_scores(apart, most_neighbours),
               ascending_order(picked(apart, least_scores(apart, most_neighbours))));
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

/// It keeps references to its arguments. No output may be missing.
class OutlierSearch {
 public:
  OutlierSearch(Source& source, const Survey& survey, const FitPlan& plan)
      : source_(source), survey_(survey), plan_(plan) {}

  /// With a fit of its own to all the rows.
  Rows find() const {
    const TransformedFit first = reference(source_, survey_);
    return find(first, first.assessed());
  }

  /// From such a fit. Unless the plan is robust, it makes no dear fit, and names only the rows that
  /// are beyond doubt and do much harm.
  Rows find(const TransformedFit& first, const Assessed& assessed) const {
    constexpr int most_rounds = 3, most_returns = 2;
    Rows suspects = suspects_of(source_, first, assessed);
    if (suspects.size() == 0) return suspects;
    if (!plan_.robust && survey_.distinct() > budget::left_out_rows)
      return judged(suspects, assessed).first;
    for (int round = 1, returns = 0;; ++round) {
      Selection selection{index_range(0, survey_.outputs())};
      selection.set_aside(suspects);
      MappedRows<Selection> source(source_, selection);
      const Survey survey = take_survey(source, plan_.seed);
      const TransformedFit fit = reference(source, survey);
      const Assessed others = fit.assessed();
      const Rows more = round < most_rounds && returns == 0 ? suspects_of(source, fit, others)
                                                            : first_rows(suspects, 0);
      if (more.size() > 0 &&
          real(suspects.size() + more.size()) <= most_share * survey_.row_count) {
        suspects = joined({suspects, more});
        continue;
      }
      if (!plan_.robust && !do_harm(assessed.model, others.model)) return first_rows(suspects, 0);
      auto [found, doubtful] = judged(suspects, others);
      // The honest suspects had left holes, and had made the usual error seem small.
      if (!doubtful || found.size() == suspects.size() || ++returns > most_returns) return found;
      suspects = std::move(found);
    }
  }

 private:
  static constexpr double most_share = 0.2;  // More suspects than this are the rule.

  static bool do_harm(const Model& with, const Model& without) {
    constexpr double times = 2;
    const Vector &before = with.description().rms_error, &after = without.description().rms_error;
    return before.size() == after.size() && !indices_where(after.size(), [&](std::size_t k) {
                                               return times * after[k] < before[k];
                                             }).empty();
  }

  // Outputs that a logarithm fits far better are judged by it.
  TransformedFit reference(Source& source, const Survey& survey) const {
    constexpr double least_ratio = 3;
    FitPlan plan = plan_;
    plan.transforms.clear();
    plan.slopes.reset();
    keep_box(survey_, plan);
    const TransformChoice plain(source, survey, plan);
    const Indices wide = plain.wide_outputs(least_ratio);
    if (wide.empty()) return plain.best();
    std::vector<Warp> warps(survey.outputs());
    for (const std::size_t k : wide) warps[k].sign = common_sign(survey, k);
    return {source, survey, plan, warps};
  }

  // Whether a short step in one input takes the model a long way, and most of the way to a row's
  // value. The other rows then only misplace an edge.
  static bool is_beside_a_jump(const Rows& rows, std::size_t i, const Model& model) {
    constexpr double step = 0.06, long_way = 0.4;  // of the input's range, and of the deviation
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

  // Whether the other rows already predict an extreme value at a row, of about the size of its
  // miss.
  static bool is_on_a_peak(const HeldOut& unseen, std::size_t i, const Target& target) {
    constexpr double extreme = 2, times = 3;  // in deviations of the output
    const double miss = unseen.residuals[i],
                 predicted =
                     (unseen.rows.y.row(i)[target.number] - target.centre) / target.unit() - miss;
    return std::abs(predicted) > std::max(extreme, std::abs(miss) / times);
  }

  // The rows whose errors stand out, if they hold much of the whole error. Of many rows, only some
  // were left out, but the others hardly sway the model.
  Rows suspects_of(Source& source, const TransformedFit& fit, const Assessed& assessed) const {
    constexpr double suspect = 3.5;  // times the usual error
    // Of the squared error, and of the output's deviation. A warning must be worth a second fit.
    const double least_held = plan_.robust ? 0.3 : 0.5, least_size = plan_.robust ? 1e-3 : 0.2;
    constexpr double least_off_peaks = 0.12;
    std::vector<Rows> found{first_rows(survey_.sample, 0)};
    Vector limits(survey_.outputs(), infinity);
    for (std::size_t k = 0; k < limits.size(); ++k) {
      const HeldOut& unseen = fit.solution(k).unseen;
      const Vector& scores = assessed.scores[k];
      if (scores.size() < least_rows) continue;
      const double usual = bulk_deviation(scores), plain = bulk_deviation(unseen.residuals);
      const Indices high = indices_where(scores.size(), [&](std::size_t i) {
        return (std::abs(scores[i]) > suspect * usual ||
                std::abs(unseen.residuals[i]) > 2 * suspect * plain) &&
               std::abs(unseen.residuals[i]) > least_size;
      });
      const Vector squares = squares_of(unseen.residuals);
      const double off_peaks = sum_of(high.size(), [&](std::size_t j) {
        return is_on_a_peak(unseen, high[j], fit.inner_target(k)) ? 0 : squares[high[j]];
      });
      const bool stand_out = sum(picked(squares, high)) > least_held * sum(squares) &&
                             (plan_.robust || off_peaks > least_off_peaks * sum(squares));
      if (stand_out) found.push_back(fit.originals(picked(unseen.rows, high)));
      if (stand_out || (plan_.robust && real(scores.size()) < survey_.distinct() / 2))
        limits[k] = std::max((survey_.few_rows() ? 2 : 1.4) * suspect * plain, least_size) *
                    fit.inner_target(k).unit();
    }
    if (std::any_of(limits.begin(), limits.end(), [](double x) { return x < infinity; }))
      append(found, source
                        .run<MissedRowsPass>(assessed.model, limits, fit.weight_unit(),
                                             plan_.robust ? infinity : budget::gathered_values)
                        .rows);
    for (Rows& rows : found) rows.keys = survey_.shuffle.input_keys(rows);
    return merged(joined(found));
  }

  // For each suspect, its largest error over the usual one there, with its sign.
  Vector scores_of(const Rows& suspects, const Assessed& reference) const {
    const Model& model = reference.model;
    // The function's own error has a heavier tail than the noise, so for a miss that is small
    // beside the output's deviation, it counts several times.
    constexpr double least_usual = 0.5, small_miss = 0.4, times = 4;
    const Outside outside = plan_.degree > 0 ? Outside::extend : Outside::clamp;
    const InnerAnswers inner(model, suspects.X, true, outside),
        function(model, suspects.X, false, outside);
    const double weight_unit = make_target(survey_, 0).weight_unit;
    Vector found(suspects.size());
    for (std::size_t k = 0; k < model.outputs(); ++k) {
      const Warp& warp = model.transform_of(k).warp;
      const double usual = std::max(bulk_deviation(reference.scores[k]), least_usual);
      for (std::size_t i = 0, at = k; i < found.size(); ++i, at += model.outputs()) {
        const double noise =
            suspects.noise.empty() ? 0 : suspects.noise[i] / warp.slope(inner.values[at]);
        const double weight = std::min(suspects.sample_weight(i) / weight_unit, 1.0);
        if (is_common(suspects.y.data[at], k)) continue;
        const bool is_small = std::abs(suspects.y.data[at] - warp.outer(inner.values[at])) <
                              small_miss * model.description().deviation[k];
        const double doubt = std::hypot(inner.deviations[at] / std::sqrt(weight),
                                        is_small ? times * function.deviations[at] : 0);
        const double score = (warp.inner(suspects.y.data[at]) - inner.values[at]) /
                             (std::hypot(usual * doubt, noise) + tiny);
        if (std::abs(score) > std::abs(found[i])) found[i] = score;
      }
    }
    return found;
  }

  // The degrees of freedom of Student's distribution for honest errors. They are as few as the
  // errors' own quantiles suggest, and few rows cannot rule out a heavy tail.
  double degrees(const Assessed& reference) const {
    const auto spread = [](double degrees) {
      return student_quantile(degrees, 0.95) / student_quantile(degrees, 0.75);
    };
    constexpr double few = 3, usual = 5, many = 12;
    double found =
        plan_.robust ? std::clamp(std::round(std::sqrt(survey_.distinct()) / 2), usual, many) : few;
    for (const Vector& scores : reference.scores) {
      const Vector squares = sorted(squares_of(scores));
      while (found > (plan_.robust ? few : 1) && !squares.empty() &&
             quantile(squares, 0.9) > square(spread(found - 1)) * quantile(squares, 0.5))
        --found;
    }
    return found;
  }

  // By Benjamini and Hochberg's rule, which holds the share of the false ones.
  // The flag says that some of them are near the threshold.
  std::pair<Rows, bool> judged(const Rows& suspects, const Assessed& reference) const {
    constexpr double false_share = 0.01, bulk = 0.9, least_score = 3, sure_score = 100;
    Vector scores = scores_of(suspects, reference);
    for (std::size_t i = 0; i < scores.size(); ++i)
      if (has_rare_state(suspects, i) || is_beside_a_jump(suspects, i, reference.model))
        scores[i] = 0;
    const double freedom = degrees(reference),
                 stretch = student_quantile(freedom, bulk) / normal_quantile(bulk);
    const double tries = survey_.distinct() * real(survey_.outputs());
    Indices order = descending_order(squares_of(scores));
    while (!order.empty() &&
           !(2 * student_cdf(freedom, -stretch * std::abs(scores[order.back()])) * tries <
             false_share * real(order.size())))
      order.pop_back();
    if (order.empty()) return {first_rows(suspects, 0), false};
    const Space& axes = reference.model.space();
    std::vector<bool> counted;
    for (const double score : scores) counted.push_back(std::abs(score) > least_score);
    const std::vector<bool> clustered =
        are_clustered(unit_points(axes, suspects.X), counted, unit_points(axes, survey_.sample.X));
    order.erase(
        std::remove_if(order.begin(), order.end(), [&](std::size_t i) { return clustered[i]; }),
        order.end());
    const bool doubtful = !order.empty() && std::abs(scores[order.back()]) < sure_score;
    return {picked(suspects, order), doubtful && survey_.few_rows()};
  }

  static constexpr std::size_t least_rows = 12;

  Source& source_;
  const Survey& survey_;
  const FitPlan& plan_;
};

}  // namespace hypercross::detail
