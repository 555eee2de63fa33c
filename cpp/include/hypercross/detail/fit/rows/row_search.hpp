// The passes that find particular rows: those that lack outputs, those that a model misses, and the
// numbers that the user knows them by.
#pragma once

#include <cmath>
#include <cstddef>
#include <optional>
#include <string_view>
#include <utility>

#include "../../../model.hpp"
#include "recast.hpp"
#include "source.hpp"

namespace hypercross::detail {

/// Its sums are, for each output, the count of the rows that lack it and then a checksum of those
/// rows; and last the count of the rows that lack any.
class GapPass final : public Pass {
 public:
  std::string_view name() const override { return "gap"; }
  void fields(Archive& /*archive*/) override {}

  Partial run(Chunk& chunk) const override {
    constexpr int spare_bits = 44;  // The sum of a billion checksums is then exact.
    const Rows& rows = chunk.rows();
    Vector sums(2 * rows.y.cols + 1);
    for (std::size_t i = 0; i < rows.size(); pace(i++)) {
      if (!has_gap(rows.y.row(i), rows.y.cols)) continue;
      const double checksum = real(row_hash(rows, i, rows.columns()) >> spare_bits);
      for (std::size_t k = 0; k < rows.y.cols; ++k)
        if (std::isnan(rows.y.row(i)[k])) {
          ++sums[2 * k];
          sums[2 * k + 1] += checksum;
        }
      ++sums.back();
    }
    return {sums};
  }
};

/// The rows that a model misses by more than a limit on some output, before that output's
/// transform.
class MissedRowsPass final : public Pass {
 public:
  MissedRowsPass() = default;
  /// The limits widen for a row of less than the usual weight. It stops at about `most_values`.
  MissedRowsPass(const Model& model, Vector limits, double weight_unit, double most_values)
      : model_(model.with_uncertainty(nullptr)),
        limits_(std::move(limits)),
        weight_unit_(weight_unit),
        most_values_(most_values) {}

  std::string_view name() const override { return "missed rows"; }
  void fields(Archive& archive) override { archive(model_, limits_, weight_unit_, most_values_); }

  Partial run(Chunk& chunk) const override {
    const Rows& rows = chunk.rows();
    const Model& model = model_.value();
    const Vector values = model.inner()(rows.X, Outside::clamp);
    return {{}, {rows_where(rows, [&](std::size_t i) {
              const double doubt =
                  1 / std::sqrt(std::min(rows.sample_weight(i) / weight_unit_, 1.0));
              for (std::size_t k = 0; k < limits_.size(); ++k)
                if (std::abs(model.transform_of(k).warp.inner(rows.y.row(i)[k]) -
                             values[i * limits_.size() + k]) > doubt * limits_[k])
                  return true;
              return false;
            })}};
  }

  void merge(Partial& total, Partial part) const override {
    const auto size = [&](std::size_t p) { return real(total.rows[p].X.size()); };
    if (sum_of(total.rows.size(), size) < most_values_) append(total.rows, part.rows);
  }

 private:
  std::optional<Model> model_;
  Vector limits_;
  double weight_unit_ = 1, most_values_ = 0;
};

/// On the user's own source. Its sums are the count of the user's rows, and then the numbers of
/// those in a RowSet. It relies on chunks being merged in their order.
class RowNumberPass final : public Pass {
 public:
  RowNumberPass() = default;
  RowNumberPass(InnerInputs inputs, RowSet wanted)
      : inputs_(std::move(inputs)), wanted_(std::move(wanted)) {}

  std::string_view name() const override { return "row number"; }
  void fields(Archive& archive) override { archive(inputs_, wanted_); }

  Partial run(Chunk& chunk) const override {
    const Rows rows = inputs_(chunk.rows());
    Vector sums{real(rows.size() + rows.dropped.size())};
    for (std::size_t i = 0, before = 0; i < rows.size(); pace(i++)) {
      while (before < rows.dropped.size() && rows.dropped[before] <= i + before) ++before;
      if (wanted_.contains(rows, i)) sums.push_back(real(i + before));
    }
    return {sums};
  }

  void merge(Partial& total, Partial part) const override {
    for (std::size_t i = 1; i < part.sums.size(); ++i)
      total.sums.push_back(total.sums[0] + part.sums[i]);
    total.sums[0] += part.sums[0];
  }

 private:
  InnerInputs inputs_;
  RowSet wanted_;
};

}  // namespace hypercross::detail
