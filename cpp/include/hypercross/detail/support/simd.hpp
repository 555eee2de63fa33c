// Chooses an instruction set at run time, and compiles a loop once for each.
#pragma once

#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <stdexcept>
#include <string>

#if defined(__GNUC__)
#define HYPERCROSS_INLINE inline __attribute__((always_inline))
#else
#define HYPERCROSS_INLINE inline
#endif

#if defined(__GNUC__) && defined(__has_builtin)
#define HYPERCROSS_HAS_BUILTIN(name) __has_builtin(name)
#else
#define HYPERCROSS_HAS_BUILTIN(name) 0
#endif

// GCC for Windows may spill a wide vector to a stack that it has not aligned (its bug 54412).
#if defined(__GNUC__) && defined(__x86_64__) && (defined(__clang__) || !defined(_WIN32))
#define HYPERCROSS_X86 1
#define HYPERCROSS_AVX2 __attribute__((target("avx2,bmi2")))
#define HYPERCROSS_AVX512 __attribute__((target("avx512f,avx512dq,avx512vl,avx512bw,bmi2")))
#endif

// Marks a short loop whose turns are independent, so that it becomes vectors before it is unrolled.
#if defined(_OPENMP) && defined(__GNUC__)
#define HYPERCROSS_LANES _Pragma("omp simd")
#else
#define HYPERCROSS_LANES
#endif

#if defined(__GNUC__)
#define HYPERCROSS_UNROLL _Pragma("GCC unroll 4")
#else
#define HYPERCROSS_UNROLL
#endif

namespace hypercross::detail {

enum class Simd : std::uint8_t { portable, avx2, avx512 };

inline const char* name(Simd set) {
  if (set == Simd::portable) return "portable";
  return set == Simd::avx2 ? "avx2" : "avx512";
}

inline Simd best_simd() {
#ifdef HYPERCROSS_X86
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2")) return Simd::portable;
  const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                    __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
  return wide ? Simd::avx512 : Simd::avx2;
#else
  return Simd::portable;
#endif
}

/// The set that HYPERCROSS_SIMD names, or else the best. Throws if it cannot run here.
inline Simd requested_simd() {
  const char* variable = std::getenv("HYPERCROSS_SIMD");
  const std::string request = variable != nullptr ? variable : "";
  if (request.empty()) return best_simd();
  std::string choices;
  for (const Simd set : {Simd::portable, Simd::avx2, Simd::avx512}) {
    if (set > best_simd()) break;
    if (request == name(set)) return set;
    choices += (choices.empty() ? "" : ", ") + std::string(name(set));
  }
  throw std::invalid_argument("HYPERCROSS_SIMD=" + request +
                              " is not a kernel that this processor runs; choose from " + choices);
}

/// The set in use. Only tests assign to it.
inline std::atomic<Simd>& active_simd() {
  static std::atomic<Simd> set{requested_simd()};
  return set;
}

/// Whether extract_bits is to be used. By default it is where it takes one cycle: before Zen 3,
/// AMD's took dozens. Tests assign to it, and benchmarks set HYPERCROSS_PEXT to "on" or "off".
inline std::atomic<bool>& prefers_extraction() {
  static std::atomic<bool> prefers{[] {
    const char* variable = std::getenv("HYPERCROSS_PEXT");
    const std::string request = variable != nullptr ? variable : "";
    if (request == "on" || request == "off") return request == "on";
#ifdef HYPERCROSS_X86
    return !__builtin_cpu_is("amdfam15h") && !__builtin_cpu_is("amdfam17h");
#else
    return false;
#endif
  }()};
  return prefers;
}

/// Whether it is, and the active set has it.
inline bool extracts_bits_quickly() {
  return prefers_extraction().load(std::memory_order_relaxed) &&
         active_simd().load(std::memory_order_relaxed) != Simd::portable;
}

/// The bits of `word` under `mask`, moved together. Unlike the intrinsic, it inlines anywhere.
HYPERCROSS_INLINE std::uint64_t extract_bits(std::uint64_t word, std::uint64_t mask) {
  std::uint64_t bits = 0;
#ifdef HYPERCROSS_X86
  __asm__("pext {%2, %1, %0|%0, %1, %2}" : "=r"(bits) : "r"(word), "r"(mask));
#else
  for (int bit = 63; bit >= 0; --bit)
    if ((mask >> bit & 1) != 0) bits = bits << 1 | (word >> bit & 1);
#endif
  return bits;
}

HYPERCROSS_INLINE void prefetch([[maybe_unused]] const void* address) {
#if defined(__GNUC__)
  __builtin_prefetch(address, 0, 2);
#endif
}

#ifdef HYPERCROSS_X86
template <auto Loop, class... Args>
HYPERCROSS_AVX2 auto with_avx2(Args... args) {
  return Loop(args...);
}

template <auto Loop, class... Args>
HYPERCROSS_AVX512 auto with_avx512(Args... args) {
  return Loop(args...);
}
#endif

/// Runs `Loop`, a HYPERCROSS_INLINE function, as compiled for the active instruction set.
template <auto Loop, class... Args>
auto vectorised(Args... args) {
#ifdef HYPERCROSS_X86
  const Simd set = active_simd().load(std::memory_order_relaxed);
  if (set == Simd::avx512) return with_avx512<Loop>(args...);
  if (set == Simd::avx2) return with_avx2<Loop>(args...);
#endif
  return Loop(args...);
}

}  // namespace hypercross::detail
