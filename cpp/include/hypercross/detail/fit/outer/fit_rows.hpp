// The whole fit, from the user's rows to a model in the user's units.
#pragma once

#include "../pipeline.hpp"
#include "input_scales.hpp"

namespace hypercross::detail {

inline Model fit_rows(Source& given, const FitPlan& outer) {
  const std::vector<Warp> warps = input_warps(outer);
  const bool warped = !std::all_of(warps.begin(), warps.end(), std::mem_fn(&Warp::identity));
  MappedRows<InnerInputs> mapped(given, {warps});
  Source& source = warped ? mapped : given;
  const FitPlan plan = inner_plan(outer, warps);
  const Survey survey = take_survey(source, plan.seed);
  Model model = fit_expansion(source, survey, plan);
  if (warped) model = with_input_warps(model, outer, warps);
  Description description = model.description();
  description.declared = plan.declared;
  if (plan.learns_box()) description.observed = observed_inputs(survey, model.space().domain());
  if (!plan.declared && !plan.space)
    append(description.diagnostics, wide_inputs(survey, model.space().domain()));
  return model.described(std::move(description));
}

}  // namespace hypercross::detail
