// The subcommands of faultline. main.cc turns the command line into these options.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/status/status.h"
#include "client/files/log_options.h"

namespace faultline {

// What every command takes.
struct Invocation {
  std::string server;  // Empty: none was named.
  bool json = false;
};

absl::Status Check(const Invocation& invocation, const std::string& plant_path);

struct SimulateOptions {
  std::string plant_path, scenario_path;
  uint64_t seed = 1;
};
absl::Status Simulate(const Invocation& invocation, const SimulateOptions& options);

struct EvaluateOptions : SimulateOptions {
  int runs = 100;
};
absl::Status Evaluate(const Invocation& invocation, const EvaluateOptions& options);

struct ReplayOptions {
  std::string plant_path, log_path;
  std::string results_path;
  double rate = 0;  // Rows a second; 0 is as fast as possible.
  bool update = false;
  LogOptions log;
};
absl::Status Replay(const Invocation& invocation, const ReplayOptions& options);

absl::Status ListPlants(const Invocation& invocation);
absl::Status AddPlant(const Invocation& invocation, const std::string& plant_path);
absl::Status ShowPlant(const Invocation& invocation, const std::string& name);
absl::Status RemovePlant(const Invocation& invocation, const std::string& name);

// An empty plant means all.
absl::Status Watch(const Invocation& invocation, const std::string& plant,
                   std::optional<int64_t> after_cursor);
absl::Status ListAlarms(const Invocation& invocation, const std::string& plant, bool active);

}  // namespace faultline
