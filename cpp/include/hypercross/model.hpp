// A learned function: a space, its weights, and what is known of their origin.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "detail/operator/evaluator.hpp"
#include "detail/support/checks.hpp"
#include "detail/support/memory.hpp"
#include "domain.hpp"
#include "space.hpp"
#include "view.hpp"

namespace hypercross {

/// What a model knows beside its function. An empty list means "unknown".
struct Description {
  std::vector<std::string> inputs, outputs;  ///< names, in UTF-8
  std::vector<double> rms_error;             ///< for each output, on samples unseen by the fit
  std::vector<double> deviation;             ///< for each output, of the values it was fitted to
  std::uint64_t samples = 0;
  double dependence = 0;  ///< from 0 to 1: how well other training inputs predict any one
  bool column = false;    ///< whether Python gives a single output an axis of its own
};

/// Immutable and cheap to copy. Any number of threads may use one at once.
class Model {
 public:
  /// `weights` is row-major, of shape (space.size(), outputs).
  ///
  /// With `shifts`, of shape (s, dim) in [0, 1), there are s such arrays. The model is then the
  /// mean of their functions, each taken at the point moved round the box by its shift.
  Model(Space space, std::vector<double> weights, Description description = {},
        std::vector<double> shifts = {})
      : function_(
            std::make_shared<Shared>(std::move(space), std::move(weights), std::move(shifts))),
        description_(checked(std::move(description))) {}

  const Space& space() const { return function_->space; }
  std::size_t outputs() const { return function_->outputs; }
  const std::vector<double>& weights() const { return function_->weights; }
  const std::vector<double>& shifts() const { return function_->shifts; }
  const Description& description() const { return *description_; }

  /// The same function under another description.
  Model described(Description description) const {
    Model model = *this;
    model.description_ = checked(std::move(description));
    return model;
  }

  /// Sets `values`, of shape (points.rows, outputs). Throws as Domain::check. The first call builds
  /// the lookup tables, which take a few times the memory of the weights.
  void evaluate(View points, double* values, Outside outside = Outside::automatic) const {
    detail::require_shape(points, points.rows, space().dim(), "X");
    if (!evaluator().evaluate(points, values)) handle_outside(points, outside, values, outputs());
  }

  std::vector<double> operator()(View points, Outside outside = Outside::automatic) const {
    std::vector<double> values = detail::zeros(points.rows * outputs());
    evaluate(points, values.data(), outside);
    return values;
  }

  /// Degree 1 only. Of shape (points.rows, dim, outputs), in the user's units. At a kink the slope
  /// is that to the right, and along an axis where the point was clamped it is zero.
  std::vector<double> gradient(View points, Outside outside = Outside::automatic) const {
    detail::require(space().blocks().continuous(),
                    "a model of degree 0 has no gradient; use degree 1");
    detail::require_shape(points, points.rows, space().dim(), "X");
    std::vector<double> slopes = detail::zeros(points.size() * outputs());
    if (!evaluator().gradient(points, slopes.data()))
      handle_outside(points, outside, slopes.data(), points.cols * outputs());
    return slopes;
  }

  // Whatever names a type of `detail` is for the library's own use.
  const detail::Evaluator* evaluator_if_built() const { return function_->ready; }

 private:
  struct Shared {
    Shared(Space in, std::vector<double> values, std::vector<double> moves)
        : space(std::move(in)), weights(std::move(values)), shifts(std::move(moves)) {
      if (!shifts.empty()) detail::require_shifts(space.domain(), shifts);
      const std::size_t rows = space.size() * std::max<std::size_t>(shifts.size() / space.dim(), 1);
      detail::require(weights.size() % rows == 0, "the weights do not match the space's size");
      detail::require_outputs(outputs = weights.size() / rows);
      detail::require_finite({weights, outputs}, "weights");
    }

    Space space;
    std::vector<double> weights, shifts;
    std::size_t outputs = 0;
    std::mutex building;
    std::unique_ptr<const detail::Evaluator> evaluator;
    std::atomic<const detail::Evaluator*> ready{nullptr};
  };

  std::shared_ptr<const Description> checked(Description description) const {
    const auto fits = [](const auto& list, std::size_t n) {
      return list.empty() || list.size() == n;
    };
    detail::require(fits(description.inputs, space().dim()) && fits(description.outputs, outputs()),
                    "there must be one name for each input, and for each output");
    for (const std::vector<double>* sizes : {&description.rms_error, &description.deviation})
      detail::require(fits(*sizes, outputs()) && std::all_of(sizes->begin(), sizes->end(),
                                                             [](double x) { return x >= 0; }),
                      "there must be one error and one deviation, not negative, for each output");
    detail::require(description.dependence >= 0 && description.dependence <= 1,
                    "the dependence must lie in [0, 1]");
    return std::make_shared<const Description>(std::move(description));
  }

  const detail::Evaluator& evaluator() const {
    Shared& shared = *function_;
    if (shared.ready == nullptr) {
      const auto lock = detail::lock_patiently(shared.building);
      if (!shared.evaluator)
        shared.evaluator = std::make_unique<const detail::Evaluator>(shared.space, shared.weights,
                                                                     shared.outputs, shared.shifts);
      shared.ready = shared.evaluator.get();
    }
    return *shared.ready;
  }

  void handle_outside(View points, Outside outside, double* rows, std::size_t width) const {
    space().domain().check(points, outside);
    if (outside != Outside::nan) return;
    detail::parallel_ranges(
        points.rows, 4096, 5, [&](std::size_t first, std::size_t n, std::size_t) {
          for (std::size_t i = first; i < first + n; ++i)
            if (!space().domain().contains(points.row(i)))
              std::fill_n(rows + i * width, width, std::numeric_limits<double>::quiet_NaN());
        });
  }

  std::shared_ptr<Shared> function_;
  std::shared_ptr<const Description> description_;
};

}  // namespace hypercross
