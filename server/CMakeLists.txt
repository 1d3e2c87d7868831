find_package(CLI11 REQUIRED)
find_package(spdlog REQUIRED)
find_library(GRPC_REFLECTION grpc++_reflection REQUIRED)

faultline_layer(server FOLDER server
  SOURCES alarm_log.cc alarm_service.cc analysis_service.cc convert/alarm.cc convert/design.cc
          convert/frames.cc convert/plant.cc convert/scores.cc design_cache.cc diagnosis_service.cc
          job_pool.cc plant_registry.cc plant_service.cc server.cc session.cc worker_pool.cc
  USES faultline::status
  PRIVATELY_USES faultline::core faultline::proto ${GRPC_REFLECTION})

add_executable(faultlined main.cc)
target_link_libraries(faultlined PRIVATE faultline::server CLI11::CLI11 spdlog::spdlog)
target_compile_definitions(faultlined PRIVATE FAULTLINE_VERSION="${PROJECT_VERSION}")
