// One connection to an MQTT broker, in a session that outlasts it.
//
// libmosquitto acknowledges a message before it hands it over, and has no switch against that. But
// in its threaded mode it only queues what it has to send. So nothing is acknowledged until Flush,
// and a gateway that is killed before it has stored a message gets it again.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/gateway/options.h"
#include "client/gateway/reading.h"

struct mosquitto;

namespace faultline {

struct BrokerAccess {
  // Fails if the address is malformed, or a file cannot be read.
  static absl::StatusOr<BrokerAccess> From(const BrokerOptions& options);

  BrokerOptions options;
  std::string host, password;
  int port = 0;
  bool tls = false;
  std::string name;  // "the broker at host:port"
};

absl::Status CheckTopic(absl::string_view flag, const std::string& topic, bool is_filter);
bool TopicMatches(const std::string& filter, const std::string& topic);

// For one thread. Its calls fail with PermissionDenied if the broker refuses the client or a
// subscription, and otherwise with Unavailable.
class BrokerLink {
 public:
  // What has happened since the last Read.
  struct News {
    std::vector<BrokerMessage> messages;
    bool accepted = false, session_kept = false, subscribed = false, downgraded = false;
    bool published = false;
    bool drained = true;  // Nothing more is waiting to be read.
  };

  static absl::StatusOr<std::unique_ptr<BrokerLink>> Open(const BrokerAccess& access,
                                                          const std::vector<std::string>& filters);
  ~BrokerLink();

  // Waits up to `seconds` for the broker, or for the descriptor `wake`. There may be news even if
  // it fails.
  absl::Status Read(double seconds, int wake, News& news);
  // Sends what is queued, and so acknowledges all that has been read.
  absl::Status Flush();
  // At QoS 1, and one at a time.
  absl::Status Publish(const std::string& topic, const std::string& payload);
  void Disconnect();

  bool subscribed() const { return subscribed_; }

 private:
  BrokerLink(const BrokerAccess& access, const std::vector<std::string>& filters)
      : access_(access), filters_(filters) {}

  void Listen();
  absl::Status Connect();
  void OnAccepted(int code, int flags);
  void OnSubscribed(int count, const int* granted);
  absl::Status Explain(int code) const;

  const BrokerAccess& access_;
  const std::vector<std::string>& filters_;
  mosquitto* client_ = nullptr;
  News news_;
  absl::Status refusal_;
  std::string logged_;  // The library's first error, which says why TLS failed.
  double deadline_ = 0;
  bool subscribed_ = false;
};

}  // namespace faultline
