// What a caller may say to `fit`, beside the rows. docs/fit.md explains each option.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "domain.hpp"
#include "inputs.hpp"
#include "space.hpp"

namespace hypercross {

/// Polynomials suit smooth functions, and the dyadic basis rough ones. By default the rows decide.
enum class FitBasis : std::uint8_t { automatic, dyadic, polynomial };

/// What takes the expansion to an output. With `automatic` the rows decide among none, the
/// logarithm and a learned increasing function.
enum class FitTransform : std::uint8_t { none, log, automatic };

struct FitOptions {
  /// Declares the box, with a pair for each input. By default it is the range of the rows. A
  /// category's pair is ignored, and a periodic input's must span one period.
  Bounds bounds{};
  /// A space to keep, with its box, its bases and its degree, in place of a learned one.
  std::optional<Space> space{};
  int degree = 1;  ///< 1 for a continuous model, and 0 for a piecewise constant one
  FitBasis basis = FitBasis::automatic;

  /// One for each row. A weight of 2 counts as the row twice, and 0 drops it.
  std::vector<double> sample_weight{};
  /// The known standard deviation of y: one for all rows, or one for each. With 0 the model passes
  /// through the row. By default it is learned.
  std::vector<double> noise{};

  /// For each input that is a category, the number of its labels. Its values count from 0.
  std::map<std::size_t, std::size_t> categories{};
  /// For each input that has one, its period.
  std::map<std::size_t, double> periods{};
  /// Whether NaN in X is a value of its own, and not an error.
  bool learn_missing = false;

  Outside outside = Outside::automatic;  ///< the model's default outside its box
  std::uint64_t seed = 0;                ///< chooses the subsamples and the held-out rows
  std::function<void()> progress{};      ///< is called on this thread after each step

  /// In place of `bounds` and `categories`. The model keeps them, and its queries follow them.
  std::optional<Inputs> inputs{};
  /// One for all outputs, or one for each. With none given, a diagnostic tells where a logarithm
  /// would be far better.
  std::vector<FitTransform> transform{};
  /// Whether to set aside the rows that lie far from what the others predict.
  bool robust = false;
  /// Of shape (rows, inputs, outputs), with NaN where a slope is unknown.
  std::vector<double> gradients{};
  /// Whether NaN in y is a run that failed, and not an error.
  bool learn_failed = false;
};

}  // namespace hypercross
