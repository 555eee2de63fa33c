# A project of its own, which uses an installed hypercross. See docs/cpp.md.
cmake_minimum_required(VERSION 3.18...3.31)
project(hypercross_examples LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(hypercross CONFIG REQUIRED)

foreach(example fit_csv learn predict tube)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE hypercross::hypercross)
endforeach()

# Without fused multiply-adds, the model is the same as Python's to the bit.
if(NOT MSVC)
  target_compile_options(fit_csv PRIVATE -ffp-contract=off)
endif()
