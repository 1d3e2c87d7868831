// A plant file and a scenario file, as `simulate` and `evaluate` take them.
#pragma once

#include "absl/strings/strip.h"
#include "client/command/commands.h"
#include "client/command/output.h"
#include "status/propagate.h"

namespace faultline {

struct ScenarioFiles {
  // Fills in the request's plant and scenario.
  template <typename Request>
  static absl::StatusOr<ScenarioFiles> Read(const SimulateOptions& options, Request& request) {
    ScenarioFiles files;
    ASSIGN_OR_RETURN(files.plant, ReadAndWarn(options.plant_path, *request.mutable_plant()));
    ASSIGN_OR_RETURN(files.scenario,
                     ReadAndWarn(options.scenario_path, *request.mutable_scenario()));
    return files;
  }

  // Gives a server's error its file and line.
  absl::Status Explain(const absl::Status& status) const {
    absl::string_view message = status.message();
    if (absl::ConsumePrefix(&message, "scenario."))
      return scenario.Explain({status.code(), message});
    return plant.Explain(status);
  }

  SourceMap plant, scenario;
};

}  // namespace faultline
