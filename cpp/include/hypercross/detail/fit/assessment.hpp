// Gives an assembled model its uncertainty, its error over the box, and its diagnostics.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "../../uncertainty.hpp"
#include "assembly.hpp"
#include "validate/design.hpp"
#include "validate/sweeps.hpp"

namespace hypercross::detail {

struct Assessed {
  Model model;
  /// For each output, the residuals of its unseen rows over their calibrated deviations.
  std::vector<Vector> scores;
};

/// It keeps references to its arguments.
class Assessment {
 public:
  static Assessed finish(const Solved& solved, const Assembled& assembled, const FitPlan& plan) {
    return Assessment(solved, assembled).run(plan);
  }

 private:
  Assessment(const Solved& solved, const Assembled& assembled)
      : solved_(solved),
        assembled_(assembled),
        model_(assembled.model),
        width_(model_.outputs()),
        review_(solved.survey, model_.space()),
        keeping_{solved.survey, model_.space(), model_.space().domain().learned(), solved.margin,
                 budget::draw_limit(solved.survey.distinct(), model_.space().size(), width_)},
        units_(generate(width_, [&](std::size_t k) { return solved.targets[k].unit(); })) {
    const View X = solved.survey.sample.X;
    for (std::size_t axis = 0; axis < X.cols; ++axis) {
      drifts_.push_back(drift_along(model_, X, axis, units_));
      between_.push_back(doubt_between(model_, X, axis, review_.levels(axis), units_));
    }
  }

  Assessed run(const FitPlan& plan) const {
    constexpr double rounding = 1e-9;  // of an output's deviation
    std::vector<Vector> scores(width_);
    std::vector<Posterior> outputs = posteriors(scores);
    const Design design = review_.stored();
    Description description = model_.description();
    Vector between(between_.size());
    double growth = 1;
    if (!description.rms_error.empty()) {
      description.box_error = box_errors(design, outputs);
      for (std::size_t k = 0; k < width_; ++k) {
        const double least = std::max(error(k), rounding);
        for (std::size_t axis = 0; axis < between.size(); ++axis)
          between[axis] = std::max(between[axis], between_[axis][k] / least);
        growth = std::max(growth, description.box_error[k] / units_[k] / least);
        description.box_error[k] =
            std::max(description.box_error[k], assembled_.training.rms_errors[k]);
      }
    }
    description.diagnostics = solver_diagnostics(plan);
    // Nothing lies between the values that an input is declared to have.
    for (const Diagnostic& found : review_.diagnostics(between, growth))
      if (found.inputs.empty() || !plan.declared ||
          !plan.declared.value()[found.inputs[0]].discrete())
        description.diagnostics.push_back(found);
    const Model model = model_.described(std::move(description));
    return {model.with_uncertainty(
                std::make_shared<const Uncertainty>(model, design, std::move(outputs))),
            std::move(scores)};
  }

  // On new rows inside the box, in the target's units.
  double error(std::size_t k) const {
    return std::sqrt(solved_.solutions[k].squared_error.value_or(0));
  }

  std::vector<Posterior> posteriors(std::vector<Vector>& scores) const {
    std::map<const SolverPosterior*, RawPosterior> kept;  // Outputs may share one.
    for (const Solution& solution : solved_.solutions)
      if (kept.count(solution.posterior.get()) == 0)
        kept.emplace(
            solution.posterior.get(),
            solution.posterior
                ? solution.posterior->keep(keeping_, solution)
                : RawPosterior{{},
                               Draws{with_blocks(model_.space(), {Block()}), {0}}.kept(keeping_)});
    std::vector<std::optional<Posterior>> made(width_);
    parallel_for(width_, 1e5 * real(width_), [&](std::size_t k, std::size_t) {
      made[k] = calibrated(k, kept.at(solved_.solutions[k].posterior.get()), scores[k]);
    });
    std::vector<Posterior> all;
    for (std::optional<Posterior>& each : made) all.push_back(std::move(each.value()));
    return all;
  }

  Posterior calibrated(std::size_t k, const RawPosterior& raw, Vector& scores) const {
    const Target& target = solved_.targets[k];
    const double factor = std::sqrt(solved_.solutions[k].posterior_scale);
    Calibration found = calibrate(keeping_, target, solved_.solutions[k], raw);
    scores = std::move(found.scores);
    // A region's offset is only a mean, and its rows may scatter widely about it.
    constexpr double wide = 4;  // times the usual squared error
    for (std::size_t r = 0; r < solved_.regions.size() && target.deviation > 0; ++r)
      if (const double ratio =
              assembled_.scatter[r][k] / (square(target.deviation * error(k)) + tiny);
          ratio > wide)
        add_function(indicator(solved_.regions[r], found.logarithms.first, assembled_.region_rows),
                     Vector(2, std::log(ratio)), found.logarithms);
    const auto own = [&](const std::vector<Vector>& by_axis) {
      return generate(by_axis.size(), [&](std::size_t axis) { return by_axis[axis][k] / factor; });
    };
    return {factor * target.deviation,
            raw.prior,
            raw.draws,
            raw.rest,
            raw.floor,
            model_of(found.logarithms.first, std::move(found.logarithms.second)),
            own(drifts_),
            own(between_),
            std::move(found.quantiles),
            std::move(found.pairs)};
  }

