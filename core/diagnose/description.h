// Fills in an incident's alarm from the findings that speak for it.
#pragma once

#include "core/diagnose/incidents.h"

namespace faultline {

class Description {
 public:
  // `plant` must outlive this. Only construction allocates.
  explicit Description(const Plant& plant);

  // Keeps up with how much each output contributes to what is unexplained.
  void Take(const Remainder& remainder);
  // The channel that contributes most.
  int Loudest() const;
  // Leaves the alarm as it is if no finding can speak.
  void Describe(Incident& incident, const Incidents& incidents) const;

  void Transfer(Archive& archive) { archive.Transfer(contributions_); }

 private:
  void DescribeByHints(Incident& incident, absl::Span<const Incidents::Link> links) const;
  void ListContributors(int64_t onset, Alarm& alarm) const;

  const Plant& plant_;
  Vector contributions_;  // Per output: a fading mean of its squared score.
};

}  // namespace faultline
