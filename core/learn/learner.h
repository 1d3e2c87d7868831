// A plant from logs of its healthy running.
#pragma once

#include "absl/status/statusor.h"
#include "core/learn/report.h"
#include "core/model/plant_spec.h"

namespace faultline {

struct Learned {
  // Its numbers have been rounded, so that a plant file can hold them exactly and still be read.
  PlantSpec plant;
  LearnReport report;
};

// Of the outline, only the name, sample time, channels, false-alarm rate and delays are used. Fails
// with InvalidArgument, naming the field.
absl::Status CheckOutlineToLearn(const PlantSpec& outline);

// The recording has the outline's channels. Fails with FailedPrecondition, giving the cause, if it
// has nothing to learn from.
absl::StatusOr<Learned> Learn(const PlantSpec& outline, const Recording& recording,
                              Supervisor& supervisor);

}  // namespace faultline
