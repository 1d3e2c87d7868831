#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "absl/time/time.h"
#include "client/command/flags/alert_flags.h"
#include "client/command/flags/command_line.h"
#include "client/command/flags/flag_forms.h"

namespace faultline {
namespace {

// "90s", "1h30m" or "2d", in seconds. A bare number would be a guess, unless it is 0.
std::optional<double> ParseSeconds(absl::string_view text) {
  double days = 0;
  if (absl::ConsumeSuffix(&text, "d"))
    return absl::SimpleAtod(text, &days) && days >= 0 ? std::optional(86400 * days) : std::nullopt;
  absl::Duration duration;
  if (!absl::ParseDuration(text, &duration) || duration < absl::ZeroDuration()) return std::nullopt;
  return absl::ToDoubleSeconds(duration);
}

void AddWatch(CommandLine& line) {
  auto& options = line.Keep<WatchOptions>();
  CLI::App& command = line.Add("watch", "Print a server's alarm events as they happen",
                               DefaultServer::kRunning, Calling(Watch, options));
  command.add_option("NAME", options.plant, "Only this plant");
  command.add_option("--after", options.after, "Start after this cursor; 0 is before the first")
      ->type_name("CURSOR");
  AddPatience(command, options.patience, "for ever");
  AddAlertFlags(command, options.alerts);
}

void AddAlarms(CommandLine& line) {
  auto& options = line.Keep<AlarmsOptions>();
  CLI::App& command = line.Add("alarms", "Print a server's alarm history, or how alarms stand",
                               DefaultServer::kRunning, Calling(ListAlarms, options));
  command.add_option("NAME", options.plant, "Only this plant");
  const auto add = [&](const char* flag, bool& value, const char* help) {
    command.add_flag(flag, value, help)->group("In place of the history, the latest event of");
  };
  add("--active", options.active, "Each open alarm that is not shelved");
  add("--unacknowledged", options.unacknowledged, "Each unacknowledged alarm, open or cleared");
  add("--shelved", options.shelved, "Each shelved alarm");
}

void AddHandlingCommands(CommandLine& line) {
  auto& options = line.Keep<HandleOptions>();
  CLI::App& ack = line.Add("ack", "Record that an alarm has been seen", DefaultServer::kRunning,
                           Calling(Acknowledge, options));
  CLI::App& shelve = line.Add("shelve", "Set an alarm aside for a time", DefaultServer::kRunning,
                              Calling(Shelve, options));
  CLI::App& unshelve = line.Add("unshelve", "Take an alarm off the shelf", DefaultServer::kRunning,
                                Calling(Shelve, options));
  for (CLI::App* command : {&ack, &shelve, &unshelve}) {
    AddPlantName(*command, options.plant);
    command->add_option("ALARM", options.alarm, "The alarm's number")->required(command != &ack);
    command->add_option("--by", options.actor, "Who; by default, the token's or the user's name")
        ->type_name("NAME");
    command->add_option("--comment", options.comment, "Why")->required(command == &shelve);
  }
  ack.add_flag("--all")->description("Every unacknowledged alarm of the plant")->excludes("ALARM");
  ack.callback([&] {
    if (!options.alarm && ack.count("--all") == 0) throw CLI::RequiredError("ALARM or --all");
  });
  shelve
      .add_option_function<std::string>(
          "--for",
          [&](const std::string& text) { options.shelf_seconds = ParseSeconds(text).value_or(0); },
          "How long, up to 30 days")
      ->type_name("90s|30m|8h|2d")
      ->required()
      ->check([](const std::string& text) {
        return ParseSeconds(text) ? "" : "must be a time with its unit, such as 30m, 8h or 2d";
      });
}

}  // namespace

void AddAlarmCommands(CommandLine& line) {
  AddWatch(line);
  AddAlarms(line);
  AddHandlingCommands(line);
}

}  // namespace faultline
