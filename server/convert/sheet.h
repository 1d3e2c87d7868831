// Between the messages of sheets and the core's types.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/diagnose/diagnoser_design.h"
#include "core/model/scenario.h"
#include "faultline/v1/analysis.pb.h"
#include "faultline/v1/diagnosis.pb.h"
#include "faultline/v1/plant.pb.h"

namespace faultline {

// Null for a plant that is no sheet, which must then have none of a sheet's keys.
absl::StatusOr<std::shared_ptr<const SheetSpec>> ToSheet(const v1::Plant& plant);

void AddPlace(const v1::Injection& message, Injection& injection);

v1::FaultEstimate::Across ToAcross(const Candidate& fault, const SheetModel& sheet);
v1::Layout::Scan ToScan(const DiagnoserDesign& design);

}  // namespace faultline
