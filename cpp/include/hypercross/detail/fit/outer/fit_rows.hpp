// The whole fit, from the user's rows to a model in the user's units. Its steps surround those of
// pipeline.hpp, which fits an expansion to rows that are complete and need no transform:
//
//   warp the inputs → part the failed runs → set outliers aside → choose the transforms → fit
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "failures.hpp"
#include "input_scales.hpp"
#include "joined_models.hpp"
#include "outliers.hpp"
#include "power_laws.hpp"
#include "transform_choice.hpp"

namespace hypercross::detail {

/// It keeps a reference to the user's source.
class WholeFit {
 public:
  static Model run(Source& given, const FitPlan& plan) {
    WholeFit whole(given, plan);
    Model first = whole.model();
    const std::optional<FitPlan> other = power_law_plan(plan, whole.survey_, first);
    if (!other) return first;
    const Model second = WholeFit(given, other.value()).model();
    return has_lower_errors(second, first) ? second : first;
  }

 private:
  WholeFit(Source& given, const FitPlan& outer)
      : given_(given),
        outer_(outer),
        warps_(input_warps(outer)),
        warped_(!std::all_of(warps_.begin(), warps_.end(), std::mem_fn(&Warp::identity))),
        mapped_(given, {warps_}),
        source_(warped_ ? mapped_ : given),
        plan_(inner_plan(outer, warps_)),
        survey_(take_survey(source_, plan_.seed)),
        all_(index_range(0, survey_.outputs())) {}

  Model model() {
    const bool failures = has_failures();
    if (failures || plan_.robust) keep_box(survey_, plan_);
    Model model = failures || has_own_noises() ? in_groups(true) : of_outputs(all_, plan_, true);
    report_suspects();
    if (warped_) model = with_input_warps(model, outer_, warps_);
    if (failures) {
      const Model success = success_model(source_, aside_, plan_);
      model = model.with_success(warped_ ? with_input_warps(success, outer_, warps_) : success);
    }
    Description description = model.description();
    description.declared = plan_.declared;
    if (plan_.learns_box()) description.observed = observed_inputs(survey_, model.space().domain());
    // Past the rows, a transform would magnify the swings of a polynomial.
    constexpr double short_margin = 0.1;
    if (model.transformed() && plan_.learns_box())
      description.margin = std::min(description.margin, short_margin);
    if (!plan_.declared && !plan_.space)
      append(found_, wide_inputs(survey_, model.space().domain()));
    append(description.diagnostics, found_);
    description.outliers = numbers_of(aside_);
    return with_box_errors(model.described(std::move(description)));
  }

  bool has_failures() const { return sum(&survey_.missing[survey_.dim()], survey_.outputs()) > 0; }

  // A transform changes a known noise, so outputs that have one cannot share their rows.
  bool has_own_noises() const {
    return all_.size() > 1 && largest(survey_.sample.noise) > 0 && plan_.may_transform();
  }

  // The first fit chooses the axes for all. Where enough rows are complete, all outputs have a say.
  Model in_groups(bool reviews) {
    const Vector gaps = source_.run<GapPass>().sums;
    std::vector<OutputGroup> groups = output_groups(gaps, survey_.row_count, plan_);
    const bool together =
        2 * (survey_.row_count - gaps.back()) >= survey_.row_count - groups.back().lacking;
    FitPlan plan = plan_;
    if (has_own_noises()) {
      plan.transforms.clear();
      groups.clear();
      for (const std::size_t k : all_) groups.push_back({{k}, -1});
    }
    const Indices first = together ? all_ : groups.back().outputs;
    std::vector<ModelPart> parts{{of_outputs(first, plan, reviews), first}};
    const std::size_t aside_at_first = aside_.size();
    plan = plan_;
    if (!plan.space) plan.axes = with_blocks(parts[0].model.space(), {Block()});
    for (const auto& [outputs, lacking] : groups)
      if (together ? lacking != gaps.back() : outputs != first || lacking < 0)
        parts.push_back({of_outputs(outputs, plan, reviews && has_failures()), outputs});
    // An outlier that a later fit found is set aside for the earlier ones too.
    if (aside_.size() > aside_at_first) return in_groups(false);
    return parts.size() > 1 ? joined_models(parts, {source_, survey_, plan_.advance})
                            : parts[0].model;
  }

  // From the rows that have these outputs. A fit that `reviews` them looks for outliers.
  Model of_outputs(const Indices& outputs, const FitPlan& of_all, bool reviews) {
    const FitPlan plan = of_all.of_outputs(outputs);
    const bool every_row = outputs == all_ && aside_.size() == 0 && !has_failures();
    MappedRows<Selection> selected(source_, {outputs, aside_});
    Source& source = every_row ? source_ : selected;
    const Survey survey = every_row ? survey_ : take_survey(source, plan.seed);
    const OutlierSearch search(source, survey, plan);
    std::optional<TransformChoice> choice;
    if (reviews && plan.robust) {
      // The search starts from a plain fit, which is the final one if nothing more was asked for.
      const bool plain = !plan.may_transform() && !plan.slopes;
      const Rows found = plain ? search.find(choice.emplace(source, survey, plan)) : search.find();
      if (found.size() > 0) {
        aside_.add(found, outputs);
        choice.reset();  // This frees its memory for the next fit.
        return of_outputs(outputs, of_all, false);
      }
    }
    if (!choice) choice.emplace(source, survey, plan);
    const Assessed assessed = choice.value().assessed();
    constexpr double wide_ratio = 30;  // Narrower outputs are not worth a warning, or its trial.
    const Indices wide =
        plan_.transforms.empty() ? choice.value().wide_outputs(wide_ratio) : Indices();
    for (const std::size_t k : wide)
      if (std::none_of(found_.begin(), found_.end(), [&](const Diagnostic& other) {
            return other.code == Diagnostic::Code::wide_output && other.figure == real(outputs[k]);
          }))
        found_.push_back({Diagnostic::Code::wide_output, {}, {}, real(outputs[k])});
    if (reviews && !plan.robust)
      suspects_.add(search.find(choice.value().best(), assessed), outputs);
    return assessed.model;
  }

  void report_suspects() {
    constexpr std::size_t most_named = 1000;
    Indices numbers = numbers_of(suspects_);
    const double count = real(numbers.size());
    numbers.resize(std::min(numbers.size(), most_named));
    if (count > 0) found_.push_back({Diagnostic::Code::outliers, {}, std::move(numbers), count});
  }

  Indices numbers_of(const RowSet& rows) {
    if (rows.size() == 0) return {};
    const Vector sums = given_.run<RowNumberPass>(InnerInputs{warps_}, rows).sums;
    Indices numbers;
    for (std::size_t i = 1; i < sums.size(); ++i) numbers.push_back(whole(sums[i]));
    return numbers;
  }

  Source& given_;
  const FitPlan& outer_;
  std::vector<Warp> warps_;
  bool warped_;
  MappedRows<InnerInputs> mapped_;
  Source& source_;
  FitPlan plan_;
  Survey survey_;
  Indices all_;
  RowSet aside_, suspects_;  // the outliers of a robust fit, and those that any other warns of
  std::vector<Diagnostic> found_;
};

/// The rows must have been checked: they are finite but for gaps and failed runs, and lie in any
/// declared box.
inline Model fit_rows(Source& source, const FitPlan& plan) { return WholeFit::run(source, plan); }

}  // namespace hypercross::detail
