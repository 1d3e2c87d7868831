#include "client/files/local_clock.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "client/files/date_time.h"
#include "client/files/text.h"

namespace faultline {
namespace {

constexpr double kHour = 3600;

absl::CivilSecond Civil(double seconds) {
  return absl::CivilSecond(1970) + static_cast<int64_t>(std::floor(seconds));
}

// By the rules of Europe, North America, Australia and New Zealand.
bool ClocksChangeAt(double start, bool forward) {
  const absl::CivilSecond time = Civil(start);
  if (absl::GetWeekday(time) != absl::Weekday::sunday) return false;
  const int month = time.month(), hour = time.hour(), week = (time.day() - 1) / 7;
  const bool last = (absl::CivilDay(time) + 7).month() != month;
  if (month == (forward ? 3 : 10) && last) return hour >= 1 && hour <= 3;
  if (!forward) return week == 0 && ((month == 11 && hour == 1) || (month == 4 && hour == 2));
  return hour == 2 &&
         ((month == 3 && week == 1) || (month == 10 && week == 0) || (month == 9 && last));
}

double Nearer(double first, double second, double expected) {
  return std::abs(second - expected) < std::abs(first - expected) ? second : first;
}

}  // namespace

absl::StatusOr<LocalClock> LocalClock::Create(const std::string& zone) {
  LocalClock clock;
  clock.watching_ = zone.empty();
  if (zone.empty() || absl::LoadTimeZone(zone, &clock.zone_.emplace())) return clock;
  return absl::InvalidArgumentError(absl::StrCat("--time-zone: ", Quoted(zone),
                                                 " is not known. Give a name such as Europe/Berlin "
                                                 "or UTC; all but UTC need the tzdata package"));
}

std::string LocalClock::Notice(double earlier, double later, double period) {
  const double excess = later - earlier - period;
  if (!watching_ || period <= 0 || period > kHour ||
      std::abs(std::abs(excess) - kHour) > std::max(period / 2, 1.0))
    return "";
  const bool forward = excess > 0;
  const double start = kHour * std::floor(later / kHour) - (forward ? kHour : 0);
  if ((forward ? earlier >= start : earlier < start) || !ClocksChangeAt(start, forward) ||
      !changes_.emplace(start, forward ? -kHour : kHour).second)
    return "";
  return absl::StrCat(
      "the hour from ", FormatDateTime(start),
      forward ? " is left out; taken as the start" : " comes twice; taken as the end",
      " of summer time. --time-zone settles it");
}

double LocalClock::Steady(double written, double expected) const {
  if (zone_) {
    const absl::TimeZone::TimeInfo info = zone_->At(Civil(written));
    const auto seconds = [&](absl::Time time) {
      return static_cast<double>(absl::ToUnixSeconds(time)) + (written - std::floor(written));
    };
    if (info.kind != absl::TimeZone::TimeInfo::REPEATED) return seconds(info.pre);
    return Nearer(seconds(info.pre), seconds(info.post), expected);
  }
  double steady = written;
  for (const auto& [start, shift] : changes_) {
    if (written < start) break;
    if (shift > 0 && written < start + kHour) return Nearer(steady, steady + shift, expected);
    if (written >= start + kHour) steady += shift;
  }
  return steady;
}

double LocalClock::Shown(double steady) const {
  for (const auto& [start, shift] : changes_) {
    if (steady < start + std::max(shift, 0.0)) break;
    steady -= shift;
  }
  return steady;
}

}  // namespace faultline
