// The command line of the C++ benchmarks.
#pragma once

#include <charconv>
#include <cstddef>
#include <cstring>
#include <system_error>
#include <vector>

/// The arguments as whole numbers, or none if any is something else.
inline std::vector<std::size_t> whole_numbers(int argc, char** argv) {
  std::vector<std::size_t> numbers;
  for (int i = 1; i < argc; ++i) {
    const char* const end = argv[i] + std::strlen(argv[i]);
    const auto [stop, error] = std::from_chars(argv[i], end, numbers.emplace_back());
    if (error != std::errc() || stop != end) return {};
  }
  return numbers;
}
