#include "client/command/flags/command_line.h"
#include "client/command/flags/flag_forms.h"
#include "client/command/flags/log_flags.h"

namespace faultline {
namespace {

void AddLearn(CommandLine& line) {
  auto& options = line.Keep<LearnOptions>();
  CLI::App& command = line.Add("learn", "Write a plant file from logs of healthy running",
                               DefaultServer::kOwn, Calling(LearnPlant, options));
  command.add_option("LOG", options.log_paths, "One or more logs, or - for standard input")
      ->required();
  command.add_option("-o,--output", options.plant_path, "The plant file to write")
      ->type_name("PLANT")
      ->required()
      ->check(NotEmpty);
  AddList(command, "--inputs", options.inputs,
          "The channels that drive the plant, such as commands");
  AddList(command, "--ignore", options.ignore, "Channels to leave out, such as labels");
  AddList(command, "--outputs", options.outputs, "The channels to watch; by default, all the rest");
  command
      .add_option("--false-alarm-rate", options.false_alarm_rate,
                  "The share of healthy frames that may be in alarm; by default, 1e-5")
      ->type_name("P")
      ->check([](const std::string& text) {
        const double rate = ParseShare(text).value_or(0);
        return text != "any" && rate >= 1e-15 && rate <= 0.5
                   ? ""
                   : "must be a share from 1e-15 to 0.5, such as 0.001 or 0.1%";
      });
  command.add_option("--name", options.name, "The plant's name; by default, its file's")
      ->type_name("NAME");
  command
      .add_option("--sample-time", options.sample_time,
                  "Seconds between frames, for a log without times")
      ->type_name("S")
      ->check(Positive("seconds"));
  CLI::Option* engine =
      command
          .add_option("--engine", options.engine_path,
                      "An engine's plant file: learn its misfire weights from labelled cycles")
          ->type_name("PLANT")
          ->excludes("--inputs", "--outputs", "--ignore", "--sample-time");
  command
      .add_option("--labels", options.labels,
                  "The column that names the cylinders that misfired; by default, fault")
      ->type_name("COLUMN")
      ->needs(engine);
  AddReport(command, options.report_path);
  AddLogFlags(command, options.log);
}

void AddLogFile(CLI::App& command, std::string& path) {
  command.add_option("LOG", path, "The log, or - for standard input")->required();
}

void AddReplay(CommandLine& line) {
  auto& options = line.Keep<ReplayOptions>();
  CLI::App& command = line.Add("replay", "Diagnose a log, and print its alarms",
                               DefaultServer::kOwn, Calling(Replay, options));
  AddPlantFile(command, options.plant_path);
  AddLogFile(command, options.log_path);
  command.add_option("--results", options.results_path, "Write each frame's numbers to this file")
      ->type_name("OUT.csv");
  AddReport(command, options.report_path);
  command
      .add_option("--rate", options.rate,
                  "Send this many rows a second; by default, as many as the server takes")
      ->type_name("HZ")
      ->check(Positive("rows a second"));
  command.add_flag("--update", options.update,
                   "Replace the server's plant if it differs from the file");
  AddPatience(command, options.patience, "60");
  AddLogFlags(command, options.log);
}

void AddInspect(CommandLine& line) {
  auto& options = line.Keep<InspectOptions>();
  CLI::App& command = line.Add("inspect", "Show how a log is understood", DefaultServer::kNone,
                               Calling(Inspect, options));
  AddLogFile(command, options.log_path);
  AddLogFlags(command, options.log);
}

}  // namespace

void AddLogCommands(CommandLine& line) {
  AddLearn(line);
  AddReplay(line);
  AddInspect(line);
}

}  // namespace faultline
