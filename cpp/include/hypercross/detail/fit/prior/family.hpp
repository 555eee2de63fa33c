// A family maps parameters to product priors. docs/architecture.md tells how to add one.
//
// A family gives only logarithms, as sums of terms: that of each level's *energy*, which is the
// summed variance of its functions, and that of each component's share of the function's variance.
// The amplitudes, the noise and all derivatives follow here.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "product_prior.hpp"

namespace hypercross::detail {

/// What is expected of the logarithm of the noise's variance, which is always parameter 0.
struct NoisePrior {
  double typical, deviation;
  double least;  ///< the variance that rounding would swamp

  double variance(double parameter) const {
    return least +
           1 / (1 / max_noise + std::exp(std::min(-typical - deviation * parameter, 300.0)));
  }

  /// Of the logarithm of the variance.
  double slope(double parameter) const {
    const double above = variance(parameter) - least;
    return deviation * above * (1 - above / max_noise) / variance(parameter);
  }
};

/// Consecutive parameters with one standard deviation.
struct Parameters {
  std::size_t first = 0;
  double deviation = 0;
};

/// The logarithms of a prior's parts, and their slopes by the parameters.
class Logarithms {
 public:
  struct Slope {
    std::size_t part, parameter;
    double value;
  };

  /// A level of one component on one axis. Level 0 stands for the component's share.
  struct Part {
    std::size_t component, axis;
    int level;
    double logarithm;
  };

  explicit Logarithms(const Vector& parameters) : parameters_(parameters) {}

  double value(Parameters group, std::size_t index = 0) const {
    return group.deviation * parameters_[group.first + index];
  }

  /// Each begins a part, at a first term. The levels of an axis must come in order, from 1.
  void energy(std::size_t component, std::size_t axis, int level, double first_term) {
    parts_.push_back({component, axis, level, first_term});
  }
  void share(std::size_t component, double first_term) {
    parts_.push_back({component, 0, 0, first_term});
  }

  /// Adds `weight` times a parameter's value to the last part.
  void add(Parameters group, std::size_t index, double weight = 1) {
    parts_.back().logarithm += weight * value(group, index);
    depends(group, index, weight);
  }

  /// Notes the `slope` of the last part's first term by a parameter's value.
  void depends(Parameters group, std::size_t index, double slope) {
    if (slope != 0)
      slopes_.push_back({parts_.size() - 1, group.first + index, slope * group.deviation});
  }

  const std::vector<Part>& parts() const { return parts_; }
  const std::vector<Slope>& slopes() const { return slopes_; }

 private:
  const Vector& parameters_;
  std::vector<Part> parts_;
  std::vector<Slope> slopes_;
};

class Family {
 public:
  /// Besides the levels, what all priors of a family share.
  struct Settings {
    NoisePrior noise;
    double constant, jitter;  ///< as in a Kernel
  };

  Family(const Family&) = delete;
  Family& operator=(const Family&) = delete;
  virtual ~Family() = default;

  /// The number of parameters.
  std::size_t size() const { return size_; }
  const NoisePrior& noise() const { return settings_.noise; }

  /// A wider family for the main search, or null. It may change the `parameters` to start from.
  virtual std::shared_ptr<const Family> enlarged(Vector& /*parameters*/) const { return nullptr; }

  ProductPrior prior(const Vector& parameters) const {
    constexpr double min_log = -200, max_log = 20, max_exponent = 300;  // Products stay finite.
    const Logarithms logs = logarithms(parameters);
    ProductPrior prior;
    prior.bases = bases_;
    prior.noise = noise().variance(parameters[0]);
    prior.constant = settings_.constant;
    prior.jitter = settings_.jitter;
    for (const Logarithms::Part& part : logs.parts())
      if (part.level == 0) prior.amplitudes.push_back(std::exp(part.logarithm));
    const int levels = std::max(*std::max_element(finest_.begin(), finest_.end()), 1);
    prior.variances = Matrix(prior.components() * prior.dim(), static_cast<std::size_t>(levels));
    for (const auto& [c, axis, level, logarithm] : logs.parts())
      if (level > 0)
        prior.variance(c, axis, level) =
            std::exp(std::clamp(logarithm, min_log, max_log)) / real(bases_[axis]->count(level));
    for (std::size_t c = 0; c < prior.components(); ++c)
      prior.amplitudes[c] /= std::expm1(std::min(prior.log_product(c), max_exponent)) + 1e-100;
    return prior;
  }

