#include "core/model/field_error.h"
#include "faultline/v1/learn.grpc.pb.h"
#include "server/job_calls.h"
#include "server/lesson.h"
#include "server/services.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using LearnReactor = grpc::ServerBidiReactor<v1::LearnRequest, v1::LearnResponse>;

// Each holds its logs in memory from the first frame on.
constexpr int kMostLearners = 8;

// Reads a request only when the last has been taken in, and holds no worker while it waits.
class LearnCall final : public ReportingCall<LearnCall, LearnReactor, v1::LearnResponse> {
 public:
  LearnCall(JobPool& jobs, absl::Status refusal, std::shared_ptr<std::atomic<int>> calls)
      : jobs_(jobs), refusal_(std::move(refusal)), calls_(std::move(calls)) {
    if (++*calls_ > kMostLearners) {
      refusal_.Update(absl::ResourceExhaustedError(absl::StrCat(
          "the server is already learning ", kMostLearners, " plants. Try again later")));
    }
  }
  ~LearnCall() override { --*calls_; }

  void Begin() { refusal_.ok() ? Read() : End(refusal_); }

 private:
  void Read() {
    UnlessEnded([&] { StartRead(&request_); });
  }
  void OnReadDone(bool ok) override { Post(jobs_, ok ? &LearnCall::Take : &LearnCall::Work); }

  void Take() {
    const absl::Status status = Record();
    status.ok() ? Read() : End(status);
  }

  absl::Status Record() {
    if (request_.has_start() == (lesson_ != nullptr))
      return FieldError("start", "must be set in the first request, and in no other");
    if (!lesson_) {
      ASSIGN_OR_RETURN(lesson_, Lesson::Begin(request_.start()));
    }
    return lesson_->Take(request_);
  }

  void Work() {
    if (!lesson_) return End(FieldError("start", "must be sent in a first request"));
    JobSupervisor supervisor(jobs_, ended(), [this](const Progress& progress) {
      v1::LearnResponse response;
      response.mutable_progress()->set_share_done(progress.done);
      SendProgress(std::move(response));
    });
    absl::StatusOr<v1::LearnResponse> learned = lesson_->Learn(supervisor);
    learned.ok() ? SendAnswer(*std::move(learned)) : End(learned.status());
  }

  JobPool& jobs_;
  absl::Status refusal_;
  const std::shared_ptr<std::atomic<int>> calls_;
  v1::LearnRequest request_;
  std::unique_ptr<Lesson> lesson_;
};

class LearnService final : public v1::LearnService::CallbackService {
 public:
  explicit LearnService(Backend& backend) : access_(*backend.access), jobs_(backend.jobs) {}

  LearnReactor* Learn(CallContext* context) override {
    absl::Status refusal = access_.CallerOf(*context).May(Right::kRunJobs);
    refusal.Update(jobs_.Admit());
    return LearnCall::Start(jobs_, refusal, calls_);
  }

 private:
  const Access& access_;
  JobPool& jobs_;
  // A task may hold its call for longer than the service lives.
  const std::shared_ptr<std::atomic<int>> calls_ = std::make_shared<std::atomic<int>>();
};

}  // namespace

std::unique_ptr<grpc::Service> MakeLearnService(Backend& backend) {
  return std::make_unique<LearnService>(backend);
}

}  // namespace faultline
