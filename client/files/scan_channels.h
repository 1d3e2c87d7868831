// The channels of a sheet's frames, and their columns in a log.
#pragma once

#include "faultline/v1/plant.pb.h"

namespace faultline {

// The plant, with a channel for each value of a frame. For a sheet that is one for each position or
// zone, named as in "weight_12". A `column` gets the number in place of its last run of #, padded
// with zeros to that length, or else at its end in the same way as the name.
v1::Plant WithFrameChannels(v1::Plant plant);

}  // namespace faultline
