// How a model changes along each input. That is the scale of its doubt past the box, and between
// the levels of an input that took only a few.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "../../../model.hpp"
#include "../../dense/product.hpp"
#include "../../dense/vectors.hpp"

namespace hypercross::detail {

/// Of shape (stops, rows · outputs): the changes from the first stop, in each output's `units`, as
/// one input of a few rows goes through the `stops`.
inline Matrix swept(const Model& model, View X, std::size_t axis, const Vector& stops,
                    const Vector& units) {
  constexpr std::size_t most_rows = 16;
  const View rows = X.slice(0, std::min(X.rows, most_rows));
  Vector points;
  for (const double stop : stops) {
    append(points, entries_of(rows));
    for (std::size_t i = 1; i <= rows.rows; ++i) points[points.size() - i * X.cols + axis] = stop;
  }
  const Vector values = model({points, X.cols}, Outside::clamp);
  Matrix changes(stops.size(), rows.rows * units.size());
  for (std::size_t i = 0; i < values.size(); ++i)
    changes.data()[i] = (values[i] - values[i % changes.cols()]) / units[i % units.size()];
  return changes;
}

/// For each of so many outputs, the root mean square of its entries.
inline Vector rms_by_output(const Matrix& changes, std::size_t outputs) {
  Vector found(outputs);
  for (std::size_t i = 0; i < changes.size(); ++i)
    found[i % outputs] += square(changes.data()[i]) * real(outputs) / real(changes.size());
  for (double& each : found) each = std::sqrt(each);
  return found;
}

/// For each output, the deviation to add for each width outside the box along an axis.
inline Vector drift_along(const Model& model, View X, std::size_t axis, const Vector& units) {
  constexpr std::size_t steps = 4;
  constexpr double drift_share = 0.5;  // of the change across the box
  constexpr double least_drift = 0.1;  // An input that does nothing inside may act outside.
  const Scale& scale = model.space().domain()[axis];
  if (scale.values().kind != Values::interval) return Vector(units.size());
  const Matrix changes = swept(
      model, X, axis,
      generate(steps + 1,
               [&](std::size_t k) { return scale.low() + scale.width() * (real(k) / steps); }),
      units);
  Matrix slopes(changes.view().from(1, 0));
  add_multiple(-1, changes.data(), slopes.size(), slopes.data());
  Vector found = rms_by_output(slopes, units.size());
  for (double& each : found) each = std::hypot(drift_share * steps * each, least_drift);
  return found;
}

/// The matrix from values at the stops to the errors of interpolating each inner one by a
/// polynomial through so many `neighbours`.
inline Matrix interpolation_errors(const Vector& stops, std::size_t neighbours) {
  constexpr double even_length = 1.4;  // of a row, for even stops; uneven ones would magnify noise
  const std::size_t n = stops.size(), ends = n > 2 ? 1 : 0;
  Matrix matrix(n - 2 * ends, n);
  for (std::size_t i = ends; i < n - ends; ++i) {
    Indices others = ascending_order(generate(
        n, [&](std::size_t j) { return j == i ? infinity : std::abs(real(j) - real(i)); }));
    others.resize(std::min(neighbours, n - 1));
    Vector row(n);
    row[i] = 1;
    for (const std::size_t j : others) {
      row[j] = -1;
      for (const std::size_t k : others)
        if (k != j) row[j] *= (stops[i] - stops[k]) / (stops[j] - stops[k]);
    }
    add_multiple(std::min(even_length / std::sqrt(dot(row, row)), 1.0), row.data(), n,
                 matrix.row(i - ends));
  }
  return matrix;
}

/// For each output, the deviation to add midway between two of an input's `levels`. Leaving out a
/// row says nothing of that, since its level is still there. Leaving out a level does.
inline Vector doubt_between(const Model& model, View X, std::size_t axis, const Vector& levels,
                            const Vector& units) {
  // Midway between levels, the gaps are half as wide as with a level left out. That lowers the
  // error by 2 at a kink, and by 16 where the function is smooth.
  constexpr double closer = 4;
  if (levels.size() < 2) return Vector(units.size());
  const Matrix changes = swept(model, X, axis, levels, units);
  Vector least(units.size(), infinity);
  for (const std::size_t neighbours : {4U, 8U, 16U}) {
    const Vector found =
        rms_by_output(product(interpolation_errors(levels, neighbours), changes), units.size());
    for (std::size_t k = 0; k < least.size(); ++k) least[k] = std::min(least[k], found[k] / closer);
  }
  return least;
}

}  // namespace hypercross::detail
