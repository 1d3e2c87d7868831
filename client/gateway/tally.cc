#include "client/gateway/tally.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace faultline {
namespace {

constexpr std::array kTalliedNames = {
    "messages",    "frames",         "events",         "malformed",    "unmatched", "ambiguous",
    "retained",    "repeated",       "surplus",        "out_of_order", "late",      "wild",
    "clock_jumps", "missing_values", "missing_frames", "rejected",     "dropped"};
static_assert(kTalliedNames.size() == static_cast<size_t>(Tallied::kDropped) + 1);

}  // namespace

void Tally::Add(Tallied kind, absl::string_view example, int64_t count) {
  if (count <= 0) return;
  const std::lock_guard lock(mutex_);
  Entry& entry = entries_[static_cast<size_t>(kind)];
  entry.count += count;
  if (example.empty()) return;
  entry.example.assign(example.data(), example.size());
  TellIfDue(static_cast<size_t>(kind));
}

void Tally::Tick() {
  const std::lock_guard lock(mutex_);
  for (size_t kind = 0; kind < entries_.size(); ++kind) TellIfDue(kind);
}

void Tally::TellIfDue(size_t kind) {
  Entry& entry = entries_[kind];
  const double now = SteadySeconds();
  if (entry.example.empty() || now < entry.due) return;
  voice_.warn(absl::StrCat(kTalliedNames[kind], ": ",
                           entry.told == 0 ? ""
                                           : absl::StrCat(entry.count - entry.told, " more, ",
                                                          entry.count, " in all. The last: "),
                           entry.example));
  entry.told = entry.count;
  entry.example.clear();
  entry.interval = std::clamp(2 * entry.interval, 60.0, 3600.0);
  entry.due = now + entry.interval;
}

GatewayTotals Tally::Totals() const {
  const std::lock_guard lock(mutex_);
  GatewayTotals totals;
  for (size_t kind = 0; kind < entries_.size(); ++kind)
    totals.emplace_back(kTalliedNames[kind], entries_[kind].count);
  return totals;
}

}  // namespace faultline
