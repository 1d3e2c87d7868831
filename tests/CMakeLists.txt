find_package(Boost REQUIRED)
find_package(GTest REQUIRED)
find_package(hwy REQUIRED)
include(GoogleTest)

set(test_seconds 300)
if(FAULTLINE_SANITIZE)
  set(test_seconds 3000)
endif()

faultline_layer(test_support FOLDER tests/support
  SOURCES busy_frames.cc engines.cc plain_filters.cc random_plant.cc random_sheet.cc sensor_choices.cc trial.cc
          equation_plants.cc
  USES faultline::core GTest::gmock)

function(faultline_test name)
  cmake_parse_arguments(PARSE_ARGV 1 test "" "" "SOURCES;USES")
  add_executable(${name} ${test_SOURCES})
  target_link_libraries(${name} PRIVATE ${test_USES} faultline::test_support GTest::gmock_main)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES TEST_FILTER -*Postgres*
                       PROPERTIES TIMEOUT ${test_seconds} LABELS ${name})
endfunction()

faultline_test(core_test
  SOURCES core/analyze/distinguishability_test.cc core/analyze/placement_test.cc
          core/detect/calibrated_test.cc
          core/detect/fir_bank_test.cc core/detect/glr_test.cc core/detect/health_test.cc
          core/detect/healthy_filter_test.cc core/detect/imm_noise_test.cc core/detect/imm_test.cc
          core/detect/noise_test.cc core/detect/sequential_tests_test.cc
          core/detect/step_fit_test.cc core/diagnose/contest_test.cc core/diagnose/delay_filter_test.cc
          core/diagnose/diagnoser_test.cc
          core/diagnose/false_alarm_test.cc core/diagnose/verdict_test.cc
          core/evaluate/alarm_scorer_test.cc core/evaluate/evaluation_test.cc
          core/learn/learner_test.cc
          core/diagnose/misfire_monitor_test.cc core/learn/misfire_learner_test.cc core/model/engine_test.cc
          core/math/decompositions_test.cc core/math/in_place_test.cc
          core/math/mode_bank_test.cc core/math/riccati_test.cc
          core/model/plant_test.cc core/model/simulator_test.cc
          core/analyze/operating_points_test.cc core/diagnose/nonlinear_test.cc
          core/model/equations_test.cc
  USES hwy::hwy)

faultline_test(sheet_test
  SOURCES core/detect/sheet_filter_test.cc core/detect/sheet_window_test.cc
          core/diagnose/sheet_monitor_test.cc core/diagnose/sheet_monte_carlo_test.cc)

faultline_test(server_test
  SOURCES server/access_test.cc server/alarm_book_test.cc
          server/alarm_handling_test.cc server/alarm_service_test.cc
          server/analysis_service_test.cc server/design_jobs_test.cc
          server/diagnosis_service_test.cc server/gateway_test.cc server/learn_service_test.cc server/monitor_service_test.cc
          server/plant_service_test.cc server/snapshot_pacer_test.cc
          server/store_contract_test.cc server/store_test.cc
  USES faultline::client faultline::server faultline::store)
target_compile_definitions(server_test PRIVATE FAULTLINE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
# These share one database, which is started for them.
add_test(NAME Postgres COMMAND python3 ${CMAKE_CURRENT_SOURCE_DIR}/end_to_end/postgres.py
                               $<TARGET_FILE:server_test> --gtest_filter=*Postgres*)
set_tests_properties(Postgres PROPERTIES TIMEOUT ${test_seconds} LABELS server_test)

faultline_layer(fuzz_targets FOLDER tests/fuzz
  SOURCES file_targets.cc session_targets.cc
  PRIVATELY_USES Boost::headers faultline::files faultline::server faultline::test_support)
faultline_test(fuzz_test SOURCES fuzz/corpus_test.cc USES faultline::fuzz_targets)
target_compile_definitions(fuzz_test PRIVATE FAULTLINE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
add_library(fuzz_entry OBJECT fuzz/entry.cc)
target_link_libraries(fuzz_entry PUBLIC faultline::fuzz_targets)
if(FAULTLINE_SANITIZE STREQUAL fuzzer)
  add_executable(fuzz $<TARGET_OBJECTS:fuzz_entry>)
  target_link_libraries(fuzz PRIVATE faultline::fuzz_targets -fsanitize=fuzzer)
endif()

faultline_test(examples_test
  SOURCES examples/dc_circuit_test.cc examples/three_tank_test.cc
  USES faultline::files faultline::server)
target_compile_definitions(examples_test PRIVATE FAULTLINE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

faultline_test(client_test
  SOURCES client/log_reader_test.cc client/yaml_message_test.cc proto/message_json_test.cc
          proto/thinned_trace_test.cc
  USES faultline::display faultline::files)

faultline_test(gateway_test SOURCES client/assembly_test.cc USES absl::str_format faultline::gateway)

if(FAULTLINE_SANITIZE)
  return()
endif()

faultline_layer(benchmarks FOLDER tests/bench
  SOURCES child_process.cc cluster_bench.cc cores_bench.cc detectors_bench.cc echo_server.cc
          fleet_bench.cc fleet_load.cc imm_bench.cc latency_bench.cc placement_bench.cc
          replay_bench.cc sheet_bench.cc steam_log.cc store_bench.cc stream_bench.cc textbook_imm.cc
  PRIVATELY_USES faultline::client faultline::files faultline::server faultline::store faultline::test_support)
target_compile_definitions(faultline_benchmarks PRIVATE FAULTLINE_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                           FAULTLINE_PROGRAMS="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")
# GCC 12 warns, wrongly, of its own AVX-512 headers.
set_source_files_properties(bench/textbook_imm.cc PROPERTIES
  COMPILE_OPTIONS "-O3;-march=native;-w")
add_executable(bench bench/main.cc)
target_link_libraries(bench PRIVATE faultline::benchmarks faultline::server)
set_target_properties(bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
