#include "client/command/flags/command_line.h"

#include <cstdio>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "status/nearest.h"

namespace faultline {
namespace {

// Leaves out the arguments' types, and which flags need or exclude which: an error says that.
class PlainHelp : public CLI::Formatter {
 public:
  std::string make_option_opts(const CLI::Option* option) const override {
    if (option->get_positional() || option->get_type_size() == 0) return "";
    return absl::StrCat(" ", option->get_type_name(), option->get_required() ? " REQUIRED" : "");
  }
};

// `dashes` go before a name where it is shown.
std::string NoSuchWord(const std::string& path, const char* kind, const char* dashes,
                       const std::string& word, const std::vector<std::string>& known) {
  const std::string nearest =
      Nearest(word, known, [](absl::string_view name) { return std::string(name); });
  return absl::StrCat(
      path, " has no ", kind, " \"", dashes, word, "\".",
      nearest.empty() ? "" : absl::StrCat(" Did you mean \"", dashes, nearest, "\"?"),
      "\nRun with --help for more information.\n");
}

// Names the first command or flag that is not known, as it is the cause of whatever else is wrong.
std::string UsageMistake(const CLI::App* top, const CLI::Error& error) {
  std::string path;
  for (const CLI::App* command = top;;) {
    absl::StrAppend(&path, path.empty() ? "" : " ", command->get_name());
    std::vector<std::string> commands, flags;
    for (const CLI::App* inner : command->get_subcommands(nullptr))
      commands.push_back(inner->get_name());
    for (const CLI::Option* flag : command->get_options())
      flags.insert(flags.end(), flag->get_lnames().begin(), flag->get_lnames().end());
    for (const std::string& word : command->remaining()) {
      if (word == "--") break;
      if (absl::StartsWith(word, "--"))
        return NoSuchWord(path, "flag", "--", word.substr(2, word.find('=') - 2), flags);
      if (absl::StartsWith(word, "-")) break;
      if (commands.empty()) continue;
      commands.emplace_back("--help");
      return NoSuchWord(path, "command", "", word, commands);
    }
    const std::vector<CLI::App*> chosen = command->get_subcommands();
    if (chosen.empty()) return CLI::FailureMessage::simple(top, error);
    command = chosen.front();
  }
}

}  // namespace

CommandLine::CommandLine()
    : app_(
          "Faultline says which sensor, actuator or part of a plant has failed, since when and by "
          "how much.",
          "faultline") {
  app_.formatter(std::make_shared<PlainHelp>());
  app_.failure_message(UsageMistake);
  app_.set_version_flag("--version", FAULTLINE_VERSION);
  AddSharedFlags(app_, "each command's help gives its default");
}

CLI::App& CommandLine::Add(const std::string& name, const std::string& help, DefaultServer server,
                           const Action& action, CLI::App* parent) {
  if (parent == nullptr) parent = &app_;
  parent->require_subcommand(0, 1);
  CLI::App& command = *parent->add_subcommand(name, help);
  AddSharedFlags(command, server == DefaultServer::kRunning
                              ? "by default, 127.0.0.1:7450"
                              : "by default, one inside this process");
  // Scripts may pass these to any command, but the help need not offer what has no effect.
  if (server == DefaultServer::kNone) {
    for (CLI::Option* flag : command.get_options()) {
      if (!flag->check_lname("json") && !flag->check_lname("help")) flag->group("");
    }
  }
  command.preparse_callback([this, action](size_t /*arguments*/) { action_ = action; });
  return command;
}

int CommandLine::Run(int argc, char** argv) {
  try {
    app_.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app_.exit(error) == 0 ? 0 : 2;
  }
  if (!action_) {
    std::fputs(app_.help().c_str(), stderr);
    return 2;
  }
  const absl::Status status = action_(invocation_);
  if (!status.ok()) std::fprintf(stderr, "error: %s\n", std::string(status.message()).c_str());
  return status.ok() ? 0 : 1;
}

void CommandLine::AddSharedFlags(CLI::App& command, const std::string& by_default) {
  command.add_option("--server", invocation_.server, "The faultlined to use; " + by_default)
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

}  // namespace faultline
