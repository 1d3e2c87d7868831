// The answers of the design jobs, in words and tables or as a line of JSON.
#pragma once

#include "absl/status/status.h"
#include "faultline/v1/design.pb.h"

namespace faultline {

absl::Status PrintAnswer(const v1::Analysis& analysis, bool json);
absl::Status PrintAnswer(const v1::Residual& residual, bool json);
absl::Status PrintAnswer(const v1::Placement& placement, bool json);

}  // namespace faultline
