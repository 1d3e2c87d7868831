find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(PostgreSQL REQUIRED)
find_package(spdlog REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(ZLIB REQUIRED)
find_library(GRPC_REFLECTION grpc++_reflection REQUIRED)
pkg_check_modules(HTTPLIB REQUIRED IMPORTED_TARGET GLOBAL cpp-httplib)
pkg_check_modules(PROMETHEUS REQUIRED IMPORTED_TARGET GLOBAL prometheus-cpp-core)

faultline_layer(store FOLDER server/store
  SOURCES data_folder.cc move_store.cc postgres.cc postgres_commit.cc postgres_membership.cc
          postgres_schema.cc postgres_store.cc records.cc seal.cc sqlite.cc sqlite_schema.cc
          sqlite_store.cc sqlite_writes.cc
  USES faultline::proto faultline::status
  PRIVATELY_USES PostgreSQL::PostgreSQL SQLite::SQLite3 ZLIB::ZLIB)

faultline_layer(server FOLDER server
  SOURCES admin_service.cc alarm_book.cc alarm_history.cc alarm_options.cc alarm_service.cc
          analysis_service.cc backend.cc call_counter.cc design_cache.cc diagnosis_service.cc
          job_pool.cc journal.cc learn_service.cc lesson.cc live_trace.cc log.cc memory_limit.cc
          metrics.cc monitor_service.cc plant_claims.cc plant_listing.cc plant_registry.cc
          plant_service.cc results_watch.cc run.cc server.cc session.cc session_alarms.cc
          session_stream.cc worker_pool.cc access/access.cc access/tls.cc access/token_file.cc
          cluster/cluster.cc cluster/peers.cc cluster/results_relay.cc convert/alarm.cc
          convert/design.cc convert/engine.cc convert/frames.cc convert/learn.cc convert/plant.cc
          convert/scores.cc convert/sheet.cc http/api_routes.cc http/http_server.cc
          http/json_bridge.cc http/site_guard.cc
  USES faultline::status
  PRIVATELY_USES absl::str_format absl::synchronization absl::time faultline::core faultline::display faultline::store
                 nlohmann_json::nlohmann_json OpenSSL::SSL PkgConfig::HTTPLIB PkgConfig::PROMETHEUS
                 ${GRPC_REFLECTION})
set_source_files_properties(http/api_routes.cc metrics.cc PROPERTIES
  COMPILE_DEFINITIONS FAULTLINE_VERSION="${PROJECT_VERSION}")

add_executable(faultlined daemon/main.cc daemon/standard_log.cc daemon/token_commands.cc)
target_link_libraries(faultlined PRIVATE faultline::bundles faultline::server faultline::store absl::time CLI11::CLI11
                      nlohmann_json::nlohmann_json PkgConfig::GRPC spdlog::spdlog)
target_compile_definitions(faultlined PRIVATE FAULTLINE_VERSION="${PROJECT_VERSION}")
