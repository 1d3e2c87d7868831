#include "client/files/time_column.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "client/files/column_names.h"
#include "client/files/number.h"
#include "client/files/period.h"
#include "client/files/text.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// The start of a spreadsheet's day 0, in seconds since 1970.
constexpr double kSpreadsheetOrigin = -25569 * kSecondsPerDay;
constexpr int64_t kJudgedTimes = 2000;
constexpr int64_t kMostRowsInADay = 200'000;

// What speaks for one order of day and month.
struct OrderEvidence {
  int64_t read = 0;
  // Changes of date by at most a day, and by less. Daily rows could also be monthly ones.
  int64_t daily = 0, smooth = 0;
  std::optional<double> last;

  void Add(const std::optional<DateTime>& time) {
    if (!time) return;
    ++read;
    const auto day = [](double seconds) { return std::floor(seconds / kSecondsPerDay); };
    if (last && day(*last) != day(time->seconds)) {
      const double days = std::abs(time->seconds - *last) / kSecondsPerDay;
      daily += days < 1.01 ? 1 : 0;
      smooth += days < 0.99 ? 1 : 0;
    }
    last = time->seconds;
  }
};

std::optional<double> UnitOfTimes(const std::string& name, const std::string& unit) {
  std::optional<double> seconds = SecondsIn(unit);
  for (const std::string& word : NameWords(name)) {
    if (!seconds) seconds = SecondsIn(word);
  }
  return seconds;
}

// Whether a step is a round number of seconds when taken as days, and no round number itself.
bool IsStepInDays(double step) {
  const auto has_three_digits = [](double value) {
    const double scale = std::pow(10.0, std::floor(std::log10(value)) - 2);
    return std::abs(std::round(value / scale) * scale / value - 1) < 1e-6;
  };
  return step > 0 && step < 1 && !has_three_digits(step) &&
         (step < 1e-4 || has_three_digits(step * kSecondsPerDay));
}

}  // namespace

absl::StatusOr<TimeColumn> TimeColumn::Detect(TableReader& table, const ColumnSurvey& survey,
                                              TimeSource source, std::optional<double> sample_time,
                                              const LogOptions& options) {
  TimeColumn time;
  time.kind_ = source.kind;
  time.columns_ = std::move(source.columns);
  time.milliseconds_column_ = source.milliseconds_column;
  for (const int column : time.columns_) table.Require(column);
  const ColumnFacts& facts = survey.columns[time.columns_[0]];
  if (time.kind_ == TimeSource::kNumber) {
    ASSIGN_OR_RETURN(time.numbers_, ValueFormat::Detect(table, survey, time.columns_[0], options));
    RETURN_IF_ERROR(time.DetectUnit(table, facts, sample_time, options));
    return time;
  }
  time.packs_seconds_ = survey.columns[time.columns_.back()].most > 2400;
  const bool year_first = options.date_order == DateOrder::kYearFirst;
  if (facts.times + facts.numbers == 0 && survey.rows > 0 &&
      !(year_first && ParseDateTime(facts.first_text.cell, DateOrder::kYearFirst))) {
    return absl::InvalidArgumentError(absl::StrCat(
        table.Place(facts.first_text.line), "the time ", Quoted(facts.first_text.cell),
        " is neither a number nor a date such as 2024-02-01 13:05:07. Name another "
        "column with --time-column, or take each row as the next frame with --ignore-time"));
  }
  time.dated_ = facts.times == 0 || 2 * facts.dates > facts.times;
  time.local_ = time.dated_ && facts.zones + survey.columns[time.columns_.back()].zones == 0;
  time.format_ = time.dated_ ? "date" : "time of day";
  time.order_ = options.date_order.value_or(DateOrder::kDayFirst);
  const std::optional<DateTime> example = ParseDateTime(facts.first_time.cell);
  if (!example || !example->needs_order) return time;
  if (!options.date_order) RETURN_IF_ERROR(time.DetectOrder(table, facts.first_time, options));
  time.format_ = time.order_ == DateOrder::kYearFirst  ? "date, year first"
                 : time.order_ == DateOrder::kDayFirst ? "date, day first"
                                                       : "date, month first";
  return time;
}

