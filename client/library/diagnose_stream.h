// One Diagnose stream, which ends with its connection. See gateway.h for what outlasts that.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "client/library/link.h"
#include "faultline/v1/diagnosis.pb.h"

namespace faultline {

// Once a call has failed, all later ones return the same status. The run can then be resumed on a
// new stream with the same run id.
class DiagnoseStream {
 public:
  using Sink = std::function<absl::Status(const v1::DiagnoseResponse&)>;

  static absl::StatusOr<DiagnoseStream> Open(const Link& link, const v1::OpenRun& open);
  DiagnoseStream(DiagnoseStream&&) noexcept;
  DiagnoseStream& operator=(DiagnoseStream&&) noexcept;
  // Cancels the stream, unless it has been closed.
  ~DiagnoseStream();

  // The server's answer to opening: the layout, and the sequence number to send from.
  const v1::DiagnoseResponse& opening() const;

  // Fails with FailedPrecondition if the batch before has not been received, since both ends could
  // then wait for each other.
  absl::Status Send(const v1::FrameBatch& batch);
  // Passes on every response to the batch that was sent, if there is one.
  absl::Status Receive(const Sink& sink);
  // Returns OK once every frame is durable. `ended` sends EndRun first.
  absl::Status Close(bool ended = false);

 private:
  struct Call;
  explicit DiagnoseStream(std::unique_ptr<Call> call);

  std::unique_ptr<Call> call_;
};

// A run id that no other run has.
std::string NewRunId();

}  // namespace faultline
