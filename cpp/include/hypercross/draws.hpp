// Functions that could have given a model's training rows. docs/propagate.md has the method.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "detail/posterior/error_shapes.hpp"
#include "detail/support/random.hpp"
#include "model.hpp"
#include "uncertainty.hpp"
#include "view.hpp"

namespace hypercross {

/// Joint draws of the function at some points, of shape (count, points.rows, outputs). They have no
/// noise, and scatter by standard_deviation(model, points, false). A seed gives the same functions
/// whatever the points and the count. Throws as standard_deviation does.
inline std::vector<double> draws(const Model& model, View points, std::size_t count,
                                 std::uint64_t seed = 0, Outside outside = Outside::automatic) {
  using namespace detail;
  const InnerAnswers answers(model, points, false, outside);
  const std::size_t width = model.outputs(), size = answers.values.size();
  require_at_most(count, Vector().max_size() / std::max<std::size_t>(size, 1), "draws");
  Vector found = zeros(count * size);
  if (found.empty()) return found;
  const Vector inner = model.space().domain().to_inner(points);
  const OutputCorrelation correlation(model, index_range(0, width));
  const Matrix& shared = correlation.shared();
  std::size_t most_shapes = 0;
  for (const Posterior& posterior : uncertainty_of(model).outputs())
    most_shapes = std::max(most_shapes, posterior.draws.outputs());

  // For each output, how much of each shape each draw has.
  std::vector<Matrix> amounts(width, Matrix(count, most_shapes));
  Random random(seed);
  for (std::size_t c = 0; c < count; checkpoint(), ++c) {
    const Vector common =
        generate(shared.cols() * most_shapes, [&](std::size_t) { return random.normal(); });
    for (std::size_t k = 0; k < width; ++k) {
      const double own =
          std::sqrt(std::max(1 - dot(shared.row(k), shared.row(k), shared.cols()), 0.0));
      double* const row = amounts[k].row(c);
      for (std::size_t s = 0; s < most_shapes; ++s) row[s] = own * random.normal();
      for (std::size_t r = 0; r < shared.cols(); ++r)
        add_multiple(shared(k, r), &common[r * most_shapes], most_shapes, row);
    }
  }
  constexpr std::size_t batch = 4096;
  for (std::size_t k = 0; k < width; ++k)
    for (std::size_t first = 0; first < points.rows; first += batch) {
      const Matrix shapes = error_shapes(
          model, k, View(inner, points.cols).slice(first, std::min(batch, points.rows - first)));
      const Matrix errors =
          product_transposed(amounts[k].view().part(0, 0, count, shapes.cols()), shapes);
      for (std::size_t c = 0; c < count; ++c)
        for (std::size_t i = 0; i < shapes.rows(); ++i) {
          const std::size_t at = (first + i) * width + k;
          found[c * size + at] = answers.values[at] + answers.deviations[at] * errors(c, i);
        }
    }
  model.apply_transforms(count * points.rows, found.data());
  return found;
}

}  // namespace hypercross
