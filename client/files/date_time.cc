#include "client/files/date_time.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/time/civil_time.h"
#include "absl/time/time.h"
#include "client/files/text.h"

namespace faultline {
namespace {

// In English, German, French, Spanish, Italian, Portuguese and Dutch.
constexpr std::array<absl::string_view, 12> kMonths = {
    "january januar janvier enero gennaio janeiro januari jänner",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro"};

// Hours ahead of UTC. IST is left out, as three countries use it.
constexpr std::pair<absl::string_view, double> kZones[] = {
    {"z", 0},    {"utc", 0},   {"gmt", 0},   {"wet", 0},   {"west", 1},  {"bst", 1},  {"cet", 1},
    {"mez", 1},  {"cest", 2},  {"mesz", 2},  {"eet", 2},   {"eest", 3},  {"msk", 3},  {"jst", 9},
    {"kst", 9},  {"aest", 10}, {"aedt", 11}, {"nzst", 12}, {"nzdt", 13}, {"est", -5}, {"edt", -4},
    {"cst", -6}, {"cdt", -5},  {"mst", -7},  {"mdt", -6},  {"pst", -8},  {"pdt", -7}};

struct Digits {
  int value = 0;
  int count = 0;
};

class Scanner {
 public:
  explicit Scanner(absl::string_view text) : text_(text) {}

  bool done() const { return text_.empty(); }
  bool at_digit() const { return !done() && absl::ascii_isdigit(text_[0]); }

  // Takes the next character if it is one of these, and returns it, or else 0.
  char Take(absl::string_view any_of) {
    if (done() || std::find(any_of.begin(), any_of.end(), text_[0]) == any_of.end()) return 0;
    const char taken = text_[0];
    text_.remove_prefix(1);
    return taken;
  }

  bool TakeWord(absl::string_view word) {
    if (done() || !absl::StartsWithIgnoreCase(text_, word)) return false;
    text_.remove_prefix(word.size());
    return true;
  }

  void Skip(absl::string_view any_of) {
    while (Take(any_of) != 0) continue;
  }

  Digits TakeDigits(int most = 4) {
    Digits digits;
    for (; digits.count < most && at_digit(); ++digits.count) {
      digits.value = digits.value * 10 + text_[0] - '0';
      text_.remove_prefix(1);
    }
    return digits;
  }

  absl::string_view TakeLetters() {
    size_t count = 0;
    while (count < text_.size() &&
           (absl::ascii_isalpha(text_[count]) || !absl::ascii_isascii(text_[count])))
      ++count;
    const absl::string_view letters = text_.substr(0, count);
    text_.remove_prefix(count);
    return letters;
  }

  // From 1, or 0 if no month's name follows.
  int TakeMonth() {
    const absl::string_view word = TakeLetters();
    if (word.size() < 3) return 0;
    // The English abbreviations first, as they are by far the most common.
    for (int month = 0; month < 12; ++month) {
      if (absl::StartsWithIgnoreCase(kMonths[month].substr(0, kMonths[month].find(' ')), word))
        return month + 1;
    }
    for (int month = 0; month < 12; ++month) {
      for (const absl::string_view name : absl::StrSplit(kMonths[month], ' ')) {
        if (absl::StartsWithIgnoreCase(name, word)) return month + 1;
      }
    }
    return 0;
  }

 private:
  absl::string_view text_;
};

void SkipWeekday(Scanner& scanner) {
  Scanner ahead = scanner;
  if (!IsOneOf(ahead.TakeLetters().substr(0, 3), {"mon", "tue", "wed", "thu", "fri", "sat", "sun"}))
    return;
  ahead.Skip("., ");
  scanner = ahead;
}

double ScanFraction(Scanner& scanner) {
  Digits digits = scanner.TakeDigits(9);
  scanner.Skip("0123456789");
  for (; digits.count < 9; ++digits.count) digits.value *= 10;
  return digits.value / 1e9;
}

// After a date, the parts may also have dots or hyphens between them, or nothing. Without one, it
// may be a span of more than a day.
std::optional<double> ScanClock(Scanner& scanner, bool after_date) {
  Digits hours = scanner.TakeDigits(after_date ? 2 : 5);
  const char separator = scanner.Take(after_date ? ":.-" : ":");
  if (hours.count == 0 || (separator == 0 && !after_date)) return std::nullopt;
  const Digits minutes = scanner.TakeDigits(2);
  const bool has_seconds = separator == 0 ? scanner.at_digit() : scanner.Take({&separator, 1}) != 0;
  const Digits seconds = has_seconds ? scanner.TakeDigits(2) : Digits{0, 2};
  if ((separator != 0 && minutes.count == 0) || (separator == 0 && minutes.count == 1) ||
      seconds.count == 0 || (after_date && hours.value > 24) || minutes.value > 59 ||
      seconds.value > 60)
    return std::nullopt;
  double fraction = 0;
  if (const char mark = scanner.Take(".,:"); mark == ':') {
    Scanner ahead = scanner;
    const Digits milliseconds = ahead.TakeDigits();
    fraction = ScanFraction(scanner);
    if (milliseconds.count < 3) fraction = milliseconds.value / 1e3;
  } else if (mark != 0) {
    fraction = ScanFraction(scanner);
    // A spreadsheet shows times that have fractions as 05:07.3.
    if (!has_seconds && !after_date) return hours.value * 60 + minutes.value + fraction;
  }
  scanner.Skip(" ");
  if (const bool afternoon =
          scanner.TakeWord("pm") || scanner.TakeWord("p.m.") || scanner.TakeWord("p. m.");
      afternoon || scanner.TakeWord("am") || scanner.TakeWord("a.m.") ||
      scanner.TakeWord("a. m.")) {
    if (hours.value > 12) return std::nullopt;
    hours.value = hours.value % 12 + (afternoon ? 12 : 0);
  }
  return hours.value * 3600 + minutes.value * 60 + seconds.value + fraction;
}

void ScanZone(Scanner& scanner, DateTime& time) {
  scanner.Skip(" ");
  if (scanner.done()) return;
  Scanner ahead = scanner;
  const absl::string_view name = ahead.TakeLetters();
  double hours = 0;
  for (const auto& [known, offset] : kZones) {
    if (!absl::EqualsIgnoreCase(name, known)) continue;
    time.has_zone = true;
    hours = offset;
  }
  // A zone that is not among these leaves the time as it stands.
  if (time.has_date && name.size() >= 4 && ahead.Take("/") != 0) ahead = scanner = Scanner("");
  if (time.has_zone ||
      (time.has_date && name.size() >= 3 && name.size() <= 4 && name.back() == 'T'))
    scanner = ahead;
  if (const char sign = scanner.Take("+-"); sign != 0) {
    hours = scanner.TakeDigits(2).value;
    scanner.Take(":");
    hours = (sign == '+' ? 1 : -1) * (hours + scanner.TakeDigits(2).value / 60.0);
    time.has_zone = true;
    // Java, Go and JavaScript go on to name the zone.
    scanner.Skip(" ");
    if (scanner.Take("[(") != 0) scanner = Scanner("");
    scanner.TakeLetters();
  }
  time.seconds -= std::round(hours * 3600);
}

bool ScanCompactDate(Scanner& scanner, DateTime& time) {
  const Digits date = scanner.TakeDigits(8);
  const int year = date.value / 10000;
  if (date.count != 8 || year < 1970 || year > 2100) return false;
  const std::optional<double> start = StartOfDay(year, date.value / 100 % 100, date.value % 100);
  time.seconds = start.value_or(0);
  return start.has_value();
}

bool ScanDate(Scanner& scanner, DateOrder order, DateTime& time) {
  if (Scanner ahead = scanner; ahead.TakeDigits(5).count == 5)
    return ScanCompactDate(scanner, time);
  std::array<Digits, 3> parts;
  int named_month = -1;
  char separator = 0;
  for (int i = 0; i < 3; ++i) {
    if (i > 0) {
      separator = scanner.Take(named_month < 0 && i == 2 ? "-/." : "-/., ");
      if (separator == 0 && named_month < 0 && i == 2) return false;
      scanner.Skip(" ");
    }
    // C's own form has the year last: "Feb 1 13:05:07 2024".
    if (Scanner ahead = scanner;
        i == 2 && named_month == 0 && ahead.TakeDigits(2).count > 0 && ahead.Take(":") != 0) {
      const std::optional<double> clock = ScanClock(scanner, true);
      if (!clock) return false;
      time.seconds = *clock;
      time.has_clock = true;
      ScanZone(scanner, time);
      scanner.Skip(" ");
    }
    parts[i] = scanner.TakeDigits();
    if (parts[i].count > 0) continue;
    parts[i].value = scanner.TakeMonth();
    if (parts[i].value == 0 || i == 2 || named_month >= 0) return false;
    named_month = i;
  }
  auto [day, month, year] = parts;
  time.needs_order = day.count < 4 && named_month < 0;
  time.dotted = separator == '.';
  if (day.count == 4 || (order == DateOrder::kYearFirst && named_month != 0)) {
    std::swap(day, year);
  } else if (named_month == 0 || (named_month < 0 && order == DateOrder::kMonthFirst)) {
    std::swap(day, month);
  }
  if (year.count != 2 && year.count != 4) return false;
  if (year.count == 2) year.value += year.value < 70 ? 2000 : 1900;
  const std::optional<double> start = StartOfDay(year.value, month.value, day.value);
  time.seconds += start.value_or(0);
  return start.has_value();
}

// pandas writes "2 days 01:00:00".
double ScanDays(Scanner& scanner) {
  Scanner ahead = scanner;
  const Digits days = ahead.TakeDigits();
  if (days.count == 0 || !ahead.TakeWord(" day")) return 0;
  ahead.Skip("s, ");
  scanner = ahead;
  return days.value * kSecondsPerDay;
}

std::optional<DateTime> ScanDateTime(absl::string_view text, DateOrder order) {
  Scanner scanner(text);
  DateTime time;
  if (!scanner.at_digit()) SkipWeekday(scanner);
  time.has_date = true;
  if (ScanDate(scanner, order, time)) {
    if (scanner.done()) return time;
    if (time.has_clock) return std::nullopt;
    scanner.Skip("T_,:-.@ ");
    scanner.TakeWord("at ");
  } else {
    scanner = Scanner(text);
    time = {.seconds = ScanDays(scanner)};
  }
  const std::optional<double> clock = ScanClock(scanner, time.has_date);
  if (!clock) return std::nullopt;
  // Of a span, the start counts.
  if (time.has_date && (scanner.TakeWord("- ") || scanner.TakeWord("/"))) scanner = Scanner("");
  if (Scanner ahead = scanner; !time.has_date && !ahead.done()) {
    ahead.Skip(", ");
    DateTime dated{.has_date = true};
    if (ScanDate(ahead, order, dated) && !dated.has_clock)
      std::tie(scanner, time) = std::pair(ahead, dated);
  }
  ScanZone(scanner, time);
  if (!scanner.done()) return std::nullopt;
  time.seconds += *clock;
  time.has_clock = true;
  return time;
}

}  // namespace

std::optional<double> StartOfDay(int year, int month, int day) {
  const absl::CivilDay date(year, month, day);
  if (date.month() != month || date.day() != day) return std::nullopt;
  return kSecondsPerDay * static_cast<double>(date - absl::CivilDay(1970));
}

std::optional<DateTime> ParseDateTime(absl::string_view text, DateOrder order) {
  if (text.size() > 2 && (text[0] == '\'' || text[0] == '[' || text[0] == '#')) {
    text.remove_prefix(1);
    if (text.back() == '\'' || text.back() == ']' || text.back() == '#') text.remove_suffix(1);
  }
  if (std::all_of(text.begin(), text.end(), [](char c) { return c > 0 && c < 0x7F; }))
    return ScanDateTime(text, order);
  std::string plain = absl::StrReplaceAll(text, {{"\xC2\xA0", " "},
                                                 {"\xE2\x80\xAF", " "},
                                                 {"年", "-"},
                                                 {"月", "-"},
                                                 {"日", " "},
                                                 {"上午", ""},
                                                 {"下午", ""},
                                                 {"오전", ""},
                                                 {"오후", ""}});
  if (absl::StrContains(text, "上午") || absl::StrContains(text, "오전")) plain += " am";
  if (absl::StrContains(text, "下午") || absl::StrContains(text, "오후")) plain += " pm";
  return ScanDateTime(Trim(plain), order);
}

std::optional<DateTime> ParseDateTime(absl::string_view text) {
  const std::optional<DateTime> time = ParseDateTime(text, DateOrder::kDayFirst);
  return time ? time : ParseDateTime(text, DateOrder::kMonthFirst);
}

std::string FormatDateTime(double seconds) {
  return absl::FormatTime("%Y-%m-%d %H:%M:%E*S", absl::FromUnixMillis(std::llround(seconds * 1000)),
                          absl::UTCTimeZone());
}

}  // namespace faultline
