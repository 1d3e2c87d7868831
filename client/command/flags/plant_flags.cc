#include "client/command/flags/command_line.h"
#include "client/command/flags/flag_forms.h"

namespace faultline {

void AddPlantCommands(CommandLine& line) {
  auto& path = line.Keep<std::string>();
  auto& name = line.Keep<std::string>();
  AddPlantFile(line.Add("check", "Say what is wrong or weak in a plant file", DefaultServer::kOwn,
                        Calling(Check, path)),
               path);

  CLI::App& plants = line.Add("plants", "List, add, show or remove a server's plants",
                              DefaultServer::kRunning, ListPlants);
  const auto add = [&](const char* verb, const char* help,
                       const CommandLine::Action& action) -> CLI::App& {
    return line.Add(verb, help, DefaultServer::kRunning, action, &plants);
  };
  add("list", "List the plants; the default", ListPlants);
  AddPlantFile(add("add", "Register a plant, or update it", Calling(AddPlant, path)), path);
  AddPlantName(add("show", "Describe a plant", Calling(ShowPlant, name)), name);
  AddPlantName(
      add("remove", "Delete a plant, keeping its alarm history", Calling(RemovePlant, name)), name);

  CLI::App& backup = line.Add("backup", "Copy a running server's store to a new file",
                              DefaultServer::kRunning, Calling(Backup, path));
  backup.add_option("FILE", path, "Where to write it")->required();
}

}  // namespace faultline
