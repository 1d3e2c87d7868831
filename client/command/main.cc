// faultline: the command line.
#include <cstdio>

#include "client/command/flags/command_line.h"

int main(int argc, char** argv) try {
  faultline::CommandLine line;
  faultline::AddLogCommands(line);
  faultline::AddScenarioCommands(line);
  faultline::AddDesignCommands(line);
  faultline::AddPlantCommands(line);
  faultline::AddAlarmCommands(line);
  faultline::AddGatewayCommand(line);
  return line.Run(argc, argv);
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
