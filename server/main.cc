// faultlined: the server.
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <csignal>
#include <thread>

#include "server/server.h"
#include "spdlog/sinks/stdout_sinks.h"
#include "spdlog/spdlog.h"

namespace {

// A job cannot be interrupted while it designs a plant, and nothing is lost by abandoning it.
constexpr auto kExitDeadline = std::chrono::milliseconds(1500);

int Serve(const faultline::Server::Options& options) {
  // Blocked before any thread starts, so that only sigwait sees them.
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);

  spdlog::set_default_logger(spdlog::stderr_logger_mt("faultlined"));
  spdlog::set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %l %v", spdlog::pattern_time_type::utc);
  const auto server = faultline::Server::Start(options);
  if (!server.ok()) {
    spdlog::error("{}", std::string(server.status().message()));
    return absl::IsInvalidArgument(server.status()) ? 2 : 1;
  }
  spdlog::info("listening on {}", (*server)->address());
  int signal = 0;
  sigwait(&signals, &signal);
  spdlog::info("stopping");
  std::thread([] {
    std::this_thread::sleep_for(kExitDeadline);
    std::_Exit(0);
  }).detach();
  return 0;
}

}  // namespace

int main(int argc, char** argv) try {
  faultline::Server::Options options{.listen = faultline::Server::kDefaultAddress};
  CLI::App app("Faultline's server. Plants and alarms are kept in memory.", "faultlined");
  app.set_version_flag("--version", FAULTLINE_VERSION);
  app.add_option("--listen", options.listen, "Where to serve gRPC; port 0 takes a free one")
      ->type_name("HOST:PORT")
      ->capture_default_str()
      ->check(
          [](const std::string& address) { return address.empty() ? "must be host:port" : ""; });
  app.add_flag("--insecure", options.insecure,
               "Allow an address other than loopback, without authentication");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  return Serve(options);
} catch (const std::exception& error) {
  std::fprintf(stderr, "faultlined: %s\n", error.what());
  return 1;
}
