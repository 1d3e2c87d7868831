# The Debian packages that scripts/package makes: faultline, and faultline-dev.

# The services name /usr and /etc, so an install under any other prefix leaves them out.
install(FILES deploy/systemd/faultlined.service deploy/systemd/faultline-gateway@.service
        DESTINATION /lib/systemd/system COMPONENT service EXCLUDE_FROM_ALL)
install(FILES deploy/systemd/faultlined.conf deploy/systemd/gateway.conf DESTINATION /etc/faultline
        COMPONENT service EXCLUDE_FROM_ALL)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "Faultline's maintainers" CACHE STRING "The packages' Maintainer field")
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/packages)
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "fault diagnosis for physical plants")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_COMPONENTS_ALL programs service development)
set(CPACK_COMPONENT_PROGRAMS_GROUP main)
set(CPACK_COMPONENT_SERVICE_GROUP main)

set(CPACK_DEBIAN_MAIN_PACKAGE_NAME faultline)
set(CPACK_DEBIAN_MAIN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_MAIN_DESCRIPTION
    "Faultline says which sensor, actuator or part of a plant has failed, since
when and by how much. This package has the command, the server with its
dashboard, systemd units, the API's protos, and examples.")
set(CPACK_DEBIAN_MAIN_PACKAGE_SHLIBDEPS ON)
# Logs' time zones are read from tzdata. adduser is for postinst.
set(CPACK_DEBIAN_MAIN_PACKAGE_DEPENDS "adduser, tzdata")
set(CPACK_DEBIAN_MAIN_PACKAGE_RECOMMENDS ca-certificates)
set(CPACK_DEBIAN_MAIN_PACKAGE_SUGGESTS bash-completion)
file(GLOB CPACK_DEBIAN_MAIN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/deploy/debian/*)

set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_NAME faultline-dev)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DEVELOPMENT_DESCRIPTION
    "Static C++ libraries, their headers and a CMake package: faultline::core
diagnoses without a server, and faultline::client talks to one.")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS
    "libabsl-dev, libeigen3-dev, libgrpc++-dev, libhwy-dev, libprotobuf-dev, pkg-config")
# It has the protos and the examples.
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_RECOMMENDS "faultline (= ${PROJECT_VERSION})")

include(CPack)
