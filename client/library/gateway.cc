#include "client/library/gateway.h"

#include "absl/strings/str_cat.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// The server remembers twice this much of a batch's responses.
constexpr size_t kBatchResultBytes = size_t{1} << 20U;
constexpr size_t kBatchFrameBytes = size_t{16} << 20U;
constexpr size_t kMostFramesInBatch = 100'000;

int LargestBatch(const v1::Layout& layout, v1::Detail detail) {
  const size_t frame = 2 + layout.inputs_size() + layout.outputs_size();
  const size_t result =
      6 + layout.modes_size() + layout.signals_size() +
      2 * (layout.outputs_size() + layout.states_size() + layout.detectors_size());
  size_t frames = std::min(kMostFramesInBatch, kBatchFrameBytes / (sizeof(double) * frame));
  if (detail > v1::DETAIL_EVENTS)
    frames = std::min(frames, kBatchResultBytes / (sizeof(double) * result));
  return static_cast<int>(std::max<size_t>(frames, 1));
}

// One that is not is sent whole, for the server to say what is wrong.
bool IsWellFormed(const v1::FrameBatch& batch, const v1::Layout& layout) {
  const int64_t frames = batch.sequences_size();
  return batch.inputs_size() == frames * layout.inputs_size() &&
         batch.outputs_size() == frames * layout.outputs_size() &&
         (batch.times().empty() || batch.times_size() == frames);
}

// The frames [from, to).
v1::FrameBatch Slice(const v1::FrameBatch& batch, int from, int to) {
  const auto copy = [&](const auto& all, auto* part) {
    const int64_t width = all.size() / batch.sequences_size();
    part->Add(all.begin() + from * width, all.begin() + to * width);
  };
  v1::FrameBatch slice;
  copy(batch.sequences(), slice.mutable_sequences());
  copy(batch.times(), slice.mutable_times());
  copy(batch.inputs(), slice.mutable_inputs());
  copy(batch.outputs(), slice.mutable_outputs());
  return slice;
}

// The index of the first frame from this sequence number on, or the batch's size.
int FirstFrom(const v1::FrameBatch& batch, int64_t sequence) {
  const auto& all = batch.sequences();
  const auto late = [&](int64_t other) { return other >= sequence; };
  return static_cast<int>(std::find_if(all.begin(), all.end(), late) - all.begin());
}

}  // namespace

absl::StatusOr<Gateway> Gateway::Open(const Client& client, const v1::OpenRun& open,
                                      const Patience& patience) {
  Gateway gateway(client, open, patience);
  RETURN_IF_ERROR(gateway.backoff_.Retry([&] {
    ASSIGN_OR_RETURN(gateway.stream_, client.Diagnose(open));
    gateway.opening_ = gateway.stream_->opening();
    return absl::OkStatus();
  }));
  const v1::RunOpened& opened = gateway.opening_.opened();
  // The frames that are kept would not suit other channels.
  gateway.open_.set_revision(opened.revision());
  gateway.largest_batch_ = LargestBatch(opened.layout(), open.detail());
  gateway.answered_until_ = gateway.opening_.next_sequence();
  gateway.cursor_ = opened.cursor();
  gateway.problem_ = opened.problem();
  return gateway;
}

absl::Status Gateway::Send(v1::FrameBatch batch) {
  RETURN_IF_ERROR(status_);
  const int frames = batch.sequences_size();
  if (frames <= largest_batch_ || !IsWellFormed(batch, opening_.opened().layout())) {
    unanswered_.push_back(std::move(batch));
  } else {
    for (int from = 0; from < frames; from += largest_batch_)
      unanswered_.push_back(Slice(batch, from, std::min(frames, from + largest_batch_)));
  }
  // A failure shows again in Receive, which deals with it.
  if (stream_ && !sent_) sent_ = stream_->Send(unanswered_.front()).ok();
  return absl::OkStatus();
}

absl::Status Gateway::Receive(const Sink& sink) {
  return Persist(sink, [this](const Sink& guarded) { return Exchange(guarded); });
}

absl::Status Gateway::Close(bool ended, const Sink& sink) {
  RETURN_IF_ERROR(status_);
  if (!unanswered_.empty())
    return absl::FailedPreconditionError("call Receive for the last batch before closing");
  const Sink nothing = [](const v1::DiagnoseResponse& /*response*/) { return absl::OkStatus(); };
  RETURN_IF_ERROR(Persist(sink ? sink : nothing,
                          [&](const Sink& /*guarded*/) { return stream_->Close(ended); }));
  answered_.clear();
  status_ = absl::FailedPreconditionError("the gateway has been closed");
  return absl::OkStatus();
}

absl::Status Gateway::Persist(const Sink& sink,
                              const std::function<absl::Status(const Sink&)>& work) {
  // The sink's own errors are no outage, whatever their code.
  const Sink guarded = [&](const v1::DiagnoseResponse& response) {
    return status_ = sink(response);
  };
  while (status_.ok()) {
    absl::Status outcome = stream_ ? absl::OkStatus() : Resume(guarded);
    if (outcome.ok()) outcome = work(guarded);
    if (outcome.ok()) break;
    stream_.reset();
    sent_ = false;
    if (status_.ok()) status_ = backoff_.Pause(outcome);
  }
  if (status_.ok()) backoff_.Reset();
  return status_;
}

