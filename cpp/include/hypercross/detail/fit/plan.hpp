// The options of a fit, in the form that its stages take.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "../../fit_options.hpp"
#include "rows/axes.hpp"
#include "rows/slopes.hpp"

namespace hypercross::detail {

/// What the caller has said of the model, beside its rows.
struct FitPlan {
  std::optional<Space> space{};  ///< to keep, with its box and its bases
  std::vector<InputKind> inputs{};
  bool declared_box = false;
  int degree = 1;
  FitBasis basis = FitBasis::automatic;
  Outside outside = Outside::automatic;
  std::uint64_t seed = 0;
  std::function<void()> advance = [] {};
  /// Is told of the bytes that the model will take, and may throw if they are too many.
  std::function<void(double)> reserve = [](double) {};
  std::optional<Inputs> declared{};        ///< with it, `declared_box` is set too
  std::vector<FitTransform> transforms{};  ///< one for each output, or none if the caller is silent
  std::vector<std::string> output_names{};  ///< for messages
  bool robust = false;
  std::optional<Slopes> slopes{};
  std::optional<Space> axes{};  ///< the scales and bases to keep, without their blocks
  /// On a learned box, the inputs to fit on a logarithmic scale, with their ranges.
  std::map<std::size_t, std::pair<double, double>> logarithmic{};

  bool learns_box() const { return !space && !declared_box; }

  bool may_transform() const {
    return std::any_of(transforms.begin(), transforms.end(),
                       [](FitTransform each) { return each != FitTransform::none; });
  }

  std::string output_name(std::size_t k) const {
    return k < output_names.size() ? "'" + output_names[k] + "'" : "output " + std::to_string(k);
  }

  /// Throws as Slopes::checked, and std::invalid_argument if the model could have no slopes to
  /// match.
  void take_gradients(const Rows& rows, View gradients) {
    require(!space && degree > 0 && basis != FitBasis::dyadic,
            "gradients need polynomials, so they go with no given space, degree 0 or dyadic basis");
    slopes = Slopes::checked(rows, gradients);
  }

  FitPlan of_outputs(const Indices& outputs) const {
    FitPlan plan = *this;
    if (!transforms.empty()) plan.transforms = picked(transforms, outputs);
    if (!output_names.empty()) plan.output_names = picked(output_names, outputs);
    if (slopes) plan.slopes = slopes->of_outputs(outputs);
    return plan;
  }
};

/// Makes the plan's axes hold all the rows of a survey, for a fit that leaves some of them out.
inline void keep_box(const Survey& survey, FitPlan& plan) {
  for (std::size_t axis = 0; axis < survey.dim(); ++axis) {
    InputKind& kind = plan.inputs[axis];
    kind.gap = kind.gap || survey.missing[axis] > 0;
    kind.range = axis_range(survey, kind, axis);
  }
}

}  // namespace hypercross::detail
