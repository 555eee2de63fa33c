// What a model knows beside its function.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "detail/support/checks.hpp"
#include "diagnostic.hpp"
#include "domain.hpp"
#include "inputs.hpp"

namespace hypercross {

/// What an input was before it became a coordinate.
struct Column {
  enum class Kind : std::uint8_t {
    number,
    date,      ///< in seconds since the start of 1970, in UTC if there is a time zone
    duration,  ///< in seconds
    text,      ///< this and the rest are categories, whose coordinate is the number of a label
    numeral,   ///< the labels are numbers, written out
    boolean,   ///< the labels are "False" and "True"
  };

  Kind kind = Kind::number;
  std::vector<std::string> labels;
  std::string time_zone;
};

/// The error of one output on the unseen rows that have one label of a category.
struct LabelError {
  std::size_t input = 0, label = 0, output = 0;
  std::size_t rows = 0;  ///< how many rows it was measured on
  double rms_error = 0;
};

namespace detail {

/// A weighted sum of coordinates that stays in a narrow range on all the training rows.
struct Relation {
  using Term = std::pair<std::size_t, double>;  ///< an axis, and its coefficient

  std::vector<Term> terms;
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();
};

inline bool is_sound(const Relation& relation, std::size_t dim) {
  const auto sound = [&](const Relation::Term& term) {
    return term.first < dim && std::isfinite(term.second) && term.second != 0;
  };
  return relation.terms.size() > 1 && relation.low <= relation.high &&
         std::isfinite(relation.high - relation.low) &&
         std::all_of(relation.terms.begin(), relation.terms.end(), sound);
}

}  // namespace detail

/// An empty list means "unknown". Text is in UTF-8.
struct Description {
  std::vector<std::string> inputs, outputs;  ///< names
  std::vector<double> rms_error;             ///< for each output, on samples unseen by the fit
  std::vector<double> deviation;             ///< for each output, of the values it was fitted to
  std::uint64_t samples = 0;
  double dependence = 0;  ///< from 0 to 1: how well other training inputs predict any one
  bool column = false;    ///< whether Python gives a single output an axis of its own

  Outside outside = Outside::automatic;  ///< what `automatic` stands for with this model
  double margin = 0;  ///< from 0 to 1: the widths past the box for which polynomials are trusted
  bool averages_missing = false;  ///< whether NaN is averaged over where it has no state of its own
  std::vector<Column> columns{};  ///< for each input; none if all are numbers
  std::vector<double> box_error{};      ///< for each output, the error to expect over the whole box
  std::vector<std::string> cautions{};  ///< what the design of the samples cannot support
  std::map<std::string, std::string> attributes{};  ///< any other text to keep with the model
  std::vector<Diagnostic> diagnostics{};            ///< what `fit` found that its user should know

  // Whatever names a type of `detail` is for the library's own use.
  std::vector<detail::Relation> relations{};
  /// The training inputs on a learned box, for sampling. It is for the library's own use too.
  std::optional<Inputs> observed{};

  std::optional<Inputs> declared{};     ///< the Inputs that `fit` was given
  std::vector<std::size_t> outliers{};  ///< the rows that `fit` set aside, ascending
  std::vector<LabelError> label_errors{};
};

namespace detail {

inline void check_columns(const std::vector<Column>& columns, const Domain& domain) {
  require(columns.empty() || columns.size() == domain.dim(),
          "there must be one column for each input");
  for (std::size_t axis = 0; axis < columns.size(); ++axis) {
    const Column& column = columns[axis];
    const bool labelled = domain[axis].values().kind == Values::labels;
    require(column.kind <= Column::Kind::boolean &&
                (column.kind >= Column::Kind::text) == labelled &&
                static_cast<double>(column.labels.size()) == (labelled ? domain[axis].width() : 0),
            "a column's kind or labels do not match its input");
  }
}

inline void check_inputs(const Inputs& inputs, const Domain& domain) {
  require(inputs.dim() == domain.dim(), "the Inputs do not have the model's number of inputs");
  for (std::size_t axis = 0; axis < domain.dim(); ++axis)
    if (const Input& input = inputs[axis];
        domain[axis].values().kind == Values::labels &&
        !(input.discrete() && domain[axis].contains(input.low()) &&
          domain[axis].contains(input.high())))
      throw std::invalid_argument(inputs.name(axis) +
                                  " is a category of the model, and can take only its labels");
}

inline void check(const Description& description, const Domain& domain, std::size_t outputs) {
  const auto fits = [](const auto& list, std::size_t n) {
    return list.empty() || list.size() == n;
  };
  require(fits(description.inputs, domain.dim()) && fits(description.outputs, outputs),
          "there must be one name for each input, and for each output");
  for (const std::vector<double>* sizes :
       {&description.rms_error, &description.deviation, &description.box_error})
    require(fits(*sizes, outputs) &&
                std::all_of(sizes->begin(), sizes->end(), [](double x) { return x >= 0; }),
            "there must be one error and one deviation, not negative, for each output");
  require(description.dependence >= 0 && description.dependence <= 1,
          "the dependence must lie in [0, 1]");
  require(description.margin >= 0 && description.margin <= 1, "the margin must lie in [0, 1]");
  require(description.outside <= Outside::extend, "the default for outside is unknown");
  check_columns(description.columns, domain);
  for (const Diagnostic& diagnostic : description.diagnostics)
    require(std::isfinite(diagnostic.figure) &&
                std::all_of(diagnostic.inputs.begin(), diagnostic.inputs.end(),
                            [&](std::size_t axis) { return axis < domain.dim(); }),
            "a diagnostic must name inputs of the model, and have a finite figure");
  for (const LabelError& each : description.label_errors)
    require(each.input < domain.dim() && domain[each.input].values().kind == Values::labels &&
                static_cast<double>(each.label) < domain[each.input].width() &&
                each.output < outputs && each.rms_error >= 0,
            "the error of a label must name a label and an output of the model");
  for (const std::optional<Inputs>* inputs : {&description.declared, &description.observed})
    if (inputs->has_value()) check_inputs(inputs->value(), domain);
  for (const Relation& relation : description.relations)
    require(is_sound(relation, domain.dim()),
            "a relation needs two or more of the inputs, and finite numbers");
}

}  // namespace detail

}  // namespace hypercross
