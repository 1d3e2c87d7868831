#include "server/log.h"

#include <atomic>

namespace faultline {
namespace {

std::atomic<LogSink> log_sink = nullptr;

}  // namespace

void SetLogSink(LogSink sink) { log_sink = sink; }

void Log(LogLevel level, absl::string_view message, const LogFields& fields) {
  if (const LogSink sink = log_sink) sink(level, message, fields);
}

}  // namespace faultline
