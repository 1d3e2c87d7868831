// One plant's run. It belongs to the plant, not to a connection: streams come and go.
#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <string>

#include "absl/status/statusor.h"
#include "faultline/v1/diagnosis.pb.h"
#include "faultline/v1/plant.pb.h"
#include "server/alarm_log.h"

namespace faultline {

class Diagnoser;
class DiagnoserDesign;

// Thread-safe. Only Describe never waits for frames that are being worked on.
class Session {
 public:
  // Identifies a stream. Only the newest may feed the session.
  using Ticket = int64_t;
  // Tells a stream why it has lost the session. It must not call back.
  using Evict = std::function<void(const absl::Status&)>;

  // `log` must outlive the session.
  Session(const v1::Plant& definition, int64_t revision,
          std::shared_ptr<const DiagnoserDesign> design, AlarmLog& log);
  ~Session();

  // The plant with its status. Unless `full`, without its definition.
  v1::Plant Describe(bool full) const;

  // Takes the session over, and starts or resumes a run.
  absl::StatusOr<Ticket> Open(const v1::OpenRun& request, Evict evict,
                              v1::DiagnoseResponse& response);
  // Takes a batch's frames from index `from` on, until the response is full or others have waited
  // long enough. Returns the index to go on from. A malformed batch changes nothing.
  absl::StatusOr<int> Feed(Ticket ticket, const v1::FrameBatch& batch, int from,
                           v1::DiagnoseResponse& response);
  void Leave(Ticket ticket);

  // Makes a new revision, unless the definition is the current one. If `base` is not 0, it must be
  // the current revision. With `validate_only`, returns what the plant would be.
  absl::StatusOr<v1::Plant> Revise(const v1::Plant& definition,
                                   std::shared_ptr<const DiagnoserDesign> design, int64_t base,
                                   bool validate_only);
  // The plant has been deleted.
  void Close();

 private:
  int64_t next_sequence() const;
  void Dismiss(const absl::Status& reason);
  void ClearAlarms(v1::AlarmEvent::ClearReason reason, AlarmEvents& events);
  void Record(AlarmEvents& events);
  void ReportProgress(v1::DiagnoseResponse& response) const;
  void PublishRun();

  AlarmLog& log_;
  const std::string name_;

  std::mutex mutex_;
  std::shared_ptr<const DiagnoserDesign> design_;
  std::unique_ptr<Diagnoser> diagnoser_;  // Made when the first stream opens.
  std::string run_id_;
  int64_t last_frame_ = 0;
  double last_time_ = 0;
  int open_alarms_ = 0;
  Ticket ticket_ = 0;
  Evict evict_;
  v1::Detail detail_ = v1::DETAIL_EVENTS;
  bool closed_ = false;

  // Writers of plant_ hold both locks.
  mutable std::mutex plant_mutex_;
  v1::Plant plant_;
};

}  // namespace faultline
