#include "core/model/simulator.h"

#include "core/model/engine_process.h"
#include "core/model/field_error.h"
#include "core/model/sheet_process.h"
#include "core/model/state_space_process.h"
#include "status/propagate.h"

namespace faultline {
namespace {

absl::StatusOr<std::unique_ptr<Process>> CreateProcess(const Plant& plant,
                                                       const Scenario& scenario) {
  if (plant.engine) return CreateEngineProcess(plant, scenario);
  RETURN_IF_ERROR(RefuseEngineKeys(scenario));
  if (plant.sheet) return CreateSheetProcess(plant, scenario);
  return CreateStateSpaceProcess(plant, scenario);
}

}  // namespace

absl::StatusOr<Simulator> Simulator::Create(const Plant& plant, const Scenario& scenario,
                                            uint64_t seed) {
  if (scenario.frames < 1) {
    return FieldError("frames", "is ", scenario.frames == 0 ? "missing or " : "", scenario.frames,
                      ", but must be the positive number of frames to simulate");
  }
  if (!plant.sheet) RETURN_IF_ERROR(RefuseSheetKeys(scenario));
  Simulator simulator;
  simulator.frames_ = scenario.frames;
  ASSIGN_OR_RETURN(simulator.process_, CreateProcess(plant, scenario));
  simulator.Restart(seed);
  return simulator;
}

void Simulator::Restart(uint64_t seed) {
  current_.frame = -1;
  current_.status = absl::OkStatus();
  process_->Restart(seed);
}

const SimulatedFrame& Simulator::Next() {
  ++current_.frame;
  process_->Play(current_);
  return current_;
}

absl::Status AboutScenario(const absl::Status& status) {
  if (!absl::IsInvalidArgument(status)) return status;
  return absl::InvalidArgumentError(absl::StrCat("scenario.", status.message()));
}

}  // namespace faultline
