#pragma once

#include <chrono>

#include "google/protobuf/util/time_util.h"

namespace faultline {

inline google::protobuf::Timestamp Now() {
  const auto since_epoch = std::chrono::system_clock::now().time_since_epoch();
  return google::protobuf::util::TimeUtil::MicrosecondsToTimestamp(since_epoch /
                                                                   std::chrono::microseconds(1));
}

}  // namespace faultline
