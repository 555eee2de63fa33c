// How far a model's values are from some measurements, given the errors of both.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../model.hpp"
#include "../../uncertainty.hpp"
#include "../dense/cholesky.hpp"
#include "../posterior/error_shapes.hpp"
#include "response.hpp"

namespace hypercross::detail {

/// An experiment is a row of measured outputs, with its own values of the fixed inputs. It keeps a
/// reference to the model.
class Measurements {
 public:
  /// Their covariance takes 128 MB.
  static constexpr std::size_t most = 4000;

  /// `observed` and `noise` have a row for each experiment, with NaN for what was not measured. So
  /// does `fixed`, with NaN for the inputs that are sought.
  Measurements(const Model& model, View observed, Vector noise, const Vector& fixed)
      : model_(model), observed_(entries_of(observed)), noise_(std::move(noise)) {
    taken_ = indices_where(observed_.size(), [&](auto i) { return !std::isnan(observed_[i]); });
    require(!taken_.empty(), "observed has no measurement");
    require_at_most(taken_.size(), most, "measurements");
    const View all(fixed, dim());
    const auto same = [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); };
    Indices setting_of;
    for (std::size_t e = 0; e < all.rows; ++e) {
      std::size_t s = 0;
      while (s < settings() && !std::equal(all.row(e), all.row(e + 1), &fixed_[s * dim()], same))
        ++s;
      if (s == settings()) append(fixed_, entries_of(all.slice(e, 1)));
      setting_of.push_back(s);
    }
    for (const std::size_t i : taken_)
      places_.push_back(setting_of[i / width()] * width() + i % width());
  }

  std::size_t size() const { return taken_.size(); }

  /// Of one point's misfit, in nanoseconds.
  double cost() const {
    constexpr double per_input = 80, per_product = 0.1;
    return real(settings()) * (model_.evaluator().op()->point_cost() + per_input * real(dim())) +
           per_product * square(real(size()));
  }

  /// That of the measurements less the model's values, in the mean over some points. The model's
  /// deviations count so many `times`.
  Cholesky covariance(View points, double times) const {
    Matrix matrix(size(), size());
    if (has_uncertainty(model_)) add_model_error(points, times, matrix);
    const Vector values = model_({at_settings(points), dim()}, outside_for_tails(model_));
    for (std::size_t a = 0; a < size(); ++a) {
      // Without any noise, rounding decides what agrees.
      constexpr double rounding = 1e-9, definite = 1e-9;
      const double scale = largest(column_of({values, settings() * width()}, places_[a]));
      matrix(a, a) += square(noise_[taken_[a]]) + definite * matrix(a, a) +
                      square(rounding * std::max(scale, std::abs(observed_[taken_[a]]))) + tiny;
    }
    return Cholesky(std::move(matrix));
  }

  /// For each point, the sum of the squared differences in the units of a `covariance`.
  Vector misfits(View points, const Cholesky& covariance) const {
    constexpr double worst = 1e290;
    const Vector values = model_({at_settings(points), dim()}, outside_for_tails(model_));
    Matrix differences = Matrix::uninitialised(size(), points.rows);
    for (std::size_t a = 0; a < size(); ++a)
      for (std::size_t i = 0; i < points.rows; ++i)
        differences(a, i) = observed_[taken_[a]] - values[i * settings() * width() + places_[a]];
    covariance.whiten_in_place(differences);
    Vector sums(points.rows);
    for (std::size_t a = 0; a < size(); ++a)
      for (std::size_t i = 0; i < points.rows; ++i) sums[i] += square(differences(a, i));
    for (double& each : sums) each = each < worst ? each : worst;
    return sums;
  }

 private:
  std::size_t dim() const { return model_.space().dim(); }
  std::size_t width() const { return model_.outputs(); }
  std::size_t settings() const { return fixed_.size() / dim(); }

