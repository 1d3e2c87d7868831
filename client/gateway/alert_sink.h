// Mirrors a server's alarms in Alertmanagers.
//
// It stores nothing: it lists how the alarms stand, and watches from there. While the server is
// away, the alerts go on firing as they last stood.
#pragma once

#include <memory>
#include <thread>

#include "client/gateway/alertmanager.h"
#include "client/gateway/stop_signal.h"
#include "client/library/link.h"

namespace faultline {

class AlertSink {
 public:
  // Fails if the options are wrong. Without URLs it does nothing.
  static absl::StatusOr<std::unique_ptr<AlertSink>> Create(const AlertOptions& options,
                                                           Voice voice);
  ~AlertSink();

  // Once. It works on its own thread. An empty name means all plants.
  void Follow(const Link& link, const std::string& plant);

 private:
  using AlarmKey = std::pair<std::string, int64_t>;

  explicit AlertSink(Voice voice) : voice_(voice) {}

  absl::Status Mirror(const Link& link, const std::string& plant);
  void Apply(const v1::AlarmEvent& event);
  void Tell(const Alert& alert);
  void Resolve(Alert alert);

  const Voice voice_;
  AlertLabels labels_;
  std::vector<std::unique_ptr<Alertmanager>> managers_;
  std::map<AlarmKey, Alert> firing_;
  StopSignal stop_;
  std::thread thread_;
};

}  // namespace faultline
