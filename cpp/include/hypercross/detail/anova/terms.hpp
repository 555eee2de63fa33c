// Sums over a model's blocks: its mean, and the size of each block's part.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "../../model.hpp"
#include "../basis/transform.hpp"
#include "../support/checks.hpp"
#include "../support/memory.hpp"
#include "../support/reduce.hpp"
#include "measure.hpp"

namespace hypercross::detail {

/// A copy of a model's weights, or of those of one shift, block by block in the hierarchical form.
inline Buffer<double> hierarchical_form(const Model& model, std::size_t part = 0) {
  const Blocks& blocks = model.space().blocks();
  if (blocks.has_groups()) return coefficients_of(blocks, model.weights(), model.outputs(), part);
  Buffer<double> values(blocks.size() * model.outputs());
  fill(values.data(), values.size(), model.weights().data() + part * values.size());
  return values;
}

/// The way back, in place.
inline void hierarchical_to_weights(const Blocks& blocks, double* values, std::size_t width) {
  if (blocks.has_groups()) coefficients_to_weights(blocks, values, width);
}

inline std::vector<double> expectation(const Model& model, const Measure& measure) {
  const std::size_t width = model.outputs();
  const std::size_t parts = model.weights().size() / (model.space().size() * width);
  std::vector<double> means(width);
  for (std::size_t part = 0; part < parts; ++part) {
    Buffer<double> values = hierarchical_form(model, part);
    centre(model.space().blocks(), measure, values.data(), width);
    for (std::size_t k = 0; k < width; ++k) means[k] += values[k] / static_cast<double>(parts);
  }
  return means;
}

inline void require_unshifted(const Model& model) {
  require(model.shifts().empty(),
          "a spin-cycled model has a mean and an integral, but no variance, indices or effects; "
          "use a model from Kaczmarz or fit");
}

/// The root mean square of each block's part of the model, of shape (blocks, outputs). The parts
/// are orthogonal, and the first is the mean.
inline std::vector<double> block_norms(const Model& model, const Measure& measure) {
  require_unshifted(model);
  const Blocks& blocks = model.space().blocks();
  const std::size_t width = model.outputs();
  Buffer<double> values = hierarchical_form(model);
  std::vector<double> offset(width), norms(blocks.count() * width);
  std::swap_ranges(offset.begin(), offset.end(), values.begin());  // a large one would cost digits
  orthonormalise(blocks, measure, values.data(), width);
  for (std::size_t k = 0; k < width; ++k) values[k] += offset[k];
  parallel_for(blocks.count(), static_cast<double>(values.size()), [&](std::size_t b, std::size_t) {
    const std::vector<double> own =
        column_norms({values.data() + blocks.offset(b) * width, blocks.size(b), width});
    std::copy(own.begin(), own.end(), norms.data() + b * width);
  });
  return norms;
}

inline std::vector<double> deviation(const std::vector<double>& norms, std::size_t width) {
  return column_norms({norms.data() + width, norms.size() / width - 1, width});
}

}  // namespace hypercross::detail
