# The core's tests. tests/test_cpp.py builds them with sanitizers, and .ci/aarch64 for that processor.
cmake_minimum_required(VERSION 3.18...3.31)
project(hypercross_tests LANGUAGES CXX)

add_subdirectory(../.. hypercross)
find_package(Threads REQUIRED)

add_executable(core_tests main.cpp test_bad_calls.cpp test_bases.cpp test_file.cpp test_kernels.cpp
  test_least_squares.cpp test_point.cpp test_properties.cpp test_sampling.cpp test_suggest.cpp)
# The fit takes minutes to compile, so its tests are built only on request.
add_executable(fit_tests EXCLUDE_FROM_ALL main.cpp fit/test_prior.cpp fit/test_refine.cpp
  fit/test_rows.cpp fit/test_solve.cpp fit/test_whole.cpp)

foreach(tests core_tests fit_tests)
  target_link_libraries(${tests} PRIVATE hypercross::hypercross Threads::Threads)
  # One unit compiles the header-only core once.
  set_target_properties(${tests} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  # Without fused multiply-adds, every kernel must round as the portable one does.
  target_compile_options(${tests} PRIVATE -ffp-contract=off -Wall -Wextra -Werror)
endforeach()
target_compile_definitions(core_tests PRIVATE
  HYPERCROSS_FIXTURES="${PROJECT_SOURCE_DIR}/../fixtures")
