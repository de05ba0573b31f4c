cmake_minimum_required(VERSION 3.20)
project(perilune_example LANGUAGES CXX)

if(PERILUNE_SOURCE)
  add_subdirectory(${PERILUNE_SOURCE} perilune)
else()
  find_package(perilune REQUIRED)
endif()

add_executable(embed embed.cpp)
target_link_libraries(embed PRIVATE perilune::core)
add_executable(optimise optimise.cpp)
target_link_libraries(optimise PRIVATE perilune::core)
