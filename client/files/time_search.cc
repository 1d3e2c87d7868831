#include "client/files/time_search.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/files/column_names.h"
#include "client/files/text.h"
#include "status/propagate.h"

namespace faultline {
namespace {

class TimeSearch {
 public:
  TimeSearch(const TableReader& table, const ColumnSurvey& survey, const std::vector<int>& channels)
      : table_(table), survey_(survey), channels_(channels) {}

  std::optional<TimeSource> Run() const {
    const int stamp =
        Best([](const ColumnFacts& facts) { return HasDate(facts) && HasClock(facts); });
    // A column that never changes may give the log's start.
    if (stamp >= 0 && (Facts(stamp).changes > 0 || Facts(stamp).times == 1)) return From(stamp);
    const int date = DateColumn();
    if (const int clock = ClockColumn(date); date >= 0 && clock >= 0) return From(clock);
    if (std::optional<TimeSource> parts = Parts(date)) return parts;
    const int packed = First([&](int column) {
      const ColumnFacts& facts = Facts(column);
      return date >= 0 && column != date && facts.numbers > facts.texts && facts.whole &&
             facts.sexagesimal && facts.least >= 0 && facts.most <= 240000 &&
             (facts.most >= 100 || Facts(date).changes > 0) &&
             IsOneOf(Squashed(table_.names()[column]),
                     {"time", "hhmm", "hhmmss", "timehhmm", "timehhmmss", "zeit", "uhrzeit"});
    });
    if (packed >= 0)
      return TimeSource{Facts(packed).most <= 24 ? TimeSource::kParts : TimeSource::kPacked,
                        {date, packed}};
    const int number = First([&](int column) {
      return column != date && HoldsNumericTimes(table_, survey_, column) &&
             (Facts(column).changes > 0 || survey_.rows == 1);
    });
    const int clock = ClockColumn(-1);
    const bool named = number >= 0 && NamesTime(table_.names()[number]) == TimeName::kSurely;
    for (const int column : {named ? number : -1, clock, number, date, stamp}) {
      if (column >= 0) return From(column);
    }
    const int unreadable = First([&](int column) {
      return NamesTime(table_.names()[column]) == TimeName::kSurely && Facts(column).filled() > 0;
    });
    return unreadable < 0 ? std::nullopt : std::optional(From(unreadable));
  }

  // With the columns that complete it.
  TimeSource From(int column) const {
    const ColumnFacts& facts = Facts(column);
    if (facts.holds_values() && !AreCompactDates(facts)) return {TimeSource::kNumber, {column}};
    TimeSource source{TimeSource::kText, {column}};
    if (!HasDate(facts) && !AreCompactDates(facts)) {
      if (const int date = DateColumn(); date >= 0) source.columns = {date, column};
    } else if (!HasClock(facts) && facts.most < 1e8) {
      if (const int clock = ClockColumn(column); clock >= 0) source.columns = {column, clock};
    }
    source.milliseconds_column =
        Named({"millitm", "ms", "msec", "millisecond", "milliseconds"}, 0, 999);
    return source;
  }

 private:
  static bool HasDate(const ColumnFacts& facts) {
    return facts.holds_times() && 2 * facts.dates > facts.times;
  }
  // Midnight does not count as a time of day.

  static bool HasClock(const ColumnFacts& facts) {
    return facts.holds_times() && 4 * facts.clocks > facts.times;
  }
  const ColumnFacts& Facts(int column) const { return survey_.columns[column]; }

  template <typename Test>
  int First(Test test) const {
    for (int column = 0; column < table_.width(); ++column) {
      if (std::find(channels_.begin(), channels_.end(), column) == channels_.end() && test(column))
        return column;
    }
    return -1;
  }

  // Of those that pass: one that changes, and then one with a zone.
  template <typename Test>
  int Best(Test test) const {
    for (int wishes = 2; wishes >= 0; --wishes) {
      const int found = First([&](int column) {
        const ColumnFacts& facts = Facts(column);
        const std::vector<std::string> words = NameWords(table_.names()[column]);
        return test(facts) && (wishes < 1 || facts.changes > 0) &&
               (wishes < 2 || facts.zones > 0 || std::count(words.begin(), words.end(), "utc") > 0);
      });
      if (found >= 0) return found;
    }
    return -1;
  }

  int DateColumn() const {
    return First([&](int column) {
      const ColumnFacts& facts = Facts(column);
      return (HasDate(facts) && !HasClock(facts)) ||
             (AreCompactDates(facts) && facts.most < 1e8 && NamesDate(table_.names()[column]));
    });
  }

