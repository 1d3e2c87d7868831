// From the first log's channels and the flags of `learn` to the plant that is to be learned.
#pragma once

#include "client/command/commands.h"
#include "client/command/connection.h"
#include "client/files/log_reader.h"

namespace faultline {

struct Outline {
  v1::Plant plant;
  std::vector<int>
      sources;  // For the inputs, then the outputs: its place among the log's channels.
  // What the server is sent, if that is not `plant`: an engine without its defaults.
  std::optional<v1::Plant> start{};
};

// Fails with InvalidArgument, naming the flag and the nearest channel.
absl::StatusOr<Outline> ChooseOutline(const LearnOptions& options, const LogReader& log);

// That of --engine, which the server has checked. Makes `log` read the labels.
absl::StatusOr<Outline> ReadEngineOutline(const LearnOptions& options, const Connection& server,
                                          LogOptions& log);

}  // namespace faultline
