# How a folder becomes a target. Sources are found by pattern, so a new file needs no entry.

function(coldreel_warnings target)
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla
    $<$<C_COMPILER_ID:GNU>:-Wno-format-truncation>
    $<$<BOOL:${COLDREEL_WERROR}>:-Werror>)
endfunction()

# Every FOLDER/NAME.proto, included as "proto/NAME.pb-c.h".
function(coldreel_wire_library target folder)
  file(GLOB schemas CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} ${folder}/*.proto)
  set(out ${PROJECT_BINARY_DIR}/generated)
  file(MAKE_DIRECTORY ${out})
  foreach(schema ${schemas})
    string(REGEX REPLACE "\\.proto$" ".pb-c" stem ${out}/${schema})
    list(APPEND generated ${stem}.c ${stem}.h)
  endforeach()
  add_custom_command(OUTPUT ${generated} DEPENDS ${schemas} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
    COMMAND ${PROTOC_C} --c_out=${out} -I. ${schemas} VERBATIM)
  add_library(${target} STATIC ${generated})
  target_include_directories(${target} SYSTEM PUBLIC ${out})
endfunction()

# The files of FOLDER/pages, compiled in as the table FOLDER_assets (common/base/asset.h).
function(coldreel_assets target folder)
  file(GLOB pages CONFIGURE_DEPENDS ${folder}/pages/*)
  if(NOT pages)
    return()
  endif()
  if(folder STREQUAL "coordinator")
    list(APPEND pages ${CHART_JS})
  endif()
  set(source ${PROJECT_BINARY_DIR}/generated/${folder}_assets.c)
  set(script ${PROJECT_SOURCE_DIR}/deploy/cmake/embed.cmake)
  add_custom_command(OUTPUT ${source} DEPENDS ${pages} ${script} VERBATIM
    COMMAND ${CMAKE_COMMAND} -DTABLE=${folder}_assets "-DFILES=${pages}" -DOUTPUT=${source} -P ${script})
  target_sources(${target} PRIVATE ${source})
endfunction()

# Every source below FOLDER but its main.c.
function(coldreel_library target folder)
  cmake_parse_arguments(ARG "" "EXCEPT" "LINK" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} ${folder}/*.c)
  list(REMOVE_ITEM sources ${folder}/main.c)
  if(ARG_EXCEPT)
    list(FILTER sources EXCLUDE REGEX "^${ARG_EXCEPT}/")
  endif()
  if(NOT sources)
    add_library(${target} INTERFACE)
    target_link_libraries(${target} INTERFACE ${ARG_LINK})
    return()
  endif()
  add_library(${target} STATIC ${sources})
  target_include_directories(${target} PUBLIC ${PROJECT_SOURCE_DIR})
  target_link_libraries(${target} PUBLIC ${ARG_LINK})
  coldreel_warnings(${target})
  coldreel_assets(${target} ${folder})
endfunction()

function(coldreel_program name folder library)
  file(GLOB main CONFIGURE_DEPENDS ${folder}/main.c)
  if(main)
    add_executable(${name} ${main})
    target_link_libraries(${name} PRIVATE ${library})
    coldreel_warnings(${name})
    install(TARGETS ${name} COMPONENT programs)
  endif()
endfunction()
