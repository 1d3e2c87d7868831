#include "faultline/v1/admin.grpc.pb.h"
#include "server/calls.h"
#include "server/log.h"
#include "server/paging.h"
#include "server/services.h"

namespace faultline {
namespace {

using BackupReactor = grpc::ServerWriteReactor<v1::BackupResponse>;

// Reads the next chunk only when the last has been sent.
class BackupCall final : public StreamingCall<BackupCall, BackupReactor> {
 public:
  explicit BackupCall(Backend& backend) : backend_(backend) {}
  ~BackupCall() override { Release(); }

  void Begin() {
    holds_turn_ = !backend_.backing_up.exchange(true);
    if (!holds_turn_)
      return End(absl::ResourceExhaustedError("another backup is under way, and the limit is one"));
    Post(backend_.errands, &BackupCall::Send);
  }

 private:
  void OnWritten() override { Post(backend_.errands, &BackupCall::Send); }

  void Send() {
    if (!copy_) {
      absl::StatusOr<std::unique_ptr<std::istream>> copy = backend_.store->Backup();
      if (!copy.ok()) return Conclude(copy.status());
      copy_ = *std::move(copy);
    }
    std::string& chunk = *response_.mutable_chunk();
    chunk.resize(kResponseBytes);
    chunk.resize(copy_->read(chunk.data(), kResponseBytes).gcount());
    if (!chunk.empty()) return Write(&response_);
    if (!copy_->eof()) return Conclude(absl::UnavailableError("the server cannot read its copy"));
    Log(LogLevel::kInfo, "backup sent");
    Conclude(absl::OkStatus());
  }

  void Conclude(const absl::Status& status) {
    Release();
    End(status);
  }

  void Release() {
    if (std::exchange(holds_turn_, false)) backend_.backing_up = false;
  }

  Backend& backend_;
  bool holds_turn_ = false;
  std::unique_ptr<std::istream> copy_;
  v1::BackupResponse response_;
};

class AdminService final : public v1::AdminService::CallbackService {
 public:
  explicit AdminService(Backend& backend) : backend_(backend) {}

  BackupReactor* Backup(CallContext* context, const v1::BackupRequest* /*request*/) override {
    const absl::Status refusal = backend_.access->CallerOf(*context).May(Right::kAdminister);
    return refusal.ok() ? BackupCall::Start(backend_) : RefuseStream<v1::BackupResponse>(refusal);
  }

 private:
  Backend& backend_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeAdminService(Backend& backend) {
  return std::make_unique<AdminService>(backend);
}

}  // namespace faultline
