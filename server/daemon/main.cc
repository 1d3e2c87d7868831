// faultlined: the server.
#include <unistd.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <csignal>
#include <thread>

#include "absl/strings/str_join.h"
#include "client/bundles/bundles.h"
#include "server/access/token_file.h"
#include "server/daemon/standard_log.h"
#include "server/daemon/token_commands.h"
#include "server/server.h"
#include "server/store/move_store.h"
#include "status/stop_signals.h"

namespace faultline {
namespace {

// A job cannot be interrupted while it designs a plant. Nothing is lost by abandoning it, nor by
// abandoning a commit.
constexpr auto kExitDeadline = std::chrono::milliseconds(1500);

int ExitStatusOf(const absl::Status& status) {
  return status.ok() ? 0 : absl::IsInvalidArgument(status) ? 2 : 1;
}

std::vector<Page> DashboardPages() {
  const Bundles bundles = GetBundles();
  return {{"/", "text/html; charset=utf-8", bundles.index_html},
          {"/dashboard.js", "text/javascript; charset=utf-8", bundles.dashboard_js},
          {"/dashboard.css", "text/css; charset=utf-8", bundles.dashboard_css},
          {"/icon.svg", "image/svg+xml", bundles.icon_svg}};
}

// Returns once a signal asks the server to stop.
absl::Status Serve(const Server::Options& options, const sigset_t& signals) {
  const absl::StatusOr<std::unique_ptr<Server>> server = Server::Start(options);
  if (!server.ok()) return server.status();
  LogFields fields = {{"address", (*server)->address()}, {"version", FAULTLINE_VERSION}};
  if (const std::string& http = (*server)->http_address(); !http.empty())
    fields.emplace_back("http", (options.tls.certificate.empty() ? "http://" : "https://") + http);
  Log(LogLevel::kInfo, "listening", fields);
  if (options.data.empty() && options.database.empty())
    Log(LogLevel::kWarning, "plants and alarms are kept in memory, and end with it; see --data");
  int signal = 0;
  sigwait(&signals, &signal);
  Log(LogLevel::kInfo, "stopping");
  std::thread([] {
    std::this_thread::sleep_for(kExitDeadline);
    std::_Exit(0);
  }).detach();
  return absl::OkStatus();
}

absl::Status Move(const std::string& folder, const std::string& database) {
  const absl::StatusOr<MovedStore> moved = MoveStore(folder, database);
  if (!moved.ok()) return moved.status();
  std::printf(
      "Plants moved: %s. Alarm events moved: %s. The folder still has its store; start no server "
      "on it again.\n",
      std::to_string(moved->plants).c_str(), std::to_string(moved->events).c_str());
  return absl::OkStatus();
}

class Daemon {
 public:
  Daemon() : app_("Faultline's server.", "faultlined") {
    app_.set_version_flag("--version", FAULTLINE_VERSION);
    AddAddresses();
    AddStore();
    AddCluster();
    AddSecurity();
    AddRunning();
    AddTokenCommands();
  }

  int Run(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      return app_.exit(error) == 0 ? 0 : 2;
    }
    if (!command_) return RunServer();
    const absl::Status status = command_();
    if (!status.ok()) std::fprintf(stderr, "error: %s\n", std::string(status.message()).c_str());
    return ExitStatusOf(status);
  }

 private:
  int RunServer() {
    const sigset_t signals = BlockStopSignals();
    options_.http_optional = app_.count("--http") == 0;
    if (options_.http == "off") options_.http.clear();
    options_.pages = DashboardPages();
    const std::map<std::string, LogLevel> levels = {{"debug", LogLevel::kDebug},
                                                    {"info", LogLevel::kInfo},
                                                    {"warning", LogLevel::kWarning},
                                                    {"error", LogLevel::kError}};
    StartStandardLog(log_format_ == "json", levels.at(log_level_));
    const absl::Status status = Serve(options_, signals);
    if (!status.ok()) Log(LogLevel::kError, status.message());
    StopStandardLog();
    return ExitStatusOf(status);
  }

  // An empty value, as from a variable that is not set, must not pass for "none".
  static CLI::Option* AddText(CLI::App& app, const std::string& flag, std::string& value,
                              const std::string& type, const std::string& help) {
    return app.add_option(flag, value, help)
        ->type_name(type)
        ->capture_default_str()
        ->check([](const std::string& text) { return text.empty() ? "cannot be empty" : ""; });
  }

  template <typename Number>
  void AddNumber(const std::string& flag, Number& value, const std::string& type, double low,
                 double high, const std::string& help) {
    const auto check = [=](const std::string& text) {
      const double number = std::strtod(text.c_str(), nullptr);
      std::ostringstream rule;
      if (!(number >= low && number <= high)) rule << "must be from " << low << " to " << high;
      return rule.str();
    };
    app_.add_option(flag, value, help)->type_name(type)->check(check);
  }

  void AddAddresses() {
    AddText(app_, "--listen", options_.listen, "HOST:PORT",
            "Where to serve gRPC; port 0 takes a free one");
    AddText(app_, "--http", options_.http, "HOST:PORT|off",
            "Where to serve the dashboard, the JSON API, /metrics, /healthz and /readyz");
    app_.add_option("--http-host", options_.http_hosts,
                    "A name by which browsers may reach the dashboard; may be repeated")
        ->type_name("NAME")
        ->allow_extra_args(false);
  }

