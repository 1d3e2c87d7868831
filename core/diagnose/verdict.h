// One verdict from all the detectors: which findings belong together, and which of them speaks.
//
// A fact, such as a stuck or noisy sensor, takes over the incidents that began with it, since they
// were its symptoms. A case of a listed fault waits while another detector has a likelier
// explanation, and then speaks for its incident unless the frames refute it. Hints speak where
// nothing else does, but minimal candidates also speak in place of cases that they contradict.
#pragma once

#include "core/diagnose/contest.h"
#include "core/diagnose/description.h"
#include "core/diagnose/incidents.h"

namespace faultline {

class Verdict {
 public:
  // The first `predictors` of the detectors predict. Alarms are numbered from `first_id`. The rest
  // must outlive this.
  Verdict(const Plant& plant, Detectors detectors, int predictors, int64_t first_id,
          Spares& spares);

  // Takes the detectors' evidence on a frame, and tells them what has become of their findings.
  void Update(const Observation& observation);

  Incidents& incidents() { return incidents_; }
  const Incidents& incidents() const { return incidents_; }
  // See contest.h.
  int assumed_fault() const { return contest_.assumed_fault(); }
  // As in Observation.
  bool restless() const { return restless_ || assumed_fault() >= 0; }
  // The detector that leads the newest case in alarm, or -1.
  int newest_leader() const { return newest_leader_; }

  void Transfer(Archive& archive);

 private:
  using Link = Incidents::Link;

  void Decide();
  void Conclude();
  void PlaceFact(const Link& link);
  bool HasMisled(const Candidate& fact) const;
  bool YieldsTo(const Incident& incident, const Finding& fact) const;
  void TakeOver(Incident& incident, const Finding& fact);
  void PlaceCases();
  void PlaceCase(const Link& link, bool outweighed);
  void Accept(Incident& incident, int64_t onset);
  void PlaceHint(const Link& link);
  void PlaceSets(const Link& link);
  void Review(Incident& incident);
  void ReviewFit(Incident& incident, const Case& fit);
  void End(Incident& incident);

  bool IsPulse() const;
  bool IsRounding(const Candidate& fault) const;
  bool IsCredible(const Case& fit) const;
  bool Waits(const Link& link) const;
  bool MustWait(const Finding& hint) const;
  bool IsPoor(const Finding& fit) const;
  bool IsContested(int64_t onset, double support) const;
  void Concede(int64_t since);

  const Plant& plant_;
  const Detectors detectors_;
  const bool contested_;  // Some detector does not predict.
  Contest contest_;
  Incidents incidents_;
  Description description_;
  int newest_leader_ = -1;
  bool restless_ = false;
  // The last stretch of frames in which cases waited for a verdict, from the first one's onset.
  int64_t waiting_since_ = 0, waited_at_ = -1000;
  int64_t frame_ = 0;
};

}  // namespace faultline
