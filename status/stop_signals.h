// The signals of a program that runs until it is told to stop.
#pragma once

#include <pthread.h>

#include <csignal>

namespace faultline {

// Call before any thread starts, so that only a wait for the returned signals sees them. Writes to
// a closed pipe or past a size limit then fail, and say why.
inline sigset_t BlockStopSignals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  return signals;
}

}  // namespace faultline
