find_package(Protobuf REQUIRED)
find_package(PkgConfig REQUIRED)
# Debian's gRPCConfig.cmake wants plugins for every language, so pkg-config it is.
pkg_check_modules(GRPC REQUIRED IMPORTED_TARGET GLOBAL grpc++)
find_program(GRPC_CPP_PLUGIN grpc_cpp_plugin REQUIRED)

set(generated ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
set(protos)
set(sources)
foreach(name admin alarm analysis design detectors diagnosis engine learn matrix monitor plant sheet)
  list(APPEND protos ${CMAKE_CURRENT_SOURCE_DIR}/faultline/v1/${name}.proto)
  foreach(suffix pb.h pb.cc grpc.pb.h grpc.pb.cc)
    list(APPEND sources ${generated}/faultline/v1/${name}.${suffix})
  endforeach()
endforeach()

add_custom_command(
  OUTPUT ${sources}
  COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR} --cpp_out=${generated}
          --grpc_out=${generated} --plugin=protoc-gen-grpc=${GRPC_CPP_PLUGIN} ${protos}
  DEPENDS ${protos}
  COMMENT "Generating the API")

add_library(faultline_proto STATIC ${sources})
target_include_directories(faultline_proto SYSTEM PUBLIC $<BUILD_INTERFACE:${generated}>)
target_link_libraries(faultline_proto PUBLIC protobuf::libprotobuf PkgConfig::GRPC)
target_compile_options(faultline_proto PRIVATE -w)
set_target_properties(faultline_proto PROPERTIES UNITY_BUILD OFF)
add_library(faultline::proto ALIAS faultline_proto)

faultline_layer(display FOLDER proto/display
  SOURCES message_json.cc scan_map.cc thinned_trace.cc
  USES faultline::proto faultline::status absl::span)
set_source_files_properties(display/thinned_trace.cc PROPERTIES COMPILE_OPTIONS ${numerical_loops})
