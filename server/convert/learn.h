// Between the API's messages on learning and the core's types.
#pragma once

#include "core/learn/learner.h"
#include "faultline/v1/learn.pb.h"

namespace faultline {

// Fails with InvalidArgument, naming the field, if it is wrong or is one that learning sets.
absl::StatusOr<PlantSpec> ToOutline(const v1::Plant& start);

// The last response.
v1::LearnResponse ToResponse(const v1::Plant& start, const Learned& learned);

}  // namespace faultline
