// Chooses each output's transform. docs/transforms.md has the method.
//
// A quick trial on a few hundred rows proposes one: first the logarithm, and then a learned
// function. A whole fit with it must then have the lower errors on unseen rows, in the output's own
// units.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "../prior/warp_reading.hpp"
#include "transformed.hpp"

namespace hypercross::detail {

/// Two fits' errors on the same rows. Each figure is the logarithm of a ratio of squared errors.
struct Comparison {
  double mean = infinity, doubt = 0;  ///< of the mean squares, and the standard error of that
  double typical = 0;                 ///< of the geometric means

  Comparison() = default;
  Comparison(const HeldOut& challenger, const HeldOut& incumbent) {
    const std::pair<Vector, Vector> squares = paired_squares(challenger, incumbent);
    const Vector &ours = squares.first, &theirs = squares.second;
    if (ours.size() < least_rows || !std::isfinite(sum(ours))) return;
    std::tie(mean, doubt) = log_ratio_of_sums(ours, theirs);
    typical = mean_of(ours.size(), [&](std::size_t i) { return std::log(ours[i] / theirs[i]); });
  }

  /// Where an output spans decades, a few of its highest rows decide the mean squares by chance.
  bool far_better() const {
    constexpr double times = 2.5, hardly_worse = 0.3;
    return typical < -2 * std::log(times) && mean < std::min(doubt, hardly_worse);
  }

  bool better(double allowance = 1) const {
    return mean + doubt + std::log(allowance) < 0 || far_better();
  }

  static constexpr std::size_t least_rows = 8;
};

/// 1 if all of an output's values are positive, -1 if all are negative, and otherwise 0.
inline int common_sign(const Survey& survey, std::size_t k) {
  return survey.low[survey.dim() + k] > 0 ? 1 : (survey.high[survey.dim() + k] < 0 ? -1 : 0);
}

/// It keeps references to its arguments.
class TransformChoice {
 public:
  TransformChoice(Source& source, const Survey& survey, const FitPlan& plan)
      : source_(source),
        survey_(survey),
        plan_(plan),
        targets_(make_targets(survey)),
        rows_(first_rows(survey.sample, budget::first_search_rows)),
        allowances_(targets_.size(), 1.0),
        best_(source, survey, plan, demanded()) {
    const Indices free = indices_where(targets_.size(), [&](std::size_t k) {
      return asked(k) == FitTransform::automatic && leaves_room(k);
    });
    constexpr double some_noise = 0.02, mostly_noise = 0.5;  // shares of the squared error
    const double noise = free.empty() ? 0 : noise_share();
    std::vector<Proposal> logs, learned;
    for (const std::size_t k : free)
      if (common_sign(survey, k) != 0 && (!best_.solution(k).sketch || logarithm_trial(k).mean < 0))
        logs.push_back({k, {common_sign(survey, k)}});
    attempt(logs);
    const bool noise_after = noise > some_noise && best_.warps()[0].identity();
    for (const std::size_t k : free)
      if (best_.solution(k).sketch && leaves_room(k) && !(noise_after && noise > mostly_noise))
        if (const std::optional<Trial> found = learned_trial(k, best_, false))
          if (is_hopeful(k, found.value()))
            learned.push_back({k, found.value().warp, learned_allowance()});
    attempt(learned);
    if (noise_after) attempt_with_noise_after();
  }

  const TransformedFit& best() const { return best_; }
  Assessed assessed() const { return best_.assessed(allowances_); }

  /// Among the widest few outputs that have no transform, those for which a logarithm would be far
  /// better. The bulk of their values must span the `least_ratio`.
  Indices wide_outputs(double least_ratio) const {
    constexpr double tail = 0.02;
    const Vector ratios = generate(targets_.size(), [&](std::size_t k) {
      if (common_sign(survey_, k) == 0 || !best_.solution(k).sketch) return 0.0;
      const Vector sizes = sorted(scaled(column_of(rows_.y, k), common_sign(survey_, k)));
      return quantile(sizes, 1 - tail) / quantile(sizes, tail);
    });
    Indices order = descending_order(ratios), found;
    order.resize(std::min(order.size(), budget::voting_outputs));
    for (const std::size_t k : order)
      if (ratios[k] > least_ratio && best_.warps()[k].identity() && leaves_room(k) &&
          logarithm_trial(k).far_better())
        found.push_back(k);
    return found;
  }

 private:
  struct Proposal {
    std::size_t output;
    Warp warp;
    double allowance = 1;
  };

  struct Trial {
    Mode mode;
    HeldOut unseen;
    Warp warp;
  };

  FitTransform asked(std::size_t k) const {
    return plan_.transforms.empty() ? FitTransform::none : plan_.transforms[k];
  }

  std::vector<Warp> demanded() const {
    std::vector<Warp> warps(targets_.size());
    for (std::size_t k = 0; k < warps.size(); ++k) {
      if (asked(k) != FitTransform::log) continue;
      warps[k].sign = common_sign(survey_, k);
      if (warps[k].sign == 0)
        throw std::domain_error("the logarithm of " + plan_.output_name(k) +
                                " needs values that are all positive or "
                                "all negative, but they run from " +
                                number_text(survey_.low[survey_.dim() + k]) + " to " +
                                number_text(survey_.high[survey_.dim() + k]) +
                                "; let the transform be auto");
    }
    return warps;
  }

  bool leaves_room(std::size_t k) const {
    constexpr double rounding = 1e-10;  // of the variance
    return rows_.size() >= Comparison::least_rows &&
           best_.solution(k).squared_error.value_or(0) > rounding;
  }

