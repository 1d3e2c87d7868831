// The record of which findings belong to which incident, and of what has been said of each.
#pragma once

#include <vector>

#include "core/detect/spares.h"
#include "core/diagnose/announcement.h"
#include "core/diagnose/contest.h"

namespace faultline {

struct Incident {
  enum State { kFree, kNew, kRaised, kEnded };

  explicit Incident(const Plant& plant) : announcement(plant) { Reserve(alarm, plant); }
  bool IsOpen() const { return state == kNew || state == kRaised; }
  void End() { state = state == kNew ? kFree : kEnded; }

  State state = kFree;
  Finding::Claim lead = Finding::kHint;  // The claim that speaks for it. Echoes count as hints.
  // Its cases do not explain it. With `for_good`, they will not be heard again.
  bool refuted = false, for_good = false;
  // Its cases are not among its minimal candidates; those were the last to speak for it.
  bool disputed = false, by_sets = false;
  int64_t opened = 0;
  int64_t settled = 0;    // When its fit first stopped changing, or else now.
  int64_t spoken_at = 0;  // When it last had a finding that could speak for it.
  Alarm alarm;
  Announcement announcement;
};

class Incidents {
 public:
  // The source of cases. Any other source is a detector.
  static constexpr int kContest = kMaxDetectors;

  // A finding, which lives until its source's next frame.
  struct Link {
    int source = 0;
    int64_t id = 0;
    const Finding* finding = nullptr;
    Incident* incident = nullptr;
  };

  // Alarms are numbered from `first_id`. The rest must outlive this.
  Incidents(const Plant& plant, Detectors detectors, Contest& contest, int64_t first_id,
            Spares& spares);

  // Starts a frame: drops the links of findings that have ended, and lists those without one.
  // Returns false if there is neither a finding nor an incident.
  bool Refresh(int64_t frame);
  absl::Span<Incident> all() { return absl::MakeSpan(book_.incidents); }
  size_t capacity() const;
  // Oldest first.
  absl::Span<const Link> links() const { return book_.links; }
  // The findings that had no link as the frame began. Attach and Dismiss set `finding` to null.
  absl::Span<const Link> loose() const { return book_.loose; }

  // Null if there is no room.
  Incident* Open(Finding::Claim lead);
  void Attach(Incident& incident, Link link);
  // Tells the finding's source. Dismiss also takes it out of its incident.
  void Dismiss(Link link);
  void Hold(const Link& link);
  template <typename Predicate>
  void DismissIf(Predicate unwanted) {
    for (const std::vector<Link>* list : {&book_.links, &book_.loose}) {
      for (size_t i = list->size(); i-- > 0;) {
        if ((*list)[i].finding != nullptr && unwanted((*list)[i])) Dismiss((*list)[i]);
      }
    }
  }

  // The incident's oldest finding with this claim, or null, and how many it has.
  const Finding* First(const Incident& incident, Finding::Claim claim) const;
  int Count(const Incident& incident, Finding::Claim claim) const;
  // Its finding of minimal candidates, or null.
  const Finding* Sets(const Incident& incident) const;
  // The newest open incident with this lead that `wanted` picks, or null.
  template <typename Predicate>
  Incident* Newest(Finding::Claim lead, Predicate wanted) {
    Incident* newest = nullptr;
    for (Incident& incident : book_.incidents) {
      if (!incident.IsOpen() || incident.lead != lead || !wanted(incident)) continue;
      if (newest == nullptr || incident.opened > newest->opened) newest = &incident;
    }
    return newest;
  }

  // What has changed since the last call. Valid until the next Refresh.
  absl::Span<const AlarmChange> Announce(int64_t frame);
  // The open alarms as last announced, oldest first.
  std::vector<Alarm> open_alarms() const;
  // The newest open alarm as it stands now, or null.
  const Alarm* newest_alarm() const;

  void Transfer(Archive& archive);

 private:
  struct Book {
    std::vector<Incident> incidents;
    std::vector<Link> links, loose;
    std::vector<AlarmChange> changes;
  };

  Book MakeBook() const;
  void Wake();
  void Note(int source, const Finding& finding);
  void Settle(const Link& link);

  const Plant& plant_;
  const Detectors detectors_;
  Contest& contest_;
  Spares& spares_;
  Book book_;  // Empty while there is neither a finding nor an incident.
  int64_t next_id_;
  bool quiet_ = true;  // Every incident is free.
  int64_t frame_ = 0;
};

}  // namespace faultline
