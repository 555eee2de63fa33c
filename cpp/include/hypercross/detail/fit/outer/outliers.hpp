// Finds the rows that lie far from what all the others predict. docs/bad-runs.md has the method.
//
// Rows whose errors stand out are suspects. They are left out of another fit, with which
// outlier_test.hpp then compares them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../rows/row_search.hpp"
#include "outlier_test.hpp"
#include "transform_choice.hpp"

namespace hypercross::detail {

/// It keeps references to its arguments. No output may be missing.
class OutlierSearch {
 public:
  OutlierSearch(Source& source, const Survey& survey, const FitPlan& plan)
      : source_(source), survey_(survey), plan_(plan) {}

  /// With a plain fit of its own to all the rows. A plain fit has no transforms and no slopes.
  Rows find() const {
    const TransformedFit first = reference(source_, survey_);
    return find(first, first.assessed());
  }

  /// The same, if the plan is plain and has kept its box, and its fit has been made already.
  Rows find(const TransformChoice& plain) const {
    const TransformedFit first = with_logarithms(plain, source_, survey_, plan_);
    return find(first, first.assessed());
  }

  /// From any fit to all the rows. If it has suspects, the other rows are fitted again, up to a few
  /// times. A plan that is not robust skips those fits above budget::left_out_rows, and names only
  /// the rows that are beyond doubt and do much harm.
  Rows find(const TransformedFit& first, const Assessed& assessed) const {
    constexpr int most_rounds = 3, most_returns = 2;
    Rows suspects = suspects_of(source_, first, assessed);
    if (suspects.size() == 0) return suspects;
    if (!plan_.robust && survey_.distinct() > budget::left_out_rows)
      return OutlierTest(survey_, plan_, assessed).run(suspects).outliers;
    for (int round = 1, returns = 0;; ++round) {
      const Indices outputs = index_range(0, survey_.outputs());
      MappedRows<Selection> source(source_, {outputs, {suspects, outputs}});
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
      auto [found, doubtful] = OutlierTest(survey_, plan_, others).run(suspects);
      // The honest suspects had left holes, and had made the usual error seem small.
      if (!doubtful || found.size() == suspects.size() || ++returns > most_returns) return found;
      suspects = std::move(found);
    }
  }

 private:
  static constexpr double most_share = 0.2;  // More suspects than this are the rule.

  // Whether leaving the suspects out lowers the error of some output by a large factor.
  static bool do_harm(const Model& with, const Model& without) {
    constexpr double times = 2;
    const Vector &before = with.description().rms_error, &after = without.description().rms_error;
    return before.size() == after.size() && !indices_where(after.size(), [&](std::size_t k) {
                                               return times * after[k] < before[k];
                                             }).empty();
  }

  // The fit with which suspects are compared.
  TransformedFit reference(Source& source, const Survey& survey) const {
    FitPlan plan = plan_;
    plan.transforms.clear();
    plan.slopes.reset();
    keep_box(survey_, plan);
    return with_logarithms(TransformChoice(source, survey, plan), source, survey, plan);
  }

  // The `plain` fit, or another that takes the logarithm of the outputs which it suits far better.
  static TransformedFit with_logarithms(const TransformChoice& plain, Source& source,
                                        const Survey& survey, const FitPlan& plan) {
    constexpr double least_ratio = 3;
    const Indices wide = plain.wide_outputs(least_ratio);
    if (wide.empty()) return plain.best();
    std::vector<Warp> warps(survey.outputs());
    for (const std::size_t k : wide) warps[k].sign = common_sign(survey, k);
    return {source, survey, plan, warps};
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
    constexpr std::size_t least_rows = 12;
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

  Source& source_;
  const Survey& survey_;
  const FitPlan& plan_;
};

}  // namespace hypercross::detail
