cmake_minimum_required(VERSION 3.20)
project(perilune_tests LANGUAGES CXX)
find_package(perilune REQUIRED)

# The headers and the threading are compiled here, under the sanitizers. The kernels come from the
# installed library; the lanes that they are made of are compiled here too, by core_test.cpp.
add_executable(core_test core_test.cpp optimiser_test.cpp)
target_link_libraries(core_test PRIVATE perilune::core)
if(NOT CMAKE_CROSSCOMPILING)  # The sanitizers do not run under an emulator.
  set(core ${CMAKE_CURRENT_SOURCE_DIR}/../../cpp/src)
  target_sources(core_test PRIVATE ${core}/batch.cpp ${core}/workers.cpp ${core}/simd_level.cpp
    ${core}/shooting/solve.cpp)
  get_target_property(levels perilune::core PERILUNE_LEVELS)
  target_compile_definitions(core_test PRIVATE ${levels})
  target_compile_options(core_test PRIVATE -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_link_options(core_test PRIVATE -fsanitize=address,undefined)
endif()
