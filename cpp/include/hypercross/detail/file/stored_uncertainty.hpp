// The stored form of a model's uncertainty.
#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "../posterior/deviations.hpp"
#include "bytes.hpp"
#include "stored_model.hpp"

namespace hypercross::detail {

inline void write_part(Writer& out, const Model& model) {
  out.section("MODL", [&] { write_sections(out, model); });
}

inline Model read_part(Reader& in) {
  auto [tag, contents] = in.section();
  require(tag == "MODL", "a section is missing");
  Model part = read_function(model_sections(contents));
  require(!part.warped(), "a part of an uncertainty has a transform");
  return part;
}

inline void write(Writer& out, const Posterior& posterior) {
  out.f64(posterior.unit);
  out.u32(posterior.prior ? 1 : 0);
  if (const auto& prior = posterior.prior) {
    write(out, prior->axes);
    for (const auto* values : {&prior->variances, &prior->amplitudes, &prior->noise})
      out.numbers(*values);
    out.f64(prior->constant);
  }
  write_part(out, posterior.draws);
  out.u32(posterior.rest ? 1 : 0);
  if (const auto& rest = posterior.rest) {
    write(out, rest->space);
    out.numbers(rest->values);
  }
  out.f64(posterior.floor);
  write_part(out, posterior.calibration);
  for (const auto* values :
       {&posterior.drift, &posterior.between, &posterior.quantiles, &posterior.held_out})
    out.numbers(*values);
}

// A braced list is evaluated in order.
inline Posterior read_posterior(Reader& in) {
  const double unit = in.f64();
  std::optional<Prior> prior;
  if (read_flag(in))
    prior = Prior{read_own_space(in), in.numbers(), in.numbers(), in.numbers(), in.f64()};
  Model draws = read_part(in);
  std::optional<CoefficientVariances> rest;
  if (read_flag(in)) rest = CoefficientVariances{read_own_space(in), in.numbers()};
  return {unit,          std::move(prior), std::move(draws), std::move(rest), in.f64(),
          read_part(in), in.numbers(),     in.numbers(),     in.numbers(),    in.numbers()};
}

inline void write(Writer& out, const Uncertainty& uncertainty) {
  const Design& design = uncertainty.design();
  for (const auto* values : {&design.rows, &design.quantiles, &design.effective_rows})
    out.numbers(*values);
  for (const std::vector<double>& values : design.levels) out.numbers(values);
  for (const Posterior& posterior : uncertainty.outputs()) write(out, posterior);
}

inline Model with_stored_uncertainty(Reader& in, const Model& model) {
  Design design{in.numbers(), in.numbers(), in.numbers(), {}};
  while (design.levels.size() < model.space().dim()) design.levels.push_back(in.numbers());
  std::vector<Posterior> outputs;
  while (outputs.size() < model.outputs()) outputs.push_back(read_posterior(in));
  return model.with_uncertainty(
      std::make_shared<const Uncertainty>(model, std::move(design), std::move(outputs)));
}

}  // namespace hypercross::detail
