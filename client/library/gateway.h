// Streams a plant's frames, and rides out restarts of the server and breaks in the network.
//
//   ASSIGN_OR_RETURN(Gateway gateway, Gateway::Open(client, open));
//   while (...) {
//     RETURN_IF_ERROR(gateway.Send(batch));
//     // The next batch can be gathered here, while the server works.
//     RETURN_IF_ERROR(gateway.Receive([](const v1::DiagnoseResponse& response) { ... }));
//   }
//   return gateway.Close();
//
// It keeps the frames that are not yet durable, and sends them again where it must. The sink gets
// each alarm event and each frame's results once, in order, as if nothing had happened. Receive
// blocks for as long as an outage lasts, so whatever produces the frames must hold them meanwhile.
// If the server comes back without some of its state, the sink gets a response with `opened`, whose
// `problem` says so and whose `open_alarms` replace those that it knew.
#pragma once

#include <deque>
#include <optional>

#include "client/library/backoff.h"
#include "client/library/client.h"

namespace faultline {

// For one thread. Once a call has failed, all later ones return the same status.
class Gateway {
 public:
  using Sink = DiagnoseStream::Sink;

  static absl::StatusOr<Gateway> Open(const Client& client, const v1::OpenRun& open,
                                      const Patience& patience = {});

  // The server's first answer: the layout, and the sequence number to send from.
  const v1::DiagnoseResponse& opening() const { return opening_; }

  absl::Status Send(v1::FrameBatch batch);
  // Passes on the responses to all that has been sent.
  absl::Status Receive(const Sink& sink);
  // After Receive. Returns once every frame is durable. Unless the run has `ended`, the server goes
  // on expecting frames, and raises an alarm if none come. The sink hears only of lost state.
  absl::Status Close(bool ended = false, const Sink& sink = {});

  // The batches that are held in case they are needed again.
  size_t kept_batches() const { return answered_.size() + unanswered_.size(); }

 private:
  Gateway(const Client& client, v1::OpenRun open, const Patience& patience)
      : client_(client), open_(std::move(open)), backoff_(client.link(), patience) {}

  absl::Status Persist(const Sink& sink, const std::function<absl::Status(const Sink&)>& work);
  absl::Status Exchange(const Sink& sink);
  absl::Status Resume(const Sink& sink);
  absl::Status ReportLoss(const v1::DiagnoseResponse& reopening, const Sink& sink);
  absl::StatusOr<v1::DiagnoseResponse> MissedEvents() const;
  absl::Status Resend(const Sink& sink);
  absl::Status Deliver(const v1::DiagnoseResponse& response, const Sink& sink);
  void Release(const v1::DiagnoseResponse& response);

  Client client_;
  v1::OpenRun open_;
  Backoff backoff_;
  std::optional<DiagnoseStream> stream_;  // Unset after a break.
  v1::DiagnoseResponse opening_;
  int largest_batch_ = 0;
  absl::Status status_;
  std::string problem_;  // The last that the server has told of.

  std::deque<v1::FrameBatch> answered_, unanswered_;
  bool sent_ = false;  // The first of the unanswered has been, on this stream.
  int64_t answered_until_ = 0, durable_until_ = 0;
  int64_t cursor_ = 0;  // No event that the sink lacks is at or before it.
};

}  // namespace faultline