absl::Status TimeColumn::DetectOrder(TableReader& table, const Example& example,
                                     const LogOptions& options) {
  OrderEvidence day, month, year;
  bool differ = false;
  const bool dotted = ParseDateTime(example.cell).value_or(DateTime()).dotted;
  ASSIGN_OR_RETURN(const bool ended, table.Preview([&](const Record& record) {
    day.Add(ParseText(record, DateOrder::kDayFirst));
    month.Add(ParseText(record, DateOrder::kMonthFirst));
    year.Add(ParseText(record, DateOrder::kYearFirst));
    differ = differ || day.last != month.last;
    // Only the next day shows whether 24-02-13 starts with its year.
    if (year.read > 0 && day.daily + month.daily + year.daily == 0 &&
        day.read + month.read < kMostRowsInADay && !table.live())
      return true;
    // A few more rows outvote one that is garbled.
    return std::abs(day.read - month.read) < 10 &&
           !(dotted && table.live() && day.read > kJudgedTimes);
  }));
  if (year.read >= std::max(day.read, month.read) &&
      year.daily > std::max(day.daily, month.daily)) {
    order_ = DateOrder::kYearFirst;
    return absl::OkStatus();
  }
  if (day.read != month.read) {
    order_ = day.read > month.read ? DateOrder::kDayFirst : DateOrder::kMonthFirst;
    return absl::OkStatus();
  }
  if (month.smooth > day.smooth) order_ = DateOrder::kMonthFirst;
  if ((dotted && order_ == DateOrder::kDayFirst) || (ended && !differ)) return absl::OkStatus();
  const std::string place =
      absl::StrCat(table.Place(example.line), "the time ", Quoted(example.cell));
  if (day.smooth == month.smooth) {
    return absl::InvalidArgumentError(
        place +
        " could have its day or its month first. Say which with --date-order dmy or "
        "--date-order mdy");
  }
  options.warn(absl::StrCat(place, " is read with its ",
                            order_ == DateOrder::kDayFirst ? "day" : "month",
                            " first, as only then do the rows run on past midnight. --date-order "
                            "settles it"));
  return absl::OkStatus();
}

void TimeColumn::CountFrom1970(double unit, double origin, const std::string& format) {
  unit_ = unit;
  origin_ = origin;
  format_ = format;
  dated_ = true;
  local_ = in_days_ = origin == kSpreadsheetOrigin;
}

absl::Status TimeColumn::DetectUnit(TableReader& table, const ColumnFacts& facts,
                                    std::optional<double> sample_time, const LogOptions& options) {
  const std::string& name = table.names()[columns_[0]];
  std::optional<double> unit = SecondsIn(options.time_unit);
  if (!unit) unit = UnitOfTimes(name, facts.unit.empty() ? table.Unit(columns_[0]) : facts.unit);
  // From 1982 to 2064.
  const auto in_days = [&](double scale) {
    return facts.last / scale > 3e4 && facts.last / scale < 6e4;
  };
  bool days = options.time_unit == "excel";
  if (!days && !unit && in_days(1) && facts.first > 3e4) {
    std::vector<double> steps;
    std::optional<double> last;
    RETURN_IF_ERROR(table
                        .Preview([&](const Record& record) {
                          const std::optional<double> time = Read(record);
                          if (time && last && *time != *last)
                            steps.push_back(std::abs(*time - *last));
                          last = time;
                          return std::ssize(steps) < kJudgedTimes;
                        })
                        .status());
    for (double& step : steps) step *= kSecondsPerDay;
    const Period period = InferPeriod(steps).value_or(Period());
    const double step = period.seconds / kSecondsPerDay;
    const bool either =
        !IsStepInDays(step) && std::fmod(period.seconds, 3600) == 0 && (step <= 1 || step == 7);
    days = IsStepInDays(step) || (either && NamesDate(name));
    if (sample_time && (period.Fits(*sample_time) || period.Fits(*sample_time * kSecondsPerDay))) {
      days = period.Fits(*sample_time);
    } else if (either) {
      options.warn(absl::StrCat(table.Place(), "the times in the column ", Quoted(name),
                                " could be seconds or a spreadsheet's days, and are taken as ",
                                days ? "days" : "seconds",
                                ". --time-unit s or --time-unit excel settles it"));
    }
  }
  const Epoch* epoch = FindEpoch(facts);
  if (days) {
    CountFrom1970(kSecondsPerDay, kSpreadsheetOrigin, "spreadsheet days");
  } else if (name == "Time_ms" && in_days(1e6) && options.time_unit.empty()) {
    // WinCC's, whatever its name says.
    CountFrom1970(kSecondsPerDay / 1e6, kSpreadsheetOrigin, "millionths of spreadsheet days");
  } else if (epoch != nullptr && unit.value_or(epoch->unit) == epoch->unit) {
    CountFrom1970(epoch->unit, epoch->origin, epoch->name);
  } else {
    unit_ = unit.value_or(1);
    format_ = unit_ == 1 ? "seconds" : absl::StrCat("units of ", unit_, " s");
  }
  return absl::OkStatus();
}

