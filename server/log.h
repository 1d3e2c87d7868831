// The server's log: a message and named values. It goes nowhere until a program gives it a sink.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace faultline {

enum class LogLevel { kDebug, kInfo, kWarning, kError };

struct LogField {
  LogField(const char* key, std::string value) : name(key), text(std::move(value)) {}
  LogField(const char* key, int64_t value) : name(key), number(value) {}

  const char* name;
  std::string text;
  std::optional<int64_t> number;
};
using LogFields = std::vector<LogField>;

// Called from any thread. It must not wait for a reader.
using LogSink = void (*)(LogLevel, absl::string_view message, const LogFields&);

// For the whole process.
void SetLogSink(LogSink sink);
void Log(LogLevel level, absl::string_view message, const LogFields& fields = {});

}  // namespace faultline