  // Beside a date, a time of day may also be written 18.00.00.
  int ClockColumn(int date) const {
    return First([&](int column) {
      const ColumnFacts& facts = Facts(column);
      if (HasClock(facts) && !HasDate(facts)) return true;
      const std::string& text = facts.first_text.cell;
      return date >= 0 && column != date && facts.texts > facts.values() && text.size() >= 5 &&
             ParseDateTime("2000-01-01 " + text);
    });
  }

  int Named(std::initializer_list<absl::string_view> names, double least, double most,
            int after = -1) const {
    return First([&](int column) {
      const ColumnFacts& facts = Facts(column);
      return column > after && facts.numbers > facts.texts && facts.least >= least &&
             facts.most <= most && IsOneOf(Squashed(table_.names()[column]), names);
    });
  }

  std::optional<TimeSource> Parts(int date) const {
    TimeSource source{TimeSource::kParts,
                      {Named({"year", "yyyy", "yy", "yr", "jahr"}, 0, 2100),
                       Named({"month", "mm", "mo", "mon", "monat"}, 1, 12),
                       Named({"day", "dd", "dy", "tag"}, 1, 31)}};
    const int hour = Named({"hour", "hh", "hr", "stunde", "hourending"}, 0, 24);
    if (std::count(source.columns.begin(), source.columns.end(), -1) > 0) {
      if (date < 0 || hour < 0) return std::nullopt;
      source.columns = {date};
    }
    for (const int column : {hour, Named({"minute", "min", "mm", "mn", "mi"}, 0, 59, hour),
                             Named({"second", "sec", "ss", "sekunde"}, 0, 60, hour)}) {
      if (column < 0) break;
      source.columns.push_back(column);
    }
    return source;
  }

  const TableReader& table_;
  const ColumnSurvey& survey_;
  const std::vector<int>& channels_;
};

}  // namespace

const Epoch* FindEpoch(const ColumnFacts& facts) {
  static constexpr Epoch kEpochs[] = {
      {1e-7, -62135596800, ".NET ticks"},    {1e-7, -11644473600, "Windows file time"},
      {1, 0, "seconds since 1970"},          {1e-3, 0, "milliseconds since 1970"},
      {1e-6, 0, "microseconds since 1970"},  {1e-9, 0, "nanoseconds since 1970"},
      {1, -2082844800, "seconds since 1904"}};
  for (const Epoch& epoch : kEpochs) {
    // One stray time must not decide.
    for (const double value : {facts.first, facts.last}) {
      const double seconds = epoch.origin + value * epoch.unit;
      if (seconds > 6.3e8 && seconds < 3e9) return &epoch;
    }
  }
  return nullptr;
}

bool AreCompactDates(const ColumnFacts& facts) {
  const auto is_date = [](double value) {
    return value > 1.9e7 && value < 2.2e13 && ParseDateTime(absl::StrFormat("%.0f", value)) &&
           !(value > 1e12 && value < 1e13);
  };
  // Ten digits that start with 20 are a date and an hour: as seconds since 1970 they are past 2032.
  return facts.numbers > 0 && facts.whole && is_date(facts.least) && is_date(facts.most) &&
         (FindEpoch(facts) == nullptr || facts.least > 1.99e9);
}

bool HoldsNumericTimes(const TableReader& table, const ColumnSurvey& survey, int column) {
  const ColumnFacts& facts = survey.columns[column];
  const std::string& name = table.layout().names[column];
  if (facts.numbers + facts.measures <= facts.texts + facts.times + facts.switches) return false;
  const TimeName named = NamesTime(name);
  if (named == TimeName::kSurely) return true;
  const bool absolute = FindEpoch(facts) != nullptr || AreCompactDates(facts);
  if (named == TimeName::kPerhaps) {
    // A capital T is more often a temperature.
    if (name[0] == 'T' && NameWords(name)[0] == "t" && column > 0) return false;
    return absolute || facts.is_regular() ||
           ((column == 0 || name == "t") && facts.is_monotonic() && name != "T");
  }
  if (column > 0 || table.width() == 1) return false;
  if (absolute && facts.is_monotonic()) return name.empty() || facts.is_regular();
  // Whole numbers under an empty name are pandas' index.
  const bool counts =
      facts.whole && (facts.rises_by_one > facts.numbers / 2 || table.layout().header_line > 0);
  return name.empty() && facts.is_regular() && facts.rises > facts.falls && !counts &&
         (facts.first == 0 || facts.numbers >= 10);
}

absl::StatusOr<std::optional<TimeSource>> FindTimeSource(const TableReader& table,
                                                         const ColumnSurvey& survey,
                                                         const std::vector<int>& channels,
                                                         const LogOptions& options) {
  const TimeSearch search(table, survey, channels);
  if (options.time_column.empty()) return search.Run();
  ASSIGN_OR_RETURN(const int column, table.FindForFlag(options.time_column, "--time-column"));
  return search.From(column);
}

}  // namespace faultline