  void AddStore() {
    AddText(app_, "--data", options_.data, "DIR",
            "Keep plants and alarms in this folder, and not in memory");
    AddNumber("--keep-events", options_.kept_events, "N", 1, 1e12,
              "The most alarm events to keep; by default, 1000000, or 100000 in memory");
    AddNumber("--keep-days", options_.kept_days, "DAYS", 1e-6, 1e6,
              "Forget older alarm events; by default, none are too old");
    AddNumber(
        "--snapshot-interval", options_.snapshot_interval, "S", 0, 3600,
        "The least seconds between a plant's snapshots while it has no events; by default, 1");
    AddNumber("--snapshot-rate", options_.snapshot_rate, "MIB", 0.01, 1e6,
              "The most that all such snapshots write in a second; by default, 4");
  }

  void AddCluster() {
    const auto add_database = [this](CLI::App& app, const std::string& help) {
      return AddText(app, "--database", options_.database, "URL", help)
          ->envname("FAULTLINE_DATABASE");
    };
    add_database(
        app_, "Keep plants and alarms in this PostgreSQL database, which other servers may share");
    AddText(app_, "--advertise", options_.advertise, "HOST:PORT",
            "Where other servers reach this one; by default, --listen or the host's name");
    AddText(app_, "--peer-ca", options_.peer_ca, "FILE",
            "Who has signed other servers' certificates; by default, --tls-cert itself");
    AddText(app_, "--peer-name", options_.peer_name, "NAME",
            "The name in their certificates; by default, their hosts'");

    CLI::App& move = *app_.add_subcommand("move", "Copy a folder's store into an empty database");
    AddText(move, "--data", options_.data, "DIR", "The folder, which no server may be using")
        ->required();
    add_database(move, "The database")->required();
    move.callback([this] { command_ = [this] { return Move(options_.data, options_.database); }; });
  }

  void AddSecurity() {
    AddText(app_, "--tls-cert", options_.tls.certificate, "FILE",
            "Serve TLS with this certificate chain, in PEM form");
    AddText(app_, "--tls-key", options_.tls.key, "FILE", "Its private key");
    AddText(app_, "--tls-client-ca", options_.tls.client_ca, "FILE",
            "Require client certificates that this authority has signed");
    AddText(app_, "--tokens", options_.tokens, "FILE",
            "Require the tokens in this file; see `faultlined token`");
    app_.add_flag("--insecure", options_.insecure,
                  "Allow an address other than loopback without TLS and tokens");
  }

  void AddRunning() {
    AddNumber("--grace", options_.grace, "S", 0, 86400,
              "Seconds after a restart before a plant can be called silent; by default, 30");
    AddNumber("--max-plants", options_.max_plants, "N", 1, 1e9,
              "The most plants; by default, 10000");
    AddNumber("--max-memory", options_.max_memory, "MIB", 1, 1e9,
              "Past this, take on no further plant; by default, 3/4 of what there is");
    AddNumber("--max-watchers", options_.max_watchers, "N", 0, 1e9,
              "The most watches of alarms and results together; by default, 1000");
    AddNumber("--max-http-streams", options_.max_http_streams, "N", 0, 1e5,
              "The most streams over HTTP, of which a page holds two; by default, 256");
    AddNumber("--trace-memory", options_.trace_memory, "MIB", 0, 1e9,
              "For the thinned results that the dashboard draws; by default, 128");
    app_.add_option("--log-format", log_format_,
                    "How to log; by default, text on a terminal and else json")
        ->type_name("json|text")
        ->check(CLI::IsMember({"json", "text"}).description(""));
    app_.add_option("--log-level", log_level_, "The least that is logged; by default, info")
        ->type_name("debug|info|warning|error")
        ->check(CLI::IsMember({"debug", "info", "warning", "error"}).description(""));
  }

  void AddTokenCommands() {
    CLI::App& token = *app_.add_subcommand("token", "Add, list or remove tokens");
    token.require_subcommand(1);
    const auto add_command = [&](const char* name, const char* help,
                                 const std::function<absl::Status()>& command) -> CLI::App& {
      CLI::App& app = *token.add_subcommand(name, help);
      AddText(app, "--tokens", options_.tokens, "FILE", "The file of tokens")->required();
      return *app.callback([this, command] { command_ = command; });
    };
    CLI::App& add = add_command("add", "Make a token, and print it this once", [this] {
      return PrintNewToken(options_.tokens, name_, role_, plants_);
    });
    add.add_option("NAME", name_, "Whose it is, as the alarm history will show")
        ->type_name("")
        ->required();
    const std::vector<std::string> roles(std::begin(kRoleNames), std::end(kRoleNames));
    add.add_option("--role", role_, "What it may do")
        ->type_name(absl::StrJoin(roles, "|"))
        ->required()
        ->check(CLI::IsMember(roles).description(""));
    add.add_option("--plant", plants_, "Only this plant; may be repeated")
        ->type_name("NAME")
        ->allow_extra_args(false);
    add_command("list", "List the tokens", [this] { return PrintTokens(options_.tokens); });
    add_command("remove", "Revoke a token", [this] { return RemoveToken(options_.tokens, name_); })
        .add_option("NAME", name_, "The token's name")
        ->type_name("")
        ->required();
  }

  CLI::App app_;
  Server::Options options_{.listen = Server::kDefaultAddress, .http = Server::kDefaultHttpAddress};
  std::string log_format_ = isatty(STDERR_FILENO) != 0 ? "text" : "json";
  std::string log_level_ = "info";
  std::function<absl::Status()> command_;
  std::string name_, role_;
  std::vector<std::string> plants_;
};

}  // namespace
}  // namespace faultline

int main(int argc, char** argv) try {
  faultline::Server::TuneProcess();
  return faultline::Daemon().Run(argc, argv);
} catch (const std::exception& error) {
  std::fprintf(stderr, "faultlined: %s\n", error.what());
  return 1;
}
