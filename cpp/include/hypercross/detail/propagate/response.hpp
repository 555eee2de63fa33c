// One output under some uncertain inputs, and the other functions that the runs allow.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "../../inputs.hpp"
#include "../../model.hpp"
#include "../../uncertainty.hpp"
#include "../anova/own_inputs.hpp"
#include "../posterior/error_shapes.hpp"
#include "../sampling/even_points.hpp"
#include "../sampling/point_map.hpp"

namespace hypercross::detail {

/// A distribution's tails pass any box, so the model goes on past it unless it was told to clamp.
inline Outside outside_for_tails(const Model& model) {
  return model.description().outside == Outside::clamp ? Outside::clamp : Outside::extend;
}

/// One output with all that is known of it. Its statistics refer to the `inputs`, if any are given.
inline Model output_under(const Model& model, std::size_t k, const std::optional<Inputs>& inputs) {
  require(k < model.outputs(), "the output must be below the number of outputs");
  Description description = model.description();
  description.outside = outside_for_tails(model);
  if (inputs.has_value()) description.declared = inputs;
  if (model.outputs() == 1) return model.described(std::move(description));
  const auto keep_one = [&](auto& list) {
    if (!list.empty()) list = picked(list, {k});
  };
  description.label_errors.clear();
  keep_one(description.outputs);
  keep_one(description.rms_error);
  keep_one(description.deviation);
  keep_one(description.box_error);
  Model one(model.space(), column_of({model.weights(), model.outputs()}, k), std::move(description),
            model.shifts());
  if (model.transformed()) one = one.with_transforms({model.transform_of(k)});
  if (!has_uncertainty(model)) return one;
  const Uncertainty& all = uncertainty_of(model);
  return one.with_uncertainty(std::make_shared<const Uncertainty>(
      one, all.design(), std::vector<Posterior>{all.outputs()[k]}));
}

/// So many even points of the standard normal distribution, from `first` on.
inline Vector even_scores(const EvenPoints& points, std::size_t first, std::size_t count) {
  Vector scores = points.take(first, count);
  for (double& score : scores) score = quick_normal_quantile(score);
  return scores;
}

/// What the runs leave open at some points.
struct Doubts {
  Vector values, deviations;
  /// A row for each point. The product of two is the covariance of the errors at those points.
  Matrix errors;
};

/// Points are in the user's units, and values are those before the output's transform, which keeps
/// their order. It is immutable.
class Response {
 public:
  /// The model is from output_under, and the points follow the `inputs`.
  Response(Model model, Inputs inputs)
      : model_(std::move(model)), inner_(model_.inner()), map_(std::move(inputs)) {
    if (!has_uncertainty(model_)) return;
    find_reach();
    if (uncertainty_of(model_).design().rows.size() > most_exact_rows * dim())
      inner_ = without_rows(inner_);
  }

  const Model& model() const { return model_; }
  const Inputs& inputs() const { return map_.inputs(); }
  const Warp& warp() const { return model_.transform_of(0).warp; }
  std::size_t dim() const { return map_.dim(); }
  bool doubted() const { return has_uncertainty(model_); }

  /// Of a value at some scores, in nanoseconds.
  double cost() const {
    constexpr double per_input = 80;
    return inner_.evaluator().op()->point_cost() + per_input * real(dim());
  }

  Vector points(const Vector& scores) const { return map_.at_scores({scores, dim()}); }

  Vector values(const Vector& points) const { return inner_({to_inner(points), dim()}); }

  /// Of the errors of those `values`, with the noise if they are `noisy`. The model must be
  /// doubted.
  Vector deviations(const Vector& points, const Vector& values, bool noisy) const {
    Vector found = standard_deviation(inner_, {to_inner(points), dim()}, noisy);
    for (std::size_t i = 0; i < found.size(); ++i)
      found[i] = std::hypot(found[i], extrapolation(values[i]));
    return found;
  }

  /// The deviation of what the fit took for noise, at points that have these `doubts`.
  Vector noise(const Vector& points, const Doubts& doubts) const {
    const Vector total = deviations(points, doubts.values, true);
    return generate(total.size(), [&](std::size_t i) {
      const double own = doubts.deviations[i];
      return std::sqrt(std::max(total[i] - own, 0.0)) * std::sqrt(total[i] + own);
    });
  }

