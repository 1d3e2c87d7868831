#include "client/command/flags/command_line.h"
#include "client/command/flags/flag_forms.h"

namespace faultline {
namespace {

void AddDesignFlags(CLI::App& command, DesignOptions& options) {
  AddPlantFile(command, options.plant_path);
  command
      .add_option(
          "--window", options.window,
          "How many frames are looked at together; by default, the profile's, or states + 1")
      ->type_name("N")
      ->check([](const std::string& text) {
        const bool whole =
            text.size() < 10 && text.find_first_not_of("0123456789") == std::string::npos;
        return whole && std::atoi(text.c_str()) > 0
                   ? ""
                   : "must be a whole number of frames, from 1 to 10000";
      });
  command
      .add_option("--profile", options.profile,
                  "A fault's shape over the window, oldest first; by default, constant")
      ->type_name("constant|step|ramp|1,0,2")
      ->check([](const std::string& text) {
        return IsProfile(text) ? "" : "must be constant, step, ramp, or numbers such as 1,0,2";
      });
  AddList(command, "--with", options.with, "Candidates that count as installed, or all");
  AddList(command, "--at", options.at,
          "An operating point of a plant with equations: inputs, and first guesses of states")
      ->type_name("NAME=VALUE,...");
}

void AddSweep(CLI::App& command, DesignOptions& options) {
  command
      .add_option("--sweep", options.sweep,
                  "Operating points over a range of inputs; by default, 11 of them")
      ->type_name("INPUT=FROM:TO[:POINTS],...");
}

void AddAnalyze(CommandLine& line) {
  auto& options = line.Keep<AnalyzeOptions>();
  CLI::App& command = line.Add("analyze", "Say which faults can be told apart, and at what size",
                               DefaultServer::kOwn, Calling(Analyze, options));
  AddDesignFlags(command, options);
  AddSweep(command, options);
  AddReport(command, options.report_path);
  AddList(command, "--against", options.against,
          "Add a column for these faults together; may be repeated");
  const auto add_probability = [&](const char* flag, std::string& value, const char* help) {
    command.add_option(flag, value, help)->type_name("P")->check([](const std::string& text) {
      return ParseShare(text) ? "" : "must be a probability, such as 0.9 or 90%";
    });
  };
  add_probability("--false-alarm-probability", options.false_alarm_probability,
                  "Of the test that gives the smallest sizes; by default, the plant's rate");
  add_probability("--detection-probability", options.detection_probability,
                  "Of that test, at the smallest size; by default, 0.9");
}

void AddResidual(CommandLine& line) {
  auto& options = line.Keep<ShowResidualOptions>();
  CLI::App& command = line.Add("residual", "Design the best residual for a fault",
                               DefaultServer::kOwn, Calling(ShowResidual, options));
  AddDesignFlags(command, options);
  command.add_option("FAULT", options.fault, "The fault that it is to show")->required();
  AddList(command, "--against", options.against, "The faults that must not move it");
}

void AddPlace(CommandLine& line) {
  auto& options = line.Keep<PlaceOptions>();
  CLI::App& command = line.Add("place", "Find the cheapest sensors that tell the faults apart",
                               DefaultServer::kOwn, Calling(Place, options));
  AddDesignFlags(command, options);
  AddSweep(command, options);
  AddReport(command, options.report_path);
  command
      .add_option("--require", options.requirement,
                  "A share of what all candidates reach, or a requirement file")
      ->type_name("50%|any|FILE")
      ->check([](const std::string& text) {
        return ParseShare(text) || CLI::ExistingPath(text).empty()
                   ? ""
                   : "must be a share such as 50% or 0.5, \"any\", or a requirement file that "
                     "exists";
      });
  command
      .add_option("--of", options.reference_path, "Take shares of what this other plant reaches")
      ->type_name("PLANT");
  command.add_option("--method", options.method, "How to search; by default, exact")
      ->type_name("exact|greedy")
      ->check(CLI::IsMember({"exact", "greedy"}).description(""));
  command
      .add_option("--time-limit", options.time_limit,
                  "After this, give the best set so far and a lower bound; by default, 60")
      ->type_name("S")
      ->check(Positive("seconds"));
  CLI::Option* curve =
      command.add_flag("--curve", options.curve, "Give the least cost at each share up to 100%");
  command.add_option("--steps", options.steps, "The curve's steps; by default, 10")
      ->type_name("N")
      ->needs(curve)
      ->check(CLI::Range(1, 100).description(""));
  command.callback([&options] {
    if (options.requirement.empty() && !options.curve)
      throw CLI::RequiredError("--require or --curve");
  });
}

}  // namespace

void AddDesignCommands(CommandLine& line) {
  AddAnalyze(line);
  AddResidual(line);
  AddPlace(line);
}

}  // namespace faultline
