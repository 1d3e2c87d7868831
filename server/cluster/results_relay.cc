#include "server/cluster/results_relay.h"

#include "faultline/v1/monitor.grpc.pb.h"
#include "grpcpp/channel.h"

namespace faultline {

// It owns itself until gRPC is done with it. The hold keeps the call open between reads.
class ResultsRelay::Reader final : public grpc::ClientReadReactor<v1::WatchResultsResponse> {
 public:
  Reader(const std::shared_ptr<grpc::Channel>& owner, v1::WatchResultsRequest request)
      : stub_(owner), request_(std::move(request)) {}

  void Begin(const CallOrigin& origin, std::shared_ptr<Reader> self) {
    self_ = std::move(self);
    origin.Mark(context_);
    stub_.async()->WatchResults(&context_, &request_, this);
    AddHold();
    StartRead(&response_);
    StartCall();
  }

  absl::StatusOr<std::optional<v1::WatchResultsResponse>> Take() {
    {
      const std::lock_guard lock(mutex_);
      if (!end_.ok()) return end_;
      if (!std::exchange(arrived_, false)) return std::nullopt;
    }
    std::optional<v1::WatchResultsResponse> response = std::move(response_);
    StartRead(&response_);
    return response;
  }

  void Abandon() {
    context_.TryCancel();
    {
      const std::lock_guard lock(mutex_);
      abandoned_ = true;
      if (!arrived_) return;
    }
    RemoveHold();
  }

 private:
  void OnReadDone(bool ok) override {
    {
      const std::lock_guard lock(mutex_);
      arrived_ = ok && !abandoned_;
      if (arrived_) return;
    }
    RemoveHold();
  }

  void OnDone(const grpc::Status& status) override {
    const std::shared_ptr<Reader> last = std::move(self_);
    const std::lock_guard lock(mutex_);
    end_ = status.ok() ? absl::UnavailableError("the watch has ended")
                       : absl::Status(static_cast<absl::StatusCode>(status.error_code()),
                                      status.error_message());
  }

  v1::MonitorService::Stub stub_;
  grpc::ClientContext context_;
  const v1::WatchResultsRequest request_;
  v1::WatchResultsResponse response_;
  std::shared_ptr<Reader> self_;
  std::mutex mutex_;
  bool arrived_ = false, abandoned_ = false;
  absl::Status end_;
};

ResultsRelay::ResultsRelay(const std::shared_ptr<grpc::Channel>& owner, const CallOrigin& origin,
                           const v1::WatchResultsRequest& request)
    : reader_(std::make_shared<Reader>(owner, request)) {
  reader_->Begin(origin, reader_);
}

ResultsRelay::~ResultsRelay() { reader_->Abandon(); }

absl::StatusOr<std::optional<v1::WatchResultsResponse>> ResultsRelay::Take() {
  return reader_->Take();
}

}  // namespace faultline
