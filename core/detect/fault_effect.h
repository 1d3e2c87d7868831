// What additive faults do to the healthy filter, summed. See signature.h.
#pragma once

#include "core/detect/archive.h"
#include "core/model/augment.h"

namespace faultline {

struct FaultEffect {
  explicit FaultEffect(const FilterModel& model);
  void Clear();
  void Transfer(Archive& archive);

  bool any = false;  // If not, the vectors are zero.
  Vector lag, Bf, Df;
  // Only if the plant has equations, where Bf and Df change from frame to frame: per listed fault.
  Vector sizes;
};

}  // namespace faultline