  // From the prior of a fit, or with no `trials` under that very prior.
  Trial trial(std::size_t k, const TransformedFit& fit, const WarpReading& reading,
              int trials) const {
    const Sketch& sketch = fit.solution(k).sketch.value();
    const Family& family = *sketch.tuned.family;
    RowGroup group(rows_, sketch.axes, targets_[k]);
    const Mode mode = find_joint_mode(family, reading, group, sketch.tuned.mode.parameters, trials,
                                      plan_.advance);
    const double* const own = mode.parameters.data() + family.size();
    const ProductPrior prior = Tuned{sketch.tuned.family, mode, 0, 1, {}}.prior();
    const Vector predictions =
        minus(group.values, left_out_residuals(group, resolved(prior, group)));
    return {mode, {rows_, reading.errors(own, predictions)}, reading.warp(own)};
  }

  Trial incumbent(std::size_t k) const {
    return trial(k, best_, WarpReading(rows_, targets_[k], best_.warps()[k].sign), 0);
  }

  Comparison logarithm_trial(std::size_t k) const {
    constexpr int trials = 12;
    return {
        trial(k, best_, WarpReading(rows_, targets_[k], common_sign(survey_, k)), trials).unseen,
        incumbent(k).unseen};
  }

  // The share of a single output's squared error that its prior takes for noise of unknown size.
  double noise_share() const {
    const Solution& own = best_.solution(0);
    if (targets_.size() > 1 || !rows_.noise.empty() || plan_.slopes || !own.sketch) return 0;
    return own.sketch.value().tuned.prior().noise / own.squared_error.value_or(infinity);
  }

  // A learned function has had about so many parameters tuned on the unseen rows.
  double learned_allowance() const {
    constexpr double parameters = 3;
    return std::exp(2 * parameters / survey_.distinct());
  }

  // It is learned on top of any logarithm that the `fit` has. With the `noise_after` it, it is
  // linearised about the values of that fit.
  std::optional<Trial> learned_trial(std::size_t k, const TransformedFit& fit,
                                     bool noise_after) const {
    constexpr int trials = 20;
    const Warp base{fit.warps()[k].sign};
    const Vector centres = noise_after ? fit.function()(rows_.X, Outside::clamp) : Vector();
    Vector values = sorted(noise_after ? centres : column_of(rows_.y, k));
    for (double& value : values) value = base.inner(value);
    const Vector knots = noise_after
                             ? smooth_knots(values, values.front(), values.back())
                             : smooth_knots(values, base.inner(survey_.low[survey_.dim() + k]),
                                            base.inner(survey_.high[survey_.dim() + k]));
    if (!fit.solution(k).sketch ||
        std::adjacent_find(knots.begin(), knots.end(), std::greater_equal<>()) != knots.end())
      return {};
    return trial(k, fit, WarpReading(rows_, targets_[k], base.sign, knots, centres), trials);
  }

  // Whether a whole fit is worth its time. A trial has tuned its function on the rows that judge
  // it, so a small gain there seldom lasts.
  bool is_hopeful(std::size_t k, const Trial& found) const {
    constexpr double least_gain = 8,
                     least_change = 0.08;  // in the logarithms of evidence and error
    const Trial before = incumbent(k);
    const double occam_penalty = best_.solution(k).sketch.value().tuned.mode.occam_penalty;
    return found.mode.cost() + least_gain < before.mode.loss + occam_penalty &&
           Comparison(found.unseen, before.unseen).mean + std::log(learned_allowance()) <
               -least_change;
  }

  Comparison compared(std::size_t k, const TransformedFit& challenger,
                      const TransformedFit& other) const {
    return {challenger.unseen(k, targets_[k].unit()), other.unseen(k, targets_[k].unit())};
  }

  // Each round learns the function again, about the values of the last, while that gains clearly.
  // From a function that was learned with the noise before it, the first round often overshoots.
  void attempt_with_noise_after() {
    constexpr int most_rounds = 4;
    std::optional<TransformedFit> last;
    for (int round = 0; round < most_rounds; ++round) {
      const TransformedFit& from = last ? last.value() : best_;
      const bool plain = from.warps()[0].identity();
      const std::optional<Trial> found = learned_trial(0, from, true);
      if (!found || (plain && !is_hopeful(0, found.value()))) break;
      TransformedFit fit(source_, survey_, plan_, {found.value().warp}, from.function());
      const bool gains = compared(0, fit, from).better();
      if (!gains && (plain || round > 0)) break;
      last = std::move(fit);
    }
    if (!last || !compared(0, last.value(), best_).better(learned_allowance())) return;
    allowances_[0] = learned_allowance();
    best_ = std::move(last.value());
  }

  // Outputs that have no prior of their own are fitted as one curve, and so stand or fall together.
  void attempt(const std::vector<Proposal>& proposals) {
    if (proposals.empty()) return;
    std::vector<Warp> warps = best_.warps();
    for (const Proposal& proposal : proposals) warps[proposal.output] = proposal.warp;
    TransformedFit fit(source_, survey_, plan_, warps);
    Indices kept = indices_where(proposals.size(), [&](std::size_t p) {
      return compared(proposals[p].output, fit, best_).better(proposals[p].allowance);
    });
    if (!best_.solution(proposals[0].output).sketch)
      kept = index_range(0, 2 * kept.size() > proposals.size() ? proposals.size() : 0);
    if (kept.size() < proposals.size()) return attempt(picked(proposals, kept));
    for (const Proposal& proposal : proposals) allowances_[proposal.output] = proposal.allowance;
    best_ = std::move(fit);
  }

  Source& source_;
  const Survey& survey_;
  const FitPlan& plan_;
  std::vector<Target> targets_;
  Rows rows_;
  Vector allowances_;
  TransformedFit best_;
};

}  // namespace hypercross::detail
