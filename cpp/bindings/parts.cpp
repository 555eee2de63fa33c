// Parts of the core that no user calls. The tests hold them to NumPy, and the benchmarks time them.
#include <cstddef>
#include <hypercross/detail/basis/transform.hpp>
#include <hypercross/detail/operator/operators.hpp>
#include <hypercross/detail/posterior/covariance.hpp>
#include <memory>
#include <vector>

#include "bindings.hpp"

namespace hypercross::bindings {
namespace {

using detail::Points;

// An operator with its tables and scratch space, for one thread at a time.
struct HeldOperator {
  HeldOperator(const Space& space, double points, std::size_t width)
      : held(detail::make_operator(space, points, width)), op(*held) {}

  std::unique_ptr<Points> locate(const Array& X) const {
    auto points = std::make_unique<Points>();
    released([&, rows = view(X)] {
      detail::require_shape(rows, rows.rows, op.space().dim(), "X");
      points->assign(op.space(), rows, op.buckets(rows.rows));
    });
    return points;
  }

  void load(const Array& coefficients) {
    detail::require_shape(view(coefficients), op.space().size(), op.width(), "coefficients");
    released([&] {
      op.fill_tables(coefficients.data(), detail::scratch(tables, op.tables_size()), workspace,
                     detail::Form::orthogonal);
    });
  }

  Array gather(const Points& points) const {
    detail::require(!tables.empty(), "no coefficients are loaded");
    Array values = matrix(points.size(), op.width());
    released([&] { op.gather(tables.data(), points, values.mutable_data()); });
    return values;
  }

  Array adjoint(const Points& points, const Array& values, bool squares) {
    detail::require_shape(view(values), points.size(), op.width(), "values");
    Array coefficients = matrix(op.space().size(), op.width());
    released([&] {
      op.adjoint(points, values.data(), coefficients.mutable_data(), workspace,
                 squares ? detail::Form::squared : detail::Form::orthogonal);
    });
    return coefficients;
  }

  std::shared_ptr<const detail::Operator> held;
  const detail::Operator& op;
  detail::Workspace workspace;
  detail::Buffer<double> tables;
};

Array sorted_like(const Points& points, const Array& values) {
  const View rows = view(values);
  detail::require(rows.rows == points.size() && rows.cols > 0, "one row is needed for each point");
  Array sorted = matrix(rows.rows, rows.cols);
  released([&] { points.sort(rows.data, rows.cols, sorted.mutable_data()); });
  return sorted;
}

Array to_weights(const Space& space, const Array& coefficients) {
  const View rows = view(coefficients);
  detail::require_shape(rows, space.size(), rows.cols, "coefficients");
  Array weights = matrix(rows.rows, rows.cols);
  released([&] {
    detail::fill(weights.mutable_data(), rows.size(), rows.data);
    detail::coefficients_to_weights(space.blocks(), weights.mutable_data(), rows.cols);
  });
  return weights;
}

// For the same blocks on a narrower box.
Array restricted(const Space& from, const Space& to, const Array& coefficients) {
  const View rows = view(coefficients);
  detail::require_shape(rows, from.size(), rows.cols, "coefficients");
  detail::require(from.dim() == to.dim(), "the spaces differ in dimension");
  Array result({rows.rows, rows.cols}, rows.data);
  released([&, values = result.mutable_data()] {
    for (std::size_t axis = 0; axis < from.dim(); ++axis) {
      const Scale &wide = from.domain()[axis], &narrow = to.domain()[axis];
      if (wide.knots() != narrow.knots())
        detail::restrict_axis(from.blocks(), axis, wide.to_unit(narrow.low()),
                              wide.to_unit(narrow.high()), values, rows.cols);
    }
  });
  return result;
}

Array covariance(const std::vector<HeldBasis>& bases, const Array& unit, const Array& variances,
                 const std::vector<double>& scales) {
  const View points = view(unit), levels = view(variances);
  Array values = matrix(points.rows, points.rows);
  released([&] {
    detail::Covariance(to_bases(bases), points, levels, scales).matrix(values.mutable_data());
  });
  return values;
}

// Of a trace with a matrix of `weights`, or of a product with a vector of them.
Array covariance_slopes(const std::vector<HeldBasis>& bases, const Array& unit,
                        const Array& variances, const std::vector<double>& scales,
                        const Array& weights) {
  const View points = view(unit), levels = view(variances);
  const bool trace = weights.ndim() == 2;
  detail::require_shape(view(weights), points.rows, trace ? points.rows : 1, "weights");
  const auto kernel =
      released([&] { return detail::Covariance(to_bases(bases), points, levels, scales); });
  Array slopes = matrix(points.rows, kernel.slope_count());
  released([&, to = slopes.mutable_data()] {
    if (trace)
      kernel.trace_slopes(weights.data(), to);
    else
      kernel.product_slopes(weights.data(), to);
  });
  return slopes;
}

}  // namespace

void bind_parts(py::module_& module) {
  py::class_<Points>(module, "Points").def("sort", sorted_like);
  py::class_<HeldOperator>(module, "Operator")
      .def(py::init([](const Space& space, double points, std::size_t width) {
        return released([&] { return std::make_unique<HeldOperator>(space, points, width); });
      }))
      .def_property_readonly("tables",
                             [](const HeldOperator& held) { return held.op.sizes().tables; })
      .def_property_readonly("entries",
                             [](const HeldOperator& held) { return held.op.sizes().entries; })
      .def("locate", &HeldOperator::locate)
      .def("load", &HeldOperator::load)
      .def("gather", &HeldOperator::gather)
      .def("adjoint", &HeldOperator::adjoint);
  module.def("to_weights", to_weights);
  module.def("restricted", restricted);
  module.def("covariance", covariance);
  module.def("covariance_slopes", covariance_slopes);
}

}  // namespace hypercross::bindings
