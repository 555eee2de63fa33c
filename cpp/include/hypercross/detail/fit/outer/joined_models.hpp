// One model from several on the same axes, whose outputs were fitted to different rows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "../assessment.hpp"
#include "../rows/recast.hpp"

namespace hypercross::detail {

/// A model with an uncertainty, and the numbers that its outputs have in the whole.
struct ModelPart {
  Model model;
  Indices outputs;
};

/// Adds to `all` those of the `rows` that it lacks, and returns the place of each there.
inline Indices places_among(View rows, Vector& all) {
  const auto hash_of = [&](const double* row) {
    return row_hash({{row, 1, rows.cols}, {}, {}, {}, {}, {}, {}}, 0, rows.cols);
  };
  std::multimap<std::uint64_t, std::size_t> unused;
  for (std::size_t i = 0; i * rows.cols < all.size(); ++i)
    unused.emplace(hash_of(&all[i * rows.cols]), i);
  Indices places;
  for (std::size_t i = 0; i < rows.rows; ++i) {
    const auto found = unused.find(hash_of(rows.row(i)));
    places.push_back(found != unused.end() ? found->second : all.size() / rows.cols);
    if (found != unused.end())
      unused.erase(found);
    else
      append(all, entries_of(rows.slice(i, 1)));
  }
  return places;
}

/// A part's output takes the place of an earlier part's. `problem` has all the rows.
inline Model joined_models(const std::vector<ModelPart>& parts, const Problem& problem) {
  constexpr double unseen_noise = 1e100;  // on a row that an output did not have
  const std::size_t width = problem.survey.outputs(), dim = problem.survey.dim();
  std::vector<std::pair<std::size_t, std::size_t>> origins(width);
  BlockList blocks;
  Design design = parts[0].model.uncertainty()->design();
  Description description = parts[0].model.description();
  std::vector<Indices> places;
  for (std::size_t p = 0; p < parts.size(); ++p) {
    const auto& [model, outputs] = parts[p];
    for (std::size_t k = 0; k < outputs.size(); ++k) origins[outputs[k]] = {p, k};
    blocks = united(std::move(blocks), blocks_of(model.space()));
    places.push_back(places_among({model.uncertainty()->design().rows, dim}, design.rows));
    description.samples = std::max(description.samples, model.description().samples);
    for (const Diagnostic& own : model.description().diagnostics)
      if (std::none_of(description.diagnostics.begin(), description.diagnostics.end(),
                       [&](const Diagnostic& other) { return other.code == own.code; }))
        description.diagnostics.push_back(own);
  }
  Space space = with_blocks(parts[0].model.space(), blocks);
  if (parts[0].model.space().domain().learned()) {
    const Target counted{0, 0, 0, largest(problem.survey.sample.sample_weights)};
    space = with_blocks(
        space, blocks, SummaryPass::measure(problem, space, finest_of(space), {counted}).marginals);
  }
  for (const auto member :
       {&Description::rms_error, &Description::deviation, &Description::box_error}) {
    const bool known = std::all_of(origins.begin(), origins.end(), [&](const auto& origin) {
      return !(parts[origin.first].model.description().*member).empty();
    });
    description.*member = generate(known ? width : 0, [&](std::size_t k) {
      return (parts[origins[k].first].model.description().*member)[origins[k].second];
    });
  }
  description.label_errors.clear();
  for (std::size_t k = 0; k < width; ++k)
    for (LabelError each : parts[origins[k].first].model.description().label_errors)
      if (std::exchange(each.output, k) == origins[k].second)
        description.label_errors.push_back(each);
  Vector coefficients = zeros(space.size() * width);
  for (const auto& [model, outputs] : parts) {
    const Buffer<double> own =
        coefficients_of(model.space().blocks(), model.weights(), outputs.size());
    const Vector moved = transfer(model.space(), {own.begin(), own.end()}, space);
    for (std::size_t i = 0; i < moved.size(); ++i)
      coefficients[i / outputs.size() * width + outputs[i % outputs.size()]] = moved[i];
  }
  std::vector<Transform> transforms;
  std::vector<Posterior> posteriors;
  for (const auto& [p, k] : origins) {
    transforms.push_back(parts[p].model.transform_of(k));
    if (auto& prior = posteriors.emplace_back(parts[p].model.uncertainty()->outputs()[k]).prior) {
      const Vector noise =
          std::exchange(prior->noise, Vector(design.rows.size() / dim, unseen_noise));
      for (std::size_t i = 0; i < noise.size(); ++i) prior->noise[places[p][i]] = noise[i];
    }
  }
  const Model model = model_of(space, std::move(coefficients), std::move(description));
  return model.with_transforms(std::move(transforms))
      .with_uncertainty(
          std::make_shared<const Uncertainty>(model, std::move(design), std::move(posteriors)));
}

}  // namespace hypercross::detail
