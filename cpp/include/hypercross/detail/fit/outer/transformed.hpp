// A fit whose outputs have transforms, with its errors in the outputs' own units.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "../../../uncertainty.hpp"
#include "../../anova/own_inputs.hpp"
#include "../../sampling/even_points.hpp"
#include "../../sampling/point_map.hpp"
#include "../pipeline.hpp"
#include "../rows/recast.hpp"
#include "label_errors.hpp"

namespace hypercross::detail {

/// It keeps references to the source and to its survey, which are in the outputs' own units.
class TransformedFit {
 public:
  /// Without `warps` there is no transform. `centres` is as in InnerOutputs.
  TransformedFit(Source& source, const Survey& survey, const FitPlan& plan,
                 std::vector<Warp> warps = {}, std::optional<Model> centres = {})
      : source_(&source),
        survey_(&survey),
        plan_(plan),
        map_{survey.shuffle, std::move(warps), std::move(centres)},
        fitted_(fit()) {}

  const std::vector<Warp>& warps() const { return map_.warps; }
  const Solution& solution(std::size_t k) const { return fitted_.solved.solutions[k]; }
  const Target& inner_target(std::size_t k) const { return fitted_.solved.targets[k]; }

  double weight_unit() const { return make_target(*survey_, 0).weight_unit; }

  /// The rows of the survey that some unseen rows came from, as far as it has them.
  Rows originals(const Rows& unseen) const {
    const Rows& sample = survey_->sample;
    return rows_where(sample, [&](std::size_t i) {
      const auto at = std::lower_bound(unseen.keys.begin(), unseen.keys.end(), sample.keys[i]);
      const auto j = static_cast<std::size_t>(at - unseen.keys.begin());
      return j < unseen.size() &&
             row_hash(unseen, j, sample.X.cols) == row_hash(sample, i, sample.X.cols) &&
             *at == sample.keys[i];
    });
  }

  /// The function, without its uncertainty. Its errors are still those of the expansion.
  Model function() const {
    std::vector<Transform> transforms;
    for (const Warp& warp : warps()) transforms.push_back({warp});
    return fitted_.assembled.model.with_transforms(std::move(transforms));
  }

  /// The rows have this one output, and the residuals are over its `unit`.
  HeldOut unseen(std::size_t k, double unit) const {
    const HeldOut& inner = solution(k).unseen;
    if (inner.residuals.empty()) return inner;
    HeldOut own{map_.undone(inner.rows, k), inner.residuals};
    for (std::size_t i = 0; i < own.residuals.size(); ++i) {
      const double step = inner_target(k).deviation * inner.residuals[i];
      own.residuals[i] =
          (warps()[k].identity()
               ? step
               : own.rows.y.data[i] - warps()[k].outer(inner.rows.y.row(i)[k] - step)) /
          unit;
    }
    return own;
  }

  /// The whole model. `allowances` has a factor on each output's squared error, for what its
  /// transform has learned from the unseen rows.
  Assessed assessed(const Vector& allowances = {}) const {
    Assessed found = Assessment::finish(fitted_.solved, fitted_.assembled, plan_);
    if (transforms()) found.model = in_own_units(found.model, allowances);
    const auto is_category = [](const InputKind& kind) { return kind.labels > 0; };
    if (std::any_of(plan_.inputs.begin(), plan_.inputs.end(), is_category))
      found.model = with_label_errors(found.model);
    return found;
  }

 private:
  bool transforms() const {
    return !std::all_of(warps().begin(), warps().end(), std::mem_fn(&Warp::identity));
  }

  Fitted fit() {
    map_.warps.resize(survey_->outputs());
    if (!transforms()) return fit_expansion(*source_, *survey_, plan_);
    if (map_.centres) map_.unit = make_target(*survey_, 0).unit();
    MappedRows<InnerOutputs> source(*source_, map_);
    Survey survey = *survey_;
    survey.sample = map_(survey.sample);
    const Vector ranges = source.run<RangePass>().sums;
    for (std::size_t c = survey.dim(); c < survey.low.size(); ++c) {
      survey.low[c] = ranges[c];
      survey.high[c] = ranges[survey.low.size() + c];
    }
    survey.rounding =
        rounding_errors(survey.low, survey.high, survey.row_count, survey.active_inputs());
    if (plan_.slopes) plan_.slopes = plan_.slopes->of_inner_outputs(warps());
    return fit_expansion(source, survey, plan_);
  }

