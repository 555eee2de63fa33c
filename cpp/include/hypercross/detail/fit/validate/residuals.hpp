// Compares a finished model with all its training rows.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "../rows/target.hpp"

namespace hypercross::detail {

/// In the user's units.
struct TrainingErrors {
  Vector rms_errors;  ///< for each output
  Vector misses;      ///< for each output, the largest at a row that is declared exact
  double outlier_count = 0;
  Rows outliers;  ///< the worst few thousand of them
  Vector scores;  ///< for each of those, its worst residual over the usual one, with its sign
  double squared_scores = 0;  ///< the sum over all the rows
};

class ResidualPass final : public Pass {
 public:
  /// `usual` has each output's usual squared error, in its target's units.
  static TrainingErrors measure(Source& source, const Model& model,
                                const std::vector<Target>& targets, const Vector& usual) {
    const auto pass = std::make_shared<ResidualPass>(model, targets, usual);
    const Partial found = source.fold(pass);
    const std::size_t width = targets.size();
    const double* totals = &found.sums[2 * width];
    return {generate(width,
                     [&](std::size_t k) {
                       return targets[k].deviation * std::sqrt(found.sums[width + k] / totals[0]);
                     }),
            generate(width, [&](std::size_t k) { return targets[k].deviation * found.sums[k]; }),
            totals[1],
            found.rows[0],
            pass->compare(found.rows[0]).second,
            totals[2]};
  }

  ResidualPass() = default;
  ResidualPass(const Model& model, std::vector<Target> targets, Vector usual)
      : model_(model), targets_(std::move(targets)), usual_(std::move(usual)) {}

  std::string_view name() const override { return "residual"; }
  void fields(Archive& archive) override { archive(model_, targets_, usual_); }

  Partial run(Chunk& chunk) const override {
    auto [sums, scores] = compare(chunk.rows());
    return {std::move(sums), {worst(chunk.rows(), scores)}};
  }

  void merge(Partial& total, Partial part) const override {
    for (std::size_t k = 0; k < total.sums.size(); ++k)
      total.sums[k] = k < targets_.size() ? std::max(total.sums[k], part.sums[k])
                                          : total.sums[k] + part.sums[k];
    const Rows both = joined({total.rows[0], part.rows[0]});
    total.rows[0] = worst(both, compare(both).second);
  }

 private:
  // An outlier's residual is so many times the usual one.
  static constexpr double outlying_score = 6;

  // The sums are each output's miss, each one's sum of squares, the mass, the count of outliers and
  // the sum of the squared scores. Then come the rows' scores.
  std::pair<Vector, Vector> compare(const Rows& rows) const {
    const std::size_t width = targets_.size();
    Vector sums(2 * width + 3), scores(rows.size());
    if (rows.size() == 0) return {sums, scores};
    const Vector values = model_.value()(rows.X, Outside::clamp);
    for (std::size_t i = 0; i < rows.size(); pace(i++)) {
      const double weight = rows.sample_weight(i) / targets_[0].weight_unit,
                   noise = rows.noise.empty() ? 0 : rows.noise[i];
      for (std::size_t k = 0; k < width; ++k) {
        const double unit = targets_[k].unit(),
                     residual = (rows.y.row(i)[k] - values[i * width + k]) / unit;
        if (!rows.noise.empty() && noise == 0) sums[k] = std::max(sums[k], std::abs(residual));
        sums[width + k] += weight * square(residual);
        const double score =
            residual / std::sqrt(usual_[k] / std::min(weight, 1.0) + square(noise / unit));
        if (std::abs(score) > std::abs(scores[i])) scores[i] = score;
      }
      sums[2 * width] += weight;
      sums[2 * width + 1] += std::abs(scores[i]) > outlying_score ? rows.copy_count(i) : 0;
      sums[2 * width + 2] += rows.copy_count(i) * square(scores[i]);
    }
    return {sums, scores};
  }

  static Rows worst(const Rows& rows, Vector scores) {
    constexpr std::size_t most = 4096;
    for (double& score : scores)
      score = std::abs(score) > outlying_score ? -std::abs(score) : infinity;
    return picked(rows,
                  least_scores(scores, std::min(most, budget::chunk_values / rows.columns())));
  }

  std::optional<Model> model_;
  std::vector<Target> targets_;
  Vector usual_;
};

/// For each output, the mean squared change from clamping each row to the box of the others.
inline Vector clamping_errors(const Model& model, const Survey& survey,
                              const std::vector<Target>& targets) {
  const Rows& sample = survey.sample;
  Vector errors(targets.size());
  if (survey.repeated()) return errors;
  Matrix clamped(sample.X);
  std::vector<bool> moved(sample.size());
  for (std::size_t axis = 0; axis < survey.dim(); ++axis) {
    const Vector values = sorted(column_of(sample.X, axis));
    if (values.size() < 3 || model.space().domain()[axis].values().kind != Values::interval)
      continue;
    for (std::size_t i = 0; i < sample.size(); ++i)
      if (double& x = clamped(i, axis); x < values[1] || x > values.end()[-2]) {
        x = std::clamp(x, values[1], values.end()[-2]);
        moved[i] = true;
      }
  }
  const Indices rows = indices_where(moved.size(), [&](std::size_t i) { return moved[i]; });
  if (rows.empty()) return errors;
  const Vector before = model({picked(sample.X, rows), survey.dim()}, Outside::clamp),
               after = model({picked(View(clamped), rows), survey.dim()}, Outside::clamp);
  const double mass = sum(sample.sample_weights);
  for (std::size_t i = 0; i < before.size(); ++i) {
    const std::size_t k = i % targets.size();
    errors[k] += sample.sample_weights[rows[i / targets.size()]] / mass *
                 square((before[i] - after[i]) / targets[k].unit());
  }
  return errors;
}

}  // namespace hypercross::detail