  // Among the outputs that share a posterior, that of the largest error stands for the others.
  Vector box_errors(const Design& design, const std::vector<Posterior>& outputs) const {
    std::map<const SolverPosterior*, std::size_t> places;
    Indices chosen;
    for (const std::size_t k :
         descending_order(generate(width_, [&](std::size_t j) { return error(j); })))
      if (places.emplace(solved_.solutions[k].posterior.get(), chosen.size()).second)
        chosen.push_back(k);
    Description description;
    description.outside = model_.description().outside;
    description.margin = solved_.margin;
    Model some = model_;
    if (width_ > 1)
      some = Model(
          model_.space(),
          generate(
              model_.space().size() * chosen.size(),
              [&](std::size_t i) {
                return model_.weights()[i / chosen.size() * width_ + chosen[i % chosen.size()]];
              }),
          description);
    const Vector squares =
        squared_box_errors(some.with_uncertainty(std::make_shared<const Uncertainty>(
                               some, design, picked(outputs, chosen))),
                           chosen);
    return generate(width_, [&](std::size_t k) {
      const std::size_t place = places.at(solved_.solutions[k].posterior.get());
      return solved_.targets[k].deviation * std::sqrt(squares[place]) *
             (error(chosen[place]) > 0 ? error(k) / error(chosen[place]) : 1);
    });
  }

  // For a model of the `chosen` outputs, in the targets' units.
  Vector squared_box_errors(const Model& some, const Indices& chosen) const {
    constexpr double exact_rows =
        2000;  // With more, another factorisation would be a fair part of the fit.
    const Survey& survey = solved_.survey;
    const auto variances = [&](const Model& model, View X) {
      const Vector deviations = standard_deviation(model, X);
      return generate(chosen.size(), [&](std::size_t c) {
        return mean_square(
            scaled(column_of({deviations, chosen.size()}, c), 1 / units_[chosen[c]]));
      });
    };
    // With few rows the corners hold most of the error, so more points are needed.
    const Matrix points = review_.box_sample(
        whole(std::clamp(2e5 / survey.distinct() / std::sqrt(real(chosen.size())), 300.0, 3000.0)));
    if (survey.distinct() <= exact_rows) return variances(some, points);
    const Model rough = without_rows(some);
    const Vector growth = minus(
        variances(rough, points),
        variances(rough, survey.sample.X.slice(0, std::min(points.rows(), survey.sample.size()))));
    return generate(chosen.size(), [&](std::size_t c) {
      return square(error(chosen[c])) + std::max(growth[c], 0.0);
    });
  }

  std::vector<Diagnostic> solver_diagnostics(const FitPlan& plan) const {
    using Code = Diagnostic::Code;
    constexpr double rounding = 1e-14;
    std::vector<Diagnostic> found;
    if (!std::all_of(solved_.solutions.begin(), solved_.solutions.end(),
                     [](const Solution& solution) { return solution.converged; }))
      found.push_back({Code::not_converged});
    std::size_t unused = 0;
    for (const Solution& solution : solved_.solutions)
      unused = std::max(unused, solution.unused_slopes);
    if (unused > 0) found.push_back({Code::unused_gradients, {}, {}, real(unused)});
    double worst = 0;
    for (std::size_t k = 0; k < width_; ++k) {
      const double miss = assembled_.training.misses[k];
      if (miss > rounding * std::abs(solved_.targets[k].centre) +
                     exact_tolerance * model_.description().deviation[k])
        worst = std::max(worst, miss);
    }
    if (worst > 0)
      found.push_back(
          {plan.space ? Code::small_space
                      : (solved_.survey.few_rows() ? Code::rough_samples : Code::many_exact_rows),
           {},
           {},
           worst});
    return found;
  }

  const Solved& solved_;
  const Assembled& assembled_;
  const Model& model_;
  std::size_t width_;
  DesignReview review_;
  Keeping keeping_;
  Vector units_;
  std::vector<Vector> drifts_, between_;  // for each input and output
};

}  // namespace hypercross::detail
