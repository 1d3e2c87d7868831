// What both stores make of the messages that they keep.
#pragma once

#include "server/store/store.h"

namespace faultline {

// Gives a change's events the cursors after `newest`, which it moves on, and replaces kThisEvent.
void StampEvents(const google::protobuf::Timestamp& now, int64_t& newest, AlarmEvents& events);

// The columns of an event, or of an alarm's latest.
struct EventRow {
  int64_t cursor = 0;
  absl::string_view plant;
  int64_t alarm = 0;
  absl::string_view sealed;
  std::optional<bool> open{};  // For an alarm.
};
// One that is damaged says so, as it must not hide those after it.
v1::AlarmEvent UnsealEvent(const EventRow& row);

absl::StatusOr<v1::Plant> UnsealRevision(std::optional<absl::string_view> sealed,
                                         const std::string& name, int64_t revision);

// Fills a page.
class PageFiller {
 public:
  PageFiller(PageLimit limit, AlarmEvents& events) : limit_(limit), events_(events) {}

  // Returns null if the page is full.
  v1::AlarmEvent* Add(const EventRow& row);
  // A row was left over.
  bool more() const { return more_; }
  // Where a page of events that began after this cursor ends.
  int64_t End(int64_t after, const CursorRange& kept) const;

 private:
  const PageLimit limit_;
  AlarmEvents& events_;
  size_t bytes_ = 0;
  bool more_ = false;
};

// Without its definition, and with only what its status says of the run.
v1::Plant Brief(const v1::Plant& plant);

absl::Status Prefixed(absl::string_view what, const absl::Status& status);

}  // namespace faultline
