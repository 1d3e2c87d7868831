#include "tests/support/trial.h"

#include "core/diagnose/wording.h"
#include "core/evaluate/truth.h"
#include "tests/support/status_matchers.h"

namespace faultline {

std::shared_ptr<const DiagnoserDesign> Design(const PlantSpec& spec) {
  return Unwrap(DiagnoserDesign::Create(Unwrap(ResolvePlant(spec))));
}

std::vector<Frame> Simulate(const PlantSpec& spec, const Scenario& scenario, uint64_t seed) {
  Simulator simulator = Unwrap(Simulator::Create(Unwrap(ResolvePlant(spec)), scenario, seed));
  std::vector<Frame> frames;
  while (!simulator.done()) {
    const SimulatedFrame& frame = simulator.Next();
    frames.push_back({frame.frame,
                      {frame.inputs.begin(), frame.inputs.end()},
                      {frame.outputs.begin(), frame.outputs.end()}});
  }
  return frames;
}

void Spoil(std::vector<Frame>& frames, int output, int from, int to,
           const std::function<double(int)>& error) {
  for (int k = from; k < to; ++k) frames[k].outputs[output] += error(k - from);
}

void Freeze(std::vector<Frame>& frames, int output, int from, int to) {
  for (int k = from; k < to; ++k) frames[k].outputs[output] = frames[from - 1].outputs[output];
}

const FrameResult& Trial::Step(const Frame& frame) {
  for (const AlarmChange& change :
       diagnoser_->Step(frame.number, frame.inputs, frame.outputs).changes) {
    events_.push_back({change.kind, frame.number, *change.alarm,
                       NameOf(change.alarm->candidates[0], design_->plant())});
  }
  return diagnoser_->Describe();
}

Trial& Trial::Run(const std::vector<Frame>& frames) {
  for (const Frame& frame : frames) Step(frame);
  return *this;
}

void Trial::Reincarnate() {
  diagnoser_ = Unwrap(Diagnoser::Restore(design_, diagnoser_->Snapshot()));
}

std::vector<Event> Trial::events(AlarmChange::Kind kind) const {
  std::vector<Event> matching = events_;
  std::erase_if(matching, [&](const Event& event) { return event.kind != kind; });
  return matching;
}

std::vector<Event> Trial::verdicts() const {
  std::vector<Event> last;
  for (const Event& event : events_) {
    if (event.kind == AlarmChange::kRaised) last.push_back(event);
    last[event.alarm.id - 1] = event;
  }
  return last;
}

std::vector<std::string> Trial::Labels() const {
  std::vector<std::string> labels;
  for (const Event& event : verdicts()) labels.push_back(event.fault);
  return labels;
}

double Trial::Signal(const std::string& name) {
  const std::vector<std::string>& names = design_->signals();
  const auto found = std::find(names.begin(), names.end(), name);
  return found == names.end() ? kNaN : diagnoser_->Describe().signals[found - names.begin()];
}

std::string Trial::Story() const {
  constexpr const char* kVerbs[] = {"raised", "updated", "cleared"};
  std::string story;
  for (const Event& event : events_) {
    absl::StrAppend(&story, event.frame, ": ", event.alarm.id, " ", kVerbs[event.kind], ", onset ",
                    event.best().onset, ": ", Summarize(event.alarm, design_->plant()), "\n");
  }
  return story;
}

}  // namespace faultline
