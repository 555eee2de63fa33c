// What the binding files share: arrays in and out, and calls without the GIL.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstddef>
#include <hypercross/control.hpp>
#include <hypercross/detail/basis/basis.hpp>
#include <hypercross/view.hpp>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

namespace hypercross::bindings {

namespace py = pybind11;

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

/// pybind11 cannot hold a pointer to a constant.
struct HeldBasis {
  detail::SharedBasis basis;
};

inline detail::Bases to_bases(const std::vector<HeldBasis>& held) {
  detail::Bases bases;
  for (const HeldBasis& each : held) bases.push_back(each.basis);
  return bases;
}

void bind_runtime(py::module_& module);
void bind_axis(py::module_& module);
void bind_space(py::module_& module);
void bind_inputs(py::module_& module);
void bind_export(py::module_& module);
void bind_model(py::module_& module);
void bind_queries(py::module_& module);
void bind_solvers(py::module_& module);
void bind_uncertainty(py::module_& module);
void bind_propagate(py::module_& module);
void bind_suggest(py::module_& module);
void bind_fit(py::module_& module);
void bind_parts(py::module_& module);

/// The threads that a call from this thread may use, and the check for Ctrl-C that it makes.
int thread_count();
void check_signals();

/// Gives up the GIL while it lives. Unlike pybind11's, it lets Python exit under a daemon thread.
class Release {
 public:
  Release() : state_(PyEval_SaveThread()) {}
  ~Release();
  Release(const Release&) = delete;
  Release& operator=(const Release&) = delete;

 private:
  PyThreadState* state_;
};

/// Runs `work` without the GIL, and lets Ctrl-C stop it.
template <class Work>
auto released(const Work& work) {
  const Control control(thread_count(), check_signals);
  const Release release;
  return work();
}

/// A matrix, or a vector as one column.
inline View view(const Array& array) {
  if (array.ndim() != 1 && array.ndim() != 2) throw std::invalid_argument("expected a matrix");
  return {array.data(), static_cast<std::size_t>(array.shape(0)),
          array.ndim() == 2 ? static_cast<std::size_t>(array.shape(1)) : 1};
}

inline detail::Marginal to_marginal(const Array& moments) {
  return {{moments.data(), moments.data() + moments.size()}};
}

inline Array matrix(std::size_t rows, std::size_t cols) { return Array({rows, cols}); }

/// A flat array that takes over the vector's memory.
template <class Vector>
Array to_array(Vector values) {
  auto held = std::make_unique<Vector>(std::move(values));
  const py::capsule owner(held.get(), [](void* vector) { delete static_cast<Vector*>(vector); });
  const Vector* owned = held.release();
  return Array(static_cast<py::ssize_t>(owned->size()), owned->data(), owner);
}

/// A flat, read-only array over memory that `owner` keeps alive.
template <class Vector>
Array borrow(const Vector& values, const py::object& owner) {
  Array array(static_cast<py::ssize_t>(values.size()), values.data(), owner);
  array.attr("setflags")(false);
  return array;
}

}  // namespace hypercross::bindings
