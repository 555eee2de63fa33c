// The release. The Python package and the CMake package read it from here.
#pragma once

namespace hypercross {

inline constexpr const char* version = "0.3.0";

}  // namespace hypercross
