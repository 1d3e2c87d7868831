// Plays a scenario on a plant, a frame at a time.
#pragma once

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "core/model/process.h"

namespace faultline {

class Simulator {
 public:
  // Fails with InvalidArgument, naming the scenario's field, or with FailedPrecondition if the
  // plant's equations cannot be stepped.
  static absl::StatusOr<Simulator> Create(const Plant& plant, const Scenario& scenario,
                                          uint64_t seed);

  // Goes back to before the first frame, as if it had been created with this seed.
  void Restart(uint64_t seed);

  bool done() const { return current_.frame + 1 >= frames_; }
  const std::vector<ScheduledFault>& schedule() const { return process_->schedule(); }
  // The reference is valid until the next call.
  const SimulatedFrame& Next();

 private:
  Simulator() = default;

  int64_t frames_ = 0;
  std::unique_ptr<Process> process_;
  SimulatedFrame current_;
};

// Puts "scenario." before the field of an InvalidArgument, for callers that take a plant as well.
absl::Status AboutScenario(const absl::Status& status);

}  // namespace faultline
