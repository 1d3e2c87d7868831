// The server's numbers, for Prometheus.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace faultline {

// The counts are since the server started.
struct PlantReading {
  std::string name;
  int64_t frames = 0, repeats = 0, skipped = 0, rejected = 0;
  int open_alarms = 0;
  std::array<int, 4> unacknowledged{};  // Open ones, by severity from low to critical.
  bool connected = false, has_problem = false;
};

// How things stand at a scrape.
struct Readings {
  std::vector<PlantReading> plants;
  int watchers = 0;
  bool store_writable = false;
  int64_t oldest_cursor = 0, newest_cursor = 0;
};

// Thread-safe.
class Metrics {
 public:
  Metrics();
  ~Metrics();

  void CountCall(const std::string& method, const std::string& code);
  void CountCommit(bool ok, size_t changes, double seconds);
  void CountEvent(const std::string& type);

  // In the text exposition format.
  std::string Expose(const Readings& readings) const;

 private:
  struct Families;
  std::unique_ptr<Families> families_;
};

}  // namespace faultline
