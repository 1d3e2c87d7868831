#include "faultline/v1/analysis.grpc.pb.h"
#include "server/calls.h"
#include "server/convert/frames.h"
#include "server/convert/plant.h"
#include "server/paging.h"
#include "server/services.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using SimulateReactor = grpc::ServerWriteReactor<v1::SimulateResponse>;

absl::Status AboutScenario(const absl::Status& status) {
  if (!absl::IsInvalidArgument(status)) return status;
  return absl::InvalidArgumentError(absl::StrCat("scenario.", status.message()));
}

// Makes the next frames only when the last have been sent, so a slow client holds no worker.
class SimulateCall final : public StreamingCall<SimulateCall, SimulateReactor> {
 public:
  SimulateCall(WorkerPool& jobs, v1::SimulateRequest request)
      : jobs_(jobs), request_(std::move(request)) {}

  void Begin() {
    if (const absl::Status full = AdmitJob(jobs_); !full.ok()) return End(full);
    Post(jobs_, &SimulateCall::Work);
  }

 private:
  static constexpr int kFramesPerResponse = 1000;

  void OnWritten() override { Post(jobs_, &SimulateCall::Work); }

  absl::Status Prepare() {
    ASSIGN_OR_RETURN(const Plant plant, ToPlant(request_.plant()));
    const absl::StatusOr<Scenario> scenario = ToScenario(request_.scenario());
    RETURN_IF_ERROR(AboutScenario(scenario.status()));
    absl::StatusOr<Simulator> simulator = Simulator::Create(plant, *scenario, request_.seed());
    RETURN_IF_ERROR(AboutScenario(simulator.status()));
    simulator_ = *std::move(simulator);
    return absl::OkStatus();
  }

  void Work() {
    if (const absl::Status status = simulator_ ? absl::OkStatus() : Prepare(); !status.ok())
      return End(status);
    if (simulator_->done()) return End(absl::OkStatus());
    response_.Clear();
    size_t bytes = 0;
    while (!simulator_->done() && response_.faults_size() < kFramesPerResponse &&
           bytes < kResponseBytes) {
      const SimulatedFrame& frame = simulator_->Next();
      Append(frame, request_.plant().sample_time(), response_);
      bytes += sizeof(double) * (frame.inputs.size() + frame.outputs.size()) + frame.faults.size();
    }
    Write(&response_);
  }

  WorkerPool& jobs_;
  const v1::SimulateRequest request_;
  std::optional<Simulator> simulator_;
  v1::SimulateResponse response_;
};

class AnalysisService final : public v1::AnalysisService::CallbackService {
 public:
  explicit AnalysisService(Backend& backend) : jobs_(backend.jobs) {}

  SimulateReactor* Simulate(grpc::CallbackServerContext* /*context*/,
                            const v1::SimulateRequest* request) override {
    return SimulateCall::Start(jobs_, *request);
  }

 private:
  WorkerPool& jobs_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeAnalysisService(Backend& backend) {
  return std::make_unique<AnalysisService>(backend);
}

}  // namespace faultline
