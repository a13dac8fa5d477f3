# Debian's libraries, as one interface target.
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(LIBS REQUIRED IMPORTED_TARGET
  libzmq libprotobuf-c libuv yaml-0.1 sqlite3 libxxhash libsodium jansson)
find_program(PROTOC_C protoc-c REQUIRED)

add_library(coldreel_dependencies INTERFACE)
target_link_libraries(coldreel_dependencies INTERFACE PkgConfig::LIBS Threads::Threads m)

# Debian 12 has no libllhttp-dev; node-llhttp installs the C sources instead.
pkg_check_modules(LLHTTP QUIET IMPORTED_TARGET libllhttp)
if(LLHTTP_FOUND)
  target_link_libraries(coldreel_dependencies INTERFACE PkgConfig::LLHTTP)
else()
  find_path(LLHTTP_SOURCES llhttp.c PATHS /usr/share/llhttp REQUIRED)
  find_path(LLHTTP_HEADERS llhttp.h PATHS /usr/share/include/llhttp /usr/share/llhttp REQUIRED)
  add_library(llhttp STATIC ${LLHTTP_SOURCES}/llhttp.c ${LLHTTP_SOURCES}/api.c ${LLHTTP_SOURCES}/http.c)
  target_include_directories(llhttp SYSTEM PUBLIC ${LLHTTP_HEADERS})
  target_link_libraries(coldreel_dependencies INTERFACE llhttp)
endif()

find_file(CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js REQUIRED)
