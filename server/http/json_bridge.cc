#include "server/http/json_bridge.h"

#include <thread>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "google/protobuf/descriptor.h"
#include "grpcpp/channel.h"
#include "grpcpp/generic/generic_stub.h"
#include "grpcpp/impl/codegen/proto_utils.h"
#include "proto/display/message_json.h"
#include "server/call_counter.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using AnyMessage = google::protobuf::Message;

std::unique_ptr<AnyMessage> NewMessage(const google::protobuf::Descriptor* type) {
  return std::unique_ptr<AnyMessage>(
      google::protobuf::MessageFactory::generated_factory()->GetPrototype(type)->New());
}

absl::Status NotServing() { return absl::UnavailableError("the server is starting or stopping"); }

}  // namespace

// JSON is slow to read and write. Long messages take turns on half the processors, so however many
// pages are open, the plants' streams have the rest, and short messages do not wait.
class JsonBridge::Turn {
 public:
  Turn(JsonBridge& bridge, size_t bytes) : bridge_(bytes > 2048 ? &bridge : nullptr) {
    if (bridge_ == nullptr) return;
    std::unique_lock lock(bridge.turn_mutex_);
    bridge.turn_ended_.wait(lock, [&] { return bridge.free_turns_ > 0; });
    --bridge.free_turns_;
  }
  Turn(const Turn&) = delete;
  ~Turn() {
    if (bridge_ == nullptr) return;
    const std::lock_guard lock(bridge_->turn_mutex_);
    ++bridge_->free_turns_;
    bridge_->turn_ended_.notify_one();
  }

 private:
  JsonBridge* bridge_;
};

// Any kind of call looks the same on the wire. It has one operation under way at a time, and reads
// only when asked, so a slow page holds the handler back as a slow gRPC client would.
class JsonBridge::GrpcCall final : public Call {
 public:
  GrpcCall(JsonBridge& bridge, const google::protobuf::MethodDescriptor& method,
           const grpc::ByteBuffer& request, const std::string& authorization,
           const std::string& peer)
      : bridge_(bridge), method_(method), request_(request) {
    if (!authorization.empty()) context_.AddMetadata("authorization", authorization);
    context_.AddMetadata(kHttpPeerKey, peer);
    stream_ = grpc::GenericStub(bridge.channel_)
                  .PrepareCall(&context_,
                               absl::StrCat("/", method.service()->full_name(), "/", method.name()),
                               &queue_);
    stream_->StartCall(this);
  }

  ~GrpcCall() override {
    if (stage_ != kEnded) context_.TryCancel();
    void* tag = nullptr;
    bool ok = false;
    while (stage_ != kEnded) {
      if (stage_ != kIdle) queue_.Next(&tag, &ok);
      Advance(false);
    }
    queue_.Shutdown();
    while (queue_.Next(&tag, &ok)) continue;
  }

  std::optional<std::string> Next(std::chrono::milliseconds patience) override {
    const gpr_timespec deadline = gpr_time_add(
        gpr_now(GPR_CLOCK_MONOTONIC), gpr_time_from_millis(patience.count(), GPR_TIMESPAN));
    while (!outcome_) {
      void* tag = nullptr;
      bool ok = true;
      if (stage_ != kIdle &&
          queue_.AsyncNext(&tag, &ok, deadline) != grpc::CompletionQueue::GOT_EVENT)
        break;
      if (stage_ == kReading && ok) {
        stage_ = kIdle;
        return Convert();
      }
      Advance(ok);
    }
    return std::nullopt;
  }

  const std::optional<absl::Status>& outcome() const override { return outcome_; }

  std::string oldest_cursor() const override {
    if (stage_ != kEnded) return "";
    const auto& trailers = context_.GetServerTrailingMetadata();
    const auto found = trailers.find("faultline-oldest-cursor");
    return found == trailers.end() ? "" : std::string(found->second.begin(), found->second.end());
  }

