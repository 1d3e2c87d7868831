#include "tests/bench/child_process.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <fstream>
#include <stdexcept>
#include <thread>

namespace faultline {

ChildProcess::ChildProcess(std::vector<std::string> command, const std::string& output) {
  command[0] = FAULTLINE_PROGRAMS "/" + command[0];
  std::vector<char*> arguments;
  arguments.reserve(command.size() + 1);
  for (std::string& word : command) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, output.c_str(),
                                   O_WRONLY | O_CREAT | O_TRUNC, 0600);
  posix_spawn_file_actions_adddup2(&files, STDOUT_FILENO, STDERR_FILENO);
  const int error = posix_spawn(&id_, arguments[0], &files, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&files);
  if (error != 0) throw std::runtime_error("cannot start " + command[0]);
}

ChildProcess::~ChildProcess() {
  if (id_ == 0) return;
  kill(id_, SIGKILL);
  waitpid(id_, nullptr, 0);
}

double ChildProcess::StatusInMib(const std::string& key) const {
  std::ifstream status("/proc/" + std::to_string(id_) + "/status");
  double kib = 0;
  for (std::string word; status >> word && word != key;) continue;
  status >> kib;
  return kib / 1024;
}

ChildProcess::Usage ChildProcess::usage() const {
  clockid_t clock{};
  timespec time{};
  if (clock_getcpuclockid(id_, &clock) == 0) clock_gettime(clock, &time);
  return {static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec),
          StatusInMib("VmHWM:")};
}

// It is watched, as the peak that wait4 gives is never below that of the parent.
ChildProcess::Usage ChildProcess::Wait() {
  Usage last;
  int status = 0;
  do {
    const Usage now = usage();
    last = {std::max(last.seconds, now.seconds), std::max(last.peak_mib, now.peak_mib)};
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  } while (waitpid(id_, &status, WNOHANG) == 0);
  id_ = 0;
  if (status != 0) throw std::runtime_error("a program of the benchmark has failed");
  return last;
}

}  // namespace faultline