  /// The model must be doubted.
  Doubts doubts(const Vector& points) const {
    const Vector inner = to_inner(points);
    InnerAnswers answers(inner_, {inner, dim()}, false, Outside::automatic);
    const Matrix shapes = error_shapes(inner_, 0, {inner, dim()});
    const std::size_t count = shapes.cols();
    Doubts found{std::move(answers.values), std::move(answers.deviations),
                 Matrix(shapes.rows(), count + 1)};
    for (std::size_t i = 0; i < shapes.rows(); ++i) {
      add_multiple(found.deviations[i], shapes.row(i), count, found.errors.row(i));
      found.errors(i, count) = extrapolation(found.values[i]);
      found.deviations[i] = std::hypot(found.deviations[i], found.errors(i, count));
    }
    return found;
  }

  /// The values of some functions that the runs allow, with a row for each function. The first is
  /// the model's own, and the others lie on either side of it in pairs.
  static Matrix alternatives(const Doubts& doubts) {
    const std::size_t count = doubts.errors.cols() - 1;
    Matrix found = Matrix::uninitialised(2 * count + 1, doubts.values.size());
    std::copy(doubts.values.begin(), doubts.values.end(), found.row(0));
    for (std::size_t s = 0; s < count; ++s) {
      // The posterior's draws are in no order, so these scores are independent of them.
      const double score = normal_quantile((real(s) + 0.5) / real(count));
      for (std::size_t i = 0; i < found.cols(); ++i) {
        const double error =
            std::sqrt(real(count)) * doubts.errors(i, s) + score * doubts.errors(i, count);
        found(2 * s + 1, i) = doubts.values[i] + error;
        found(2 * s + 2, i) = doubts.values[i] - error;
      }
    }
    return found;
  }

  /// Whether a value lies well outside the range that the runs have on input j. The model must be
  /// doubted.
  bool beyond_runs(std::size_t j, double value) const {
    constexpr double gap = 0.1;  // of the range
    const Scale& scale = model_.space().domain()[j];
    const auto [low, high] = ranges_[j];
    const double x = scale.to_inner(value);
    return scale.values().kind == Values::interval &&
           std::max(low - x, x - high) > gap * (high - low) + scale.inner().slack();
  }

 private:
  // With more, the exact deviations at thousands of points would take most of the time.
  static constexpr std::size_t most_exact_rows = 400;
  // No run can show that a function keeps its form beyond all the runs. So whatever part of a value
  // lies past their outputs has a deviation of this share, however well the model fits them.
  static constexpr double trust_past_runs = 0.1;

  // It is signed, so that a function which is steeper on one side is steeper on the other too.
  double extrapolation(double value) const {
    return trust_past_runs * (value - std::clamp(value, lowest_, highest_));
  }

  // A value that a logarithmic scale cannot take would otherwise lie hundreds of widths away.
  Vector to_inner(const Vector& points) const {
    constexpr double farthest = 3;  // in widths of the box
    const Domain& domain = model_.space().domain();
    if (!domain.warped()) return points;
    Vector inner = domain.to_inner({points, dim()});
    for (std::size_t j = 0; j < dim(); ++j) {
      if (domain[j].warp() == nullptr) continue;
      const Scale& scale = domain[j].inner();
      const double room = farthest * scale.width();
      for (std::size_t i = j; i < inner.size(); i += dim())
        inner[i] = std::clamp(inner[i], scale.low() - room, scale.high() + room);
    }
    return inner;
  }

  // Where the model keeps no rows, as many points like them stand in.
  void find_reach() {
    constexpr std::size_t most_points = 1 << 15;
    const Design& design = uncertainty_of(model_).design();
    Vector rows = design.rows;
    if (rows.empty()) {
      const std::size_t count = std::clamp<std::size_t>(model_.description().samples, 2,
                                                        std::min(most_points, (1 << 22) / dim()));
      Random random(0);
      rows = EvenPoints(dim(), random).take(0, count);
      for (std::size_t j = 0; j < dim(); ++j) {
        const Input input = empirical_input(column_of({design.quantiles, dim()}, j));
        for (std::size_t i = j; i < rows.size(); i += dim()) rows[i] = input.at_share(rows[i]);
      }
    }
    const Vector values = sorted(inner_({rows, dim()}));
    lowest_ = values.front();
    highest_ = values.back();
    for (std::size_t j = 0; j < dim(); ++j) {
      const Scale& scale = inner_.space().domain()[j];
      const Vector own = sorted(column_of({rows, dim()}, j));
      const bool boxed = own.empty() || (design.rows.empty() && inner_.space().domain().learned());
      ranges_.emplace_back(boxed ? scale.low() : own.front(), boxed ? scale.high() : own.back());
    }
  }

  Model model_, inner_;
  PointMap map_;
  double lowest_ = -infinity, highest_ = infinity;  // of the runs' values
  Bounds ranges_;                                   // of the runs' inner coordinates
};

}  // namespace hypercross::detail
