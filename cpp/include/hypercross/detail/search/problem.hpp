// A cost to make low under limits, with every output scaled to a range of about 1.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "../../goal.hpp"
#include "../../model.hpp"
#include "../dense/vectors.hpp"
#include "evolution.hpp"
#include "outputs.hpp"

namespace hypercross::detail {

/// It has a column for each objective, turned so that lower is better, and then one for each limit.
class SearchProblem {
 public:
  /// A point keeps this far inside a limit, so that no rounding puts it outside.
  static constexpr double margin = 1e-10;

  struct Column {
    double centre = 0, factor = 1;
    double weight = 0;  ///< in the cost
    double low = -infinity, high = infinity;
  };

  /// The outputs are scaled by their ranges on the `sample`. The cost is the sum of the objectives.
  SearchProblem(const Model& model, const std::vector<Objective>& objectives,
                const std::vector<Limit>& limits, View sample)
      : model_(some_outputs(model, outputs_of(objectives, limits))), columns_(model_.outputs()) {
    const Vector all = model_(sample, Outside::clamp);
    for (std::size_t k = 0; k < width(); ++k) {
      const Vector own = sorted(column_of({all, width()}, k));
      Column& column = columns_[k];
      column.centre = quantile(own, 0.5);
      // The margin must stay above the rounding of the values.
      const double range = std::max(own.back() - own.front(), 1e-4 * std::abs(column.centre));
      column.factor = range > tiny ? 1 / range : 1;
      if (k < objectives.size()) {
        column.factor *= sign_of(objectives[k]);
        column.weight = 1;
        continue;
      }
      const Limit limit = inner_limit(model, limits[k - objectives.size()]);
      column.low = (limit.low - column.centre) * column.factor + margin;
      column.high = (limit.high - column.centre) * column.factor - margin;
      if (column.high - column.low < 4 * margin) {  // An equation is met as nearly as it can be.
        column.low -= 4 * margin;
        column.high += 4 * margin;
      }
    }
  }

  std::size_t width() const { return columns_.size(); }
  const Column& operator[](std::size_t k) const { return columns_[k]; }
  Column& operator[](std::size_t k) { return columns_[k]; }
  bool has_slopes() const { return model_.space().blocks().continuous(); }

  /// Of shape (points, width).
  Vector values(View points) const {
    Vector found = model_(points, Outside::clamp);
    for (std::size_t i = 0; i < found.size(); ++i)
      found[i] = (found[i] - columns_[i % width()].centre) * columns_[i % width()].factor;
    return found;
  }

  /// Of shape (points, dim, width), along the user's inputs.
  Vector slopes(View points) const {
    Vector found = model_.gradient(points, Outside::clamp);
    for (std::size_t i = 0; i < found.size(); ++i) found[i] *= columns_[i % width()].factor;
    return found;
  }

  /// From one row of values.
  Fitness score(const double* row) const {
    Fitness found{0, 0};
    for (std::size_t k = 0; k < width(); ++k) {
      found.first += std::max({columns_[k].low - row[k], row[k] - columns_[k].high, 0.0});
      found.second += columns_[k].weight * row[k];
    }
    return found;
  }

  std::vector<Fitness> scores(View points) const {
    const Vector all = values(points);
    std::vector<Fitness> found;
    for (std::size_t i = 0; i < points.rows; ++i) found.push_back(score(&all[i * width()]));
    return found;
  }

  /// The points together with their scores.
  Population scored(const Vector& points) const {
    return {points, scores({points, model_.space().dim()})};
  }

 private:
  static Indices outputs_of(const std::vector<Objective>& objectives,
                            const std::vector<Limit>& limits) {
    Indices outputs;
    for (const Objective& objective : objectives) outputs.push_back(objective.output);
    for (const Limit& limit : limits) outputs.push_back(limit.output);
    return outputs;
  }

  Model model_;
  std::vector<Column> columns_;
};

}  // namespace hypercross::detail
