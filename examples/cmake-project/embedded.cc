// Diagnoses a plant inside this process, with faultline::core.
#include <iostream>

#include "core/diagnose/diagnoser.h"
#include "core/diagnose/wording.h"
#include "level_sensor.h"
#include "status/propagate.h"

namespace {

absl::Status Run() {
  const faultline::PlantSpec spec{
      .name = "tank",
      .sample_time = 1,
      .outputs = {{.name = "level"}},
      .model = {.A = LevelSensor::kA, .C = 1.0, .Q = LevelSensor::kQ, .R = LevelSensor::kR}};
  ASSIGN_OR_RETURN(const faultline::Plant plant, faultline::ResolvePlant(spec));
  ASSIGN_OR_RETURN(const auto design, faultline::DiagnoserDesign::Create(plant));

  faultline::Diagnoser diagnoser(design);
  LevelSensor sensor;
  for (int64_t frame = 0; frame < 200; ++frame) {
    for (const auto& change : diagnoser.Step(frame, {}, {sensor.Read(frame)}).changes) {
      if (change.kind == faultline::AlarmChange::kRaised)
        std::cout << "frame " << frame << ": " << Summarize(*change.alarm, plant) << '\n';
    }
  }
  return absl::OkStatus();
}

}  // namespace

int main() {
  const absl::Status status = Run();
  if (!status.ok()) std::cerr << status << '\n';
  return status.ok() ? 0 : 1;
}
