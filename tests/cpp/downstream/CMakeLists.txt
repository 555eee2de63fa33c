# A user's project. It takes hypercross from the folder SOURCE, or else from an installed package.
cmake_minimum_required(VERSION 3.18...3.31)
project(downstream LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 11)  # the target must raise it
if(SOURCE)
  add_subdirectory(${SOURCE} hypercross)
else()
  find_package(hypercross 0.1 CONFIG REQUIRED)
  find_package(hypercross CONFIG REQUIRED)  # as when two of a project's parts each ask
endif()

add_executable(downstream main.cpp)
target_link_libraries(downstream PRIVATE hypercross::hypercross)
install(TARGETS downstream)
