find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

pybind11_add_module(_core NO_EXTRAS module.cpp runtime.cpp axis.cpp space.cpp model.cpp solvers.cpp
  export.cpp inputs.cpp parts.cpp queries.cpp uncertainty.cpp propagate.cpp suggest.cpp fit.cpp)
target_link_libraries(_core PRIVATE hypercross::hypercross)
# Two units compile the header-only core twice, where a unit for each file would take far longer.
# The fit is as large as all the rest, so it is one of the two.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(fit.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
if(MSVC)
  target_compile_options(_core PRIVATE /utf-8 /bigobj)
else()
  # Without fused multiply-adds, every kernel rounds as the portable one does.
  target_compile_options(_core PRIVATE -ffp-contract=off -fno-trapping-math -fno-math-errno)
endif()
install(TARGETS _core DESTINATION hypercross)