 private:
  enum Stage { kStarting, kWriting, kIdle, kReading, kFinishing, kEnded };

  // Starts the next operation, now that the last is done.
  void Advance(bool ok) {
    if (stage_ == kFinishing) {
      stage_ = kEnded;
      // Only a server that is stopping cancels a call.
      outcome_ = status_.error_code() == grpc::StatusCode::CANCELLED ||
                         status_.error_code() == grpc::StatusCode::UNKNOWN
                     ? NotServing()
                     : absl::Status(static_cast<absl::StatusCode>(status_.error_code()),
                                    status_.error_message());
    } else if (!ok) {
      stage_ = kFinishing;
      stream_->Finish(&status_, this);
    } else if (stage_ == kStarting) {
      stage_ = kWriting;
      stream_->WriteLast(request_, {}, this);
    } else {
      stage_ = kReading;
      stream_->Read(&response_, this);
    }
  }

  std::optional<std::string> Convert() {
    const Turn turn(bridge_, response_.Length());
    const std::unique_ptr<AnyMessage> message = NewMessage(method_.output_type());
    const grpc::Status parsed =
        grpc::SerializationTraits<AnyMessage>::Deserialize(&response_, message.get());
    absl::StatusOr<std::string> json =
        parsed.ok() ? MessageToJson(*message) : absl::InternalError(parsed.error_message());
    if (json.ok()) return *std::move(json);
    outcome_ = json.status();
    return std::nullopt;
  }

  JsonBridge& bridge_;
  const google::protobuf::MethodDescriptor& method_;
  grpc::ByteBuffer request_, response_;
  grpc::CompletionQueue queue_;
  grpc::ClientContext context_;
  std::unique_ptr<grpc::GenericClientAsyncReaderWriter> stream_;
  Stage stage_ = kStarting;
  grpc::Status status_;
  std::optional<absl::Status> outcome_;
};

JsonBridge::JsonBridge() : free_turns_(std::max(std::thread::hardware_concurrency() / 2, 1U)) {}

absl::StatusOr<JsonBridge::Method> JsonBridge::Find(absl::string_view name) {
  const auto* method = google::protobuf::DescriptorPool::generated_pool()->FindMethodByName(
      absl::StrCat("faultline.v1.", absl::StrReplaceAll(name, {{".", " "}, {"/", "."}})));
  if (method == nullptr) {
    return absl::NotFoundError(
        "there is no such call. Name a service and its method, as in "
        "/api/v1/AlarmService/ListAlarms");
  }
  if (method->client_streaming() || method->service()->name() == "AdminService")
    return absl::NotFoundError(absl::StrCat(method->name(), " is served over gRPC alone"));
  return Method{method, method->server_streaming()};
}

void JsonBridge::Connect(std::shared_ptr<grpc::Channel> channel) {
  const std::lock_guard lock(channel_mutex_);
  channel_ = std::move(channel);
}

absl::StatusOr<std::unique_ptr<JsonBridge::Call>> JsonBridge::Start(
    const Method& method, const std::string& request, const std::string& authorization,
    const std::string& peer) {
  // gRPC would end the process over other bytes in its metadata.
  if (authorization.size() > 1000 ||
      !std::all_of(authorization.begin(), authorization.end(), absl::ascii_isprint))
    return absl::UnauthenticatedError("the Authorization header does not hold a token");
  grpc::ByteBuffer bytes;
  {
    const Turn turn(*this, request.size());
    const std::unique_ptr<AnyMessage> message = NewMessage(method.descriptor->input_type());
    RETURN_IF_ERROR(JsonToMessage(request, *message));
    const grpc::Slice slice(message->SerializeAsString());
    bytes = grpc::ByteBuffer(&slice, 1);
  }
  const std::shared_lock lock(channel_mutex_);
  if (!channel_) return NotServing();
  return std::make_unique<GrpcCall>(*this, *method.descriptor, bytes, authorization, peer);
}

}  // namespace faultline
