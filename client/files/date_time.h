// Dates and times of day in text.
#pragma once

#include <optional>

#include "absl/strings/string_view.h"

namespace faultline {

// Of a date such as 01/02/2024. A date that starts with its year, has dots or names its month is
// the same under both.
enum class DateOrder { kDayFirst, kMonthFirst };

// Seconds since 1970 for a date with or without a time of day, and seconds since midnight for a
// time of day alone. Reads "2024-02-01T13:05:07.25+01:00", "1.2.2024 13:05", "2/1/24 1:05 PM",
// "01-Feb-2024 13:05:07" and the like. Without a zone, the time is taken as UTC.
std::optional<double> ParseDateTime(absl::string_view text, DateOrder order);

// Whether a date is written in a form that has no order of its own. That holds for 01/01/2024 too,
// as the rows of the next day will show.
bool NeedsDateOrder(absl::string_view text);

}  // namespace faultline
