#include "server/call_counter.h"

#include "absl/status/status.h"
#include "absl/strings/str_replace.h"
#include "google/protobuf/descriptor.h"
#include "grpcpp/server_context.h"
#include "server/log.h"
#include "server/metrics.h"

namespace faultline {
namespace {

using grpc::experimental::InterceptionHookPoints;
using grpc::experimental::Interceptor;
using grpc::experimental::ServerRpcInfo;

std::string PeerOf(const grpc::ServerContextBase& context) {
  const auto named = context.client_metadata().find(kHttpPeerKey);
  std::string peer = context.peer();
  if (named == context.client_metadata().end() || peer.starts_with("ipv")) return peer;
  return "http:" + std::string(named->second.begin(), named->second.end());
}

class CallCounter final : public Interceptor {
 public:
  CallCounter(Metrics& metrics, ServerRpcInfo& call, const std::string& method)
      : metrics_(metrics), call_(call), method_(method) {}

  void Intercept(grpc::experimental::InterceptorBatchMethods* batch) override {
    if (batch->QueryInterceptionHookPoint(InterceptionHookPoints::PRE_SEND_STATUS))
      CountCall(metrics_, *call_.server_context(), method_, batch->GetSendStatus());
    batch->Proceed();
  }

 private:
  Metrics& metrics_;
  ServerRpcInfo& call_;
  const std::string& method_;
};

class CallCounters final : public grpc::experimental::ServerInterceptorFactoryInterface {
 public:
  explicit CallCounters(Metrics& metrics) : metrics_(metrics) {}

  // Only the API's own methods, or clients could make up labels without end.
  Interceptor* CreateServerInterceptor(ServerRpcInfo* call) override {
    const absl::string_view path = call->method() == nullptr ? "" : call->method();
    if (path.rfind("/faultline.", 0) != 0) return nullptr;
    const auto* method = google::protobuf::DescriptorPool::generated_pool()->FindMethodByName(
        absl::StrReplaceAll(path.substr(1), {{"/", "."}}));
    if (method == nullptr || method->name() == kDiagnoseMethod) return nullptr;
    return new CallCounter(metrics_, *call, method->name());
  }

 private:
  Metrics& metrics_;
};

}  // namespace

void CountCall(Metrics& metrics, const grpc::ServerContextBase& context, const std::string& method,
               const grpc::Status& status) {
  const auto code = static_cast<absl::StatusCode>(status.error_code());
  metrics.CountCall(method, absl::StatusCodeToString(code));
  if (code != absl::StatusCode::kUnauthenticated && code != absl::StatusCode::kPermissionDenied &&
      code != absl::StatusCode::kResourceExhausted)
    return;
  Log(LogLevel::kWarning, "call refused",
      {{"method", method}, {"peer", PeerOf(context)}, {"reason", status.error_message()}});
}

std::unique_ptr<grpc::experimental::ServerInterceptorFactoryInterface> MakeCallCounter(
    Metrics& metrics) {
  return std::make_unique<CallCounters>(metrics);
}

}  // namespace faultline
