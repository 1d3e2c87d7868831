#include "server/run.h"

#include <chrono>

#include "server/convert/alarm.h"
#include "server/convert/engine.h"
#include "server/convert/frames.h"
#include "server/live_trace.h"
#include "server/paging.h"
#include "server/store/seal.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// How long one stream may keep a worker before the others get a turn.
constexpr auto kStreamTurn = std::chrono::milliseconds(20);
constexpr size_t kRememberedBytes = 2 * kResponseBytes;

}  // namespace

Run::Run(RunMark mark) : mark_(std::move(mark)) {}

Run::Run(RunMark mark, Design design, int64_t first_alarm, const Run* previous)
    : mark_(std::move(mark)),
      diagnoser_(std::make_unique<Diagnoser>(std::move(design), first_alarm)) {
  mark_.next_sequence = std::clamp<int64_t>(mark_.next_sequence, 0, Diagnoser::kFrameLimit);
  if (previous != nullptr && previous->has_filters()) {
    diagnoser_->Succeed(*previous->diagnoser_);
  } else {
    diagnoser_->JoinAt(mark_.next_sequence);
  }
}

absl::StatusOr<Run> Run::Restore(const StoredRun& stored, Design design) {
  Run run(stored.mark);
  ASSIGN_OR_RETURN(run.diagnoser_, Diagnoser::Restore(std::move(design), stored.snapshot));
  run.mark_.next_sequence = run.diagnoser_->next_frame();
  if (!Unseal(stored.answer, run.answer_)) run.answer_.Clear();
  return run;
}

Run::Run(Run&&) noexcept = default;
Run& Run::operator=(Run&&) noexcept = default;
Run::~Run() = default;

StoredRun Run::Save() { return {mark_, diagnoser_->Snapshot(), Seal(answer_)}; }

absl::StatusOr<Run::Turn> Run::Feed(const v1::FrameBatch& batch, int from, v1::Detail detail,
                                    v1::DiagnoseResponse& response, LiveTrace* trace) {
  const DiagnoserDesign& design = diagnoser_->design();
  const Plant& plant = design.plant();
  if (from == 0) RETURN_IF_ERROR(CheckBatch(batch, plant, mark_.next_sequence));
  const bool detailed = detail > v1::DETAIL_EVENTS;
  const size_t frame_bytes = detailed ? sizeof(double) * ResultSize(design) : 0;
  const auto deadline = std::chrono::steady_clock::now() + kStreamTurn;
  Turn turn{.next = from, .events = {}};
  for (size_t bytes = 0; turn.next < batch.sequences_size() && bytes < kResponseBytes;) {
    const FrameView frame = FrameAt(batch, turn.next, plant);
    const int64_t needed = diagnoser_->next_frame();
    if (frame.sequence < needed) {
      response.set_repeats(response.repeats() + 1);
      ++turn.next;
      continue;
    }
    // A gap can be as much work as a batch.
    if (diagnoser_->BridgeTowards(frame.sequence)) {
      response.set_skipped(response.skipped() + diagnoser_->next_frame() - needed);
      if (std::chrono::steady_clock::now() > deadline) break;
      continue;
    }
    ++turn.next;
    const StepReport report = diagnoser_->Step(frame.sequence, frame.inputs, frame.outputs);
    mark_.last_frame = frame.sequence;
    mark_.last_time = frame.time;
    CountSetAside(report, frame.sequence, plant, response);
    AppendMisfires(report, frame.sequence, plant, response);
    bool raised = false;
    for (const AlarmChange& change : report.changes) {
      v1::AlarmEvent& event = *turn.events.Add();
      event = ToEvent(change, design, frame.sequence, frame.time);
      bytes += event.ByteSizeLong();
      raised |= event.type() == v1::AlarmEvent::RAISED;
    }
    if (detailed || trace != nullptr) {
      const FrameResult& result = diagnoser_->Describe(detail >= v1::DETAIL_ESTIMATES);
      if (detailed) Append(frame, result, detail, *response.mutable_results());
      if (trace != nullptr) trace->Add(frame, result, raised);
    }
    bytes += frame_bytes + report.combustions.size() * kMisfireBytes;
    if (++turn.frames % 8 == 0 && std::chrono::steady_clock::now() > deadline) break;
  }
  mark_.next_sequence = diagnoser_->next_frame();
  response.set_next_sequence(mark_.next_sequence);
  response.set_request_done(turn.next == batch.sequences_size());
  Remember(response, from == 0);
  return turn;
}

// A crash can come between a commit and its response, and a connection can drop what it was given.
void Run::Remember(const v1::DiagnoseResponse& response, bool first) {
  auto& responses = *answer_.mutable_missed();
  if (first) responses.Clear();
  *responses.Add() = response;
  while (responses.size() > 1 && answer_.ByteSizeLong() > kRememberedBytes)
    responses.DeleteSubrange(0, 1);
}

void Run::Recall(int64_t answered_until, v1::RunOpened& opened) const {
  for (const v1::DiagnoseResponse& response : answer_.missed()) {
    if (response.next_sequence() > answered_until) *opened.add_missed() = response;
  }
}

}  // namespace faultline
