#include "client/command/flags/command_line.h"
#include "client/command/flags/flag_forms.h"

namespace faultline {
namespace {

void AddScenario(CLI::App& command, SimulateOptions& options, const std::string& seeds) {
  AddPlantFile(command, options.plant_path);
  command.add_option("SCENARIO", options.scenario_path, "The scenario file")->required();
  command.add_option("--seed", options.seed, seeds + "; by default, 1")
      ->type_name("N")
      ->check(CLI::NonNegativeNumber.description(""));
}

}  // namespace

void AddScenarioCommands(CommandLine& line) {
  auto& simulation = line.Keep<SimulateOptions>();
  CLI::App& simulate = line.Add("simulate", "Print a log with injected faults, as CSV",
                                DefaultServer::kOwn, Calling(Simulate, simulation));
  AddScenario(simulate, simulation, "Seeds the noise");

  auto& evaluation = line.Keep<EvaluateOptions>();
  CLI::App& evaluate = line.Add("evaluate", "Score the diagnosis over many runs of a scenario",
                                DefaultServer::kOwn, Calling(Evaluate, evaluation));
  AddScenario(evaluate, evaluation, "Seeds the first run, and rises by 1 with each");
  evaluate.add_option("--runs", evaluation.runs, "How many runs; by default, 100")
      ->type_name("N")
      ->check(CLI::Range(1, 1'000'000).description(""));
}

}  // namespace faultline
