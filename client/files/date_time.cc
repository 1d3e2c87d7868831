#include "client/files/date_time.h"

#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "absl/time/civil_time.h"

namespace faultline {
namespace {

constexpr std::array<absl::string_view, 12> kMonths = {
    "january", "february", "march",     "april",   "may",      "june",
    "july",    "august",   "september", "october", "november", "december"};

struct Digits {
  int value = 0;
  int count = 0;
};

class Scanner {
 public:
  explicit Scanner(absl::string_view text) : text_(text) {}

  bool done() const { return text_.empty(); }

  // Takes the next character if it is one of these, and returns it, or else 0.
  char Take(absl::string_view any_of) {
    if (done() || any_of.find(text_[0]) == absl::string_view::npos) return 0;
    const char taken = text_[0];
    text_.remove_prefix(1);
    return taken;
  }

  bool TakeWord(absl::string_view word) {
    if (!absl::StartsWithIgnoreCase(text_, word)) return false;
    text_.remove_prefix(word.size());
    return true;
  }

  void Skip(absl::string_view any_of) {
    while (Take(any_of) != 0) continue;
  }

  Digits TakeDigits(int most = 4) {
    Digits digits;
    for (; digits.count < most && !done() && absl::ascii_isdigit(text_[0]); ++digits.count) {
      digits.value = digits.value * 10 + Take("0123456789") - '0';
    }
    return digits;
  }

  // From 1, or 0 if no month's name follows.
  int TakeMonth() {
    for (int month = 0; month < 12; ++month) {
      if (TakeWord(kMonths[month]) || TakeWord(kMonths[month].substr(0, 3))) return month + 1;
    }
    return 0;
  }

 private:
  absl::string_view text_;
};

std::optional<double> ScanDate(Scanner& scanner, DateOrder order) {
  std::array<Digits, 3> parts;
  int named_month = -1;
  char separator = 0;
  for (int i = 0; i < 3; ++i) {
    if (i > 0) {
      separator = scanner.Take(named_month < 0 && i == 2 ? "-/." : "-/., ");
      if (separator == 0) return std::nullopt;
      scanner.Skip(" ");
    }
    parts[i] = scanner.TakeDigits();
    if (parts[i].count > 0) continue;
    parts[i].value = scanner.TakeMonth();
    if (parts[i].value == 0 || i == 2) return std::nullopt;
    named_month = i;
  }
  auto [day, month, year] = parts;
  if (day.count == 4) {
    std::swap(day, year);
  } else if (named_month == 0 ||
             (named_month < 0 && separator != '.' && order == DateOrder::kMonthFirst)) {
    std::swap(day, month);
  }
  if (year.count != 2 && year.count != 4) return std::nullopt;
  if (year.count == 2) year.value += year.value < 70 ? 2000 : 1900;
  const absl::CivilDay date(year.value, month.value, day.value);
  if (date.month() != month.value || date.day() != day.value) return std::nullopt;
  return 86400 * static_cast<double>(date - absl::CivilDay(1970));
}

std::optional<double> ScanTimeOfDay(Scanner& scanner) {
  Digits hours = scanner.TakeDigits(2);
  if (hours.count == 0 || scanner.Take(":") == 0) return std::nullopt;
  const Digits minutes = scanner.TakeDigits(2);
  const Digits seconds = scanner.Take(":") != 0 ? scanner.TakeDigits(2) : Digits{0, 2};
  if (minutes.count != 2 || seconds.count != 2 || hours.value > 24 || minutes.value > 59 ||
      seconds.value > 60)
    return std::nullopt;
  double fraction = 0;
  if (scanner.Take(".,") != 0) {
    Digits digits = scanner.TakeDigits(9);
    scanner.Skip("0123456789");
    for (; digits.count < 9; ++digits.count) digits.value *= 10;
    fraction = digits.value / 1e9;
  }
  scanner.Skip(" \xE2\x80\xAF");
  if (const bool afternoon = scanner.TakeWord("pm"); afternoon || scanner.TakeWord("am")) {
    if (hours.value > 12) return std::nullopt;
    hours.value = hours.value % 12 + (afternoon ? 12 : 0);
  }
  return hours.value * 3600 + minutes.value * 60 + seconds.value + fraction;
}

// Seconds ahead of UTC.
double ScanZone(Scanner& scanner) {
  scanner.Skip(" ");
  if (!scanner.TakeWord("utc") && !scanner.TakeWord("gmt")) scanner.TakeWord("z");
  const char sign = scanner.Take("+-");
  if (sign == 0) return 0;
  const int hours = scanner.TakeDigits(2).value;
  scanner.Take(":");
  return (sign == '+' ? 60 : -60) * (hours * 60 + scanner.TakeDigits(2).value);
}

}  // namespace

bool NeedsDateOrder(absl::string_view text) {
  Scanner scanner(text);
  return scanner.TakeDigits(2).count > 0 && scanner.Take("/-") != 0 &&
         scanner.TakeDigits(2).count > 0 && scanner.Take("/-") != 0;
}

std::optional<double> ParseDateTime(absl::string_view text, DateOrder order) {
  Scanner scanner(text);
  const std::optional<double> date = ScanDate(scanner, order);
  if (date && scanner.done()) return date;
  if (date) {
    scanner.Skip("T_, ");
  } else {
    scanner = Scanner(text);
  }
  const std::optional<double> time = ScanTimeOfDay(scanner);
  const double zone = ScanZone(scanner);
  if (!time || !scanner.done()) return std::nullopt;
  return date.value_or(0) - zone + *time;
}

}  // namespace faultline
