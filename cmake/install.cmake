# What `cmake --install` installs, in two components: `programs`, and `development`, which is
# faultline::core and faultline::client with every layer that they use.
include(CheckCXXSymbolExists)
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(data_folder ${CMAKE_INSTALL_DATADIR}/faultline)
set(header_folder ${CMAKE_INSTALL_INCLUDEDIR}/faultline)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/faultline)

install(TARGETS faultline faultlined COMPONENT programs)
install(DIRECTORY examples DESTINATION ${data_folder} COMPONENT programs
        PATTERN __pycache__ EXCLUDE PATTERN build EXCLUDE PATTERN *.csv EXCLUDE
        PATTERN make-stubs PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE
                                       WORLD_READ WORLD_EXECUTE)
install(DIRECTORY proto/faultline DESTINATION ${data_folder}/proto COMPONENT programs)
install(FILES deploy/prometheus/alerts.yaml DESTINATION ${data_folder}/prometheus COMPONENT programs)
install(FILES README.md TYPE DOC COMPONENT programs)
install(DIRECTORY docs TYPE DOC COMPONENT programs)
foreach(program faultline faultlined)
  install(FILES deploy/completion/faultline.bash RENAME ${program} COMPONENT programs
          DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
endforeach()

# Installs faultline::<name> with its headers, and then the layers that it links.
function(faultline_install_layer name)
  set(target faultline_${name})
  get_target_property(done ${target} EXPORT_NAME)
  if(done)
    return()
  endif()
  set_target_properties(${target} PROPERTIES EXPORT_NAME ${name})
  target_compile_features(${target} INTERFACE $<INSTALL_INTERFACE:cxx_std_20>)
  install(TARGETS ${target} EXPORT faultline COMPONENT development
          INCLUDES DESTINATION ${header_folder})
  get_target_property(folder ${target} FAULTLINE_FOLDER)
  if(folder)
    install(DIRECTORY ${folder}/ DESTINATION ${header_folder}/${folder} COMPONENT development
            FILES_MATCHING PATTERN *.h)
  endif()

  # Boost is compiled in, so a user of the libraries need not have it.
  get_target_property(links ${target} INTERFACE_LINK_LIBRARIES)
  list(REMOVE_ITEM links $<LINK_ONLY:Boost::headers>)
  set_target_properties(${target} PROPERTIES INTERFACE_LINK_LIBRARIES "${links}")

  string(REGEX MATCHALL "faultline::[a-z0-9_]+" layers "${links}")
  list(TRANSFORM layers REPLACE faultline:: "")
  foreach(layer IN LISTS layers)
    faultline_install_layer(${layer})
  endforeach()
endfunction()

faultline_install_layer(core)
faultline_install_layer(client)
install(DIRECTORY ${PROJECT_BINARY_DIR}/generated/ DESTINATION ${header_folder} COMPONENT development
        FILES_MATCHING PATTERN *.h)

check_cxx_symbol_exists(__AVX__ cstddef FAULTLINE_AVX)
check_cxx_symbol_exists(__AVX512F__ cstddef FAULTLINE_AVX512)
configure_file(cmake/eigen_check.h.in package/eigen_check.h)
install(FILES ${PROJECT_BINARY_DIR}/package/eigen_check.h DESTINATION ${header_folder}
        COMPONENT development)
target_compile_options(faultline_math INTERFACE
  $<INSTALL_INTERFACE:-include$<INSTALL_PREFIX>/${header_folder}/eigen_check.h>)

install(EXPORT faultline NAMESPACE faultline:: FILE faultline-targets.cmake
        DESTINATION ${package_folder} COMPONENT development)
configure_package_config_file(cmake/faultline-config.cmake.in package/faultline-config.cmake
                              INSTALL_DESTINATION ${package_folder} PATH_VARS data_folder)
write_basic_package_version_file(package/faultline-config-version.cmake
                                 COMPATIBILITY SameMinorVersion)
install(FILES ${PROJECT_BINARY_DIR}/package/faultline-config.cmake
              ${PROJECT_BINARY_DIR}/package/faultline-config-version.cmake
        DESTINATION ${package_folder} COMPONENT development)
