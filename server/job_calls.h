// Calls that run one long function on the job pool, and stop it when they end.
#pragma once

#include <atomic>

#include "core/analyze/supervisor.h"
#include "server/calls.h"
#include "server/convert/design.h"
#include "server/job_pool.h"

namespace faultline {

template <typename Request, typename Answer>
using Job = absl::StatusOr<Answer> (*)(const Request&, Supervisor&);

// For the thread that runs the job.
class JobSupervisor final : public Supervisor {
 public:
  JobSupervisor(JobPool& pool, const std::atomic<bool>& ended,
                std::function<void(const Progress&)> report = {})
      : pool_(pool), ended_(ended), report_(std::move(report)) {}

  bool Cancelled() override {
    if (!ended_ && Clock::now() > turn_began_ + JobPool::kTurn) {
      pool_.GiveWay();
      turn_began_ = Clock::now();
    }
    return ended_;
  }
  double Seconds() override { return std::chrono::duration<double>(Clock::now() - began_).count(); }
  void Report(const Progress& progress) override {
    if (!report_ || Clock::now() < reported_ + std::chrono::milliseconds(100)) return;
    reported_ = Clock::now();
    report_(progress);
  }

 private:
  using Clock = std::chrono::steady_clock;

  JobPool& pool_;
  const std::atomic<bool>& ended_;
  const std::function<void(const Progress&)> report_;
  const Clock::time_point began_ = Clock::now();
  Clock::time_point turn_began_ = began_, reported_ = began_;
};

// It owns itself until gRPC is done with it; its task holds a share too.
template <typename Request, typename Response>
class UnaryJobCall final : public grpc::ServerUnaryReactor {
 public:
  static grpc::ServerUnaryReactor* Start(JobPool& pool, Job<Request, Response> job,
                                         const Request& request, Response* response) {
    const auto call = std::make_shared<UnaryJobCall>();
    call->self_ = call;
    call->response_ = response;
    pool.Post([&pool, job, request, call] {
      JobSupervisor supervisor(pool, call->ended_);
      if (!call->ended_) call->End(job(request, supervisor));
    });
    return call.get();
  }

 private:
  void End(absl::StatusOr<Response> outcome) {
    if (!ended_.exchange(true)) Answer(this, response_, std::move(outcome));
  }

  void OnCancel() override { End(absl::CancelledError()); }
  void OnDone() override { const std::shared_ptr<UnaryJobCall> last = std::move(self_); }

  std::shared_ptr<UnaryJobCall> self_;
  Response* response_ = nullptr;
  std::atomic<bool> ended_ = false;
};

// A call that sends progress, and then its answer. Progress that a slow client has no room for is
// dropped.
template <typename Call, typename Reactor, typename Response>
class ReportingCall : public StreamingCall<Call, Reactor> {
 protected:
  const std::atomic<bool>& ended() const { return ended_; }

  void SendProgress(Response progress) {
    if (senders_ > 0) return;
    senders_ = 1;
    progress_ = std::move(progress);
    this->Write(&progress_);
  }

  void SendAnswer(Response answer) {
    answer_ = std::move(answer);
    if (senders_++ == 0) WriteAnswer();
  }

 private:
  void WriteAnswer() {
    this->Write(&answer_);
    this->End(absl::OkStatus());
  }

  void OnWritten() override {
    if (--senders_ > 0) WriteAnswer();
  }
  void OnEnded() override { ended_ = true; }

  Response progress_, answer_;
  std::atomic<int> senders_ = 0;  // Responses that are being written, or are waiting to be.
  std::atomic<bool> ended_ = false;
};

template <typename Request, typename Response, typename Result>
class StreamingJobCall final : public ReportingCall<StreamingJobCall<Request, Response, Result>,
                                                    grpc::ServerWriteReactor<Response>, Response> {
 public:
  using Field = Result* (Response::*)();

  StreamingJobCall(JobPool& pool, Job<Request, Result> job, Request request, Field field)
      : pool_(pool), job_(job), request_(std::move(request)), field_(field) {}

  void Begin() { this->Post(pool_, &StreamingJobCall::Work); }

 private:
  void Work() {
    if (this->ended()) return;
    JobSupervisor supervisor(pool_, this->ended(), [this](const Progress& progress) {
      Response response;
      *response.mutable_progress() = ToMessage(progress);
      this->SendProgress(std::move(response));
    });
    absl::StatusOr<Result> result = job_(request_, supervisor);
    if (!result.ok()) return this->End(result.status());
    Response answer;
    *(answer.*field_)() = *std::move(result);
    answer.mutable_progress()->set_share_done(1);
    this->SendAnswer(std::move(answer));
  }

  JobPool& pool_;
  const Job<Request, Result> job_;
  const Request request_;
  const Field field_;
};

}  // namespace faultline
