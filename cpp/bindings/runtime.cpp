// Threads, signals, forks and errors: the core's dealings with the Python process.
#include <pybind11/stl/filesystem.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <filesystem>
#include <hypercross/detail/file/bytes.hpp>
#include <hypercross/detail/file/disk.hpp>
#include <hypercross/detail/support/simd.hpp>
#include <hypercross/limits.hpp>
#include <hypercross/version.hpp>
#include <limits>
#include <thread>
#include <utility>

#ifndef _WIN32
#include <pthread.h>
#endif

#include "bindings.hpp"

namespace hypercross::bindings {
namespace {

thread_local int chosen_threads = 0;
std::atomic<int> thread_cap{std::numeric_limits<int>::max()};
std::atomic<unsigned long> main_thread{0};

// libgomp's pool does not survive a fork, and the child would wait for it for ever.
void pause_pool() {
#if defined(_OPENMP) && defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 9
  omp_pause_resource_all(omp_pause_soft);
#endif
}

void translate(std::exception_ptr thrown) {
  try {
    std::rethrow_exception(std::move(thrown));
  } catch (const FormatError& error) {
    py::set_error(PyExc_ValueError, error.what());
  } catch (const std::filesystem::filesystem_error& error) {
    py::set_error(PyExc_OSError,
                  py::make_tuple(detail::errno_of(error.code()), error.code().message(),
                                 py::str(py::cast(error.path1()))));
  }
}

}  // namespace

Release::~Release() {
  try {
    PyEval_RestoreThread(state_);
  } catch (...) {
    // Python is exiting, and ends this thread by unwinding it, which would abort the process.
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
}

int thread_count() {
  return chosen_threads > 0 ? chosen_threads : std::min(Control::threads(), thread_cap.load());
}

void check_signals() {
  if (PyThread_get_thread_ident() != main_thread) return;  // no other thread handles signals
  const py::gil_scoped_acquire acquire;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

void bind_runtime(py::module_& module) {
  main_thread =
      py::module_::import("threading").attr("main_thread")().attr("ident").cast<unsigned long>();
#ifndef _WIN32
  pthread_atfork(pause_pool, nullptr, [] { main_thread = PyThread_get_thread_ident(); });
#endif
  py::register_local_exception_translator(translate);

  module.attr("version") = version;
  module.attr("simd") = detail::name(detail::active_simd());
#ifdef _OPENMP
  module.attr("openmp") = true;
#else
  module.attr("openmp") = false;
#endif
  module.attr("max_dim") = max_dim;
  module.attr("max_blocks") = max_blocks;
  module.attr("max_outputs") = max_outputs;
  module.attr("max_shifts") = max_shifts;
  module.def("thread_count", thread_count);
  module.def("cap_threads", [](int cap) { thread_cap = cap; });
  module.def("choose_threads", [](int threads) { return std::exchange(chosen_threads, threads); });
}

}  // namespace hypercross::bindings
