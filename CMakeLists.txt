cmake_minimum_required(VERSION 3.20)
project(coldreel VERSION 0.1.0 LANGUAGES C)

option(COLDREEL_WERROR "Treat warnings as errors" OFF)
option(COLDREEL_SANITIZE "Build with ASan and UBSan" OFF)
option(COLDREEL_TESTS "Build the unit tests" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
# Assertions stay on in every build: a stopped node is better than a wrong byte.
set(CMAKE_C_FLAGS_RELEASE "-O2 -g1")
set(CMAKE_C_STANDARD 11)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64)
add_compile_options(-fstack-protector-strong)
if(COLDREEL_SANITIZE)
  set(CMAKE_C_FLAGS_RELEASE "-O1 -g1")
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()

include(GNUInstallDirs)
include(deploy/cmake/dependencies.cmake)
include(deploy/cmake/targets.cmake)

coldreel_wire_library(coldreel_proto proto)
coldreel_library(coldreel_common common LINK coldreel_proto coldreel_dependencies)
coldreel_library(coldreel_repository repository LINK coldreel_common)
coldreel_library(coldreel_edge edge LINK coldreel_common)
coldreel_library(coldreel_coordinator coordinator EXCEPT coordinator/cli LINK coldreel_common)
coldreel_library(coldreel_cli coordinator/cli LINK coldreel_coordinator)
set_property(SOURCE common/base/release.c PROPERTY COMPILE_DEFINITIONS COLDREEL_RELEASE="${PROJECT_VERSION}")

coldreel_program(coldreel-repository repository coldreel_repository)
coldreel_program(coldreel-edge edge coldreel_edge)
coldreel_program(coldreel-coordinator coordinator coldreel_coordinator)
coldreel_program(coldreel coordinator/cli coldreel_cli)

include(deploy/cmake/package.cmake)

if(COLDREEL_TESTS)
  enable_testing()
  add_subdirectory(tests/unit)
endif()
