// The stored form of a model's function and description, in both versions of the format.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "../../model.hpp"
#include "bytes.hpp"
#include "stored_inputs.hpp"
#include "stored_space.hpp"
#include "tagged.hpp"

namespace hypercross::detail {

/// The fields that version 1 has too.
inline void write_origin(Writer& out, const Description& description) {
  out.texts(description.inputs);
  out.texts(description.outputs);
  out.numbers(description.rms_error);
  out.numbers(description.deviation);
  out.u64(description.samples);
  out.f64(description.dependence);
  out.u32(description.column ? 1 : 0);
}

inline Description read_origin(Reader& in) {
  return {in.texts(), in.texts(), in.numbers(), in.numbers(), in.u64(), in.f64(), read_flag(in)};
}

inline void write_weights(Writer& out, const Model& model) {
  out.numbers(model.shifts());
  out.numbers(model.weights());
}

inline Model read_weights(Reader& in, const Space& space, Description description) {
  std::vector<double> shifts = in.numbers();
  std::vector<double> weights = in.numbers();
  // By division, since the size of a forged space times its shifts can overflow.
  require(weights.size() / space.size() >= std::max<std::size_t>(shifts.size() / space.dim(), 1),
          "the weights do not match the space's size");
  return {space, std::move(weights), std::move(description), std::move(shifts)};
}

inline void write_relation(Writer& out, const Relation& relation) {
  out.u64(relation.terms.size());
  for (const auto& [axis, coefficient] : relation.terms) {
    out.u32(static_cast<std::uint32_t>(axis));
    out.f64(coefficient);
  }
  out.f64(relation.low);
  out.f64(relation.high);
}

inline Relation read_relation(Reader& in) {
  Relation relation;
  for (std::size_t n = in.count(12); n > 0; --n) {
    const std::size_t axis = in.u32();
    relation.terms.emplace_back(axis, in.f64());
  }
  relation.low = in.f64();
  relation.high = in.f64();
  return relation;
}

inline void write_diagnostic(Writer& out, const Diagnostic& diagnostic) {
  out.u32(static_cast<std::uint32_t>(diagnostic.code));
  write_indices(out, diagnostic.inputs);
  write_indices(out, diagnostic.rows);
  out.f64(diagnostic.figure);
}

/// A code from a later release is kept, and means nothing here.
inline Diagnostic read_diagnostic(Reader& in) {
  return {static_cast<Diagnostic::Code>(read_byte(in)), read_indices(in), read_indices(in),
          in.f64()};
}

inline bool has_edge_settings(const Description& description) {
  return description.outside != Outside::automatic || description.margin > 0 ||
         description.averages_missing;
}

inline bool has_design_notes(const Description& description) {
  return !description.box_error.empty() || !description.cautions.empty();
}

inline bool fits_version_1(const Model& model) {
  const Description& description = model.description();
  return fits_version_1(model.space()) && !model.uncertainty() && !has_edge_settings(description) &&
         !has_design_notes(description) && description.columns.empty() &&
         description.attributes.empty() && description.relations.empty() &&
         description.diagnostics.empty() && description.outliers.empty() &&
         description.label_errors.empty() && !description.declared && !description.observed &&
         !model.transformed() && !model.success();
}

inline void write_version_1(Writer& out, const Model& model) {
  write_version_1(out, model.space());
  write_origin(out, model.description());
  write_weights(out, model);
}

inline Model read_model_version_1(Reader& in) {
  const Space space = read_space_version_1(in);
  return read_weights(in, space, read_origin(in));
}

inline void write_sections(Writer& out, const Model& model) {
  const Description& description = model.description();
  write_sections(out, model.space());
  out.section("ORIG", [&] { write_origin(out, description); });
  if (has_edge_settings(description))
    out.section("EDGE", [&] {
      out.u32(static_cast<std::uint32_t>(description.outside));
      out.f64(description.margin);
      out.u32(description.averages_missing ? 1 : 0);
    });
  if (!description.columns.empty())
    out.section("COLS", [&] {
      out.u64(description.columns.size());
      for (const Column& column : description.columns) {
        out.u32(static_cast<std::uint32_t>(column.kind));
        out.texts(column.labels);
        out.text(column.time_zone);
      }
    });
  if (has_design_notes(description))
    out.section("dsgn", [&] {
      out.numbers(description.box_error);
      out.texts(description.cautions);
    });
  if (!description.relations.empty())
    out.section("rltn", [&] {
      out.u64(description.relations.size());
      for (const Relation& relation : description.relations) write_relation(out, relation);
    });
  if (!description.diagnostics.empty())
    out.section("diag", [&] {
      out.u64(description.diagnostics.size());
      for (const Diagnostic& diagnostic : description.diagnostics)
        write_diagnostic(out, diagnostic);
    });
  if (!description.attributes.empty())
    out.section("attr", [&] {
      out.u64(description.attributes.size());
      for (const auto& [key, value] : description.attributes) {
        out.text(key);
        out.text(value);
      }
    });
  if (description.declared) out.section("INPT", [&] { write(out, description.declared.value()); });
  if (description.observed) out.section("seen", [&] { write(out, description.observed.value()); });
  if (!description.outliers.empty())
    out.section("outl", [&] { write_indices(out, description.outliers); });
  if (!description.label_errors.empty())
    out.section("lerr", [&] {
      for (const LabelError& each : description.label_errors) {
        write_indices(out, {each.input, each.label, each.output, each.rows});
        out.f64(each.rms_error);
      }
    });
  out.section("WGHT", [&] { write_weights(out, model); });
  if (model.transformed())
    out.section("TRAN", [&] {
      for (std::size_t k = 0; k < model.outputs(); ++k) {
        write(out, model.transform_of(k).warp);
        out.f64(model.transform_of(k).noise);
      }
    });
}

inline TaggedSections model_sections(Reader& in) {
  return {in,
          {"AXES", "MARG", "BLKS", "ORIG", "EDGE", "COLS", "dsgn", "rltn", "diag", "attr", "WGHT",
           "uncr", "WARP", "INPT", "seen", "outl", "lerr", "TRAN", "fail"}};
}

inline Model read_function(const TaggedSections& sections) {
  const Space space = read_space(sections);
  Description description;
  sections.required("ORIG", [&](Reader& in) { description = read_origin(in); });
  sections.optional("EDGE", [&](Reader& in) {
    description.outside = static_cast<Outside>(read_byte(in));
    description.margin = in.f64();
    description.averages_missing = read_flag(in);
  });
  sections.optional("COLS", [&](Reader& in) {
    for (std::size_t n = in.count(20); n > 0; --n)
      description.columns.push_back(
          {static_cast<Column::Kind>(read_byte(in)), in.texts(), in.text()});
  });
  sections.optional("dsgn", [&](Reader& in) {
    description.box_error = in.numbers();
    description.cautions = in.texts();
  });
  sections.optional("rltn", [&](Reader& in) {
    for (std::size_t n = in.count(24); n > 0; --n)
      description.relations.push_back(read_relation(in));
  });
  sections.optional("diag", [&](Reader& in) {
    for (std::size_t n = in.count(28); n > 0; --n)
      description.diagnostics.push_back(read_diagnostic(in));
  });
  sections.optional("attr", [&](Reader& in) {
    for (std::size_t n = in.count(16); n > 0; --n) {
      std::string key = in.text();
      require(description.attributes.emplace(std::move(key), in.text()).second,
              "an attribute comes twice");
    }
  });
  sections.optional("INPT", [&](Reader& in) { description.declared = read_inputs(in); });
  sections.optional("seen", [&](Reader& in) { description.observed = read_inputs(in); });
  sections.optional("outl", [&](Reader& in) { description.outliers = read_indices(in); });
  sections.optional("lerr", [&](Reader& in) {
    while (!in.finished()) {
      const std::vector<std::size_t> at = read_indices(in);
      require(at.size() == 4, "the error of a label must have four numbers before it");
      description.label_errors.push_back({at[0], at[1], at[2], at[3], in.f64()});
    }
  });
  std::optional<Model> model;
  sections.required("WGHT", [&](Reader& in) { model = read_weights(in, space, description); });
  sections.optional("TRAN", [&](Reader& in) {
    std::vector<Transform> transforms;
    while (!in.finished()) transforms.push_back(Transform{read_warp(in), in.f64()});
    model = model.value().with_transforms(std::move(transforms));
  });
  return model.value();  // NOLINT(bugprone-unchecked-optional-access): the section was required
}

}  // namespace hypercross::detail
