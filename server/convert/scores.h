// From the core's counts to the API's scores.
#pragma once

#include "core/evaluate/evaluation.h"
#include "faultline/v1/analysis.pb.h"

namespace faultline {

// Requires evaluation.done().
v1::Scores ToScores(const Evaluation& evaluation);

}  // namespace faultline