  /// The chain rule. Each row of `given` has the slopes of some quantities by the logarithm of: a
  /// variance that is not zero in `active`; then an amplitude; and last the noise. Each row of the
  /// result has their slopes by a parameter.
  Matrix by_parameters(const Vector& parameters, const ProductPrior& active,
                       const Matrix& given) const {
    const Logarithms logs = logarithms(parameters);
    const ProductPrior whole = prior(parameters);
    const std::size_t dim = whole.dim(), width = given.cols();
    // An amplitude falls as its component's energies rise, so as to keep the component's share.
    Vector falls(whole.components() * dim);
    Indices first_rows{0};
    for (std::size_t c = 0; c < whole.components(); ++c) {
      const double varying = -std::expm1(-whole.log_product(c)) + 1e-100;
      for (std::size_t axis = 0; axis < dim; ++axis) {
        falls[c * dim + axis] = 1 / ((1 + whole.energy(c, axis)) * varying);
        const double* own = active.variances.row(c * dim + axis);
        first_rows.push_back(
            first_rows.back() +
            static_cast<std::size_t>(std::find(own, own + active.levels(), 0.0) - own));
      }
    }
    Matrix result(size(), width), by_amplitudes(size(), whole.components());
    for (const auto& [index, parameter, slope] : logs.slopes()) {
      const auto& [c, axis, level, logarithm] = logs.parts()[index];
      by_amplitudes(parameter, c) +=
          level == 0 ? slope : -slope * whole.energy(c, axis, level) * falls[c * dim + axis];
      if (level > 0 && active.variance(c, axis, level) > 0)
        add_multiple(slope,
                     given.row(first_rows[c * dim + axis] + static_cast<std::size_t>(level - 1)),
                     width, result.row(parameter));
    }
    add_product(by_amplitudes, given.view().part(first_rows.back(), 0, whole.components(), width),
                result);
    add_multiple(noise().slope(parameters[0]), given.row(given.rows() - 1), width, result.row(0));
    return result;
  }

 protected:
  /// No prior has a level past an axis's `finest`.
  Family(Bases bases, std::vector<int> finest, const Settings& settings)
      : bases_(std::move(bases)), finest_(std::move(finest)), settings_(settings) {
    active_ = indices_where(finest_.size(), [&](std::size_t axis) { return finest_[axis] > 0; });
  }

  Parameters declare(std::size_t count, double deviation) {
    return {std::exchange(size_, size_ + count), deviation};
  }

  /// Gives every energy, and the share of each component in turn.
  virtual void describe(Logarithms& logs) const = 0;

  const Bases& bases() const { return bases_; }
  const std::vector<int>& finest() const { return finest_; }
  /// The axes that have a level.
  const Indices& active() const { return active_; }

 private:
  Logarithms logarithms(const Vector& parameters) const {
    Logarithms logs(parameters);
    describe(logs);
    return logs;
  }

  Bases bases_;
  std::vector<int> finest_;
  Settings settings_;
  Indices active_;
  std::size_t size_ = 1;
};

using SharedFamily = std::shared_ptr<const Family>;

/// What is expected of measurements, whose noise is a fair part of their variance.
inline NoisePrior noisy_measurements(NoisePrior usual) { return {-1.5, 1.5, usual.least}; }

}  // namespace hypercross::detail
