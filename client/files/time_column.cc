#include "client/files/time_column.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "client/files/number.h"
#include "client/files/text.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr double kDay = 86400;

std::vector<std::string> Words(const std::string& name) {
  return absl::StrSplit(Fold(name), absl::ByAnyChar(" _-/()[]#."), absl::SkipEmpty());
}

std::optional<double> Seconds(const std::string& unit) {
  static const std::map<std::string, double> units = {
      {"ns", 1e-9},    {"us", 1e-6},    {"ms", 1e-3}, {"milliseconds", 1e-3},
      {"s", 1},        {"sec", 1},      {"secs", 1},  {"seconds", 1},
      {"min", 60},     {"minutes", 60}, {"h", 3600},  {"hr", 3600},
      {"hours", 3600}, {"days", kDay}};
  const auto found = units.find(unit);
  return found == units.end() ? std::nullopt : std::optional(found->second);
}

// "Time (ms)" and "date_time" are; "cycle time" and "time constant" are not.
bool IsTimeName(const std::string& name) {
  const auto among = [](const std::string& word, std::initializer_list<const char*> known) {
    return std::find(known.begin(), known.end(), word) != known.end();
  };
  bool named = false;
  for (const std::string& word : Words(name)) {
    const bool names_time =
        among(word, {"time", "timestamp", "datetime", "t", "ts", "elapsed", "epoch", "seconds"});
    if (!names_time && !Seconds(word) &&
        !among(word, {"date", "stamp", "utc", "local", "unix", "in"}))
      return false;
    named = named || names_time;
  }
  return named;
}

bool IsDate(const std::string& cell) {
  return ParseDateTime(cell, DateOrder::kDayFirst) || ParseDateTime(cell, DateOrder::kMonthFirst);
}

// The first column, other than the channels, in which most cells pass a test.
template <typename Test>
int FirstColumn(const TableReader& table, const std::deque<Record>& sample,
                const std::vector<int>& channels, Test test) {
  for (int column = 0; column < std::ssize(table.header().cells); ++column) {
    if (std::find(channels.begin(), channels.end(), column) != channels.end()) continue;
    const auto passing = std::count_if(sample.begin(), sample.end(), [&](const Record& record) {
      return column < std::ssize(record.cells) &&
             test(table.header().cells[column], record.cells[column]);
    });
    if (2 * passing >= std::max<int64_t>(std::ssize(sample), 1)) return column;
  }
  return -1;
}

}  // namespace

absl::StatusOr<std::optional<TimeColumn>> TimeColumn::Find(const TableReader& table,
                                                           const std::deque<Record>& sample,
                                                           const std::vector<int>& channels,
                                                           const LogOptions& options) {
  if (options.ignore_time || sample.empty()) return std::nullopt;
  using Text = const std::string&;
  TimeColumn time;
  if (!options.time_column.empty()) {
    const std::vector<int> found = table.Find(options.time_column);
    if (found.empty()) {
      return absl::InvalidArgumentError(
          absl::StrCat(table.name(), ":", table.header().line, ": has no column ",
                       Quoted(options.time_column), ", which --time-column names"));
    }
    time.column_ = found[0];
  } else {
    time.column_ = FirstColumn(table, sample, channels, [](Text name, Text cell) {
      return !cell.empty() && IsTimeName(name);
    });
  }
  if (time.column_ < 0) {
    time.column_ = FirstColumn(table, sample, channels, [](Text /*name*/, Text cell) {
      return absl::StrContains(cell, ':') && IsDate(cell);
    });
  }
  time.date_column_ = FirstColumn(table, sample, channels, [](Text /*name*/, Text cell) {
    return !absl::StrContains(cell, ':') && IsDate(cell);
  });
  if (time.column_ < 0) time.column_ = time.date_column_;
  if (time.column_ < 0) return std::nullopt;
  RETURN_IF_ERROR(time.DetectFormat(table, sample, options));
  return time;
}

absl::Status TimeColumn::DetectFormat(const TableReader& table, const std::deque<Record>& sample,
                                      const LogOptions& options) {
  const auto count = [&](auto test) {
    return std::count_if(sample.begin(), sample.end(),
                         [&](const Record& record) { return test(Text(record)); });
  };
  const auto dates = [&](DateOrder order) {
    return count([&](const std::string& text) { return ParseDateTime(text, order).has_value(); });
  };
  // A date column only helps a time of day.
  if (date_column_ == column_ || dates(DateOrder::kDayFirst) + dates(DateOrder::kMonthFirst) == 0)
    date_column_ = -1;
  const auto day_first = dates(DateOrder::kDayFirst);
  const auto month_first = dates(DateOrder::kMonthFirst);
  const auto numbers = count(
      [](const std::string& text) { return ParseNumber(text, '.') || ParseNumber(text, ','); });
  const Record& example = sample[sample.size() / 2];
  const std::string place =
      absl::StrCat(table.name(), ":", example.line, ": the time ", Quoted(Text(example)));
  if (numbers + day_first + month_first == 0) {
    return absl::InvalidArgumentError(absl::StrCat(
        place,
        " is neither a number nor a date such as 2024-02-01 13:05:07. Name another "
        "column with --time-column, or take each row as the next frame with --ignore-time"));
  }
  numeric_ = numbers > std::max(day_first, month_first);
  for (const std::string& word : Words(table.header().cells[column_]))
    unit_ = Seconds(word).value_or(unit_);
  order_ = options.date_order.value_or(month_first > day_first ? DateOrder::kMonthFirst
                                                               : DateOrder::kDayFirst);
  if (numeric_ || options.date_order || day_first != month_first || count(NeedsDateOrder) == 0)
    return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat(place,
                   " could have its day or its month first. Say which with --date-order dmy or "
                   "--date-order mdy"));
}

std::string TimeColumn::Text(const Record& record) const {
  if (std::max(column_, date_column_) >= std::ssize(record.cells)) return "";
  return date_column_ < 0 ? record.cells[column_]
                          : absl::StrCat(record.cells[date_column_], " ", record.cells[column_]);
}

std::optional<double> TimeColumn::Read(const Record& record, ValueFormat& format) {
  const std::string text = Text(record);
  if (numeric_) {
    const std::optional<double> value = format.Parse(text);
    return value && std::abs(*value) < 1e100 ? std::optional(*value * unit_) : std::nullopt;
  }
  const std::optional<double> time = ParseDateTime(text, order_);
  if (!time || text.find(':') > 2) return time;
  if (*time < last_time_of_day_ - kDay / 2) ++days_;
  last_time_of_day_ = *time;
  return days_ * kDay + *time;
}

}  // namespace faultline
