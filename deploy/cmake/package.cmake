# What `cmake --install` adds to the programs, and the .deb: `cpack` in the build folder.

# The units name the programs' folder, which is known only at installation.
set(units ${PROJECT_BINARY_DIR}/systemd)
install(CODE "
  set(BINDIR \"${CMAKE_INSTALL_BINDIR}\")
  cmake_path(ABSOLUTE_PATH BINDIR BASE_DIRECTORY \"\${CMAKE_INSTALL_PREFIX}\")
  foreach(ROLE coordinator repository edge)
    set(CAPABILITIES CAP_NET_BIND_SERVICE)
    if(ROLE STREQUAL repository)
      string(APPEND CAPABILITIES \" CAP_LEASE\")
    endif()
    configure_file(\"${PROJECT_SOURCE_DIR}/deploy/systemd/node.service.in\"
      \"${units}/coldreel-\${ROLE}@.service\" @ONLY)
  endforeach()" COMPONENT support)
install(DIRECTORY ${units}/ DESTINATION lib/systemd/system COMPONENT support)
install(FILES deploy/systemd/sysusers.conf DESTINATION lib/sysusers.d RENAME coldreel.conf COMPONENT support)
install(DIRECTORY deploy/examples deploy/prometheus docs DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT support)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The coldreel project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "video-on-demand cluster for cold archives")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "Plays titles from tape or a NAS to ordinary players at many sites,
for the least drive time and backhaul.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION video)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "ffmpeg, passwd")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
  ${PROJECT_SOURCE_DIR}/deploy/debian/postinst ${PROJECT_SOURCE_DIR}/deploy/debian/prerm)
include(CPack)
