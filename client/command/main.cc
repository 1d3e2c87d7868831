// faultline: the command line.
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <cstdio>

#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "absl/time/time.h"
#include "client/command/commands.h"
#include "client/command/gateway_flags.h"
#include "client/command/log_flags.h"

namespace faultline {
namespace {

std::function<std::string(const std::string&)> Positive(const std::string& unit) {
  return [unit](const std::string& text) {
    return std::strtod(text.c_str(), nullptr) >= 1e-6 ? "" : "must be a positive number of " + unit;
  };
}

// "90s", "1h30m" or "2d", in seconds. A bare number would be a guess, unless it is 0.
std::optional<double> ParseSeconds(absl::string_view text) {
  double days = 0;
  if (absl::ConsumeSuffix(&text, "d"))
    return absl::SimpleAtod(text, &days) && days >= 0 ? std::optional(86400 * days) : std::nullopt;
  absl::Duration duration;
  if (!absl::ParseDuration(text, &duration) || duration < absl::ZeroDuration()) return std::nullopt;
  return absl::ToDoubleSeconds(duration);
}

class CommandLine {
 public:
  CommandLine()
      : app_(
            "Faultline says which sensor, actuator or part of a plant has failed, since when and "
            "by how much.",
            "faultline") {
    app_.set_version_flag("--version", FAULTLINE_VERSION);
    AddSharedOptions(app_);
    AddLearn();
    AddCheck();
    AddSimulate();
    AddReplay();
    AddInspect();
    AddEvaluate();
    AddAnalyze();
    AddResidual();
    AddPlace();
    AddPlants();
    AddAlarms();
    AddHandling();
    AddGateway();
  }

  // Returns the exit status: 0 done, 1 failed, 2 wrong usage.
  int Run(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      return app_.exit(error) == 0 ? 0 : 2;
    }
    if (!action_) {
      std::fputs(app_.help().c_str(), stderr);
      return 2;
    }
    const absl::Status status = action_();
    if (!status.ok()) std::fprintf(stderr, "error: %s\n", std::string(status.message()).c_str());
    return status.ok() ? 0 : 1;
  }

 private:
  void AddSharedOptions(CLI::App& command) {
    command.add_option("--server", invocation_.server, "The faultlined to use")
        ->type_name("HOST:PORT");
    command.add_flag("--json", invocation_.json, "Print JSON, an object a line");
    const std::string group = "Access to a server";
    const auto add_file = [&](const char* flag, std::string& path, const char* help) {
      command.add_option(flag, path, help)->type_name("FILE")->group(group);
    };
    add_file("--token-file", invocation_.token_path, "Holds the token; or set FAULTLINE_TOKEN");
    command.add_flag("--tls", invocation_.tls, "Use TLS, and trust the system's authorities")
        ->group(group);
    add_file("--tls-ca", invocation_.tls_ca, "Use TLS, and trust this authority");
    add_file("--tls-cert", invocation_.tls_certificate, "A client certificate");
    add_file("--tls-key", invocation_.tls_key, "Its private key");
    command.add_flag("--insecure", invocation_.insecure, "Send the token even without TLS")
        ->group(group);
  }

  static void AddPatience(CLI::App& command, std::optional<double>& seconds,
                          const std::string& by_default) {
    command
        .add_option("--patience", seconds,
                    "Give up on a server that is away this many seconds; by default " + by_default +
                        ", once it has answered")
        ->type_name("S")
        ->check(CLI::NonNegativeNumber.description(""));
  }

  CLI::App& Add(CLI::App& parent, const std::string& name, const std::string& help,
                const std::function<absl::Status()>& action) {
    CLI::App& command = *parent.add_subcommand(name, help);
    parent.require_subcommand(0, 1);
    AddSharedOptions(command);
    command.preparse_callback([this, action](size_t /*arguments*/) { action_ = action; });
    return command;
  }

  void AddCheck() {
    CLI::App& command = Add(app_, "check", "Say what is wrong or weak in a plant file",
                            [this] { return Check(invocation_, subject_); });
    command.add_option("PLANT", subject_, "The plant file")->required();
  }

  static void AddScenario(CLI::App& command, SimulateOptions& options, const std::string& seeds) {
    command.add_option("PLANT", options.plant_path, "The plant file")->required();
    command.add_option("SCENARIO", options.scenario_path, "The scenario file")->required();
    command.add_option("--seed", options.seed, seeds)
        ->capture_default_str()
        ->check(CLI::NonNegativeNumber.description(""));
  }

