// One of the project's programs, run apart so that its time and memory are its own.
#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

namespace faultline {

class ChildProcess {
 public:
  struct Usage {
    double seconds = 0;  // Of processor time.
    double peak_mib = 0;
  };

  // `command` starts with "faultline" or "faultlined". All that it prints goes to the file
  // `output`.
  ChildProcess(std::vector<std::string> command, const std::string& output);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  // Kills it, if it still runs.
  ~ChildProcess();

  // So far.
  Usage usage() const;
  double resident_mib() const { return StatusInMib("VmRSS:"); }
  // Waits for its end, and throws unless that is a success.
  Usage Wait();

 private:
  double StatusInMib(const std::string& key) const;

  pid_t id_ = 0;
};

}  // namespace faultline
