// The caller's say over long calls: how many threads, and when to give up.
#pragma once

#include <chrono>
#include <functional>
#include <utility>

#ifdef _OPENMP
#include <omp.h>
#endif

namespace hypercross {

/// While it lives, governs the library's calls on the thread that made it.
///
/// `threads` replaces OpenMP's thread count if it is positive. `poll` is called on this thread
/// about twenty times a second. It may throw to abandon the call, which leaves objects consistent.
class Control {
 public:
  explicit Control(int threads, std::function<void()> poll = {})
      : threads_(threads), poll_(std::move(poll)), outer_(std::exchange(current(), this)) {}
  ~Control() { current() = outer_; }
  Control(const Control&) = delete;
  Control& operator=(const Control&) = delete;

  /// The number of threads that a large call on this thread would use now.
  static int threads() {
#ifdef _OPENMP
    const Control* control = current();
    return control != nullptr && control->threads_ > 0 ? control->threads_ : omp_get_max_threads();
#else
    return 1;
#endif
  }

  /// Calls this thread's `poll` if it is due.
  static void poll() {
    Control* control = current();
    if (control == nullptr || !control->poll_) return;
    const auto now = Clock::now();
    if (now < control->due_) return;
    const bool started = control->due_ != Clock::time_point();
    control->due_ = now + std::chrono::milliseconds(50);
    if (started) control->poll_();
  }

 private:
  using Clock = std::chrono::steady_clock;

  static Control*& current() {
    static thread_local Control* control = nullptr;
    return control;
  }

  [[maybe_unused]] int threads_;
  std::function<void()> poll_;
  Clock::time_point due_;
  Control* outer_;
};

}  // namespace hypercross
