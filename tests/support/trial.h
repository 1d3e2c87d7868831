// Runs a Diagnoser on given or simulated frames, and keeps what it says.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "core/diagnose/diagnoser.h"
#include "core/model/simulator.h"

namespace faultline {

struct Frame {
  int64_t number;
  List inputs, outputs;
};

struct Event {
  AlarmChange::Kind kind;
  int64_t frame;
  Alarm alarm;
  std::string fault;  // The likeliest, as from NameOf.

  const Candidate& best() const { return alarm.candidates[0]; }
};

std::shared_ptr<const DiagnoserDesign> Design(const PlantSpec& spec);
std::vector<Frame> Simulate(const PlantSpec& spec, const Scenario& scenario, uint64_t seed);

// Adds error(frames since `from`) to an output, in frames `from` to `to` - 1.
void Spoil(std::vector<Frame>& frames, int output, int from, int to,
           const std::function<double(int)>& error);
// Makes the output repeat the value that it had before those frames.
void Freeze(std::vector<Frame>& frames, int output, int from, int to);

class Trial {
 public:
  explicit Trial(const PlantSpec& spec) : Trial(Design(spec)) {}
  explicit Trial(std::shared_ptr<const DiagnoserDesign> design)
      : design_(std::move(design)), diagnoser_(std::make_unique<Diagnoser>(design_)) {}

  const FrameResult& Step(const Frame& frame);
  // The next frame.
  const FrameResult& Step(const List& inputs, const List& outputs) {
    return Step({diagnoser_->next_frame(), inputs, outputs});
  }
  Trial& Run(const std::vector<Frame>& frames);
  // Replaces the Diagnoser by one that is restored from its snapshot.
  void Reincarnate();

  Diagnoser& diagnoser() { return *diagnoser_; }
  const std::vector<Event>& events() const { return events_; }
  std::vector<Event> events(AlarmChange::Kind kind) const;
  // The last event of each alarm, in order.
  std::vector<Event> verdicts() const;
  // Each alarm's last label.
  std::vector<std::string> Labels() const;
  // One of the last frame's signals.
  double Signal(const std::string& name);
  // The events in words, for a failure's message.
  std::string Story() const;

 private:
  std::shared_ptr<const DiagnoserDesign> design_;
  std::unique_ptr<Diagnoser> diagnoser_;
  std::vector<Event> events_;
};

}  // namespace faultline
