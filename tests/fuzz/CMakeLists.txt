# Each NAME.c is a libFuzzer program. Only the parsers are compiled for them, to keep the build short.
file(GLOB sources CONFIGURE_DEPENDS *.c)
if(NOT COLDREEL_FUZZ)
  # Compiled with the unit tests too, so that the compiler and the linter see them.
  add_library(fuzz_targets OBJECT ${sources})
  target_link_libraries(fuzz_targets PRIVATE coldreel_common)
  coldreel_warnings(fuzz_targets)
  return()
endif()

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/fuzz)
set(patterns
  common/auth/digest.c common/auth/signature.c common/bus/frame.c common/multicast/seal.c
  common/base/*.c common/config/*.c common/model/*.c common/policy/*/*.c common/title/*.c
  common/http/conditions.c common/http/date.c common/http/range.c common/http/request.c common/http/url.c
  coordinator/cli/csv*.c coordinator/cli/numeral.c
  repository/catalogue/container*.c repository/catalogue/package*.c repository/catalogue/sighting.c
  repository/catalogue/timeline.c repository/library/below.c)
list(TRANSFORM patterns PREPEND ${PROJECT_SOURCE_DIR}/)
file(GLOB parsers CONFIGURE_DEPENDS ${patterns})
list(FILTER parsers EXCLUDE REGEX "/release.c$")

add_library(fuzzed STATIC ${parsers})
target_include_directories(fuzzed PUBLIC ${PROJECT_SOURCE_DIR})
target_compile_options(fuzzed PUBLIC -O0 -fsanitize=fuzzer-no-link)
target_link_libraries(fuzzed PUBLIC coldreel_proto coldreel_dependencies)

add_custom_target(fuzzers)
foreach(source ${sources})
  get_filename_component(name ${source} NAME_WE)
  add_executable(fuzz_${name} ${source})
  target_link_libraries(fuzz_${name} PRIVATE fuzzed -fsanitize=fuzzer)
  add_dependencies(fuzzers fuzz_${name})
endforeach()
