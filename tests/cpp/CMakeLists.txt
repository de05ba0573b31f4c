cmake_minimum_required(VERSION 3.20)
project(perilune_tests LANGUAGES CXX)
find_package(perilune REQUIRED)

# The headers and the threading are compiled here, under the sanitizers. The kernels come from the
# installed library; the lanes that they are made of are compiled here too, by core_test.cpp.
set(core ${CMAKE_CURRENT_SOURCE_DIR}/../../cpp/src)
add_executable(core_test core_test.cpp ${core}/batch.cpp ${core}/workers.cpp ${core}/simd_level.cpp)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  target_compile_definitions(core_test PRIVATE PERILUNE_X86_KERNELS)
endif()
target_link_libraries(core_test PRIVATE perilune::core)
target_compile_options(core_test PRIVATE -fsanitize=address,undefined -fno-sanitize-recover=all)
target_link_options(core_test PRIVATE -fsanitize=address,undefined)
