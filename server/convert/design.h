// The design jobs, from their requests to their answers.
#pragma once

#include "absl/status/statusor.h"
#include "core/analyze/supervisor.h"
#include "faultline/v1/design.pb.h"

namespace faultline {

absl::StatusOr<v1::Analysis> AnswerAnalyze(const v1::AnalyzeRequest& request,
                                           Supervisor& supervisor);
absl::StatusOr<v1::Residual> AnswerDesignResidual(const v1::DesignResidualRequest& request,
                                                  Supervisor& supervisor);
absl::StatusOr<v1::Placement> AnswerPlaceSensors(const v1::PlaceSensorsRequest& request,
                                                 Supervisor& supervisor);

v1::JobProgress ToMessage(const Progress& progress);

}  // namespace faultline