  Model in_own_units(const Model& inner, const Vector& allowances) const {
    const std::vector<Target> targets = make_targets(*survey_);
    Summary summary = SummaryPass::measure(
        {*source_, *survey_, plan_.advance}, inner.space(),
        plan_.learns_box() ? finest_of(inner.space()) : std::vector<int>(), targets);
    Description description = inner.description();
    description.deviation = std::move(summary.deviations);
    std::vector<Posterior> posteriors = inner.uncertainty()->outputs();
    std::vector<Transform> transforms;
    for (std::size_t k = 0; k < targets.size(); ++k) {
      transforms.push_back({warps()[k], map_.centres ? outer_noise(posteriors[k]) : 0});
      if (warps()[k].identity() || description.rms_error.empty()) continue;
      const HeldOut own = unseen(k, targets[k].unit());
      const double allowance = allowances.empty() ? 1 : allowances[k];
      description.rms_error[k] =
          own_error(k, own, description.rms_error[k], allowance) * targets[k].unit();
      posteriors[k].unit *= std::sqrt(allowance);
      Vector& pairs = posteriors[k].held_out;
      for (std::size_t i = 0; 2 * i < pairs.size(); ++i) {
        pairs[2 * i] = own.rows.y.data[i];
        pairs[2 * i + 1] = pairs[2 * i] - targets[k].unit() * own.residuals[i];
      }
    }
    Design design = inner.uncertainty()->design();
    Model model = inner.described(std::move(description));
    if (map_.centres) {  // The weights of the linearised rows are not those of the user's.
      design.quantiles = DesignReview(*survey_, inner.space()).stored().quantiles;
      if (plan_.learns_box())
        model = model.on_space({Domain(scales_of(inner.space()), std::move(summary.marginals)),
                                inner.space().blocks()});
    }
    return model.with_transforms(std::move(transforms))
        .with_uncertainty(
            std::make_shared<const Uncertainty>(model, std::move(design), std::move(posteriors)));
  }

  Model with_label_errors(const Model& model) const {
    Description description = model.description();
    for (std::size_t k = 0; k < description.rms_error.size(); ++k)
      append(description.label_errors,
             label_errors(unseen(k, make_target(*survey_, k).unit()), model.space().domain(), k,
                          description.rms_error[k]));
    return model.described(std::move(description));
  }

  // The stated error of the expansion has allowances beyond its residuals, which carry over.
  double own_error(std::size_t k, const HeldOut& own, double stated, double allowance) const {
    const HeldOut& inner = solution(k).unseen;
    const double shown = inner.squared_error() * tail_allowance(inner);
    if (!(shown > 0)) return 0;
    const double squared = std::min(own.squared_error(), 1 / tiny) * tail_allowance(own);
    return stated / inner_target(k).unit() * std::sqrt(allowance * squared / shown);
  }

  // In the output's own units. The calibration has it for a row of the usual weight.
  double outer_noise(const Posterior& posterior) const {
    const double logarithm = mean(posterior.calibration)[1];
    const double usual = inner_target(0).weight_unit / weight_unit();
    return std::max(posterior.unit * map_.unit * std::sqrt(std::exp(logarithm) * usual), tiny);
  }

  Source* source_;
  const Survey* survey_;
  FitPlan plan_;
  InnerOutputs map_;
  Fitted fitted_;
};

/// With the errors over the box in the outputs' own units, and under any declared Inputs. The
/// expansion's own are for an even box in its coordinates.
inline Model with_box_errors(const Model& model) {
  constexpr std::size_t count = 512, exact_rows = 1000;
  Description description = model.description();
  const std::optional<Inputs>& declared = description.declared;
  const auto is_even = [](const Input& input) {
    return input.kind() != Input::Kind::distribution && input.kind() != Input::Kind::values &&
           input.kind() != Input::Kind::whole;
  };
  const bool uneven =
      declared && !(declared->independent() &&
                    std::all_of(declared->each().begin(), declared->each().end(), is_even));
  if (description.box_error.empty() || !(uneven || model.transformed())) return model;
  const Domain& domain = model.space().domain();
  std::vector<Input> even;
  for (std::size_t axis = 0; axis < domain.dim(); ++axis) {
    const Vector& levels = model.uncertainty()->design().levels[axis];
    even.push_back(!levels.empty() && (levels.size() == 1 || is_count(levels)) &&
                           !domain[axis].warp()
                       ? Input::values(levels)
                       : even_input(domain[axis], domain[axis].low(), domain[axis].high()));
  }
  Random random(0);
  const Vector points =
      PointMap(declared.value_or(Inputs(std::move(even))))
          .at_shares({EvenPoints(domain.dim(), random).take(0, count), domain.dim()});
  const Vector deviations = standard_deviation(
      description.samples > exact_rows ? without_rows(model) : model, {points, domain.dim()}, true,
      description.outside == Outside::extend ? Outside::extend : Outside::clamp);
  const Vector norms = column_norms({deviations, model.outputs()});
  for (std::size_t k = 0; k < norms.size(); ++k)
    if (uneven || !model.transform_of(k).warp.identity())
      description.box_error[k] = norms[k] / std::sqrt(real(count));
  return model.described(std::move(description));
}

}  // namespace hypercross::detail
