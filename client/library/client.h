// The C++ client of a Faultline server. Calls block, and fail with the server's status, as the
// protos describe. A Client is thread-safe and cheap to copy; a stream belongs to one thread.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/library/backoff.h"
#include "client/library/diagnose_stream.h"
#include "faultline/v1/admin.pb.h"
#include "faultline/v1/alarm.pb.h"
#include "faultline/v1/analysis.pb.h"
#include "faultline/v1/learn.pb.h"
#include "faultline/v1/plant.pb.h"

namespace faultline {

class Client {
 public:
  // Takes each response of a streaming call. An error ends the call, and becomes its status.
  template <typename Response>
  using Sink = std::function<absl::Status(const Response&)>;

  // Fails as Link::Connect does.
  static absl::StatusOr<Client> Connect(const std::string& address,
                                        const Credentials& credentials = {});
  explicit Client(Link link) : link_(std::move(link)) {}
  explicit Client(std::shared_ptr<grpc::Channel> channel) : link_(std::move(channel)) {}

  const Link& link() const { return link_; }

  absl::StatusOr<v1::Plant> CreatePlant(const v1::Plant& plant, bool validate_only = false) const;
  // Revision 0 is the current one.
  absl::StatusOr<v1::Plant> GetPlant(const std::string& name, int64_t revision = 0) const;
  // Creates the plant, or updates it to this definition.
  absl::StatusOr<v1::Plant> PutPlant(const v1::Plant& plant) const;
  absl::StatusOr<v1::Plant> CheckPlant(const v1::Plant& plant) const;
  absl::Status DeletePlant(const std::string& name) const;
  // All plants, without their definitions.
  absl::StatusOr<std::vector<v1::Plant>> ListPlants() const;
  // As in ListPlantsResponse.
  absl::StatusOr<std::string> StoreProblem() const;

  // A Gateway also resumes it.
  absl::StatusOr<DiagnoseStream> Diagnose(const v1::OpenRun& open) const {
    return DiagnoseStream::Open(link_, open);
  }

  // Runs until the sink or the server ends it. After an outage it resumes from its cursor.
  absl::Status WatchAlarms(v1::WatchAlarmsRequest request,
                           const Sink<v1::WatchAlarmsResponse>& sink,
                           const Patience& patience = {}) const;
  // The history, or the latest event of each alarm that stands. An empty name means all plants.
  absl::Status ListAlarmEvents(const std::string& plant, const Sink<v1::AlarmEvent>& sink,
                               std::optional<int64_t> after_cursor = std::nullopt) const;
  absl::Status ListAlarms(const std::string& plant, const Sink<v1::AlarmEvent>& sink,
                          bool show_cleared = false) const;
  absl::StatusOr<v1::AlarmEvent> AcknowledgeAlarm(const v1::AcknowledgeAlarmRequest& request) const;
  absl::StatusOr<v1::AlarmEvent> ShelveAlarm(const v1::ShelveAlarmRequest& request) const;

  absl::Status Backup(const Sink<v1::BackupResponse>& sink) const;

  absl::Status Simulate(const v1::SimulateRequest& request,
                        const Sink<v1::SimulateResponse>& sink) const;
  // Gives `progress`, if there is one, each response before the scores.
  absl::StatusOr<v1::Scores> Evaluate(const v1::EvaluateRequest& request,
                                      const Sink<v1::EvaluateResponse>& progress = {}) const;

  // Sends what `fill` makes of an empty request, until it returns false. Gives `progress`, if there
  // is one, each response before the plant.
  absl::StatusOr<v1::LearnResponse> Learn(
      const std::function<absl::StatusOr<bool>(v1::LearnRequest&)>& fill,
      const Sink<v1::LearnResponse>& progress = {}) const;

  // With `progress`, these two make the streaming call, and an error from it cancels the job.
  absl::StatusOr<v1::Analysis> Analyze(const v1::AnalyzeRequest& request,
                                       const Sink<v1::JobProgress>& progress = {}) const;
  absl::StatusOr<v1::Placement> PlaceSensors(const v1::PlaceSensorsRequest& request,
                                             const Sink<v1::JobProgress>& progress = {}) const;
  absl::StatusOr<v1::Residual> DesignResidual(const v1::DesignResidualRequest& request) const;

 private:
  Link link_;
};

}  // namespace faultline
