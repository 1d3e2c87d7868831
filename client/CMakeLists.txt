find_package(CLI11 REQUIRED)
find_package(FastFloat REQUIRED)
find_package(ICU REQUIRED COMPONENTS uc)
find_package(nlohmann_json REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(yaml-cpp REQUIRED)
pkg_check_modules(MOSQUITTO REQUIRED IMPORTED_TARGET GLOBAL libmosquitto)

faultline_layer(client FOLDER client/library
  SOURCES backoff.cc client.cc diagnose_stream.cc gateway.cc link.cc
  USES faultline::proto faultline::status)

faultline_layer(files FOLDER client/files
  SOURCES cells.cc channel_search.cc column_names.cc column_survey.cc csv_writer.cc cycle_count.cc
          date_time.cc engine_log.cc frame_assembler.cc header_search.cc line_reader.cc
          local_clock.cc log_reader.cc log_statistics.cc log_table.cc number.cc period.cc
          plant_writer.cc quality.cc row_frames.cc row_order.cc row_sorter.cc sample_frames.cc
          sample_grid.cc scan_channels.cc spill_file.cc table_layout.cc table_reader.cc
          table_shape.cc tag_columns.cc text.cc text_position.cc time_column.cc time_search.cc
          value_format.cc yaml_document.cc yaml_message.cc
  USES faultline::proto faultline::status
  PRIVATELY_USES absl::time FastFloat::fast_float ICU::uc yaml-cpp)

faultline_layer(gateway FOLDER client/gateway
  SOURCES alarm_calls.cc alert.cc alert_sink.cc alertmanager.cc assembly.cc broker_link.cc feeder.cc
          intake.cc live_grid.cc payload_reader.cc publisher.cc run_gateway.cc spool.cc
          spool_format.cc tally.cc timekeeper.cc trouble.cc wiring.cc
  USES faultline::client
  PRIVATELY_USES absl::time faultline::files faultline::store nlohmann_json::nlohmann_json
                 OpenSSL::SSL PkgConfig::HTTPLIB PkgConfig::MOSQUITTO)

faultline_layer(command FOLDER client/command
  SOURCES alarm_commands.cc backup.cc connection.cc design_commands.cc design_output.cc
          engine_output.cc evaluate.cc event_output.cc gateway_command.cc inspect.cc learn.cc
          learn_outline.cc learn_output.cc operating_point_flags.cc output.cc output_file.cc
          plant_commands.cc replay.cc replay_report.cc report_file.cc results_file.cc
          scores_output.cc simulate.cc
  USES faultline::files faultline::gateway
  PRIVATELY_USES absl::str_format absl::time faultline::bundles faultline::client faultline::display
                 faultline::server nlohmann_json::nlohmann_json OpenSSL::Crypto)
set_source_files_properties(command/report_file.cc PROPERTIES
  COMPILE_DEFINITIONS FAULTLINE_VERSION="${PROJECT_VERSION}")

add_executable(faultline command/main.cc
  command/flags/alarm_flags.cc command/flags/command_line.cc command/flags/design_flags.cc
  command/flags/gateway_flags.cc command/flags/log_command_flags.cc command/flags/log_flags.cc
  command/flags/plant_flags.cc command/flags/scenario_flags.cc)
# CLI11 takes longer to compile than all of these.
set_target_properties(faultline PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(faultline PRIVATE faultline::command absl::time CLI11::CLI11)
target_compile_definitions(faultline PRIVATE FAULTLINE_VERSION="${PROJECT_VERSION}")
