// The one helper through which all threading goes.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <exception>
#include <mutex>
#include <thread>

#include "../../control.hpp"

namespace hypercross::detail {

struct Abandoned : std::exception {};

/// The flag that stops the parallel region which this thread is in, or null outside one.
inline std::atomic<bool>*& region_failed() {
  static thread_local std::atomic<bool>* flag = nullptr;
  return flag;
}

/// A place where long work may be abandoned, by the caller's poll or another thread's failure.
inline void checkpoint() {
  if (region_failed() != nullptr && region_failed()->load(std::memory_order_relaxed))
    throw Abandoned();
  Control::poll();
}

/// Passes a checkpoint now and then, in a long loop that counts with `i`.
inline void pace(std::size_t i) {
  if (i % 4096 == 0) checkpoint();
}

/// Runs `body` to its end without a poll, for changes that must be made whole or not at all.
template <class Body>
void uninterrupted(const Body& body) {
  const Control quiet(Control::threads());
  body();
}

/// Takes a lock that another thread may hold for long, and passes checkpoints while it waits.
inline std::unique_lock<std::mutex> lock_patiently(std::mutex& mutex) {
  std::unique_lock<std::mutex> lock(mutex, std::defer_lock);
  while (!lock.try_lock()) {
    checkpoint();
    std::this_thread::sleep_for(std::chrono::microseconds(100));
  }
  return lock;
}

/// An upper bound on the `worker` numbers that parallel_for would hand out now.
inline std::size_t worker_count() {
#ifdef _OPENMP
  if (region_failed() != nullptr || omp_in_parallel() != 0) return 1;
#endif
  // OpenMP aborts if it cannot start a thread, so absurd requests stop here.
  return static_cast<std::size_t>(std::clamp(Control::threads(), 1, 512));
}

inline std::size_t ceil_div(std::size_t a, std::size_t b) { return (a + b - 1) / b; }

/// Calls body(task, worker) once for each task, in any order. `work` is a rough total in
/// nanoseconds: small jobs, and nested ones, stay serial. The first exception is rethrown here.
template <class Body>
void parallel_for(std::size_t tasks, [[maybe_unused]] double work, const Body& body) {
#ifdef _OPENMP
  constexpr double work_per_thread = 1e4;
  const int threads = static_cast<int>(std::min(
      {static_cast<double>(worker_count()), static_cast<double>(tasks), work / work_per_thread}));
  if (threads > 1) {
    std::atomic<std::size_t> next{0};
    std::atomic<bool> failed{false};
    std::exception_ptr error;
#pragma omp parallel num_threads(threads)
    {
      region_failed() = &failed;
      try {
        for (std::size_t task = next++; task < tasks; task = next++) {
          checkpoint();
          body(task, static_cast<std::size_t>(omp_get_thread_num()));
        }
      } catch (...) {
        if (!failed.exchange(true)) error = std::current_exception();
      }
      region_failed() = nullptr;
    }
    if (error) std::rethrow_exception(error);
    return;
  }
#endif
  for (std::size_t task = 0; task < tasks; ++task) {
    if (work > 1e5) checkpoint();
    body(task, std::size_t{0});
  }
}

/// Calls body(first, count, worker) for consecutive ranges of at most `grain` of the `size` items.
/// The ranges do not depend on the number of threads. `cost` is nanoseconds an item.
template <class Body>
void parallel_ranges(std::size_t size, std::size_t grain, double cost, const Body& body) {
  parallel_for(ceil_div(size, grain), cost * static_cast<double>(size),
               [&](std::size_t task, std::size_t worker) {
                 body(task * grain, std::min(grain, size - task * grain), worker);
               });
}

}  // namespace hypercross::detail
