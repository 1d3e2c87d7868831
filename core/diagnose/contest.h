// Weighs the fits of the detectors that predict against each other, and makes one case of each
// fault.
//
// A fit joins an open case that shares its channel or its onset. Failing that, it is dismissed
// while another detector's case already accounts for the data, and otherwise opens a case of its
// own. Within a case, the detector that has been predicting the frames best names the fault, and
// the case ends when that detector says that the fault has.
//
// A fault of gain or model is no sum of steps. Once it has decisively beaten the other explanations
// it is "assumed": the healthy filter takes its model, and the other detectors look for further
// faults.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "absl/types/span.h"
#include "core/detect/detector.h"
#include "core/detect/spares.h"
#include "core/diagnose/alarm.h"
#include "core/diagnose/standings.h"

namespace faultline {

using Detectors = absl::Span<const std::unique_ptr<Detector>>;

// Onsets this close belong to one incident.
inline constexpr int64_t kSameOnset = 5;

struct Case : Finding {
  DetectorSet detectors;
  int leader = 0;
  int64_t opened = 0;
};

class Contest {
 public:
  // `plant`, `spares` and `detectors`, which all predict, must outlive this. Without `assumes`, no
  // fault is.
  Contest(const Plant& plant, Detectors detectors, bool assumes, Spares& spares);

  // Takes the detectors' evidence on a frame.
  void Update(const Observation& observation);
  // The open cases, oldest first.
  absl::Span<const Case* const> cases() const { return cases_; }

  // The verdict on a case, as for a Detector. One that is held is not assumed.
  void Hold(int64_t id);
  void Dismiss(int64_t id);
  // Ends the frame, and chooses the fault that is assumed from the next on, or -1.
  void Assume();
  int assumed_fault() const { return assumed_fault_; }

  const Standings& standings() const { return standings_; }
  // Whether the case is of a fault of known size, and that fits.
  bool IsExact(const Case& of) const;
  // Whether a detector accounts for the frames, though the remainder does not show it.
  bool Covers() const;
  // Fading counts of the steps by which faults have changed, over some 20 and some 100 frames.
  double recent_steps() const { return recent_steps_; }
  double past_steps() const { return past_steps_; }
  // The faults that took them are gone.
  void ForgetSteps() { recent_steps_ = past_steps_ = 0; }

  void Transfer(Archive& archive);

 private:
  template <typename T>
  using PerDetector = std::array<T, kMaxDetectors>;

  struct Entry : Case {
    bool open = false;
    PerDetector<int64_t> findings{};  // Ids; 0 for none.
    PerDetector<double> scores{};     // Log likelihoods since the detectors joined, less the best.
    bool assumed = false;
    bool held = false;  // On this frame.
  };

  static bool IsAssumed(const Entry& entry) { return entry.open && entry.assumed; }
  size_t capacity() const { return count_ > 0 ? kMaxFindings + count_ : 0; }
  std::vector<Entry> MakeEntries() const;
  void Wake();
  const Finding* Find(int detector, int64_t id) const;
  bool IsAttached(int detector, int64_t id) const;
  bool HasWon(const Entry& entry) const;
  void Follow(Entry& entry);
  void Place(int detector, const Finding& finding);
  bool Matches(const Entry& entry, const Finding& finding) const;
  bool IsRedundant(int detector, const Finding& finding) const;
  void Describe(Entry& entry) const;
  void List();

  const Plant& plant_;
  const Detectors detectors_;
  const int count_;
  const bool assumes_;
  std::vector<const Evidence*> evidence_;
  Spares& spares_;
  std::vector<Entry> entries_;  // Empty while no detector has a finding.
  std::vector<const Case*> cases_;
  Standings standings_;
  int64_t last_id_ = 0;
  // Findings up to these ids were side effects of a case that has ended.
  PerDetector<int64_t> dismissed_{};
  PerDetector<int64_t> seen_{};
  int64_t ended_at_ = 0;
  double recent_steps_ = 0, past_steps_ = 0;
  int assumed_fault_ = -1;
  int64_t frame_ = 0;
};

}  // namespace faultline
