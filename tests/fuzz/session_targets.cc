#include <boost/crc.hpp>
#include <cstring>

#include "server/convert/alarm.h"
#include "server/run.h"
#include "tests/fuzz/targets.h"
#include "tests/support/busy_frames.h"
#include "tests/support/random_plant.h"

namespace faultline {
namespace {

// Gives zeros once the bytes have run out.
template <typename Number>
Number Draw(std::string_view& bytes) {
  Number number{};
  const size_t size = std::min(sizeof number, bytes.size());
  if (size > 0) std::memcpy(&number, bytes.data(), size);
  bytes.remove_prefix(size);
  return number;
}

// A plant with its busy run, and snapshots from along it.
struct Subject {
  static constexpr int kStride = 85;

  explicit Subject(int turn)
      : spec(WithDetectors(BusyPlant(1), turn)), design(Design(spec)), frames(BusyFrames(spec, 1)) {
    Diagnoser diagnoser(design);
    for (size_t k = 0; k < frames.size(); ++k) {
      if (k % kStride == 0) snapshots.push_back(diagnoser.Snapshot());
      diagnoser.Step(frames[k].number, frames[k].inputs, frames[k].outputs);
    }
  }

  const PlantSpec spec;
  const std::shared_ptr<const DiagnoserDesign> design;
  const std::vector<Frame> frames;
  std::vector<std::string> snapshots;
};

const Subject& DrawSubject(std::string_view& bytes) {
  static const Subject subjects[] = {Subject(0), Subject(1), Subject(2)};
  return subjects[Draw<uint8_t>(bytes) % std::size(subjects)];
}

// Where whole numbers stand. Most of a snapshot is reals, which lead nowhere new.
std::vector<size_t> IntegersIn(const std::string& snapshot) {
  std::vector<size_t> places;
  for (size_t at = 0; at + 16 <= snapshot.size(); ++at) {
    int64_t word = 0;
    std::memcpy(&word, &snapshot[at], sizeof word);
    if (word < -10'000 || word > 10'000) continue;
    places.push_back(at);
    at += 7;
  }
  return places;
}

void Patch(std::string& snapshot, std::string_view& bytes) {
  const std::vector<size_t> integers = IntegersIn(snapshot);
  const size_t body = snapshot.size() - 8;
  while (!bytes.empty()) {
    const auto how = Draw<uint8_t>(bytes);
    const size_t near = integers[Draw<uint16_t>(bytes) % integers.size()];
    const size_t at = std::min(near + 8 * (how % 4 < 2 ? 0 : how / 4), body - 8);
    const int64_t word = how % 2 == 0 ? int64_t{Draw<uint8_t>(bytes)} - 2 : Draw<int64_t>(bytes);
    std::memcpy(&snapshot[at], &word, sizeof word);
  }
  boost::crc_32_type crc;
  crc.process_bytes(snapshot.data(), body);
  const uint64_t checksum = crc.checksum();
  std::memcpy(&snapshot[body], &checksum, sizeof checksum);
}

// Each few bytes add a stretch of the busy run, with one channel spoilt, after a jump.
v1::FrameBatch DrawBatch(const Subject& subject, int64_t& sequence, std::string_view& bytes) {
  const auto shape = Draw<uint8_t>(bytes), spoilt = Draw<uint8_t>(bytes);
  const double value = shape % 2 == 0 ? Draw<double>(bytes) : Draw<uint8_t>(bytes) - 128.0;
  if (shape / 2 % 8 == 0) sequence += Draw<uint8_t>(bytes) / 4 - 20;
  if (shape / 2 % 8 == 1) sequence += Draw<uint32_t>(bytes) | 1024U;
  v1::FrameBatch batch;
  for (int i = 0; i <= shape / 16; ++i, ++sequence) {
    const Frame& frame = subject.frames[static_cast<uint64_t>(sequence) % subject.frames.size()];
    List values = frame.inputs;
    values.insert(values.end(), frame.outputs.begin(), frame.outputs.end());
    for (size_t channel = 0; channel < values.size(); ++channel) {
      double& reading = values[channel];
      if ((spoilt >> channel & 1U) != 0) reading = spoilt < 128 ? reading + value : value;
      channel < frame.inputs.size() ? batch.add_inputs(reading) : batch.add_outputs(reading);
    }
    batch.add_sequences(sequence);
  }
  return batch;
}

void CheckAnswer(const Run::Turn& turn, const v1::FrameResults& results, std::set<int64_t>& open) {
  for (const auto* values :
       {&results.states(), &results.estimates(), &results.mode_probabilities()}) {
    for (const double value : *values) Insist(std::isfinite(value), "no frame poisons a session");
  }
  for (const v1::AlarmEvent& event : turn.events) {
    Insist(open.insert(event.alarm()).second == (event.type() == v1::AlarmEvent::RAISED),
           "an alarm is raised first, and once");
    if (event.type() == v1::AlarmEvent::CLEARED) open.erase(event.alarm());
    Insist(event.candidates(0).faults(0).onset_frame() <= event.frame(), "an onset is in the past");
  }
}

}  // namespace

void FuzzSnapshot(std::string_view bytes) {
  const Subject& subject = DrawSubject(bytes);
  const size_t which = Draw<uint8_t>(bytes) % subject.snapshots.size();
  std::string snapshot = subject.snapshots[which];
  Patch(snapshot, bytes);
  const auto restored = Diagnoser::Restore(subject.design, snapshot);
  if (!restored.ok()) return;
  Diagnoser& diagnoser = **restored;
  for (size_t k = 0; k < 12 && diagnoser.next_frame() < Diagnoser::kFrameLimit; ++k) {
    const Frame& frame = subject.frames[which * Subject::kStride + k];
    const StepReport report = diagnoser.Step(diagnoser.next_frame(), frame.inputs, frame.outputs);
    for (const AlarmChange& change : report.changes) ToEvent(change, *subject.design, 0, 0);
    diagnoser.Describe();
  }
  diagnoser.Snapshot();
}

void FuzzFrames(std::string_view bytes) {
  const Subject& subject = DrawSubject(bytes);
  const std::string& snapshot = subject.snapshots[Draw<uint8_t>(bytes) % subject.snapshots.size()];
  Run run = *Run::Restore({.snapshot = snapshot}, subject.design);
  std::set<int64_t> open;
  for (const Alarm& alarm : Diagnoser::Restore(subject.design, snapshot).value()->open_alarms())
    open.insert(alarm.id);
  const auto feed = [&](const v1::FrameBatch& batch) {
    v1::DiagnoseResponse response;
    for (int from = 0; !response.request_done();) {
      response.Clear();
      const auto turn = run.Feed(batch, from, v1::DETAIL_ESTIMATES, response);
      if (!turn.ok()) return Insist(absl::IsInvalidArgument(turn.status()), "a batch is to blame");
      CheckAnswer(*turn, response.results(), open);
      from = turn->next;
    }
  };
  if (v1::FrameBatch raw; raw.ParseFromArray(bytes.data(), static_cast<int>(bytes.size())))
    feed(raw);
  for (int64_t sequence = run.mark().next_sequence, batches = 0; !bytes.empty() && batches < 8;
       ++batches)
    feed(DrawBatch(subject, sequence, bytes));
  Insist(Run::Restore(run.Save(), subject.design).ok(), "a snapshot can be restored");
}

}  // namespace faultline
