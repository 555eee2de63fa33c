// A value that is made on first use, by whichever thread comes first.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>

#include "parallel.hpp"

namespace hypercross::detail {

template <class Value>
class Lazy {
 public:
  /// Null until the value is made.
  const Value* peek() const { return ready_; }

  /// make() gives a std::unique_ptr to it. If that throws, the next call tries again.
  template <class Make>
  const Value& get(const Make& make) const {
    if (ready_ == nullptr) {
      const auto lock = lock_patiently(making_);
      if (!value_) value_ = make();
      ready_ = value_.get();
    }
    return *ready_;
  }

 private:
  mutable std::mutex making_;
  mutable std::unique_ptr<const Value> value_;
  mutable std::atomic<const Value*> ready_{nullptr};
};

}  // namespace hypercross::detail
