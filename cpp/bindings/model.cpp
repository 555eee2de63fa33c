#include <pybind11/stl/filesystem.h>

#include <cstddef>
#include <filesystem>
#include <hypercross/file.hpp>
#include <hypercross/model.hpp>
#include <hypercross/statistics.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "bindings.hpp"

namespace hypercross::bindings {
namespace {

Model make_model(const Space& space, const Array& weights, const Description& description) {
  return released([&, given = view(weights)] {
    detail::require(given.rows == space.size(), "the weights do not match the space's size");
    std::vector<double> copy = detail::zeros(given.size());
    detail::fill(copy.data(), copy.size(), given.data);
    return Model(space, std::move(copy), description);
  });
}

// Whether the evaluator's values stand, though some points were not inside the box.
bool rightly_clamped(const Model& model, View points) {
  const Domain& domain = model.space().domain();
  for (std::size_t axis = 0; axis < domain.dim(); ++axis)
    if (!domain[axis].plain()) return false;
  const Outside outside = model.description().outside;
  return (outside == Outside::automatic ? domain.learned() : outside == Outside::clamp) &&
         detail::all_finite(points.data, points.size());
}

// The common small call, with no work in Python. None means "take the general path".
py::object evaluate_plain(const Model& model, const py::handle& X) {
  const detail::Evaluator* evaluator = model.evaluator_if_built();
  if (evaluator == nullptr || model.warped() || !Array::check_(X)) return py::none();
  const auto array = py::reinterpret_borrow<Array>(X);
  const std::size_t dim = model.space().dim(), width = model.outputs();
  const bool point = array.ndim() == 1 && dim > 1, flat = width == 1 && !model.description().column;
  if ((!point && array.ndim() != 2) || array.size() > (1 << 20) ||
      static_cast<std::size_t>(array.shape(array.ndim() - 1)) != dim ||
      (array.flags() & py::detail::npy_api::NPY_ARRAY_ALIGNED_) == 0)
    return py::none();
  const View points(array.data(), static_cast<std::size_t>(array.size()) / dim, dim);
  // Only clamping is finished here, and long work must not be done twice.
  if (points.rows > detail::run_length && model.description().outside != Outside::automatic)
    return py::none();
  if (points.rows == 1 && !model.ready_for_a_point()) return py::none();
  const auto at_point = [&](double* values) {
    return model.at_point(points.data, Outside::automatic, values, nullptr);
  };
  if (point && flat) {
    double value = 0;
    return at_point(&value) ? py::object(py::float_(value)) : py::none();
  }
  Array values = point || flat ? Array(static_cast<py::ssize_t>(points.rows * width))
                               : matrix(points.rows, width);
  if (points.rows == 1)
    return at_point(values.mutable_data()) ? py::object(std::move(values)) : py::none();
  const bool inside = released([&] { return evaluator->evaluate(points, values.mutable_data()); });
  return inside || rightly_clamped(model, points) ? py::object(std::move(values)) : py::none();
}

void evaluate_into(const Model& model, const Array& X, Outside outside,
                   py::array_t<double, py::array::c_style> values) {
  const View points = view(X);
  detail::require_shape(view(values), points.rows, model.outputs(), "values");
  released([&, to = values.mutable_data()] { model.evaluate(points, to, outside); });
}

template <std::vector<double> (*Statistic)(const Model&)>
Array statistic(const Model& model) {
  return to_array(released([&] { return Statistic(model); }));
}

using Groups = std::optional<std::vector<std::vector<std::size_t>>>;

py::tuple sobol_parts(const Model& model, const Groups& groups,
                      const std::optional<Bounds>& bounds) {
  Sobol indices = released([&] {
    return sobol_of_groups(model, groups.value_or(Groups::value_type()), bounds.value_or(Bounds()));
  });
  py::list sets;
  std::vector<double> shares;
  for (const auto& [axes, share] : indices.terms) {
    sets.append(py::tuple(py::cast(axes)));
    shares.insert(shares.end(), share.begin(), share.end());
  }
  return py::make_tuple(to_array(std::move(indices.first)), to_array(std::move(indices.total)),
                        sets, to_array(std::move(shares)));
}

}  // namespace

void bind_model(py::module_& module) {
  py::class_<detail::Draft>(module, "Draft")
      .def(py::init<const std::filesystem::path&>())
      .def_property_readonly("path", &detail::Draft::path)
      .def("commit", [](detail::Draft& draft) { released([&] { draft.commit(); }); })
      .def("discard", &detail::Draft::discard);

  py::class_<Column> column(module, "Column");
  py::enum_<Column::Kind>(column, "Kind")
      .value("number", Column::Kind::number)
      .value("date", Column::Kind::date)
      .value("duration", Column::Kind::duration)
      .value("text", Column::Kind::text)
      .value("numeral", Column::Kind::numeral)
      .value("boolean", Column::Kind::boolean);
  column.def(py::init<Column::Kind, std::vector<std::string>, std::string>())
      .def_readonly("kind", &Column::kind)
      .def_readonly("labels", &Column::labels)
      .def_readonly("time_zone", &Column::time_zone);

  py::class_<Diagnostic>(module, "Diagnostic")
      .def_property_readonly("code",
                             [](const Diagnostic& own) { return static_cast<int>(own.code); })
      .def_readonly("inputs", &Diagnostic::inputs)
      .def_readonly("rows", &Diagnostic::rows)
      .def_readonly("figure", &Diagnostic::figure);

  py::class_<LabelError>(module, "LabelError")
      .def_readonly("input", &LabelError::input)
      .def_readonly("label", &LabelError::label)
      .def_readonly("output", &LabelError::output)
      .def_readonly("rows", &LabelError::rows)
      .def_readonly("rms_error", &LabelError::rms_error);

  py::class_<Description>(module, "Description")
      .def(py::init<>())
      .def_readwrite("inputs", &Description::inputs)
      .def_readwrite("outputs", &Description::outputs)
      .def_readwrite("rms_error", &Description::rms_error)
      .def_readwrite("deviation", &Description::deviation)
      .def_readwrite("samples", &Description::samples)
      .def_readwrite("dependence", &Description::dependence)
      .def_readwrite("column", &Description::column)
      .def_readwrite("outside", &Description::outside)
      .def_readwrite("margin", &Description::margin)
      .def_readwrite("averages_missing", &Description::averages_missing)
      .def_readwrite("columns", &Description::columns)
      .def_readwrite("box_error", &Description::box_error)
      .def_readwrite("cautions", &Description::cautions)
      .def_readwrite("attributes", &Description::attributes)
      .def_readwrite("diagnostics", &Description::diagnostics)
      .def_readwrite("relations", &Description::relations)
      .def_readwrite("declared", &Description::declared)
      .def_readwrite("outliers", &Description::outliers)
      .def_readwrite("label_errors", &Description::label_errors);

  py::class_<Model>(module, "Model")
      .def(py::init(&make_model))
      .def_static(
          "from_bytes",
          [](std::string_view bytes) { return released([&] { return from_bytes(bytes); }); })
      .def_static(
          "load",
          [](const std::filesystem::path& path) { return released([&] { return load(path); }); })
      .def("to_bytes",
           [](const Model& model) { return py::bytes(released([&] { return to_bytes(model); })); })
      .def("save", [](const Model& model,
                      const std::filesystem::path& path) { released([&] { save(model, path); }); })
      .def_property_readonly("outputs", &Model::outputs)
      .def("transform", &Model::transform)
      .def("space", &Model::space, py::return_value_policy::copy)
      .def("description", &Model::description, py::return_value_policy::copy)
      .def("described", &Model::described)
      .def("weights",
           [](const py::object& self) { return borrow(self.cast<const Model&>().weights(), self); })
      .def("shifts", [](const Model& model) { return to_array(model.shifts()); })
      .def("evaluate_plain", evaluate_plain)
      .def("evaluate", evaluate_into, py::arg(), py::arg(), py::arg().noconvert())
      .def("gradient",
           [](const Model& model, const Array& X, Outside outside) {
             return to_array(
                 released([&, points = view(X)] { return model.gradient(points, outside); }));
           })
      .def("integral", statistic<integral>)
      .def("mean", statistic<mean>)
      .def("variance", statistic<variance>)
      .def("block_norms",
           [](const Model& model) {
             return to_array(
                 released([&] { return detail::block_norms(model, detail::own_measure(model)); }));
           })
      .def("sobol", sobol_parts, py::arg("groups") = py::none(), py::arg("bounds") = py::none())
      .def("effect", [](const Model& model, const std::vector<std::size_t>& axes) {
        return released([&] { return effect(model, axes); });
      });
}

}  // namespace hypercross::bindings
