// Turns the detectors' findings into one alarm per incident.
//
// A finding joins an open alarm that shares its channel or its onset. Failing that, it is held back
// while another detector's alarm already accounts for the data, and otherwise raises an alarm of
// its own. Within an alarm, the detector that has been predicting the frames best names the fault,
// and the alarm clears when that detector says that the fault has ended.
//
// A fault of gain or model is no sum of steps. Once it has decisively beaten the other explanations
// it is "assumed": the healthy filter takes its model, and the other detectors look for further
// faults.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "absl/types/span.h"
#include "core/diagnose/announcement.h"

namespace faultline {

class Incidents {
 public:
  // Alarms are numbered from `first_id`. `plant` must outlive this. Only construction allocates.
  Incidents(const Plant& plant, int detectors, int64_t first_id);

  // Takes each detector's evidence on the frame that `filter` has just seen. The changes, and the
  // dismissals, are valid until the next call.
  absl::Span<const AlarmChange> Update(int64_t frame, const HealthyFilter& filter,
                                       absl::Span<const Evidence* const> evidence);
  // The findings that no alarm needs, each with its detector.
  absl::Span<const std::pair<int, int64_t>> dismissals() const { return dismissals_; }
  // The fault that is assumed, or -1.
  int assumed_fault() const { return assumed_fault_; }

  // The open alarms as last announced, oldest first.
  std::vector<Alarm> open_alarms() const;
  // The newest open alarm as it stands now, or null, and the detector that leads it.
  const Alarm* newest() const;
  int newest_leader() const;

  void Transfer(Archive& archive);

 private:
  template <typename T>
  using PerDetector = std::array<T, kMaxDetectors>;

  struct Incident {
    explicit Incident(int faults) : announcement(faults) { alarm.candidates.reserve(faults); }

    bool open = false;
    Alarm alarm;
    Announcement announcement;
    PerDetector<int64_t> findings{};  // Ids; 0 for none.
    PerDetector<double> scores{};     // Log likelihoods since the detectors joined, less the best.
    int leader = 0;
    bool assumed = false;
  };

  static bool IsAssumed(const Incident& incident) { return incident.open && incident.assumed; }
  const Finding* Find(int detector, int64_t id) const;
  bool IsAttached(int detector, int64_t id) const;
  void UpdateStandings(const HealthyFilter& filter);
  void ChooseAssumption();
  bool HasWon(const Incident& incident) const;
  bool Fits(int detector) const;
  void Follow(Incident& incident);
  void Place(int detector, const Finding& finding);
  bool Matches(const Incident& incident, const Finding& finding) const;
  bool IsRedundant(int detector, const Finding& finding) const;
  void Describe(Incident& incident) const;
  const Incident* Newest() const;

  const Plant& plant_;
  const int detectors_;
  int64_t next_id_;
  std::vector<Incident> incidents_;
  // Fading sums of log likelihoods, less the best.
  PerDetector<double> standings_{};
  double filter_standing_ = 0;
  // A fading sum of how much worse than noise each detector's explanation fits.
  PerDetector<double> excess_{};
  // Findings up to these ids were side effects of an incident that has ended.
  PerDetector<int64_t> dismissed_{};
  PerDetector<int64_t> seen_{};
  int64_t cleared_at_ = 0;
  int assumed_fault_ = -1;

  int64_t frame_ = 0;
  absl::Span<const Evidence* const> evidence_;
  std::vector<AlarmChange> changes_;
  std::vector<std::pair<int, int64_t>> dismissals_;
};

}  // namespace faultline
