#include "core/evaluate/alarm_scorer.h"

#include <algorithm>
#include <tuple>

#include "core/evaluate/truth.h"

namespace faultline {
namespace {

// No fault may have this name.
constexpr const char* kHealthy = "healthy";

}  // namespace

bool AlarmScorer::OpenAlarm::Names(const Candidate& truth) const {
  return std::any_of(word.begin(), word.end(),
                     [&](const Candidate& said) { return IsRight(said, truth); });
}

bool AlarmScorer::OpenAlarm::Claims(size_t fault) const {
  return std::any_of(claims.begin(), claims.end(),
                     [&](const Claim& claim) { return claim.fault == fault; });
}

AlarmScorer::AlarmScorer(const Plant& plant, const std::vector<ScheduledFault>& schedule)
    : plant_(plant), schedule_(schedule), spells_(schedule.size()) {
  for (const ScheduledFault& scheduled : schedule) {
    const Candidate& truth = truths_.emplace_back(TruthOf(scheduled, plant));
    scores_.faults.push_back({NameOf(truth, plant), truth.kind, truth.channel});
  }
}

void AlarmScorer::Take(int64_t frame, absl::Span<const AlarmChange> changes) {
  FollowSpells(frame);
  for (const AlarmChange& change : changes) Hear(change, frame);
  Decide(frame);
}

void AlarmScorer::EndRun() {
  for (const OpenAlarm& alarm : alarms_) Close(alarm);
  alarms_.clear();
  for (size_t fault = 0; fault < spells_.size(); ++fault) Settle(fault);
}

void AlarmScorer::FollowSpells(int64_t frame) {
  const auto begins = [&](const ScheduledFault& fault) {
    return fault.IsPresent(frame) && !fault.IsPresent(frame - 1);
  };
  const bool any_begins = std::any_of(schedule_.begin(), schedule_.end(), begins);
  for (size_t fault = 0; fault < spells_.size(); ++fault) {
    std::optional<Spell>& spell = spells_[fault];
    if (begins(schedule_[fault])) {
      Begin(fault, frame);
    } else if (spell && schedule_[fault].IsPresent(frame)) {
      spell->last = frame;
    } else if (spell) {
      // What an alarm says once another fault has begun is no longer about this one.
      if ((any_begins && IsAnswered(fault)) || (!spell->IsRecent(frame) && !IsClaimed(fault)))
        Settle(fault);
    }
  }
}

void AlarmScorer::Begin(size_t fault, int64_t frame) {
  Settle(fault);
  spells_[fault] = Spell{.first = frame, .last = frame};
  for (OpenAlarm& alarm : alarms_) {
    if (!alarm.is_false && alarm.Names(truths_[fault]))
      alarm.claims.push_back({fault, std::nullopt});
  }
}

void AlarmScorer::Hear(const AlarmChange& change, int64_t frame) {
  auto alarm = std::find_if(alarms_.begin(), alarms_.end(),
                            [&](const OpenAlarm& open) { return open.id == change.alarm->id; });
  const bool is_new = alarm == alarms_.end();
  if (is_new) alarm = alarms_.insert(alarm, {.id = change.alarm->id, .raised = frame});
  const OpenAlarm before = *alarm;
  alarm->word = change.alarm->companions;
  std::erase_if(alarm->word,
                [](const Candidate& said) { return !said.GoesWith(0) || said.elsewhere; });
  alarm->word.insert(alarm->word.begin(), change.alarm->candidates[0]);
  if (change.kind == AlarmChange::kCleared) {
    Close(*alarm);
    alarms_.erase(alarm);
    return;
  }
  ClaimNamed(*alarm, before, frame);
  if (is_new && alarm->claims.empty()) Guess(*alarm, frame);
  if (is_new) alarm->is_false = alarm->claims.empty();
  if (!before.is_false || alarm->claims.empty()) return;
  // A fault has taken over a false alarm, which ends there.
  Close(before);
  alarm->is_false = false;
}

void AlarmScorer::ClaimNamed(OpenAlarm& alarm, const OpenAlarm& before, int64_t frame) {
  for (Claim& claim : alarm.claims)
    claim.guessed = claim.guessed && !alarm.Names(truths_[claim.fault]);
  for (size_t fault = 0; fault < spells_.size(); ++fault) {
    const std::optional<Spell>& spell = spells_[fault];
    if (!spell || !spell->IsRecent(frame) || alarm.Claims(fault)) continue;
    if (!alarm.Names(truths_[fault]) || before.Names(truths_[fault])) continue;
    // Of two faults that could have raised it, it has now said which did.
    if (!alarm.claims.empty() && alarm.claims[0].guessed && spell->first <= alarm.raised) {
      alarm.claims[0] = {fault, alarm.raised};
    } else {
      alarm.claims.push_back({fault, frame});
    }
  }
}

// Prefers a fault that has no alarm yet, then one on the alarm's channel, then the latest.
void AlarmScorer::Guess(OpenAlarm& alarm, int64_t frame) {
  std::optional<std::tuple<bool, bool, int64_t, size_t>> best;
  for (size_t fault = 0; fault < spells_.size(); ++fault) {
    const std::optional<Spell>& spell = spells_[fault];
    if (!spell || !spell->IsRecent(frame)) continue;
    const std::tuple rank(!IsAnswered(fault), truths_[fault].channel == alarm.word[0].channel,
                          spell->first, fault);
    if (!best || rank > *best) best = rank;
  }
  if (best) alarm.claims.push_back({std::get<3>(*best), frame, true});
}

void AlarmScorer::Close(const OpenAlarm& alarm) {
  for (const Claim& claim : alarm.claims) Credit(alarm, claim);
  if (!alarm.is_false) return;
  ++scores_.false_alarms;
  ++scores_.confusion[{kHealthy, NameOf(alarm.word[0], plant_)}];
}

void AlarmScorer::Credit(const OpenAlarm& alarm, const Claim& claim) {
  std::optional<Spell>& spell = spells_[claim.fault];
  if (!spell) return;
  if (spell->alarms++ == 0) spell->answer = alarm.word[0];
  for (const Candidate& said : alarm.word) {
    if (spell->isolated || !IsRight(said, truths_[claim.fault])) continue;
    spell->isolated = true;
    spell->answer = said;
  }
  if (!claim.since) {
    spell->carried = true;
  } else if (!spell->alarmed_at || *claim.since < *spell->alarmed_at) {
    spell->alarmed_at = claim.since;
  }
}

void AlarmScorer::Settle(size_t fault) {
  for (OpenAlarm& alarm : alarms_) {
    const auto claim = std::find_if(alarm.claims.begin(), alarm.claims.end(),
                                    [&](const Claim& one) { return one.fault == fault; });
    if (claim == alarm.claims.end()) continue;
    Credit(alarm, *claim);
    alarm.claims.erase(claim);
  }
  const std::optional<Spell> spell = std::exchange(spells_[fault], std::nullopt);
  if (!spell) return;
  const bool detected = spell->alarms > 0;
  for (SpellScores* scores : {&scores_.spells, &scores_.faults[fault].spells}) {
    ++scores->injected;
    if (!detected) continue;
    ++scores->detected;
    scores->isolated += spell->isolated ? 1 : 0;
    scores->extra_alarms += spell->alarms - 1;
    if (spell->alarmed_at && !spell->carried) scores->delays.Add(*spell->alarmed_at - spell->first);
  }
  ++scores_.confusion[{scores_.faults[fault].name,
                       detected ? NameOf(spell->answer, plant_) : kHealthy}];
}

bool AlarmScorer::IsClaimed(size_t fault) const {
  return std::any_of(alarms_.begin(), alarms_.end(),
                     [&](const OpenAlarm& alarm) { return alarm.Claims(fault); });
}

bool AlarmScorer::IsAnswered(size_t fault) const {
  const std::optional<Spell>& spell = spells_[fault];
  return (spell && spell->alarms > 0) || IsClaimed(fault);
}

void AlarmScorer::Decide(int64_t frame) {
  const auto any_alarm = [&](const auto& test) {
    return std::any_of(alarms_.begin(), alarms_.end(), test);
  };
  const auto any_present = [&](const auto& test) {
    for (size_t fault = 0; fault < schedule_.size(); ++fault) {
      if (schedule_[fault].IsPresent(frame) && test(truths_[fault])) return true;
    }
    return false;
  };
  const auto is_unnamed = [&](const Candidate& truth) {
    return !any_alarm([&](const OpenAlarm& alarm) { return alarm.Names(truth); });
  };
  const auto is_wrong = [&](const OpenAlarm& alarm) {
    return !any_present([&](const Candidate& truth) { return alarm.Names(truth); });
  };

  ++scores_.frames;
  Decisions& decisions = scores_.decisions;
  const bool healthy = !any_present([](const Candidate&) { return true; });
  scores_.healthy_frames += healthy ? 1 : 0;
  if (alarms_.empty()) {
    ++(healthy ? decisions.cdid : decisions.mfd);
  } else if (healthy) {
    ++decisions.fa;
    const bool is_false = any_alarm([](const OpenAlarm& alarm) { return alarm.is_false; });
    ++(is_false ? scores_.false_alarm_frames : scores_.lingering_frames);
  } else {
    ++(any_present(is_unnamed) || any_alarm(is_wrong) ? decisions.ifid : decisions.cdid);
  }
}

}  // namespace faultline
