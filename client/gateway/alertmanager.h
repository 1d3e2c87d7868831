// Keeps one Alertmanager told of the alerts, on a thread of its own, so that one that is away holds
// up no other.
#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>
#include <set>
#include <thread>

#include "client/gateway/alert.h"
#include "client/gateway/options.h"
#include "client/gateway/trouble.h"

namespace httplib {
class ClientImpl;
}  // namespace httplib

namespace faultline {

class Alertmanager {
 public:
  // Fails if the URL is malformed or a file cannot be read, but not if nothing answers.
  static absl::StatusOr<std::unique_ptr<Alertmanager>> Start(const std::string& url,
                                                             const AlertOptions& options,
                                                             Voice voice);
  // Makes one more attempt at what has not been told. What still fires is left to expire.
  ~Alertmanager();

  // In place of the alert with the same labels.
  void Set(const Alert& alert);

 private:
  struct Entry {
    Alert alert;
    double set_at = 0;
  };

  Alertmanager(std::string name, std::string path, double refresh, Voice voice);

  void Run();
  std::vector<Alert> TakeUntold();
  absl::Status Post(const std::vector<Alert>& alerts);

  const std::string name_, path_;
  const double refresh_, lifetime_;
  Trouble trouble_;
  std::unique_ptr<httplib::ClientImpl> http_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::map<AlertLabels, Entry> entries_;
  std::set<AlertLabels> untold_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace faultline