absl::Status Gateway::Exchange(const Sink& sink) {
  while (!unanswered_.empty()) {
    if (!std::exchange(sent_, false)) RETURN_IF_ERROR(stream_->Send(unanswered_.front()));
    RETURN_IF_ERROR(stream_->Receive(
        [&](const v1::DiagnoseResponse& response) { return Deliver(response, sink); }));
    answered_.push_back(std::move(unanswered_.front()));
    unanswered_.pop_front();
    Release(v1::DiagnoseResponse::default_instance());
  }
  return absl::OkStatus();
}

absl::Status Gateway::Resume(const Sink& sink) {
  open_.set_answered_until(answered_until_);
  ASSIGN_OR_RETURN(stream_, client_.Diagnose(open_));
  const v1::DiagnoseResponse& reopening = stream_->opening();
  if (reopening.next_sequence() > answered_until_) {
    // The server got further than its answers did.
    ASSIGN_OR_RETURN(v1::DiagnoseResponse events, MissedEvents());
    for (const v1::DiagnoseResponse& missed : reopening.opened().missed())
      RETURN_IF_ERROR(Deliver(missed, sink));
    events.set_next_sequence(reopening.next_sequence());
    RETURN_IF_ERROR(Deliver(events, sink));
  }
  cursor_ = reopening.opened().cursor();
  RETURN_IF_ERROR(ReportLoss(reopening, sink));
  if (!unanswered_.empty() && IsWellFormed(unanswered_.front(), opening_.opened().layout())) {
    v1::FrameBatch& batch = unanswered_.front();
    if (const int cut = FirstFrom(batch, answered_until_); cut > 0) {
      answered_.push_back(Slice(batch, 0, cut));
      batch = Slice(batch, cut, batch.sequences_size());
    }
  }
  Release(reopening);
  return Resend(sink);
}

absl::Status Gateway::ReportLoss(const v1::DiagnoseResponse& reopening, const Sink& sink) {
  const int64_t next = reopening.next_sequence();
  std::string problem = reopening.opened().problem();
  if (std::exchange(problem_, problem) == problem) problem.clear();
  if (next < durable_until_) {
    problem = absl::StrCat("the server has lost frames ", next, " to ", durable_until_ - 1,
                           ", as after a restore from a backup, and takes them for a gap");
    durable_until_ = next;
  }
  if (problem.empty()) return absl::OkStatus();
  v1::DiagnoseResponse notice;
  notice.set_next_sequence(answered_until_);
  notice.mutable_opened()->set_problem(problem);
  *notice.mutable_opened()->mutable_open_alarms() = reopening.opened().open_alarms();
  return sink(notice);
}

absl::StatusOr<v1::DiagnoseResponse> Gateway::MissedEvents() const {
  v1::DiagnoseResponse missed;
  const auto collect = [&](const v1::AlarmEvent& event) {
    if (event.origin() == v1::AlarmEvent::ORIGIN_FRAMES && event.run_id() == open_.run_id() &&
        event.frame() >= answered_until_)
      *missed.add_events() = event;
    return absl::OkStatus();
  };
  absl::Status status = client_.ListAlarmEvents(open_.plant(), collect, cursor_);
  if (absl::IsOutOfRange(status)) {
    missed.Clear();
    status = client_.ListAlarmEvents(open_.plant(), collect);
  }
  RETURN_IF_ERROR(status);
  return missed;
}

// The sink has had these frames' results. They have events only if the server has lost its state.
absl::Status Gateway::Resend(const Sink& sink) {
  v1::DiagnoseResponse progress;
  for (const v1::FrameBatch& batch : answered_) {
    RETURN_IF_ERROR(stream_->Send(batch));
    RETURN_IF_ERROR(stream_->Receive([&](const v1::DiagnoseResponse& response) {
      if (response.has_durable_through()) progress.set_durable_through(response.durable_through());
      if (response.events().empty()) return absl::OkStatus();
      v1::DiagnoseResponse events;
      *events.mutable_events() = response.events();
      events.set_next_sequence(answered_until_);
      return sink(events);
    }));
  }
  Release(progress);
  return absl::OkStatus();
}

absl::Status Gateway::Deliver(const v1::DiagnoseResponse& response, const Sink& sink) {
  if (response.next_sequence() > answered_until_) backoff_.Reset();
  answered_until_ = std::max(answered_until_, response.next_sequence());
  if (!response.events().empty()) cursor_ = response.events().rbegin()->cursor();
  Release(response);
  return sink(response);
}

void Gateway::Release(const v1::DiagnoseResponse& response) {
  if (response.has_durable_through()) durable_until_ = response.durable_through() + 1;
  while (!answered_.empty() &&
         FirstFrom(answered_.front(), durable_until_) == answered_.front().sequences_size())
    answered_.pop_front();
}

}  // namespace faultline
