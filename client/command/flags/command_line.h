// The tree of subcommands, with the flags that all of them take.
#pragma once

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "client/command/commands.h"

namespace faultline {

// What a command talks to without --server, as its help says.
enum class DefaultServer { kOwn, kRunning, kNone };

class CommandLine {
 public:
  using Action = std::function<absl::Status(const Invocation&)>;

  CommandLine();

  // A place for flags' values, which lasts as long as this does.
  template <typename Options>
  Options& Keep() {
    return *static_cast<Options*>(options_.emplace_back(std::make_shared<Options>()).get());
  }

  // Adds a subcommand to `parent`, or else at the top.
  CLI::App& Add(const std::string& name, const std::string& help, DefaultServer server,
                const Action& action, CLI::App* parent = nullptr);

  // Returns the exit status: 0 done, 1 failed, 2 wrong usage.
  int Run(int argc, char** argv);

 private:
  void AddSharedFlags(CLI::App& command, const std::string& by_default);

  CLI::App app_;
  Invocation invocation_;
  Action action_;
  std::vector<std::shared_ptr<void>> options_;
};

// Gives `command` the options as they stand after parsing.
template <typename Command, typename Options>
CommandLine::Action Calling(Command command, const Options& options) {
  return [command, &options](const Invocation& invocation) { return command(invocation, options); };
}

// Each is in a file of its own.
void AddLogCommands(CommandLine& line);       // learn, replay, inspect
void AddScenarioCommands(CommandLine& line);  // simulate, evaluate
void AddDesignCommands(CommandLine& line);    // analyze, residual, place
void AddPlantCommands(CommandLine& line);     // check, plants, backup
void AddAlarmCommands(CommandLine& line);     // watch, alarms, ack, shelve, unshelve
void AddGatewayCommand(CommandLine& line);

}  // namespace faultline