  void AddSimulate() {
    CLI::App& command = Add(app_, "simulate", "Print a log with injected faults, as CSV",
                            [this] { return Simulate(invocation_, simulate_); });
    AddScenario(command, simulate_, "Seeds the noise");
  }

  void AddEvaluate() {
    CLI::App& command = Add(app_, "evaluate", "Score the diagnosis over many runs of a scenario",
                            [this] { return Evaluate(invocation_, evaluate_); });
    AddScenario(command, evaluate_, "Seeds the first run; each later run adds 1");
    command.add_option("--runs", evaluate_.runs, "How many runs")
        ->capture_default_str()
        ->check(CLI::Range(1, 1'000'000).description(""));
  }

  void AddReplay() {
    CLI::App& command = Add(app_, "replay", "Diagnose a log, and print its alarms",
                            [this] { return Replay(invocation_, replay_); });
    command.add_option("PLANT", replay_.plant_path, "The plant file")->required();
    command.add_option("LOG", replay_.log_path, "The log, or - for standard input")->required();
    command
        .add_option("--results", replay_.results_path, "Write each frame's numbers to this file")
        ->type_name("OUT.csv");
    AddReport(command, replay_.report_path);
    command.add_option("--rate", replay_.rate, "Send this many rows a second")
        ->type_name("HZ")
        ->check(Positive("rows a second"));
    command.add_flag("--update", replay_.update,
                     "Replace the server's plant if it differs from the file");
    AddPatience(command, replay_.patience, "60");
    AddLogOptions(command, replay_.log);
  }

  void AddInspect() {
    CLI::App& command = Add(app_, "inspect", "Show how a log is understood",
                            [this] { return Inspect(invocation_, inspect_); });
    command.add_option("LOG", inspect_.log_path, "The log, or - for standard input")->required();
    AddLogOptions(command, inspect_.log);
  }

  static void AddReport(CLI::App& command, std::string& path) {
    command.add_option("--report", path, "Write a page with charts, which needs no other file")
        ->type_name("OUT.html")
        ->check([](const std::string& text) { return text.empty() ? "cannot be empty" : ""; });
  }

  static CLI::Option* AddList(CLI::App& command, const std::string& flag,
                              std::vector<std::string>& lists, const std::string& help) {
    return command.add_option(flag, lists, help)->type_name("a,b")->allow_extra_args(false);
  }

  void AddLearn() {
    CLI::App& command = Add(app_, "learn", "Write a plant file from logs of healthy running",
                            [this] { return LearnPlant(invocation_, learn_); });
    command.add_option("LOG", learn_.log_paths, "One or more logs, or - for standard input")
        ->required();
    command.add_option("-o,--output", learn_.plant_path, "The plant file to write")
        ->type_name("PLANT")
        ->required()
        ->check([](const std::string& text) { return text.empty() ? "cannot be empty" : ""; });
    AddList(command, "--inputs", learn_.inputs,
            "The channels that drive the plant, such as commands");
    AddList(command, "--ignore", learn_.ignore, "Channels to leave out, such as labels");
    AddList(command, "--outputs", learn_.outputs,
            "The channels to watch; by default, all the rest");
    command
        .add_option("--false-alarm-rate", learn_.false_alarm_rate,
                    "The share of healthy frames that may be in alarm; by default 1e-5")
        ->type_name("P")
        ->check([](const std::string& text) {
          const double rate = ParseShare(text).value_or(0);
          return text != "any" && rate >= 1e-15 && rate <= 0.5
                     ? ""
                     : "must be a share from 1e-15 to 0.5, such as 0.001 or 0.1%";
        });
    command.add_option("--name", learn_.name, "The plant's name; by default, its file's");
    command.add_option("--sample-time", learn_.sample_time, "For a log without times")
        ->type_name("S")
        ->check(Positive("seconds"));
    CLI::Option* engine =
        command
            .add_option("--engine", learn_.engine_path,
                        "An engine's plant file: learn its misfire weights from labelled cycles")
            ->type_name("PLANT")
            ->excludes("--inputs", "--outputs", "--ignore", "--sample-time");
    command
        .add_option("--labels", learn_.labels,
                    "The column that names the cylinders that misfired; by default, fault")
        ->type_name("COLUMN")
        ->needs(engine);
    AddReport(command, learn_.report_path);
    AddLogOptions(command, learn_.log);
  }

