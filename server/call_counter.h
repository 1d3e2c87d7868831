// Counts how each call ends, and logs those that are refused.
#pragma once

#include <memory>

#include "grpcpp/support/server_interceptor.h"

namespace faultline {

class Metrics;

// Metadata in which the HTTP bridge names its client. It is believed only within the process.
inline constexpr const char* kHttpPeerKey = "faultline-http-peer";

// `metrics` must outlive the server.
std::unique_ptr<grpc::experimental::ServerInterceptorFactoryInterface> MakeCallCounter(
    Metrics& metrics);

// That leaves this method to count itself. An interceptor would take each of its messages through
// the completion queue a second time.
inline constexpr const char* kDiagnoseMethod = "Diagnose";
void CountCall(Metrics& metrics, const grpc::ServerContextBase& context, const std::string& method,
               const grpc::Status& status);

}  // namespace faultline
