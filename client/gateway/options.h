// What a gateway and an Alertmanager sink are told.
#pragma once

#include <string>
#include <vector>

namespace faultline {

struct BrokerOptions {
  std::string url = "127.0.0.1";  // HOST[:PORT], after "mqtt://", "mqtts://" or nothing.
  std::string client_id;          // Empty: one that is made up and kept in the spool.
  std::string user, password_path;
  std::string ca, certificate, key;  // Paths of PEM files. Each implies TLS.
  bool insecure = false;             // Send the password beyond loopback even without TLS.
};

// Where a sample's time comes from.
enum class SampleTiming {
  kMessage,  // Its message's timestamp, or its arrival if there is none.
  kArrival,
  kCount,  // It is its channel's next.
};

struct SampleOptions {
  SampleTiming timing = SampleTiming::kMessage;
  std::string time_key;                // Empty: any that sounds like one.
  std::vector<std::string> on_change;  // Channels that are published only when they change.
  double wait = 2;                     // Seconds by which a message may be late.
};

struct AlertOptions {
  std::vector<std::string> urls;    // Empty: there is no sink.
  std::vector<std::string> labels;  // "name=value", or "severity".
  std::string ca, secret_path;
  double refresh = 30;  // Seconds.
  bool insecure = false;
};

struct GatewayOptions {
  std::string plant, spool;
  double spool_limit = 1024;        // MiB.
  std::vector<std::string> topics;  // Empty, like the next: the plant's own.
  std::string alarm_topic;
  BrokerOptions broker;
  SampleOptions samples;
  AlertOptions alerts;
};

}  // namespace faultline
