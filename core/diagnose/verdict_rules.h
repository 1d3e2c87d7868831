// The limits that the Verdict's rules work with, and the terms that they are written in.
#pragma once

#include "core/diagnose/incidents.h"

namespace faultline {

// In twice the log likelihood: the lead by which a hint shows that no listed fault will do, and the
// support that a further fault needs while the fit of one is lagging.
inline constexpr double kOutweighing = 10;
inline constexpr double kBeyondLag = 150;
// Counts of past steps at which a fault is restless, is so no longer, and may come back through
// zero; and of recent steps at which it is too quick to be worth following.
inline constexpr double kRestless = 1.2;
inline constexpr double kRested = 0.3;
inline constexpr double kSwinging = 1.5;
inline constexpr double kErratic = 2.5;
// So many faults that begin together are likelier to be one that is not listed.
inline constexpr int kTooManyCases = 3;
// The rest are frames. A case is poor once it has failed to fit for this long.
inline constexpr int64_t kPoor = 6;
// Doubts that arise this soon after an incident has opened are about that incident.
inline constexpr int64_t kYouth = 40;
// How much earlier than its estimated onset noise may have caused an incident.
inline constexpr int64_t kNoiseLead = 10;
// How long an incident waits for its findings to come back.
inline constexpr int64_t kLinger = 20;

inline bool AnyIncident(const Incident& /*incident*/) { return true; }
inline bool IsHint(const Incidents::Link& link) { return link.finding->claim <= Finding::kHint; }
inline bool HasSets(const Incidents::Link& link) { return link.finding->companions != nullptr; }
inline const Case& CaseOf(const Finding& fit) { return static_cast<const Case&>(fit); }
inline const Candidate& BestOf(const Incident& incident) { return incident.alarm.candidates[0]; }

inline void Refute(Incident& incident, bool for_good) {
  incident.lead = Finding::kHint;
  incident.refuted = true;
  incident.for_good = incident.for_good || for_good;
}

}  // namespace faultline