  static void AddWindow(CLI::App& command, DesignOptions& options) {
    command.add_option("PLANT", options.plant_path, "The plant file")->required();
    command
        .add_option("--window", options.window,
                    "The frames that are looked at; by default, the states and 1")
        ->type_name("N")
        ->check([](const std::string& text) {
          const bool whole =
              text.size() < 10 && text.find_first_not_of("0123456789") == std::string::npos;
          return whole && std::atoi(text.c_str()) > 0
                     ? ""
                     : "must be a whole number of frames, from 1 to 10000";
        });
    command
        .add_option("--profile", options.profile, "A fault's shape over the window, oldest first")
        ->type_name("constant|step|ramp|1,0,2")
        ->check([](const std::string& text) {
          return IsProfile(text) ? "" : "must be constant, step, ramp, or numbers such as 1,0,2";
        });
    AddList(command, "--with", options.with, "Candidates that count as installed, or all");
    AddList(command, "--at", options.at, "An operating point of a plant with equations");
    command.get_option("--at")->type_name("INPUT=VALUE,...");
  }

  static void AddSweep(CLI::App& command, DesignOptions& options) {
    command.add_option("--sweep", options.sweep, "Operating points over a range; by default, 11")
        ->type_name("INPUT=FROM:TO[:POINTS],...");
  }

  void AddAnalyze() {
    CLI::App& command = Add(app_, "analyze", "Say which faults can be told apart, and at what size",
                            [this] { return Analyze(invocation_, analyze_); });
    AddWindow(command, analyze_);
    AddSweep(command, analyze_);
    AddReport(command, analyze_.report_path);
    AddList(command, "--against", analyze_.against,
            "Add a column for these faults together; may be repeated");
    const auto probability = [](const std::string& text) {
      return ParseShare(text) ? "" : "must be a probability, such as 0.9 or 90%";
    };
    command
        .add_option("--false-alarm", analyze_.false_alarm,
                    "For the smallest sizes; by default, the plant's rate")
        ->type_name("P")
        ->check(probability);
    command
        .add_option("--detection", analyze_.detection, "For the smallest sizes; by default, 0.9")
        ->type_name("P")
        ->check(probability);
  }

  void AddResidual() {
    CLI::App& command = Add(app_, "residual", "Design the best residual for a fault",
                            [this] { return ShowResidual(invocation_, residual_); });
    AddWindow(command, residual_);
    command.add_option("FAULT", residual_.fault, "The fault that it is to show")->required();
    AddList(command, "--against", residual_.against, "The faults that must not move it");
  }

  void AddPlace() {
    CLI::App& command = Add(app_, "place", "Find the cheapest sensors that tell the faults apart",
                            [this] { return Place(invocation_, place_); });
    AddWindow(command, place_);
    AddSweep(command, place_);
    AddReport(command, place_.report_path);
    command
        .add_option("--require", place_.requirement,
                    "A share of what all candidates reach, or a requirement file")
        ->type_name("50%|any|FILE")
        ->check([](const std::string& text) {
          return ParseShare(text) || CLI::ExistingPath(text).empty()
                     ? ""
                     : "must be a share such as 50% or 0.5, \"any\", or a requirement file that "
                       "exists";
        });
    command
        .add_option("--of", place_.reference_path, "Take shares of what this other plant reaches")
        ->type_name("PLANT");
    command.add_option("--method", place_.method, "How to search")
        ->capture_default_str()
        ->check(CLI::IsMember({"exact", "greedy"}));
    command
        .add_option("--time-limit", place_.time_limit,
                    "Then give the best set so far, and a lower bound")
        ->type_name("S")
        ->capture_default_str()
        ->check(Positive("seconds"));
    CLI::Option* curve =
        command.add_flag("--curve", place_.curve, "Give the least cost at each share up to 100%");
    command.add_option("--steps", place_.steps, "The curve's steps")
        ->capture_default_str()
        ->needs(curve)
        ->check(CLI::Range(1, 100).description(""));
    command.callback([this] {
      if (place_.requirement.empty() && !place_.curve)
        throw CLI::RequiredError("--require or --curve");
    });
  }

