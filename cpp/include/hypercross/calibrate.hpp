// The inputs that explain some measured outputs. docs/calibrate.md has the method.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "detail/propagate/measurements.hpp"
#include "detail/propagate/prior_points.hpp"
#include "detail/propagate/tempering.hpp"
#include "model.hpp"
#include "uncertainty.hpp"
#include "view.hpp"

namespace hypercross {

struct CalibrateOptions {
  /// The inputs that are known, with NaN for those that are sought: one row for all the
  /// experiments, or a row for each. By default all are sought.
  std::vector<double> fixed{};
  std::uint64_t seed = 0;
};

/// An input that differs between the experiments is NaN in the points.
struct Calibrated {
  std::vector<double> x;        ///< the most probable point
  std::vector<double> samples;  ///< of the posterior, of shape (count, dim)
  /// The root mean square of the differences at `x`, in units of their expected size.
  double misfit = 0;
  /// False if no plausible inputs explain the measurements. The samples then mean little.
  bool explained = true;

  /// For each input, the central range that holds it with probability `coverage`. Its ends are
  /// among the samples.
  Interval interval(double coverage = 0.9) const {
    using namespace detail;
    const double tail = normal_cdf(-normal_score(coverage));
    Interval ends{x, x};
    for (std::size_t j = 0; j < x.size(); ++j) {
      const Vector own = sorted(column_of({samples, x.size()}, j));
      if (own.empty()) continue;
      const std::size_t beyond = whole(tail * real(own.size() - 1));
      ends.low[j] = own[beyond];
      ends.high[j] = own[own.size() - 1 - beyond];
    }
    return ends;
  }
};

namespace detail {

/// One row for each of so many experiments, from one value, one row or all the rows.
inline Vector for_each_experiment(const Vector& given, std::size_t rows, std::size_t cols,
                                  const char* message) {
  require(given.size() == 1 || given.size() == cols || given.size() == rows * cols, message);
  return generate(rows * cols, [&](std::size_t i) { return given[i % given.size()]; });
}

/// The values that all the rows of `fixed` share, and NaN for the other inputs. It lists those that
/// are `varying`.
inline Vector shared_values(const Inputs& inputs, View fixed, Indices& varying) {
  Vector shared = entries_of(fixed.slice(0, 1));
  for (std::size_t j = 0; j < fixed.cols; ++j) {
    const Vector own = sorted(column_of(fixed, j));
    if (own.empty()) continue;
    if (own.size() < fixed.rows || !all_finite(own.data(), own.size()))
      throw std::invalid_argument(inputs.name(j) +
                                  " is fixed, so it needs a finite value in every experiment");
    if (own.front() == own.back()) continue;
    for (const Sum& mixture : inputs.options().sums)
      if (std::count(mixture.inputs.begin(), mixture.inputs.end(), j) > 0)
        for (const std::size_t other : mixture.inputs)
          if (std::isnan(fixed.data[other]))
            throw std::invalid_argument(inputs.name(j) + " differs between the experiments, so " +
                                        inputs.name(other) +
                                        ", in the same sum, must be fixed too");
    shared[j] = std::nan("");
    varying.push_back(j);
  }
  for (const Sum& mixture : inputs.options().sums)  // Each experiment has its own mixture.
    if (std::find_first_of(mixture.inputs.begin(), mixture.inputs.end(), varying.begin(),
                           varying.end()) != mixture.inputs.end())
      for (const std::size_t j : mixture.inputs) shared[j] = std::nan("");
  return shared;
}

/// Sets all but the samples. The best particle has the least misfit, counted together with how far
/// out it lies in the distributions. The `lenient` misfits decide whether any explains the data.
inline void set_best_point(Calibrated& found, const Inputs& inputs, const Indices& sought,
                           const Particles& particles, Vector lenient, std::size_t measurements) {
  constexpr double false_alarms = 1e-3;
  const Indices shaped = indices_where(sought.size(), [&](std::size_t k) {
    return inputs[sought[k]].kind() == Input::Kind::distribution;
  });
  Vector costs = generate(particles.scores().rows, [&](std::size_t i) {
    const double* const u = particles.scores().row(i);
    return sum_of(shaped.size(), [&](std::size_t k) { return square(u[shaped[k]]); });
  });
  add_multiple(1, costs, lenient);
  add_multiple(1, particles.misfits(), costs);
  const std::size_t best = ascending_order(costs)[0];
  found.x = entries_of(View(found.samples, inputs.dim()).slice(best, 1));
  found.misfit = std::sqrt(particles.misfits()[best] / real(measurements));
  found.explained = *std::min_element(lenient.begin(), lenient.end()) <=
                    chi_squared_upper_quantile(real(measurements + shaped.size()), false_alarms);
}

}  // namespace detail

/// `observed` has a row of outputs for each experiment, with NaN where one was not measured.
/// `noise` is the measurements' standard deviation: one for all, one for each output, or one for
/// each entry.
///
/// The prior is the model's Inputs, or else even on its box. The model's own error counts too, if
/// it has an uncertainty. Throws std::invalid_argument if the arguments do not suit the model.
inline Calibrated calibrate(const Model& model, View observed, const std::vector<double>& noise,
                            const CalibrateOptions& options = {}) {
  using namespace detail;
  // The covariance is that at so many points. A run moves each particle about so often.
  constexpr std::size_t covariance_points = 128, first_particles = 500;
  constexpr double least_particles = 1000, most_particles = 4000;
  constexpr double moves = 300, most_work = 5e8;
  // A model's errors have heavier tails than normal ones, so its deviations count so many times:
  // in the likelihood, and before the measurements are said to be unexplained.
  constexpr double usual_times = 1.3, most_times = 2.5;
  const std::size_t dim = model.space().dim();
  require_shape(observed, observed.rows, model.outputs(), "observed");
  require(observed.rows > 0, "observed has no measurement");
  const Vector deviations =
      for_each_experiment(noise, observed.rows, observed.cols,
                          "noise must be one number, one for each output, or one for each entry");
  for (std::size_t i = 0; i < observed.size(); ++i) {
    require(!std::isinf(observed.data[i]), "observed must be finite, or NaN where it is unknown");
    require(std::isnan(observed.data[i]) || (deviations[i] >= 0 && deviations[i] < infinity),
            "the noise of each measurement must be finite, and not negative");
  }
  const char* const shape = "fixed must have one row of inputs, or one for each experiment";
  require(options.fixed.size() % dim == 0, shape);
  const Vector fixed = for_each_experiment(
      options.fixed.empty() ? Vector{std::nan("")} : options.fixed, observed.rows, dim, shape);
  require(!std::none_of(fixed.begin(), fixed.end(), [](double x) { return std::isnan(x); }),
          "every input is fixed, so there is nothing to calibrate");
  const Inputs inputs = continuous_inputs(model);
  Indices varying;
  const PriorPoints prior(inputs, shared_values(inputs, {fixed, dim}, varying));
  const Measurements measurements(model, observed, deviations, fixed);
  const std::size_t sought = prior.sought().size();
  const auto points = [&](const Vector& scores) {
    return prior.points(scores, scores.size() / sought);
  };
  Random random(options.seed);
  const auto covariance_at = [&](View where, double times) {
    const std::size_t few = std::max<std::size_t>(covariance_points / observed.rows, 8);
    return measurements.covariance({points(entries_of(where.slice(0, few))), dim}, times);
  };
  const auto sampled = [&](View where, std::size_t count) {
    const Cholesky covariance = covariance_at(where, usual_times);
    const Misfit misfit = [&](const Vector& scores) {
      return measurements.misfits({points(scores), dim}, covariance);
    };
    return Particles(misfit, sought, count, random);
  };
  // The model's error depends on the place, which a first, small run finds.
  const Particles first =
      sampled({normal_numbers(covariance_points * sought, random), sought}, first_particles);
  const Particles particles = sampled(
      first.scores(),
      whole(std::clamp(most_work / moves / measurements.cost(), least_particles, most_particles)));
  Calibrated found{{}, points(entries_of(particles.scores()))};
  const Vector lenient =
      measurements.misfits({found.samples, dim}, covariance_at(particles.scores(), most_times));
  for (std::size_t i = 0; i < found.samples.size(); ++i)
    if (const std::size_t j = i % dim; !std::isnan(fixed[j]))
      found.samples[i] =
          std::count(varying.begin(), varying.end(), j) > 0 ? std::nan("") : fixed[j];
  set_best_point(found, inputs, prior.sought(), particles, lenient, measurements.size());
  return found;
}

}  // namespace hypercross
