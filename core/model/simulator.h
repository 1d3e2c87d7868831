// Plays a scenario on a plant, a frame at a time.
//
// A fault that is present at frame k acts on y[k] and on the step from k to k+1. The state starts
// from N(x0, P0), or at x0 if only that is given, or else at rest for the first inputs.
// Added noise has a random stream of its own, so no fault changes the noise of the healthy run.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/math/random.h"
#include "core/model/augment.h"
#include "core/model/fault_schedule.h"

namespace faultline {

// Channels are as a gateway would see them, offsets included, and NaN where missing.
struct SimulatedFrame {
  int64_t frame = -1;
  Vector inputs;
  Vector outputs;
  Vector state;
  std::string faults;  // The names of those present, joined by "+".
};

class Simulator {
 public:
  // Fails with InvalidArgument, naming the scenario's field, or with FailedPrecondition if the
  // plant's equations cannot be stepped.
  static absl::StatusOr<Simulator> Create(const Plant& plant, const Scenario& scenario,
                                          uint64_t seed);

  // Goes back to before the first frame, as if it had been created with this seed.
  void Restart(uint64_t seed);

  bool done() const { return current_.frame + 1 >= frames_; }
  const std::vector<ScheduledFault>& schedule() const { return schedule_; }
  // The reference is valid until the next call.
  const SimulatedFrame& Next();

 private:
  Simulator() = default;
  void SetStart(const LinearModel& model);
  void SetInputs();
  void AddNoise(const Matrix& root, Vector& values);
  // Applies the faults that change the log and not the plant.
  void SpoilReadings();

  Random random_{0}, fault_random_{0};
  int64_t frames_ = 0;
  std::vector<InputSignal> signals_;
  std::vector<ScheduledFault> schedule_;
  // By the index of the fault that changes the model, and -1 for the healthy plant.
  std::map<int, FilterModel> models_;
  Vector input_offsets_, output_offsets_;
  Vector start_;  // The first state's mean, and the root of its covariance.
  Matrix start_root_;
  Vector state_;
  Vector last_outputs_;  // The last value that each sensor gave, or NaN.
  SimulatedFrame current_;
};

// Puts "scenario." before the field of an InvalidArgument, for callers that take a plant as well.
absl::Status AboutScenario(const absl::Status& status);

}  // namespace faultline