  void AddPlants() {
    const auto list = [this] { return ListPlants(invocation_); };
    CLI::App& plants = Add(app_, "plants", "List, add, show or remove a server's plants", list);
    Add(plants, "list", "List the plants; the default", list);
    Add(plants, "add", "Register a plant, or update it",
        [this] { return AddPlant(invocation_, subject_); })
        .add_option("PLANT", subject_, "The plant file")
        ->required();
    Add(plants, "show", "Describe a plant", [this] { return ShowPlant(invocation_, subject_); })
        .add_option("NAME", subject_, "The plant's name")
        ->required();
    Add(plants, "remove", "Delete a plant, keeping its alarm history",
        [this] { return RemovePlant(invocation_, subject_); })
        .add_option("NAME", subject_, "The plant's name")
        ->required();
    Add(app_, "backup", "Copy a running server's store to a new file",
        [this] { return Backup(invocation_, subject_); })
        .add_option("FILE", subject_, "Where to write it")
        ->required();
  }

  void AddAlarms() {
    CLI::App& watch = Add(app_, "watch", "Print a server's alarm events as they happen",
                          [this] { return Watch(invocation_, watch_); });
    watch.add_option("NAME", watch_.plant, "Only this plant");
    watch.add_option("--after", watch_.after, "Start after this cursor; 0 is before the first")
        ->type_name("CURSOR");
    AddPatience(watch, watch_.patience, "never");
    AddAlertOptions(watch, watch_.alerts);
    CLI::App& alarms = Add(app_, "alarms", "Print a server's alarm history, or how alarms stand",
                           [this] { return ListAlarms(invocation_, alarms_); });
    alarms.add_option("NAME", alarms_.plant, "Only this plant");
    alarms.add_flag("--active", alarms_.active, "The open alarms, but for shelved ones");
    alarms.add_flag("--unacknowledged", alarms_.unacknowledged,
                    "The alarms that nobody has acknowledged, open or cleared");
    alarms.add_flag("--shelved", alarms_.shelved, "The shelved alarms");
  }

  void AddGateway() {
    AddGatewayOptions(Add(app_, "gateway", "Feed a plant from MQTT, and publish its alarms",
                          [this] { return ServeGateway(invocation_, gateway_); }),
                      gateway_);
  }

  void AddHandling() {
    CLI::App& ack = Add(app_, "ack", "Record that an alarm has been seen",
                        [this] { return Acknowledge(invocation_, handle_); });
    CLI::App& shelve = Add(app_, "shelve", "Set an alarm aside for a time", [this] {
      return Shelve(invocation_, handle_, ParseSeconds(duration_).value_or(0));
    });
    CLI::App& unshelve = Add(app_, "unshelve", "Take an alarm off the shelf",
                             [this] { return Shelve(invocation_, handle_, 0); });
    for (CLI::App* command : {&ack, &shelve, &unshelve}) {
      command->add_option("NAME", handle_.plant, "The plant's name")->required();
      command->add_option("ALARM", handle_.alarm, "The alarm's number")->required(command != &ack);
      command->add_option("--by", handle_.actor, "Who; by default the token's or the user's name");
      command->add_option("--comment", handle_.comment, "Why")->required(command == &shelve);
    }
    ack.add_flag("--all")
        ->description("Every unacknowledged alarm of the plant")
        ->excludes("ALARM");
    ack.callback([this, &ack] {
      if (!handle_.alarm && ack.count("--all") == 0) throw CLI::RequiredError("ALARM or --all");
    });
    shelve.add_option("--for", duration_, "How long, up to 30 days")
        ->type_name("90s|30m|8h|2d")
        ->required()
        ->check([](const std::string& text) {
          return ParseSeconds(text) ? "" : "must be a time with its unit, such as 30m, 8h or 2d";
        });
  }

  CLI::App app_;
  std::function<absl::Status()> action_;
  Invocation invocation_;
  std::string subject_;  // The file or plant that a command is about.
  SimulateOptions simulate_;
  EvaluateOptions evaluate_;
  ReplayOptions replay_;
  InspectOptions inspect_;
  LearnOptions learn_;
  AnalyzeOptions analyze_;
  ShowResidualOptions residual_;
  PlaceOptions place_;
  WatchOptions watch_;
  AlarmsOptions alarms_;
  HandleOptions handle_;
  GatewayOptions gateway_;
  std::string duration_;
};

}  // namespace
}  // namespace faultline

int main(int argc, char** argv) try {
  return faultline::CommandLine().Run(argc, argv);
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
