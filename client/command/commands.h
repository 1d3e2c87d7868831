// The subcommands of faultline. The files in flags/ turn the command line into these options.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/files/log_options.h"
#include "client/gateway/options.h"

namespace faultline {

// What every command takes.
struct Invocation {
  std::string server;  // Empty: none was named.
  bool json = false;
  std::string token_path, tls_ca, tls_certificate, tls_key;
  bool tls = false, insecure = false;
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
  std::string results_path, report_path;
  double rate = 0;  // Rows a second; 0 is as fast as possible.
  bool update = false;
  std::optional<double> patience;  // Seconds for which the server may be away.
  LogOptions log;
};
absl::Status Replay(const Invocation& invocation, const ReplayOptions& options);

struct InspectOptions {
  std::string log_path;
  LogOptions log;
};
absl::Status Inspect(const Invocation& invocation, const InspectOptions& options);

struct LearnOptions {
  std::vector<std::string> log_paths;
  std::string plant_path, report_path, name;
  std::vector<std::string> inputs, outputs, ignore;  // Lists of names, which may hold commas.
  std::string false_alarm_rate;                      // Empty, or for ParseShare.
  std::optional<double> sample_time;
  std::string engine_path, labels;  // An engine's plant file, and the logs' column of misfires.
  LogOptions log;
};
absl::Status LearnPlant(const Invocation& invocation, const LearnOptions& options);

// What analyze, residual and place all take. Lists of names may hold commas.
struct DesignOptions {
  std::string plant_path;
  std::optional<int> window;
  std::string profile;  // Empty, or such that IsProfile.
  std::vector<std::string> with;
  std::vector<std::string> at;  // See operating_point_flags.h.
  std::string sweep;
};
// "constant", "step", "ramp", or numbers with commas between.
bool IsProfile(const std::string& text);
// "50%", "0.5", or "any" for just above 0.
std::optional<double> ParseShare(const std::string& text);

struct AnalyzeOptions : DesignOptions {
  std::vector<std::string> against;                            // A set each.
  std::string false_alarm_probability, detection_probability;  // Empty, or for ParseShare.
  std::string report_path;
};
absl::Status Analyze(const Invocation& invocation, const AnalyzeOptions& options);

struct ShowResidualOptions : DesignOptions {
  std::string fault;
  std::vector<std::string> against;
};
absl::Status ShowResidual(const Invocation& invocation, const ShowResidualOptions& options);

struct PlaceOptions : DesignOptions {
  std::string requirement;  // A share, or else a file.
  std::string reference_path, report_path;
  std::string method = "exact";
  double time_limit = 60;
  bool curve = false;
  int steps = 10;
};
absl::Status Place(const Invocation& invocation, const PlaceOptions& options);

absl::Status ListPlants(const Invocation& invocation);
absl::Status AddPlant(const Invocation& invocation, const std::string& plant_path);
absl::Status ShowPlant(const Invocation& invocation, const std::string& name);
absl::Status RemovePlant(const Invocation& invocation, const std::string& name);

absl::Status Backup(const Invocation& invocation, const std::string& path);

struct WatchOptions {
  std::string plant;  // Empty: all.
  std::optional<int64_t> after;
  std::optional<double> patience;
  AlertOptions alerts;
};
absl::Status Watch(const Invocation& invocation, const WatchOptions& options);

absl::Status ServeGateway(const Invocation& invocation, GatewayOptions options);

// With none of the three, the history.
struct AlarmsOptions {
  std::string plant;  // Empty: all.
  bool active = false, unacknowledged = false, shelved = false;
};
absl::Status ListAlarms(const Invocation& invocation, const AlarmsOptions& options);

struct HandleOptions {
  std::string plant;
  std::optional<int64_t> alarm;  // Unset: all that are unacknowledged.
  std::string actor, comment;
  double shelf_seconds = 0;  // 0 takes the alarm off the shelf.
};
absl::Status Acknowledge(const Invocation& invocation, const HandleOptions& options);
absl::Status Shelve(const Invocation& invocation, const HandleOptions& options);

}  // namespace faultline
