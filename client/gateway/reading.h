// What flows through a gateway: a message holds readings, and readings make frames.
#pragma once

#include <cmath>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace faultline {

struct BrokerMessage {
  std::string topic, payload;
  double arrival = 0;     // Seconds since 1970.
  int packet = 0;         // Its identifier, which a second delivery has too. 0 at QoS 0.
  bool retained = false;  // It is an old one, sent because the gateway has subscribed.
};

// Values that share a time.
struct TimedReading {
  double time = NAN;  // NaN if the message gives none.
  double arrival = 0;
  std::vector<std::pair<int, double>> values;  // By channel. Never empty.
};

struct GatheredFrame {
  int64_t sequence = 0;
  double time = 0;
  std::vector<double> values;
};

}  // namespace faultline
