#pragma once

#include <functional>
#include <optional>
#include <string>

#include "client/files/date_time.h"

namespace faultline {

// What a log cannot always say for itself.
struct LogOptions {
  std::string time_column{};  // Empty: found by its name or its contents.
  bool ignore_time = false;   // Take each row as the next frame.
  std::optional<DateOrder> date_order{};
  std::optional<char> decimal_mark{};
  // Told of whatever is skipped or doubtful, with the file and line.
  std::function<void(const std::string&)> warn = [](const std::string& /*warning*/) {};
};

}  // namespace faultline
