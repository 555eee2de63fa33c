// Storage for large arrays.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <vector>

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "parallel.hpp"

namespace hypercross::detail {

/// Asks for huge pages, without which a lookup in a large table also misses the TLB.
inline void advise_huge_pages([[maybe_unused]] void* data, [[maybe_unused]] std::size_t bytes) {
#if defined(__linux__) && defined(MADV_HUGEPAGE)
  constexpr std::size_t huge = std::size_t{1} << 21;
  if (bytes >= huge && std::align(4096, 1, data, bytes) != nullptr)
    madvise(data, bytes, MADV_HUGEPAGE);
#endif
}

/// Allocates on cache lines, or huge pages, and leaves new numbers uninitialised.
template <class T>
struct BufferAllocator {
  using value_type = T;

  BufferAllocator() = default;
  template <class U>
  BufferAllocator(const BufferAllocator<U>& /*other*/) {}

  static std::align_val_t alignment(std::size_t count) {
    constexpr std::size_t huge = std::size_t{1} << 21;
    return std::align_val_t{count * sizeof(T) >= huge ? huge : 64};
  }
  T* allocate(std::size_t count) {
    void* data = ::operator new(count * sizeof(T), alignment(count));
    advise_huge_pages(data, count * sizeof(T));
    return static_cast<T*>(data);
  }
  void deallocate(T* data, std::size_t count) { ::operator delete(data, alignment(count)); }
  template <class U>
  void construct(U* /*place*/) {}
  template <class U>
  void construct(U* place, const U& value) {
    *place = value;
  }
  friend bool operator==(BufferAllocator /*a*/, BufferAllocator /*b*/) { return true; }
  friend bool operator!=(BufferAllocator /*a*/, BufferAllocator /*b*/) { return false; }
};

template <class T>
using Buffer = std::vector<T, BufferAllocator<T>>;

/// At least `count` items of scratch space. What the buffer held may be lost.
template <class T>
T* scratch(Buffer<T>& buffer, std::size_t count) {
  if (buffer.size() < count) {
    Buffer<T>().swap(buffer);
    buffer.resize(count);
  }
  return buffer.data();
}

inline constexpr std::size_t stream_grain = std::size_t{1} << 13;

/// Sets `count` values to zero, or copies them from `source` if there is one.
inline void fill(double* target, std::size_t count, const double* source = nullptr) {
  parallel_ranges(count, stream_grain, 0.3, [&](std::size_t first, std::size_t n, std::size_t) {
    if (source != nullptr)
      std::copy_n(source + first, n, target + first);
    else
      std::fill_n(target + first, n, 0.0);
  });
}

/// A large vector of zeros, made in steps that can be abandoned.
inline std::vector<double> zeros(std::size_t count) {
  std::vector<double> values;
  values.reserve(count);
  advise_huge_pages(values.data(), count * sizeof(double));
  while (values.size() < count) {
    values.resize(std::min(count, values.size() + 128 * stream_grain));
    checkpoint();
  }
  return values;
}

}  // namespace hypercross::detail
