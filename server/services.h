// The gRPC services. Each handler checks its caller's rights, and hands the request to the backend.
#pragma once

#include <memory>

#include "server/backend.h"

namespace grpc {
class Service;
}

namespace faultline {

std::unique_ptr<grpc::Service> MakePlantService(Backend& backend);
std::unique_ptr<grpc::Service> MakeDiagnosisService(Backend& backend);
std::unique_ptr<grpc::Service> MakeAlarmService(Backend& backend);
std::unique_ptr<grpc::Service> MakeMonitorService(Backend& backend);
std::unique_ptr<grpc::Service> MakeAnalysisService(Backend& backend);
std::unique_ptr<grpc::Service> MakeLearnService(Backend& backend);
std::unique_ptr<grpc::Service> MakeAdminService(Backend& backend);

}  // namespace faultline
