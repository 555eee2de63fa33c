// The family of priors for polynomial bases, among which may be Fourier series and categories.
//
// There are two components. The first falls with the degree j as 1 / j!, like a Gaussian kernel,
// and the second geometrically, like a function with a pole nearby.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "family.hpp"

namespace hypercross::detail {

/// How far the axes may differ from each other, and the typical logarithms for each component.
/// "Relevance" and "strength" move all of an axis's degrees, and "length" and "decay" tilt them.
/// What is "own" belongs to one component and one axis.
struct PolynomialHyperprior {
  double relevance, own_strength, length, own_length, departure;  ///< standard deviations
  std::array<double, 2> shares{1, -1};
  std::array<double, 2> strengths{-1, -1};  ///< of degree 1, summed over the axes
  double decay = 1;
};

/// Each input has a shape of its own. Alone, this overfits dozens of inputs.
inline constexpr PolynomialHyperprior distinct_inputs{3, 1.5, 1.3, 0.7, 1.1};
/// The inputs differ mainly in how much they matter.
inline constexpr PolynomialHyperprior similar_inputs{1.5, 0.5, 0.3, 0.2, 0.3};
/// A nearly linear trend, and a smaller part in which many inputs interact.
inline constexpr PolynomialHyperprior linear_trend{1.5, 1, 0.3, 0.2, 0.3, {2, -1}, {-2, 1}, 2};

class PolynomialFamily final : public Family {
 public:
  /// Smooth functions repay every digit that rounding leaves.
  static constexpr NoisePrior usual_noise{-7, 4, 1e-13};

  /// The constant's variance is 10, to match components that vary mostly outside the rows' box.
  PolynomialFamily(Bases bases, std::vector<int> finest, const PolynomialHyperprior& hyperprior,
                   NoisePrior noise = usual_noise)
      : Family(std::move(bases), std::move(finest), {noise, 10, usual_noise.least}),
        hyperprior_(hyperprior) {}

 private:
  static constexpr std::size_t components = 2;
  static constexpr std::size_t free_degrees = 6;  // So many may each depart from the decay.

  void describe(Logarithms& logs) const override {
    for (std::size_t c = 0; c < components; ++c) {
      logs.share(c, hyperprior_.shares[c]);
      logs.add(share_, c);
      for (std::size_t a = 0; a < inputs_; ++a) describe_axis(c, a, logs);
    }
  }

  void describe_axis(std::size_t c, std::size_t a, Logarithms& logs) const {
    constexpr double second_factorial = 0.2;  // The geometric component may bend a little too.
    const std::size_t axis = active()[a], own = c * inputs_ + a;
    const double strength = hyperprior_.strengths[c] - std::log(real(inputs_));
    double factorial = 0;
    for (int degree = 1; degree <= finest()[axis]; ++degree) {
      const double tilt = degree - 1, power = std::log(degree);
      factorial += power;
      logs.energy(c, axis, degree,
                  strength - hyperprior_.decay * tilt - (c == 0 ? factorial : power));
      logs.add(strength_, c);
      logs.add(decay_, c, -tilt);
      logs.add(factorial_, c, -factorial * (c == 0 ? 1 : second_factorial));
      logs.add(power_, c, -power);
      logs.add(relevance_, a);
      logs.add(length_, a, tilt);
      logs.add(own_strength_, own);
      logs.add(own_length_, own, tilt);
      if (const auto j = static_cast<std::size_t>(degree - 1); j < free_degrees) {
        logs.add(common_departure_, j);
        logs.add(departure_, a * free_degrees + j);
      }
    }
  }

  PolynomialHyperprior hyperprior_;
  std::size_t inputs_ = active().size();
  Parameters share_ = declare(components, 2), strength_ = declare(components, 2);
  Parameters decay_ = declare(components, 1), factorial_ = declare(components, 0.5);
  Parameters power_ = declare(components, 1), common_departure_ = declare(free_degrees, 1);
  Parameters relevance_ = declare(inputs_, hyperprior_.relevance);
  Parameters length_ = declare(inputs_, hyperprior_.length);
  Parameters own_strength_ = declare(components * inputs_, hyperprior_.own_strength);
  Parameters own_length_ = declare(components * inputs_, hyperprior_.own_length);
  Parameters departure_ = declare(inputs_ * free_degrees, hyperprior_.departure);
};

}  // namespace hypercross::detail
