// Between spaces, models or solvers and their bytes. See docs/format.md.
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

#include "../../model.hpp"
#include "../support/checks.hpp"
#include "bytes.hpp"
#include "stored_model.hpp"
#include "stored_solver.hpp"
#include "stored_uncertainty.hpp"

namespace hypercross::detail {

template <class Object>
std::string encode(Kind kind, const Object& object) {
  Writer out(kind, format_version);
  write(out, object);
  return out.finish();
}

inline void write_with_uncertainty(Writer& out, const Model& model) {
  write_sections(out, model);
  if (model.uncertainty()) out.section("uncr", [&] { write(out, *model.uncertainty()); });
}

inline Model read_with_uncertainty(const TaggedSections& sections) {
  Model model = read_function(sections);
  sections.optional("uncr", [&](Reader& own) { model = with_stored_uncertainty(own, model); });
  return model;
}

/// In the oldest version that holds the model, so that older releases read what they can.
inline std::string encode_model(const Model& model) {
  const bool old = fits_version_1(model);
  Writer out(Kind::model, old ? 1 : format_version);
  if (old)
    write_version_1(out, model);
  else
    write_with_uncertainty(out, model);
  if (model.success()) out.section("fail", [&] { write_with_uncertainty(out, *model.success()); });
  return out.finish();
}

inline Model read_model(Reader& in) {
  if (in.version() == 1) return read_model_version_1(in);
  const TaggedSections sections = model_sections(in);
  Model model = read_with_uncertainty(sections);
  sections.optional("fail", [&](Reader& own) {
    model = model.with_success(read_with_uncertainty(model_sections(own)));
  });
  return model;
}

/// Throws FormatError for any fault in the bytes.
template <class Object>
Object decode(Kind kind, std::string_view bytes, Object (*read)(Reader&)) {
  Reader in(bytes, kind);
  try {
    Object object = read(in);
    require(in.finished(), "bytes are left over");
    return object;
  } catch (const std::logic_error& error) {
    throw FormatError(std::string("the file is damaged: ") + error.what());
  }
}

}  // namespace hypercross::detail