TimeColumn TimeColumn::MovedTo(int column) const {
  TimeColumn moved = *this;
  moved.columns_ = {column};
  return moved;
}

std::string TimeColumn::Text(const Record& record) const {
  std::string text;
  for (const int column : columns_) {
    if (column >= std::ssize(record.cells) || record.cells[column].empty()) continue;
    absl::StrAppend(&text, text.empty() ? "" : " ", record.cells[column]);
  }
  return text;
}

std::optional<double> TimeColumn::ReadParts(const Record& record) {
  std::array<double, 6> parts{};
  const std::optional<DateTime> date = ParseDateTime(record.cells[columns_[0]], order_);
  for (size_t i = date ? 1 : 0; i < columns_.size() && i + (date ? 2 : 0) < parts.size(); ++i) {
    const double part = numbers_.Parse(record.cells[columns_[i]]).value_or(NAN);
    if (!(part >= 0 && part < (date ? 1e6 : 1e4))) return std::nullopt;
    parts[i + (date ? 2 : 0)] = part;
  }
  if (kind_ == TimeSource::kPacked) {
    const double packed = parts[3] * (packs_seconds_ ? 1 : 100);
    parts = {0,
             0,
             0,
             std::floor(packed / 1e4),
             std::fmod(std::floor(packed / 100), 100),
             std::fmod(packed, 100)};
  }
  const auto [year, month, day, hour, minute, second] = parts;
  const double century = year >= 100 ? 0 : year < 70 ? 2000 : 1900;
  const std::optional<double> start =
      date ? date->seconds
           : StartOfDay(static_cast<int>(century + year), static_cast<int>(month),
                        static_cast<int>(day));
  return start ? std::optional(*start + 3600 * hour + 60 * minute + second) : std::nullopt;
}

std::optional<DateTime> TimeColumn::ParseText(const Record& record, DateOrder order) const {
  std::optional<DateTime> time = ParseDateTime(record.cells[columns_[0]], order);
  if (!time || columns_.size() == 1 || kind_ != TimeSource::kText) return time;
  const std::optional<DateTime> clock =
      ParseDateTime("1970-01-01 " + record.cells[columns_[1]], order);
  if (!clock) return std::nullopt;
  time->seconds += clock->seconds;
  return time;
}

std::optional<double> TimeColumn::ReadText(const Record& record) {
  const std::optional<DateTime> time = ParseText(record, order_);
  if (!time || time->has_date != dated_) return std::nullopt;
  double seconds = time->seconds;
  if (milliseconds_column_ >= 0 && milliseconds_column_ < std::ssize(record.cells)) {
    const double part = ParseNumber(record.cells[milliseconds_column_]).value_or(0);
    if (part >= 0 && part < 1000) seconds = std::floor(seconds) + part / 1000;
  }
  if (dated_) return seconds;
  if (last_clock_) {
    const double back = direction_ * (*last_clock_ - seconds);
    if (back > kSecondsPerDay / 2) wrapped_ += direction_ * kSecondsPerDay;
    // Minutes and seconds alone wrap each hour.
    const std::string& cell = record.cells[columns_[0]];
    if (back > 3000 && back < 3600 && std::count(cell.begin(), cell.end(), ':') == 1 &&
        cell.find_first_of(".,") != std::string::npos)
      wrapped_ += direction_ * 3600;
  }
  last_clock_ = seconds;
  return wrapped_ + seconds;
}

std::optional<double> TimeColumn::Read(const Record& record) {
  for (const int column : columns_) {
    if (column >= std::ssize(record.cells)) return std::nullopt;
  }
  if (kind_ == TimeSource::kText) return ReadText(record);
  if (kind_ != TimeSource::kNumber) return ReadParts(record);
  const double value = numbers_.Parse(record.cells[columns_[0]]).value_or(NAN);
  // Dividing gives 1707829507.1 for ...507100 ms, where multiplying would miss it.
  const double seconds = origin_ + (unit_ < 1e-2 ? value / std::round(1 / unit_) : value * unit_);
  if (!(std::abs(seconds) < (dated_ ? 1e12 : 1e100))) return std::nullopt;
  return in_days_ ? std::round(seconds * 1000) / 1000 : seconds;
}

}  // namespace faultline