  // Each point, with each distinct row of fixed inputs.
  Vector at_settings(View points) const {
    return generate(points.rows * fixed_.size(), [&](std::size_t i) {
      const double given = fixed_[i % fixed_.size()];
      return std::isnan(given) ? points.row(i / fixed_.size())[i % dim()] : given;
    });
  }

  std::size_t setting(std::size_t a) const { return places_[a] / width(); }
  std::size_t output(std::size_t a) const { return places_[a] % width(); }

  // For each measurement, the root mean square of the model's deviations `at` its setting.
  Vector deviations(View at, bool noise) const {
    const Vector all = standard_deviation(model_, at, noise, outside_for_tails(model_));
    return generate(size(), [&](std::size_t a) {
      return std::sqrt(mean_square(column_of({all, settings() * width()}, places_[a])));
    });
  }

  // For each measurement, the median in its setting of the ratios whose denominators are positive.
  Vector usual_ratios(const Vector& numerators, const Vector& denominators) const {
    std::vector<Vector> ratios(settings());
    for (std::size_t a = 0; a < size(); ++a)
      if (denominators[a] > tiny) ratios[setting(a)].push_back(numerators[a] / denominators[a]);
    const Vector usual =
        generate(settings(), [&](auto s) { return ratios[s].empty() ? 0 : median(ratios[s]); });
    return generate(size(), [&](std::size_t a) { return usual[setting(a)]; });
  }

  // The part that outputs share has the held-out errors' own shapes, under one factor. A factor for
  // each output would bend those, and make directions in which the model errs seem exact. Settings
  // share the function's error as the posterior says, but not what the fit took for noise.
  void add_model_error(View points, double times, Matrix& matrix) const {
    const Vector all = at_settings(points);
    const View at(all, dim());
    const Tally tally(generate(size(), [&](std::size_t a) { return real(output(a)); }));
    Indices outputs;
    for (const double k : tally.values) outputs.push_back(whole(k));
    const OutputCorrelation correlation(model_, outputs);
    const Matrix between_outputs = product_transposed(correlation.shared(), correlation.shared()),
                 between_settings = setting_correlation(at, outputs[0]);
    const Vector total = deviations(at, true), smooth = usual_ratios(deviations(at, false), total);
    const Vector sizes = generate(size(), [&](std::size_t a) {
      const Warp& warp = model_.transform_of(output(a)).warp;
      return correlation.sizes()[tally.places[a]] * warp.slope(warp.inner(observed_[taken_[a]]));
    });
    const Vector factors = usual_ratios(total, sizes);
    const Vector shared = generate(size(), [&](std::size_t a) { return factors[a] * sizes[a]; });
    const Vector own = generate(size(), [&](std::size_t a) {
      const double share = between_outputs(tally.places[a], tally.places[a]);
      return std::sqrt(square(total[a]) - share * square(std::min(shared[a], total[a])));
    });
    for (std::size_t a = 0; a < size(); checkpoint(), ++a)
      for (std::size_t b = a; b < size(); ++b) {
        const std::size_t s = setting(a), t = setting(b);
        matrix(a, b) = square(times) *
                       (s == t ? 1 : smooth[a] * smooth[b] * between_settings(s, t)) *
                       (shared[a] * shared[b] * between_outputs(tally.places[a], tally.places[b]) +
                        (output(a) == output(b) ? own[a] * own[b] : 0));
      }
  }

  Matrix setting_correlation(View at, std::size_t k) const {
    const Matrix shapes = error_shapes(model_, k, {model_.space().domain().to_inner(at), dim()});
    Matrix sums(settings(), settings());
    for (std::size_t first = 0; first < at.rows; first += settings()) {
      const MatrixView own = shapes.view().part(first, 0, settings(), shapes.cols());
      add_product(own, own.transposed(), sums, real(settings()) / real(at.rows));
    }
    return sums;
  }

  const Model& model_;
  Vector observed_, noise_, fixed_;
  // For each measurement, its place in `observed`, and in the values at all the settings.
  Indices taken_, places_;
};

}  // namespace hypercross::detail
