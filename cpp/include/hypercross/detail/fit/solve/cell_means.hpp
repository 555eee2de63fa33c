// The mean of the rows in each cell of a grid.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "../../basis/block_sets.hpp"
#include "../rows/target.hpp"

namespace hypercross::detail {

/// Rows whose inputs are unit coordinates, with one row for each cell of a `grid` that has any. Its
/// values are their weighted means. The order is a random one, which suits Vecchia's factor.
inline Rows cell_means(const Space& axes, const Block& grid, const Rows& rows) {
  const std::size_t dim = axes.dim();
  std::size_t count = 1;
  for (const auto [axis, level] : grid) count *= axes.blocks().basis(axis).cells(level);
  std::vector<std::uint32_t> slots(count);
  Rows means{rows.X, rows.y, {}, {}, {}, {}, {}};
  Vector points, values;
  for (std::size_t i = 0; i < rows.size(); pace(i++)) {
    if (!(rows.sample_weights[i] > 0)) continue;
    std::size_t cell = 0;
    for (const auto [axis, level] : grid) {
      const std::size_t cells = axes.blocks().basis(axis).cells(level);
      cell = cell * cells + cell_of(rows.X.row(i)[axis], cells);
    }
    if (slots[cell] == 0) {
      means.keys.push_back(hash_key(hash_in(0, real(cell))));
      means.sample_weights.push_back(0);
      values.push_back(0);
      points.resize(points.size() + dim);
      slots[cell] = static_cast<std::uint32_t>(values.size());
    }
    const std::size_t slot = slots[cell] - 1;
    const double share =
        rows.sample_weights[i] / (means.sample_weights[slot] += rows.sample_weights[i]);
    values[slot] += share * (rows.y.data[i] - values[slot]);
    for (std::size_t axis = 0; axis < dim; ++axis)
      points[slot * dim + axis] += share * (rows.X.row(i)[axis] - points[slot * dim + axis]);
  }
  means.own(std::move(points), std::move(values));
  return picked(means, ascending_order(means.keys));
}

/// Rows in the form that cell_means takes: unit coordinates, a target's values, and precisions.
inline Rows unit_rows(const Space& axes, const Target& target, const Rows& rows) {
  Rows unit{rows.X, {nullptr, 0, 1}, target.precisions(rows), {}, {}, {}, {}};
  unit.own(entries_of(unit_points(axes, rows.X)), target.values(rows));
  return unit;
}

/// The cell means of the rows that are not held out, and then the rows that are.
class CellMeansPass final : public Pass {
 public:
  CellMeansPass() = default;
  /// `levels` has one for each axis.
  CellMeansPass(const Space& axes, std::vector<int> levels, Target target, Shuffle shuffle)
      : axes_(axes),
        levels_(std::move(levels)),
        target_(std::move(target)),
        shuffle_(std::move(shuffle)) {}

  std::string_view name() const override { return "cell means"; }
  void fields(Archive& archive) override { archive(axes_, levels_, target_, shuffle_); }

  Partial run(Chunk& chunk) const override {
    const Vector keys = shuffle_.held_out_keys(chunk.rows());
    Rows unit = unit_rows(axes_.value(), target_, chunk.rows());
    for (std::size_t i = 0; i < keys.size(); ++i)
      if (keys[i] >= shuffle_.held_out_key) unit.sample_weights[i] = 0;
    return {{}, {means(unit), shuffle_.choose(chunk.rows(), [&](std::size_t i, double) {
                   return keys[i] >= shuffle_.held_out_key;
                 })}};
  }

  void merge(Partial& total, Partial part) const override {
    total.rows = {means(joined({total.rows[0], part.rows[0]})),
                  joined({total.rows[1], part.rows[1]})};
  }

 private:
  Rows means(const Rows& unit) const {
    return cell_means(axes_.value(), sparse_block(levels_.data(), levels_.size()), unit);
  }

  std::optional<Space> axes_;
  std::vector<int> levels_;
  Target target_;
  Shuffle shuffle_;
};

}  // namespace hypercross::detail
