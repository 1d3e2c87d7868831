// The C++ client of a Faultline server. Calls block, and fail with the server's status, as the
// protos describe. A Client is thread-safe and cheap to copy; a stream belongs to one thread.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/library/diagnose_stream.h"
#include "faultline/v1/alarm.pb.h"
#include "faultline/v1/analysis.pb.h"
#include "faultline/v1/plant.pb.h"

namespace grpc {
class Channel;
}

namespace faultline {

class Client {
 public:
  // Takes each response of a streaming call. An error ends the call, and becomes its status.
  template <typename Response>
  using Sink = std::function<absl::Status(const Response&)>;

  // Fails with Unavailable if no server answers at "host:port" within a few seconds.
  static absl::StatusOr<Client> Connect(const std::string& address);
  explicit Client(std::shared_ptr<grpc::Channel> channel) : channel_(std::move(channel)) {}

  absl::StatusOr<v1::Plant> CreatePlant(const v1::Plant& plant, bool validate_only = false) const;
  absl::StatusOr<v1::Plant> GetPlant(const std::string& name) const;
  // Creates the plant, or updates it to this definition.
  absl::StatusOr<v1::Plant> PutPlant(const v1::Plant& plant) const;
  absl::StatusOr<v1::Plant> CheckPlant(const v1::Plant& plant) const;
  absl::Status DeletePlant(const std::string& name) const;
  // All plants, without their definitions.
  absl::StatusOr<std::vector<v1::Plant>> ListPlants() const;

  absl::StatusOr<DiagnoseStream> Diagnose(const v1::OpenRun& open) const {
    return DiagnoseStream::Open(channel_, open);
  }

  // Runs until the sink or the server ends it.
  absl::Status WatchAlarms(const v1::WatchAlarmsRequest& request,
                           const Sink<v1::WatchAlarmsResponse>& sink) const;
  // The whole history, or the latest event of each open alarm. An empty name means all plants.
  absl::Status ListAlarmEvents(const std::string& plant, const Sink<v1::AlarmEvent>& sink) const;
  absl::Status ListAlarms(const std::string& plant, const Sink<v1::AlarmEvent>& sink) const;

  absl::Status Simulate(const v1::SimulateRequest& request,
                        const Sink<v1::SimulateResponse>& sink) const;
  // Gives `progress`, if there is one, each response before the scores.
  absl::StatusOr<v1::Scores> Evaluate(const v1::EvaluateRequest& request,
                                      const Sink<v1::EvaluateResponse>& progress = {}) const;

  // With `progress`, these two make the streaming call, and an error from it cancels the job.
  absl::StatusOr<v1::Analysis> Analyze(const v1::AnalyzeRequest& request,
                                       const Sink<v1::JobProgress>& progress = {}) const;
  absl::StatusOr<v1::Placement> PlaceSensors(const v1::PlaceSensorsRequest& request,
                                             const Sink<v1::JobProgress>& progress = {}) const;
  absl::StatusOr<v1::Residual> DesignResidual(const v1::DesignResidualRequest& request) const;

 private:
  std::shared_ptr<grpc::Channel> channel_;
};

}  // namespace faultline
