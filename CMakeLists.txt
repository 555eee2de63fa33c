cmake_minimum_required(VERSION 3.18...3.31)

file(STRINGS cpp/include/hypercross/version.hpp version_line REGEX "version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(hypercross VERSION ${version} LANGUAGES CXX)

option(HYPERCROSS_OPENMP "Use OpenMP where the compiler has it" ON)
string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
option(HYPERCROSS_INSTALL "Install the headers and the CMake package" ${top_level})

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

# In a wheel the headers and the CMake package lie inside the Python package.
if(SKBUILD_PROJECT_NAME STREQUAL "hypercross")
  set(include_dir hypercross/include)
  set(package_dir hypercross/share/cmake/hypercross)
else()
  set(include_dir ${CMAKE_INSTALL_INCLUDEDIR})
  set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/hypercross)
endif()

add_library(hypercross INTERFACE)
add_library(hypercross::hypercross ALIAS hypercross)
target_compile_features(hypercross INTERFACE cxx_std_17)
target_include_directories(hypercross INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include> $<INSTALL_INTERFACE:${include_dir}>)

# An installed package looks for OpenMP again, with its user's compiler.
if(HYPERCROSS_OPENMP)
  find_package(OpenMP QUIET COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(hypercross INTERFACE $<BUILD_INTERFACE:OpenMP::OpenMP_CXX>)
  endif()
endif()

if(HYPERCROSS_INSTALL)
  write_basic_package_version_file(hypercrossConfigVersion.cmake
    COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
  install(TARGETS hypercross EXPORT hypercrossTargets)
  install(EXPORT hypercrossTargets NAMESPACE hypercross:: DESTINATION ${package_dir})
  install(DIRECTORY cpp/include/ DESTINATION ${include_dir})
  install(FILES cmake/hypercrossConfig.cmake ${PROJECT_BINARY_DIR}/hypercrossConfigVersion.cmake
    DESTINATION ${package_dir})
endif()

if(SKBUILD_PROJECT_NAME STREQUAL "hypercross")
  add_subdirectory(cpp/bindings)
endif()
