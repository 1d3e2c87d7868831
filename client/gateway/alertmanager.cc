#include "client/gateway/alertmanager.h"

#include <httplib.h>

#include <csignal>

#include "client/files/text.h"
#include "client/gateway/endpoint.h"
#include "client/gateway/secret_file.h"

namespace faultline {
namespace {

// An alert outlives three refreshes that fail.
constexpr double kRefreshesInLifetime = 4;
constexpr size_t kAlertsInPost = 200;

std::string HttpTrouble(httplib::Error error) {
  switch (error) {
    case httplib::Error::SSLConnection:
      return "TLS fails. Check that it serves https";
    case httplib::Error::SSLLoadingCerts:
    case httplib::Error::SSLServerVerification:
      return "its certificate must be for that name, and signed by --alertmanager-ca";
    default:
      return "it does not answer";
  }
}

}  // namespace

Alertmanager::Alertmanager(std::string name, std::string path, double refresh, Voice voice)
    : name_(std::move(name)),
      path_(std::move(path)),
      refresh_(refresh),
      lifetime_(kRefreshesInLifetime * refresh),
      trouble_(voice) {}

absl::StatusOr<std::unique_ptr<Alertmanager>> Alertmanager::Start(const std::string& url,
                                                                  const AlertOptions& options,
                                                                  Voice voice) {
  std::optional<Endpoint> endpoint = Endpoint::Parse(url);
  if (!endpoint || !IsOneOf(endpoint->scheme, {"", "http", "https"})) {
    return absl::InvalidArgumentError(
        "--alertmanager must be a URL such as http://host:9093. A user and password go in "
        "--alertmanager-secret-file");
  }
  const bool tls = endpoint->scheme == "https" || (endpoint->scheme.empty() && !options.ca.empty());
  Address& address = endpoint->address;
  if (address.port == 0) address.port = endpoint->scheme.empty() ? 9093 : tls ? 443 : 80;
  const std::string name = "the Alertmanager at " + address.ToString();
  ASSIGN_OR_RETURN(const std::string secret,
                   ReadSecret(options.secret_path, "FAULTLINE_ALERTMANAGER_SECRET"));
  if (!secret.empty() && !tls && !options.insecure && !address.IsLoopback()) {
    return absl::InvalidArgumentError(
        absl::StrCat("the secret would travel to ", name,
                     " unencrypted. Use https://, or --insecure if the network is trusted"));
  }
  if (!options.ca.empty()) RETURN_IF_ERROR(ReadSmallFile(options.ca).status());

  constexpr const char* kPath = "/api/v2/alerts";
  std::unique_ptr<Alertmanager> manager(new Alertmanager(
      name, absl::StrCat(absl::StripSuffix(endpoint->path, kPath), kPath), options.refresh, voice));
  manager->http_ = tls ? std::make_unique<httplib::SSLClient>(endpoint->BareHost(), address.port)
                       : std::make_unique<httplib::ClientImpl>(endpoint->BareHost(), address.port);
  httplib::ClientImpl& http = *manager->http_;
  if (!options.ca.empty()) http.set_ca_cert_path(options.ca);
  http.enable_server_certificate_verification(true);
  http.set_connection_timeout(2);
  http.set_read_timeout(5);
  http.set_write_timeout(5);
  if (const size_t colon = secret.find(':'); colon != std::string::npos) {
    http.set_basic_auth(secret.substr(0, colon), secret.substr(colon + 1));
  } else if (!secret.empty()) {
    http.set_bearer_token_auth(secret);
  }
  manager->thread_ = std::thread(&Alertmanager::Run, manager.get());
  return manager;
}

Alertmanager::~Alertmanager() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_all();
  if (thread_.joinable()) thread_.join();
}

void Alertmanager::Set(const Alert& alert) {
  const std::lock_guard lock(mutex_);
  entries_[alert.labels] = {alert, SteadySeconds()};
  untold_.insert(alert.labels);
  changed_.notify_all();
}

std::vector<Alert> Alertmanager::TakeUntold() {
  std::vector<Alert> alerts;
  while (!untold_.empty() && alerts.size() < kAlertsInPost) {
    const auto found = entries_.find(untold_.extract(untold_.begin()).value());
    if (found != entries_.end()) alerts.push_back(found->second.alert);
  }
  return alerts;
}

void Alertmanager::Run() {
  sigset_t broken_pipe;
  sigemptyset(&broken_pipe);
  sigaddset(&broken_pipe, SIGPIPE);
  pthread_sigmask(SIG_BLOCK, &broken_pipe, nullptr);
  using Seconds = std::chrono::duration<double>;
  std::unique_lock lock(mutex_);
  // The first post may be empty. It shows a wrong address before there is an alarm.
  bool failing = true;
  for (double refresh_at = SteadySeconds() + refresh_;;) {
    const double now = SteadySeconds();
    if (now >= refresh_at) {
      refresh_at = now + refresh_;
      // What was resolved a lifetime ago has expired anyway. Until then it is sent too, for an
      // Alertmanager that has heard otherwise from a slower sender.
      std::erase_if(entries_, [&](const auto& entry) {
        return !entry.second.alert.firing && now > entry.second.set_at + lifetime_;
      });
      for (const auto& [labels, entry] : entries_) untold_.insert(labels);
    }
    const std::vector<Alert> alerts = TakeUntold();
    if (alerts.empty() && stopping_) return;
    if (alerts.empty() && !failing) {
      changed_.wait_for(lock, Seconds(refresh_at - now));
      continue;
    }
    const bool last = stopping_;
    lock.unlock();
    const absl::Status status = Post(alerts);
    lock.lock();
    if (status.ok()) {
      // It may have restarted, and it keeps no alerts on disk.
      if (std::exchange(failing, false)) refresh_at = now;
      trouble_.End(absl::StrCat("Alerts reach ", name_, " again."));
      continue;
    }
    if (last) return;
    failing = true;
    for (const Alert& alert : alerts) untold_.insert(alert.labels);
    changed_.wait_for(lock, Seconds(trouble_.Report(status.message())), [&] { return stopping_; });
  }
}

absl::Status Alertmanager::Post(const std::vector<Alert>& alerts) {
  const httplib::Result result =
      http_->Post(path_, AlertsJson(alerts, WallSeconds(), lifetime_), "application/json");
  if (!result)
    return absl::UnavailableError(absl::StrCat(name_, ": ", HttpTrouble(result.error())));
  if (result->status / 100 == 2) return absl::OkStatus();
  return absl::UnavailableError(absl::StrCat(name_, " answers ", path_, " with status ",
                                             result->status, ": ", Quoted(Trim(result->body))));
}

}  // namespace faultline
