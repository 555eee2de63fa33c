// What the fuzzer and the tests do with a damaged file, once past its checksum.
#pragma once

#include <cstddef>
#include <cstdint>
#include <hypercross/hypercross.hpp>
#include <limits>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "check.hpp"

namespace test {

namespace hc = hypercross;

inline std::optional<hc::Model> parse(const std::string& bytes) {
  try {
    return hc::from_bytes(bytes);
  } catch (const hc::FormatError&) {
    return std::nullopt;
  }
}

inline void repair(std::string& bytes) {
  const std::size_t end = bytes.size() - hc::detail::checksum_size;
  hc::detail::put_word<std::uint64_t>(&bytes[16], bytes.size());
  hc::detail::put_word(&bytes[end], hc::detail::crc32({bytes.data(), end}));
}

// A sound file may hold numbers that overflow, so the answers are not judged. Nothing else may
// throw.
inline void exercise(const hc::Model& model) {
  const hc::Space& space = model.space();
  std::vector<double> X;
  for (const double u : {0.0, 0.3, 0.5, 1.0})
    for (std::size_t axis = 0; axis < space.dim(); ++axis)
      X.push_back(space.domain()[axis].from_unit(u));
  const hc::View inside(X, space.dim());
  CHECK(model(inside, hc::Outside::raise).size() == inside.rows * model.outputs());
  bool plain = true;
  for (std::size_t axis = 0; axis < space.dim(); ++axis)
    plain = plain && space.domain()[axis].plain() && space.basis(axis) != "periodic";
  if (plain) {
    std::vector<std::int64_t> columns(inside.rows * hc::entries_per_row(space));
    std::vector<double> entries(columns.size());
    hc::embed(space, inside, columns.data(), entries.data());
    for (const std::int64_t column : columns)
      CHECK(static_cast<std::size_t>(column) < space.size());
  }

  X.front() = space.basis(0) == "category" ? hc::unknown_label : -1e308;
  if (space.basis(space.dim() - 1) != "category") X.back() = 1e308;
  if (model.description().averages_missing)
    X[space.dim()] = std::numeric_limits<double>::quiet_NaN();
  try {
    for (const hc::Outside outside : {hc::Outside::nan, hc::Outside::extend}) {
      model({X, space.dim()}, outside);
      if (space.degree() == 1) model.gradient({X, space.dim()}, outside);
    }
    if (hc::has_uncertainty(model)) {
      hc::interval(hc::without_rows(model), {X, space.dim()}, 0.9, hc::Outside::clamp);
      hc::standard_deviation(model, {X, space.dim()}, true, hc::Outside::extend);
      if (!model.transformed()) hc::sobol_intervals(model);
    }
    hc::success_probability(model, {X, space.dim()}, hc::Outside::clamp);
    for (const auto& inputs : {model.description().declared, model.description().observed})
      if (inputs) hc::sample(inputs.value(), 4);
  } catch (const std::domain_error&) {  // NOLINT(bugprone-empty-catch): a value overflowed
  }
  if (model.transformed()) return exercise(model.inner());  // Its own statistics are slow samples.
  hc::integral(model);
  hc::mean(model);
  if (!model.shifts().empty()) return;
  hc::variance(model);
  hc::sobol(model);
  try {
    hc::effect(model, {space.dim() - 1});
    if (space.dim() > 1) hc::effect(model, {1, 0});
  } catch (const std::domain_error&) {  // NOLINT(bugprone-empty-catch): its weights overflowed
  }
}

/// Repairs the length and the checksum, and puts the model to work. False if it is refused.
inline bool try_with_sound_frame(std::string bytes) {
  if (bytes.size() >= hc::detail::header_size + hc::detail::checksum_size) repair(bytes);
  const std::optional<hc::Model> model = parse(bytes);
  if (!model) return false;
  // Version 1 has one stored form for each model. Version 2 may have sections that were skipped.
  const std::string again = hc::to_bytes(*model);
  CHECK(bytes[8] == 1 ? again == bytes : hc::to_bytes(hc::from_bytes(again)) == again);
  exercise(*model);
  return true;
}

}  // namespace test
