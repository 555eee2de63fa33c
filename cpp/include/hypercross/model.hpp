// A learned function: a space, its weights, and what is known of their origin.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "description.hpp"
#include "detail/operator/evaluator.hpp"
#include "detail/operator/extension.hpp"
#include "detail/operator/point_evaluator.hpp"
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
        warps_inputs_(function_->space.domain().warped()),
        description_(checked(std::move(description))) {}

  const Space& space() const { return warps_inputs_ ? function_->space : function_->inner_space; }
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
  ///
  /// After a thread's first call for one point, its others allocate nothing, unless they throw or
  /// average over an unknown input. A point has the same value alone as among others.
  void evaluate(View points, double* values, Outside outside = Outside::automatic) const {
    if (!is_one(points) || !at_point(points.data, outside, values, nullptr))
      batch_values(points, outside, values);
  }

  std::vector<double> operator()(View points, Outside outside = Outside::automatic) const {
    std::vector<double> values = detail::zeros(points.rows * outputs());
    evaluate(points, values.data(), outside);
    return values;
  }

  /// Not for degree 0. Sets `slopes`, of shape (points.rows, dim, outputs), in the user's units. At
  /// a kink the slope is that to the right, and it is zero along a category, and where the point
  /// was clamped or is missing. It allocates as `evaluate` does.
  void gradient(View points, double* slopes, Outside outside = Outside::automatic) const {
    require_gradient();
    if (!is_one(points) || !at_point(points.data, outside, nullptr, slopes))
      batch_slopes(points, outside, slopes);
  }

  std::vector<double> gradient(View points, Outside outside = Outside::automatic) const {
    require_gradient();
    std::vector<double> slopes = detail::zeros(points.size() * outputs());
    gradient(points, slopes.data(), outside);
    return slopes;
  }

  /// "none", "log" or "learned": the function that takes the expansion to this output.
  std::string_view transform(std::size_t output) const {
    detail::require(output < outputs(), "the output must be below the number of outputs");
    const detail::Warp& warp = transform_of(output).warp;
    return warp.identity() ? "none" : (warp.from.empty() ? "log" : "learned");
  }

  // The members below are for the library's own use.
  const detail::Evaluator* evaluator_if_built() const { return function_->evaluator.peek(); }
  const detail::Evaluator& evaluator() const {
    return function_->evaluator.get([&] {
      return std::make_unique<const detail::Evaluator>(function_->inner_space, weights(), outputs(),
                                                       shifts());
    });
  }
  bool ready_for_a_point() const { return function_->point_evaluator.peek() != nullptr; }
  const detail::PointEvaluator& point_evaluator() const {
    return function_->point_evaluator.get(
        [&] { return std::make_unique<const detail::PointEvaluator>(evaluator()); });
  }
  /// Sets the `values` at one point or, if that is null, its `slopes`. Returns false, and sets
  /// nothing, for a point that is a fault or has an unknown input.
  bool at_point(const double* x, Outside outside, double* values, double* slopes) const {
    const detail::PointEvaluator& f = point_evaluator();
    return (values != nullptr && !warped() && f.value_within(x, values)) ||
           at_any_point(f, x, outside, values, slopes);
  }

  /// The expansion alone: of the inner coordinates, and before any transform. The uncertainty is
  /// that of this model. Its description keeps the errors in the outputs' own units.
  Model inner() const {
    if (!warped()) return *this;
    Model model = *this;
    model.warps_inputs_ = false;
    model.transforms_ = nullptr;
    model.success_ = nullptr;
    Description bare = description();
    bare.declared.reset();
    bare.observed.reset();
    model.description_ = std::make_shared<const Description>(std::move(bare));
    return model;
  }
  /// The same weights in a space whose inner one is this model's.
  Model on_space(const Space& space) const {
    Model model = *this;
    model.function_ = std::make_shared<Shared>(space, weights(), shifts());
    model.warps_inputs_ = space.domain().warped();
    return model;
  }
  bool transformed() const { return transforms_ != nullptr; }
  bool warped() const { return warps_inputs_ || transformed(); }
  const detail::Transform& transform_of(std::size_t output) const {
    static const detail::Transform none;
    return transforms_ ? (*transforms_)[output] : none;
  }
  /// In place, on so many rows of the inner values.
  void apply_transforms(std::size_t rows, double* values) const {
    if (!transformed()) return;
    const std::size_t width = outputs();
    detail::parallel_ranges(rows, 4096, 10.0 * static_cast<double>(width),
                            [&](std::size_t first, std::size_t count, std::size_t) {
                              for (std::size_t i = first; i < first + count; ++i)
                                for (std::size_t k = 0; k < width; ++k)
                                  values[i * width + k] =
                                      transform_of(k).warp.outer(values[i * width + k]);
                            });
  }
  Model with_transforms(std::vector<detail::Transform> transforms) const {
    detail::require(transforms.size() == outputs() && shifts().empty(),
                    "each output needs one transform");
    Model model = *this;
    bool any = false;
    for (const auto& [warp, noise] : transforms) {
      warp.check();
      detail::require(noise >= 0 && std::isfinite(noise), "a transform's noise is out of range");
      any = any || !warp.identity();
    }
    model.transforms_ = any ? std::make_shared<const Transforms>(std::move(transforms)) : nullptr;
    return model;
  }

  /// If some runs failed: a model of one output, the normal score of the chance that a run
  /// succeeds. Its training rows are all the runs but the outliers.
  const std::shared_ptr<const Model>& success() const { return success_; }
  Model with_success(const Model& success) const {
    detail::require(success.outputs() == 1 && success.space().dim() == space().dim(),
                    "the model of success does not match the model");
    Model model = *this;
    model.success_ = std::make_shared<const Model>(success);
    return model;
  }

  const std::shared_ptr<const detail::Uncertainty>& uncertainty() const { return uncertainty_; }
  Model with_uncertainty(std::shared_ptr<const detail::Uncertainty> uncertainty) const {
    Model model = *this;
    model.uncertainty_ = std::move(uncertainty);
    return model;
  }

 private:
  using Transforms = std::vector<detail::Transform>;

  struct Shared {
    Shared(Space in, std::vector<double> values, std::vector<double> moves)
        : space(std::move(in)),
          inner_space(space.inner()),
          weights(std::move(values)),
          shifts(std::move(moves)) {
      if (!shifts.empty()) detail::require_shifts(space.domain(), shifts);
      const std::size_t rows = space.size() * std::max<std::size_t>(shifts.size() / space.dim(), 1);
      detail::require(weights.size() % rows == 0, "the weights do not match the space's size");
      detail::require_outputs(outputs = weights.size() / rows);
      detail::require_finite({weights, outputs}, "weights");
    }

    Space space, inner_space;
    std::vector<double> weights, shifts;
    std::size_t dim = space.dim(), outputs = 0;
    detail::Lazy<detail::Evaluator> evaluator;
    detail::Lazy<detail::PointEvaluator> point_evaluator;
  };

  std::shared_ptr<const Description> checked(Description description) const {
    detail::check(description, space().domain(), outputs());
    detail::require(shifts().empty() || !description.averages_missing,
                    "a spin-cycled model cannot average over missing values");
    return std::make_shared<const Description>(std::move(description));
  }

  void inner_values(View points, Outside outside, double* values) const {
    if (!evaluator().evaluate(points, values)) amend(points, outside, false, values);
  }

  void require_gradient() const {
    detail::require(space().blocks().continuous(),
                    "a model of degree 0 has no gradient; use degree 1");
  }
  bool is_one(View points) const { return points.rows == 1 && points.cols == function_->dim; }

  bool at_any_point(const detail::PointEvaluator& f, const double* x, Outside outside,
                    double* values, double* slopes) const {
    detail::PointRoom::Store store;
    detail::PointRoom room = f.room(store);
    if (warps_inputs_) {
      double* const inner = room.take(function_->dim);
      for (std::size_t axis = 0; axis < function_->dim; ++axis)
        inner[axis] = space().domain()[axis].to_inner(x[axis]);
      x = inner;
    }
    if (values == nullptr && transformed()) values = room.take(outputs());
    if (outside == Outside::automatic) outside = description().outside;
    if (!f.answer(x, outside, description().margin, room, values, slopes)) return false;
    if (slopes == nullptr)
      for (std::size_t k = 0; k < outputs() && transformed(); ++k)
        values[k] = transform_of(k).warp.outer(values[k]);
    else if (warped())
      chain(x, values, slopes);
    return true;
  }

  void batch_values(View points, Outside outside, double* values) const {
    detail::require_shape(points, points.rows, space().dim(), "X");
    if (warps_inputs_)
      inner_values({space().domain().to_inner(points), points.cols}, outside, values);
    else
      inner_values(points, outside, values);
    apply_transforms(points.rows, values);
  }

  void batch_slopes(View points, Outside outside, double* slopes) const {
    detail::require_shape(points, points.rows, space().dim(), "X");
    const std::vector<double> mapped =
        warps_inputs_ ? space().domain().to_inner(points) : std::vector<double>();
    const View inner = warps_inputs_ ? View(mapped, points.cols) : points;
    if (!evaluator().gradient(inner, slopes)) amend(inner, outside, true, slopes);
    const std::size_t width = transformed() ? outputs() : 0;
    std::vector<double> values(points.rows * width);
    if (transformed()) inner_values(inner, outside, values.data());
    for (std::size_t i = 0; i < points.rows && warped(); detail::pace(i++))
      chain(inner.row(i), values.data() + i * width, slopes + i * points.cols * outputs());
  }

  // From the slopes of the inner model, at its own `point`, to those of this one. Its `values` are
  // read only if there is a transform.
  void chain(const double* point, const double* values, double* slopes) const {
    const std::size_t width = outputs(), dim = function_->dim;
    for (std::size_t k = 0; k < width && transformed(); ++k) {
      const double factor = transform_of(k).warp.slope(values[k]);
      for (std::size_t axis = 0; axis < dim; ++axis) slopes[axis * width + k] *= factor;
    }
    for (std::size_t axis = 0; axis < dim; ++axis)
      if (const detail::Warp* warp = space().domain()[axis].warp()) {
        const double stretch = warp->slope(point[axis]);
        for (std::size_t i = axis * width; i < (axis + 1) * width; ++i)
          if (slopes[i] != 0) slopes[i] /= stretch;
      }
  }

  // Corrects the `results`, values or slopes, of the points that are not plainly inside the box.
  void amend(View points, Outside outside, bool slopes, double* results) const {
    if (outside == Outside::automatic) outside = description().outside;
    const Space& inner = function_->inner_space;
    const detail::Unknowns unknowns(inner.domain(), points, description().averages_missing);
    inner.domain().check(unknowns.filled(), outside);
    amend_outside(evaluator(), unknowns.filled(), outside, slopes, results);
    const std::size_t width = outputs() * (slopes ? points.cols : 1);
    for (const auto& [axes, rows] : unknowns.patterns()) {
      const detail::Evaluator mean(
          evaluator().op(),
          detail::averaged_weights(space(), description().declared, weights(), axes), {});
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
    detail::parallel_ranges(points.rows, 4096, 5 + f.op()->point_cost(),
                            [&](std::size_t first, std::size_t count, std::size_t) {
                              const detail::Extension beyond(f.space(), points.slice(first, count),
                                                             description().margin);
                              double* const own = results + first * width;
                              if (outside == Outside::nan)
                                for (const std::size_t i : beyond.rows())
                                  std::fill_n(own + i * width, width,
                                              std::numeric_limits<double>::quiet_NaN());
                              else if (slopes)
                                beyond.gradient(f, own);
                              else
                                beyond.evaluate(f, own);
                            });
  }

  std::shared_ptr<Shared> function_;
  bool warps_inputs_;
  std::shared_ptr<const Description> description_;
  std::shared_ptr<const Transforms> transforms_;
  std::shared_ptr<const Model> success_;
  std::shared_ptr<const detail::Uncertainty> uncertainty_;
};

}  // namespace hypercross
