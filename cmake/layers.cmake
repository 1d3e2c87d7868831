# faultline_layer(<name> FOLDER <folder> [SOURCES ...] [USES ...] [PRIVATELY_USES ...])
#
# Defines faultline_<name> from the files in <folder>. The source root is on no include path. Each
# layer exposes its own folder alone, through a link in the build tree, so including a header of a
# layer that is not in USES fails to compile.
function(faultline_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 layer "" "FOLDER" "SOURCES;USES;PRIVATELY_USES")
  set(target faultline_${name})
  set(view ${PROJECT_BINARY_DIR}/layers/${name})
  cmake_path(GET layer_FOLDER PARENT_PATH parent)
  file(MAKE_DIRECTORY ${view}/${parent})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${layer_FOLDER} ${view}/${layer_FOLDER} SYMBOLIC)

  if(layer_SOURCES)
    list(TRANSFORM layer_SOURCES PREPEND ${PROJECT_SOURCE_DIR}/${layer_FOLDER}/)
    add_library(${target} STATIC ${layer_SOURCES})
    target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${view}>)
    target_link_libraries(${target} PUBLIC ${layer_USES} PRIVATE ${layer_PRIVATELY_USES})
  else()
    add_library(${target} INTERFACE)
    target_include_directories(${target} INTERFACE $<BUILD_INTERFACE:${view}>)
    target_link_libraries(${target} INTERFACE ${layer_USES})
  endif()
  set_target_properties(${target} PROPERTIES FAULTLINE_FOLDER ${layer_FOLDER})
  add_library(faultline::${name} ALIAS ${target})
endfunction()
