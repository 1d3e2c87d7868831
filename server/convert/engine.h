// Engines between the API's messages and the core's types.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/diagnose/monitor.h"
#include "core/learn/misfire_learner.h"
#include "faultline/v1/learn.pb.h"

namespace faultline {

// Null for a plant that is no engine.
absl::StatusOr<std::shared_ptr<const EngineSpec>> ToEngine(const v1::Plant& message);
std::shared_ptr<const EngineConditions> ToConditions(const v1::EngineConditions& message);

// The most that a misfire adds to a response.
inline constexpr size_t kMisfireBytes = 24;
// Adds a frame's misfires, in the order in which their cylinders fire.
void AppendMisfires(const StepReport& report, int64_t sequence, const Plant& plant,
                    v1::DiagnoseResponse& response);

v1::EngineScores ToEngineScores(const EngineScores& scores);
v1::LearnResponse ToResponse(const v1::Plant& start, const LabelledCycles& cycles,
                             const LearnedMisfire& learned);

}  // namespace faultline
