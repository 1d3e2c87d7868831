#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/files/date_time.h"

namespace faultline {

// What a log cannot always say for itself. Whatever is empty or unset is worked out from the log.
struct LogOptions {
  std::string encoding{};                // A name that ICU knows.
  std::optional<char> delimiter{};       // A space stands for any run of blanks.
  std::optional<int64_t> header_line{};  // From 1. 0: there is no header.
  std::optional<char> decimal_mark{};
  // Sentinels: numbers that stand for a missing value, in any channel.
  std::vector<double> missing{};
  std::vector<std::string> missing_words{};

  std::string time_column{};
  bool ignore_time = false;  // Take each row as the next frame.
  std::optional<DateOrder> date_order{};
  std::string time_unit{};  // Of times that are numbers: "s", "ms", "h" and the like, or "excel".
  std::string time_zone{};  // Of dates without one, such as "Europe/Berlin".
  // Seconds. Each frame is then the mean of the values within such a span.
  std::optional<double> resample{};

  std::string tag_column{}, value_column{};  // Of a log with a row for each value.
  bool wide = false;                         // The log is not such a one.

  // For a log whose rows are not evenly spaced: the seconds that one lasts, from its values, or
  // NaN.
  std::function<double(const std::vector<double>&)> duration{};
  // A column of text, which becomes a last channel by way of `read_label`.
  std::string label_column{};
  std::function<absl::StatusOr<double>(const std::string&)> read_label{};

  // Told of whatever is skipped or doubtful, with the file and line.
  std::function<void(const std::string&)> warn = [](const std::string& /*warning*/) {};
};

}  // namespace faultline
