// The limits past which a request is refused with std::length_error.
#pragma once

#include <cstddef>

namespace hypercross {

inline constexpr std::size_t max_dim = 4096;
inline constexpr int max_level = 30;
inline constexpr int max_degree = 64;
inline constexpr std::size_t max_labels = 4096;
inline constexpr std::size_t max_blocks = std::size_t{1} << 21;
inline constexpr std::size_t max_outputs = 65536;
inline constexpr std::size_t max_shifts = 65536;

}  // namespace hypercross
