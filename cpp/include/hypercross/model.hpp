// A learned function: a space, its weights, and what is known of their origin.
#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include "description.hpp"
#include "detail/operator/evaluator.hpp"
#include "detail/operator/extension.hpp"
#include "detail/operator/unknowns.hpp"
#include "detail/support/checks.hpp"
#include "detail/support/lazy.hpp"
#include "detail/support/memory.hpp"
#include "domain.hpp"
#include "space.hpp"
#include "view.hpp"

namespace hypercross {

namespace detail {
class Uncertainty;
}  // namespace detail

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
    if (!evaluator().evaluate(points, values)) amend(points, outside, false, values);
  }

  std::vector<double> operator()(View points, Outside outside = Outside::automatic) const {
    std::vector<double> values = detail::zeros(points.rows * outputs());
    evaluate(points, values.data(), outside);
    return values;
  }

  /// Not for degree 0. Of shape (points.rows, dim, outputs), in the user's units. At a kink the
  /// slope is that to the right, and it is zero along a category, and where the point was clamped
  /// or is missing.
  std::vector<double> gradient(View points, Outside outside = Outside::automatic) const {
    detail::require(space().blocks().continuous(),
                    "a model of degree 0 has no gradient; use degree 1");
    detail::require_shape(points, points.rows, space().dim(), "X");
    std::vector<double> slopes = detail::zeros(points.size() * outputs());
    if (!evaluator().gradient(points, slopes.data())) amend(points, outside, true, slopes.data());
    return slopes;
  }

  // Whatever names a type of `detail` is for the library's own use.
  const detail::Evaluator* evaluator_if_built() const { return function_->evaluator.peek(); }
  const std::shared_ptr<const detail::Uncertainty>& uncertainty() const { return uncertainty_; }
  Model with_uncertainty(std::shared_ptr<const detail::Uncertainty> uncertainty) const {
    Model model = *this;
    model.uncertainty_ = std::move(uncertainty);
    return model;
  }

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
    detail::Lazy<detail::Evaluator> evaluator;
  };

  std::shared_ptr<const Description> checked(Description description) const {
    detail::check(description, space().domain(), outputs());
    detail::require(shifts().empty() || !description.averages_missing,
                    "a spin-cycled model cannot average over missing values");
    return std::make_shared<const Description>(std::move(description));
  }

  const detail::Evaluator& evaluator() const {
    return function_->evaluator.get([&] {
      return std::make_unique<const detail::Evaluator>(space(), weights(), outputs(), shifts());
    });
  }

  // Corrects the `results`, values or slopes, of the points that are not plainly inside the box.
  void amend(View points, Outside outside, bool slopes, double* results) const {
    if (outside == Outside::automatic) outside = description().outside;
    const detail::Unknowns unknowns(space().domain(), points, description().averages_missing);
    space().domain().check(unknowns.filled(), outside);
    amend_outside(evaluator(), unknowns.filled(), outside, slopes, results);
    const std::size_t width = outputs() * (slopes ? points.cols : 1);
    for (const auto& [axes, rows] : unknowns.patterns()) {
      const detail::Evaluator mean(evaluator().op(),
                                   detail::averaged_weights(space(), weights(), axes), {});
      const std::vector<double> some = unknowns.filled(rows);
      const View view(some, points.cols);
      std::vector<double> own(rows.size() * width);
      if (!(slopes ? mean.gradient(view, own.data()) : mean.evaluate(view, own.data())))
        amend_outside(mean, view, outside, slopes, own.data());
      for (std::size_t i = 0; i < rows.size(); ++i)
        std::copy_n(own.data() + i * width, width, results + rows[i] * width);
    }
  }

  void amend_outside(const detail::Evaluator& f, View points, Outside outside, bool slopes,
                     double* results) const {
    if (outside != Outside::nan && outside != Outside::extend) return;
    const std::size_t width = outputs() * (slopes ? points.cols : 1);
    detail::parallel_ranges(
        points.rows, 4096, 5 + f.op()->point_cost(),
        [&](std::size_t first, std::size_t count, std::size_t) {
          const detail::Extension beyond(space(), points.slice(first, count), description().margin);
          double* const own = results + first * width;
          if (outside == Outside::nan)
            for (const std::size_t i : beyond.rows())
              std::fill_n(own + i * width, width, std::numeric_limits<double>::quiet_NaN());
          else if (slopes)
            beyond.gradient(f, own);
          else
            beyond.evaluate(f, own);
        });
  }

  std::shared_ptr<Shared> function_;
  std::shared_ptr<const Description> description_;
  std::shared_ptr<const detail::Uncertainty> uncertainty_;
};

}  // namespace hypercross
