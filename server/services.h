// The gRPC services. Each handler does little but hand its request to the backend.
#pragma once

#include <memory>

#include "server/alarm_log.h"
#include "server/job_pool.h"
#include "server/plant_registry.h"
#include "server/worker_pool.h"

namespace grpc {
class Service;
}

namespace faultline {

// What the services share. It must outlive them.
struct Backend {
  Backend(size_t kept_events, unsigned threads)
      : log(kept_events), plants(log), streams(threads), jobs(std::max(threads / 2, 1U)) {}

  AlarmLog log;
  PlantRegistry plants;
  // The pools come last, so that their tasks end before what they use does.
  WorkerPool streams;
  JobPool jobs;
};

std::unique_ptr<grpc::Service> MakePlantService(Backend& backend);
std::unique_ptr<grpc::Service> MakeDiagnosisService(Backend& backend);
std::unique_ptr<grpc::Service> MakeAlarmService(Backend& backend);
std::unique_ptr<grpc::Service> MakeAnalysisService(Backend& backend);

}  // namespace faultline
