// Writes what has been learned as a plant, in the channels' own units.
#pragma once

#include "core/learn/calibration.h"
#include "core/learn/preparation.h"

namespace faultline {

// The model is that of the prepared series, with its levels last. A `textbook` plant also gets the
// detectors that rest on theory.
PlantSpec Transcribe(const PlantSpec& outline, const Preparation& data,
                     const std::vector<ChannelReport>& reports, const InnovationModel& model,
                     const Calibration& calibration, bool textbook);

}  // namespace faultline
