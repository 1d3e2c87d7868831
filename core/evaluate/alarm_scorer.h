// Matches the alarms of a run with the spells of its faults, by the rules in docs/methods.md. It
// sees what an operator sees: the events. Its memory does not grow with the length of a run.
#pragma once

#include <optional>
#include <vector>

#include "absl/types/span.h"
#include "core/diagnose/alarm.h"
#include "core/evaluate/scores.h"
#include "core/model/fault_schedule.h"

namespace faultline {

class AlarmScorer {
 public:
  // A fault takes time to show, so an alarm this many frames after a spell's last is still its own.
  static constexpr int64_t kGrace = 10;

  // Both must outlive this.
  AlarmScorer(const Plant& plant, const std::vector<ScheduledFault>& schedule);

  // Takes each frame of a run in order, from 0.
  void Take(int64_t frame, absl::Span<const AlarmChange> changes);
  void EndRun();

  // Complete after EndRun.
  const Scores& scores() const { return scores_; }

 private:
  // That an alarm answers the current spell of a fault.
  struct Claim {
    size_t fault = 0;
    std::optional<int64_t> since;  // Unset if the alarm named the fault before the spell began.
    bool guessed = false;          // The alarm has never named it.
  };

  struct OpenAlarm {
    int64_t id = 0;
    int64_t raised = 0;
    std::vector<Candidate> word{};  // The likeliest explanation: a fault and its companions.
    bool is_false = false;
    std::vector<Claim> claims{};

    bool Names(const Candidate& truth) const;
    bool Claims(size_t fault) const;
  };

  // The current spell of a fault, until it is settled, with the claims that have ended.
  struct Spell {
    int64_t first = 0, last = 0;
    int64_t alarms = 0;
    std::optional<int64_t> alarmed_at{};
    bool carried = false;  // It began under its alarm.
    bool isolated = false;
    Candidate answer{};

    bool IsRecent(int64_t frame) const { return frame - last <= kGrace; }
  };

  void FollowSpells(int64_t frame);
  void Begin(size_t fault, int64_t frame);
  void Hear(const AlarmChange& change, int64_t frame);
  void ClaimNamed(OpenAlarm& alarm, const OpenAlarm& before, int64_t frame);
  void Guess(OpenAlarm& alarm, int64_t frame);
  void Close(const OpenAlarm& alarm);
  void Credit(const OpenAlarm& alarm, const Claim& claim);
  void Settle(size_t fault);
  bool IsClaimed(size_t fault) const;
  bool IsAnswered(size_t fault) const;
  void Decide(int64_t frame);

  const Plant& plant_;
  const std::vector<ScheduledFault>& schedule_;
  // Per scheduled fault.
  std::vector<Candidate> truths_;
  std::vector<std::optional<Spell>> spells_;
  std::vector<OpenAlarm> alarms_;
  Scores scores_;
};

}  // namespace faultline
