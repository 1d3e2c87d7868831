#include <chrono>

#include "faultline/v1/analysis.grpc.pb.h"
#include "server/calls.h"
#include "server/convert/frames.h"
#include "server/convert/plant.h"
#include "server/convert/scores.h"
#include "server/job_calls.h"
#include "server/paging.h"
#include "server/services.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using SimulateReactor = grpc::ServerWriteReactor<v1::SimulateResponse>;
using EvaluateReactor = grpc::ServerWriteReactor<v1::EvaluateResponse>;

// Makes the next frames only when the last have been sent, so a slow client holds no worker.
class SimulateCall final : public StreamingCall<SimulateCall, SimulateReactor> {
 public:
  SimulateCall(JobPool& jobs, v1::SimulateRequest request)
      : jobs_(jobs), request_(std::move(request)) {}

  void Begin() { Post(jobs_, &SimulateCall::Work); }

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
      if (!frame.status.ok()) return End(frame.status);
      Append(frame, request_.plant().sample_time(), response_);
      bytes += sizeof(double) * (frame.inputs.size() + frame.outputs.size()) + frame.faults.size();
    }
    Write(&response_);
  }

  JobPool& jobs_;
  const v1::SimulateRequest request_;
  std::optional<Simulator> simulator_;
  v1::SimulateResponse response_;
};

// Works in short slices, between which other jobs get their turn and a call that has ended stops.
class EvaluateCall final : public StreamingCall<EvaluateCall, EvaluateReactor> {
 public:
  EvaluateCall(JobPool& jobs, v1::EvaluateRequest request)
      : jobs_(jobs), request_(std::move(request)) {}

  void Begin() { Post(jobs_, &EvaluateCall::Introduce); }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr int kSlicesPerResponse = 10;

  void OnWritten() override { Post(jobs_, &EvaluateCall::Work); }

  absl::Status Prepare() {
    ASSIGN_OR_RETURN(Plant plant, ToPlant(request_.plant()));
    const absl::StatusOr<Scenario> scenario = ToScenario(request_.scenario());
    RETURN_IF_ERROR(AboutScenario(scenario.status()));
    ASSIGN_OR_RETURN(auto design, DiagnoserDesign::Create(std::move(plant)));
    Evaluation::Options options{.seed = request_.seed()};
    if (request_.has_runs()) options.runs = request_.runs();
    ASSIGN_OR_RETURN(evaluation_, Evaluation::Create(std::move(design), *scenario, options));
    return absl::OkStatus();
  }

  void Introduce() {
    if (const absl::Status status = Prepare(); !status.ok()) return End(status);
    *response_.mutable_plant_status() = ToStatus(evaluation_->design());
    Write(&response_);
  }

  void Work() {
    if (evaluation_->done()) return End(absl::OkStatus());
    const Clock::time_point end = Clock::now() + JobPool::kTurn;
    do {
      if (const absl::Status status = evaluation_->Step(); !status.ok()) return End(status);
    } while (!evaluation_->done() && Clock::now() < end);
    if (!evaluation_->done() && ++slices_ % kSlicesPerResponse != 0)
      return UnlessEnded([&] { Post(jobs_, &EvaluateCall::Work); });
    response_.Clear();
    response_.set_runs_done(evaluation_->runs_done());
    response_.mutable_progress()->set_share_done(evaluation_->progress());
    if (evaluation_->done()) *response_.mutable_scores() = ToScores(*evaluation_);
    Write(&response_);
  }

  JobPool& jobs_;
  const v1::EvaluateRequest request_;
  std::unique_ptr<Evaluation> evaluation_;
  int64_t slices_ = 0;
  v1::EvaluateResponse response_;
};

class AnalysisService final : public v1::AnalysisService::CallbackService {
 public:
  explicit AnalysisService(Backend& backend) : access_(*backend.access), jobs_(backend.jobs) {}

  UnaryReactor* Analyze(CallContext* context, const v1::AnalyzeRequest* request,
                        v1::Analysis* response) override {
    return Run(context, AnswerAnalyze, *request, response);
  }

  grpc::ServerWriteReactor<v1::StreamAnalyzeResponse>* StreamAnalyze(
      CallContext* context, const v1::AnalyzeRequest* request) override {
    return Stream(context, AnswerAnalyze, *request, &v1::StreamAnalyzeResponse::mutable_analysis);
  }

  UnaryReactor* DesignResidual(CallContext* context, const v1::DesignResidualRequest* request,
                               v1::Residual* response) override {
    return Run(context, AnswerDesignResidual, *request, response);
  }

  UnaryReactor* PlaceSensors(CallContext* context, const v1::PlaceSensorsRequest* request,
                             v1::Placement* response) override {
    return Run(context, AnswerPlaceSensors, *request, response);
  }

  grpc::ServerWriteReactor<v1::StreamPlaceSensorsResponse>* StreamPlaceSensors(
      CallContext* context, const v1::PlaceSensorsRequest* request) override {
    return Stream(context, AnswerPlaceSensors, *request,
                  &v1::StreamPlaceSensorsResponse::mutable_placement);
  }

  SimulateReactor* Simulate(CallContext* context, const v1::SimulateRequest* request) override {
    return Admit<SimulateCall, v1::SimulateResponse>(context, *request);
  }

  EvaluateReactor* Evaluate(CallContext* context, const v1::EvaluateRequest* request) override {
    return Admit<EvaluateCall, v1::EvaluateResponse>(context, *request);
  }

 private:
  absl::Status Refusal(const CallContext* context) const {
    absl::Status refusal = access_.CallerOf(*context).May(Right::kRunJobs);
    refusal.Update(jobs_.Admit());
    return refusal;
  }

  template <typename Call, typename Response, typename... Arguments>
  grpc::ServerWriteReactor<Response>* Admit(const CallContext* context,
                                            const Arguments&... arguments) {
    const absl::Status refusal = Refusal(context);
    return refusal.ok() ? Call::Start(jobs_, arguments...) : RefuseStream<Response>(refusal);
  }

  template <typename Request, typename Response>
  UnaryReactor* Run(CallContext* context, Job<Request, Response> job, const Request& request,
                    Response* response) {
    if (const absl::Status refusal = Refusal(context); !refusal.ok())
      return Answer<Response>(context->DefaultReactor(), response, refusal);
    return UnaryJobCall<Request, Response>::Start(jobs_, job, request, response);
  }

  template <typename Request, typename Response, typename Result>
  grpc::ServerWriteReactor<Response>* Stream(const CallContext* context, Job<Request, Result> job,
                                             const Request& request, Result* (Response::*field)()) {
    return Admit<StreamingJobCall<Request, Response, Result>, Response>(context, job, request,
                                                                        field);
  }

  const Access& access_;
  JobPool& jobs_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeAnalysisService(Backend& backend) {
  return std::make_unique<AnalysisService>(backend);
}

}  // namespace faultline
