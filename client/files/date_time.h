// Dates and times of day in text.
#pragma once

#include <optional>
#include <string>

#include "absl/strings/string_view.h"

namespace faultline {

inline constexpr double kSecondsPerDay = 86400;

// Of a date such as 01/02/03. One that starts with a year of four digits, or with its month's name,
// is the same under all.
enum class DateOrder { kDayFirst, kMonthFirst, kYearFirst };

struct DateTime {
  // Since 1970, or since midnight if there is no date. Without a zone, as if it were UTC.
  double seconds = 0;
  bool has_date = false, has_clock = false, has_zone = false;
  // The date has no order of its own. That holds for 01/01/2024 too, as the next day will show.
  bool needs_order = false;
  bool dotted = false;  // As in 01.02.2024, which by custom has its day first.
};

// Reads "2024-02-01T13:05:07.25+01:00", "1.2.2024 13:05", "2/1/24 1:05 PM", "20240201T130507",
// "Thu Feb 1 13:05:07 CET 2024", "13:05:07", "2 days 01:00:00" and the like.
std::optional<DateTime> ParseDateTime(absl::string_view text, DateOrder order);
// Under the first order that can read it.
std::optional<DateTime> ParseDateTime(absl::string_view text);

// Seconds since 1970 at the start of a day, if there is such a day.
std::optional<double> StartOfDay(int year, int month, int day);

// No log counts its own seconds for twenty years, so from here on a time is a date.
inline bool IsDate(double seconds) { return seconds > 6.3e8 && seconds < 1e11; }

// "2024-02-01 13:05:07.25"
std::string FormatDateTime(double seconds);

}  // namespace faultline
