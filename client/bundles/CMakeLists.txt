find_program(NODE node REQUIRED)
find_program(NPM npm REQUIRED)

set(dashboard ${PROJECT_SOURCE_DIR}/client/dashboard)
set(packages ${CMAKE_CURRENT_BINARY_DIR}/packages)
set(out ${CMAKE_CURRENT_BINARY_DIR}/out)
file(MAKE_DIRECTORY ${packages})

# In the build's own folder, and without the tools that only tests and linters need.
set(manifests ${dashboard}/package.json ${dashboard}/package-lock.json ${dashboard}/.npmrc)
add_custom_command(
  OUTPUT ${packages}/installed
  COMMAND ${CMAKE_COMMAND} -E copy ${manifests} .
  COMMAND ${NPM} ci --omit=dev --ignore-scripts --no-audit --no-fund --prefer-offline --loglevel=error
  COMMAND ${CMAKE_COMMAND} -E touch installed
  DEPENDS ${manifests}
  WORKING_DIRECTORY ${packages}
  COMMENT "Installing the dashboard's packages")

file(GLOB_RECURSE scripts CONFIGURE_DEPENDS ${dashboard}/src/*)
set(bundles index.html dashboard.js dashboard.css icon.svg report.js report.css)
list(TRANSFORM bundles PREPEND ${out}/)
add_custom_command(
  OUTPUT ${bundles}
  COMMAND ${NODE} ${dashboard}/build.mjs ${out}
  DEPENDS ${packages}/installed ${dashboard}/build.mjs ${dashboard}/tsconfig.json ${scripts}
  WORKING_DIRECTORY ${packages}
  COMMENT "Bundling the dashboard")

faultline_layer(bundles FOLDER client/bundles SOURCES bundles.cc)
target_compile_definitions(faultline_bundles PRIVATE FAULTLINE_BUNDLES="${out}")
set_source_files_properties(bundles.cc PROPERTIES OBJECT_DEPENDS "${bundles}")
# ccache would not see that the files have changed.
set_target_properties(faultline_bundles PROPERTIES CXX_COMPILER_LAUNCHER "" UNITY_BUILD OFF)
