// From the first log's channels and the flags of `learn` to the plant that is to be learned.
#pragma once

#include "client/command/commands.h"
#include "client/files/log_reader.h"

namespace faultline {

struct Outline {
  v1::Plant plant;
  std::vector<int>
      sources;  // For the inputs, then the outputs: its place among the log's channels.
};

// Fails with InvalidArgument, naming the flag and the nearest channel.
absl::StatusOr<Outline> ChooseOutline(const LearnOptions& options, const LogReader& log);

}  // namespace faultline
