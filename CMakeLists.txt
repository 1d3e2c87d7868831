cmake_minimum_required(VERSION 3.25)
project(faultline VERSION 0.1.0 LANGUAGES C CXX)

option(FAULTLINE_TESTS "Build the tests and benchmarks" OFF)
option(FAULTLINE_WERROR "Treat compiler warnings as errors" OFF)
set(FAULTLINE_SANITIZE "" CACHE STRING "address (with undefined), thread, or fuzzer; needs Clang")

include(cmake/toolchain.cmake)
include(cmake/layers.cmake)

find_package(absl REQUIRED)

faultline_layer(status FOLDER status USES absl::statusor absl::strings)
add_subdirectory(core)
add_subdirectory(proto)
add_subdirectory(client/bundles)
add_subdirectory(server)
add_subdirectory(client)
include(cmake/install.cmake)
include(cmake/debian.cmake)

if(FAULTLINE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

# Most of these targets' time goes on the libraries' headers, so their files are compiled eight at a
# time.
foreach(target core_test examples_test faultline_benchmarks faultline_client faultline_command faultline_detect
               faultline_diagnose faultline_evaluate faultline_files faultline_gateway
               faultline_learn faultline_model faultline_server faultline_store
               faultline_test_support gateway_test server_test sheet_test)
  if(TARGET ${target} AND NOT FAULTLINE_SANITIZE)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 8)
  endif()
endforeach()

# Both keep a sanitized build within minutes.
if(FAULTLINE_SANITIZE)
  foreach(target core_test faultline_test_support sheet_test)
    target_compile_options(${target} PRIVATE -fno-sanitize=all)
  endforeach()
  foreach(target faultline faultline_client faultline_command faultline_display faultline_gateway
                 faultline_proto faultline_server faultline_store faultlined client_test examples_test
                 gateway_test server_test)
    target_compile_options(${target} PRIVATE -O0)
  endforeach()
endif()
if(FAULTLINE_SANITIZE STREQUAL fuzzer)
  # Tracing the comparisons of numerical loops guides nothing, and takes most of the time.
  foreach(target faultline_math faultline_detect)
    target_compile_options(${target} PRIVATE -fno-sanitize-coverage=trace-cmp)
  endforeach()
endif()
