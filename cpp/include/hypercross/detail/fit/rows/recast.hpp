// The maps from the user's rows to those on which an expansion is fitted.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "../../../model.hpp"
#include "../../support/warp.hpp"
#include "mapped.hpp"
#include "shuffle.hpp"

namespace hypercross::detail {

/// Takes the inputs to their inner coordinates.
struct InnerInputs {
  static constexpr std::string_view name = "inner inputs";

  std::vector<Warp> warps;  ///< one for each input

  void fields(Archive& archive) { archive(warps); }

  Rows operator()(Rows rows) const {
    Vector inputs = entries_of(rows.X);
    for (std::size_t i = 0; i < inputs.size(); pace(i++))
      inputs[i] = warps[i % warps.size()].inner(inputs[i]);
    rows.own(std::move(inputs), entries_of(rows.y));
    return rows;
  }
};

/// The inner value for y, along the warp's tangent where it has the value `centre`.
struct Linearised {
  double value, slope;

  Linearised(const Warp& warp, double y, double centre)
      : value(warp.inner(centre)), slope(warp.slope(value)) {
    value += (y - centre) / slope;
  }
};

/// Takes the outputs to the values of the expansion. Each row keeps its key, so that fits with and
/// without a transform hold out the same rows.
struct InnerOutputs {
  static constexpr std::string_view name = "inner outputs";

  Shuffle shuffle;
  /// One for each output. With several, none may change a known noise.
  std::vector<Warp> warps;
  /// If the noise of a single output is added after its warp: a model, about whose values the warp
  /// is linearised. A row then counts by the square of the warp's slope, over `unit`.
  std::optional<Model> centres{};
  double unit = 1;

  void fields(Archive& archive) { archive(shuffle, warps, centres, unit); }

  Rows operator()(Rows rows) const {
    rows.keys = shuffle.keys(rows);
    Vector outputs = entries_of(rows.y);
    const Vector about = centres ? centres.value()(rows.X, Outside::clamp) : outputs;
    if (centres) rows = magnified(std::move(rows), 1);
    for (std::size_t i = 0; i < outputs.size(); pace(i++)) {
      const Linearised row(warps[i % warps.size()], outputs[i], about[i]);
      outputs[i] = row.value;
      if (centres) rows.sample_weights[i] *= square(row.slope / unit);
      if (!rows.noise.empty() && warps.size() == 1) rows.noise[i] /= row.slope;
    }
    rows.own(entries_of(rows.X), std::move(outputs));
    return rows;
  }

  /// The way back for one output. Only the values and the weights are restored, and only that
  /// output is kept.
  Rows undone(Rows rows, std::size_t output) const {
    const Warp& warp = warps[output];
    Vector values = column_of(rows.y, output);
    const Vector about = centres ? centres.value()(rows.X, Outside::clamp) : Vector();
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (about.empty()) {
        values[i] = warp.outer(values[i]);
        continue;
      }
      const Linearised row(warp, about[i], about[i]);
      values[i] = about[i] + row.slope * (values[i] - row.value);
      rows.sample_weights[i] /= square(row.slope / unit);
    }
    rows.y.cols = 1;
    rows.own(entries_of(rows.X), std::move(values));
    return rows;
  }
};

/// Tells a row from all others with other values.
inline std::uint64_t row_hash(const Rows& rows, std::size_t i, std::size_t columns) {
  std::uint64_t state = 0;
  for (std::size_t c = 0; c < columns; ++c) state = hash_in(state, rows.at(i, c));
  return state;
}

inline bool has_gap(const double* values, std::size_t count) {
  return std::any_of(values, values + count, [](double value) { return std::isnan(value); });
}

/// Some rows, each known by the hash of its inputs and of those outputs with which it was found.
class RowSet {
 public:
  RowSet() = default;
  RowSet(const Rows& rows, const Indices& outputs) { add(rows, outputs); }

  void fields(Archive& archive) { archive(parts_); }

  /// The rows have only these `outputs` of all.
  void add(const Rows& rows, const Indices& outputs) {
    if (rows.size() == 0) return;
    std::vector<std::uint64_t> hashes;
    for (std::size_t i = 0; i < rows.size(); ++i)
      hashes.push_back(row_hash(rows, i, rows.columns()));
    std::sort(hashes.begin(), hashes.end());
    parts_.emplace_back(outputs, std::move(hashes));
  }

  std::size_t size() const {
    return whole(sum_of(parts_.size(), [&](auto p) { return real(parts_[p].second.size()); }));
  }

  /// For rows that have all the outputs.
  bool contains(const Rows& rows, std::size_t i) const {
    return std::any_of(parts_.begin(), parts_.end(), [&](const auto& part) {
      std::uint64_t hash = row_hash(rows, i, rows.X.cols);
      for (const std::size_t k : part.first) hash = hash_in(hash, rows.y.row(i)[k]);
      return std::binary_search(part.second.begin(), part.second.end(), hash);
    });
  }

 private:
  std::vector<std::pair<Indices, std::vector<std::uint64_t>>> parts_;
};

/// Keeps some outputs, and the rows that have all of them and are not set aside.
struct Selection {
  static constexpr std::string_view name = "selection";

  Indices outputs;
  RowSet aside{};

  void fields(Archive& archive) { archive(outputs, aside); }

  Rows operator()(const Rows& all) const {
    Rows rows = rows_where(all, [&](std::size_t i) {
      return std::none_of(outputs.begin(), outputs.end(),
                          [&](std::size_t k) { return std::isnan(all.y.row(i)[k]); }) &&
             !aside.contains(all, i);
    });
    Vector values = generate(rows.size() * outputs.size(), [&](std::size_t i) {
      return rows.y.row(i / outputs.size())[outputs[i % outputs.size()]];
    });
    rows.y.cols = outputs.size();
    rows.own(entries_of(rows.X), std::move(values));
    return rows;
  }
};

/// Gives each row the one output 1 if it has all its values, and -1 if it lacks any. A row that
/// was set aside is neither a success nor a failure, and is left out.
struct Successes {
  static constexpr std::string_view name = "successes";

  RowSet aside{};

  void fields(Archive& archive) { archive(aside); }

  Rows operator()(const Rows& all) const {
    Rows rows = rows_where(all, [&](std::size_t i) { return !aside.contains(all, i); });
    Vector signs = generate(
        rows.size(), [&](std::size_t i) { return has_gap(rows.y.row(i), rows.y.cols) ? -1 : 1; });
    rows.y.cols = 1;
    rows.noise.clear();
    rows.own(entries_of(rows.X), std::move(signs));
    return rows;
  }
};

}  // namespace hypercross::detail
