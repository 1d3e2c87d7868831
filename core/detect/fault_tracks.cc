#include "core/detect/fault_tracks.h"

#include <algorithm>
#include <cmath>

#include "core/detect/glr_threshold.h"

namespace faultline {
namespace {

// All levels are on twice the log-likelihood ratio.

// A known fault that changes is taken to be 20 times likelier than a second fault.
constexpr double kTrackCost = 6;
// An exchange must gain this much, or equals would trade places on rounding errors.
constexpr double kExchangeMargin = 0.25;
// A fault has ended when a step has brought its size to within two deviations of zero. If the fault
// was clear the step must be too, whatever the false-alarm rate, or lasting alarms would break up.
constexpr double kClearStep = 30;
constexpr double kNearZero = 4;
constexpr int64_t kEndDelay = 2;
// Rivals are taken up at odds of a thousand to one, and given up at a few million.
constexpr double kRivalIn = 14;
constexpr double kRivalOut = 30;
constexpr int kMovesPerFrame = 8;

}  // namespace

FaultTracks::FaultTracks(StepFit& fit, const SignatureTable& table, double threshold)
    : fit_(fit), table_(table), threshold_(threshold), adjustments_(table.directions()) {}

int FaultTracks::Along(int direction) const {
  for (int track = 0; track < kMaxFindings; ++track) {
    if (tracks_[track].used && tracks_[track].direction == direction) return track;
  }
  return -1;
}

int FaultTracks::FreeTrack() const {
  for (int track = 0; track < kMaxFindings; ++track) {
    if (!tracks_[track].used) return track;
  }
  return -1;
}

double FaultTracks::Merit(int slot) const {
  return fit_.SizeOf({slot}).statistic() - fit_.Extravagance(fit_.RowOf(slot));
}

double FaultTracks::Contender(int slot, double margin) const {
  return std::max(Merit(slot) * (1 - 1e-9) - margin, threshold_ / 2);
}

bool FaultTracks::Revise(int64_t frame) {
  frame_ = frame;
  last_id_before_frame_ = last_id_;
  if (std::none_of(tracks_.begin(), tracks_.end(), [](const Track& track) { return track.used; })) {
    // The usual frame: nothing is fitted, and nothing needs to be.
    novelty_ = fit_.PeakOfWindow();
    if (novelty_ <= threshold_) return false;
  }
  bool improved = false;
  fit_.Solve();
  for (int moves = 0; moves < kMovesPerFrame; ++moves) {
    if (Improve()) {
      improved = true;
    } else if (!Prune()) {
      break;
    }
    fit_.Solve();
  }
  DropIfCancelling();
  for (int track = 0; track < kMaxFindings; ++track) {
    if (tracks_[track].used) Judge(track);
  }
  return improved;
}

bool FaultTracks::Prune() {
  for (int track = 0; track < kMaxFindings; ++track) {
    if (!tracks_[track].used) continue;
    const StepFit::Slots steps = fit_.Find(StepFit::kFitted, track);
    if (steps.size() <= 1) {
      if (!steps.empty()) {
        const double hold =
            HoldLevel(threshold_, frame_ - fit_.step(steps[0]).onset, table_.window);
        if (fit_.SizeOf(steps).statistic() >= std::max(hold, tracks_[track].open ? 0 : threshold_))
          continue;
      }
      Remove(track);
      return true;
    }
    const int weakest = *std::min_element(steps.begin(), steps.end(), [&](int a, int b) {
      return fit_.SizeOf({a}).statistic() < fit_.SizeOf({b}).statistic();
    });
    if (fit_.SizeOf({weakest}).statistic() < HoldLevel(threshold_, 0, table_.window)) {
      fit_.step(weakest).role = StepFit::kFree;

      return true;
    }
    if (fit_.HasFaded(steps[0], steps[1])) {
      Merge(track, steps);
      return true;
    }
  }
  return false;
}

bool FaultTracks::Improve() {
  Move best{.gain = -INFINITY};
  Consider(-1, best);
  // A new fault must also beat, by its cost, any change of a known one that is as yet too weak.
  if (best.row >= 0 && fit_.Test()[best.row] <= threshold_) best = {.gain = -INFINITY};
  const StepFit::Slots fitted = fit_.Find(StepFit::kFitted);
  for (const int slot : fitted) Consider(slot, best);
  if (best.row < 0) return false;
  if (best.replaced >= 0 || fitted.size() < StepFit::kMaxFitted) {
    Apply(best);
    return true;
  }
  // There are more steps than tracks, so some track has two to merge. The next move adds the step.
  int busiest = 0;
  for (int track = 1; track < kMaxFindings; ++track) {
    if (fit_.Find(StepFit::kFitted, track).size() > fit_.Find(StepFit::kFitted, busiest).size())
      busiest = track;
  }
  Merge(busiest, fit_.Find(StepFit::kFitted, busiest));
  return true;
}

void FaultTracks::Consider(int replaced, Move& best) {
  const Vector& statistics = fit_.Test(replaced);
  const double peak = statistics.maxCoeff();
  if (replaced < 0) novelty_ = peak;
  if (peak <= threshold_) return;

  // What the move costs besides the likelihood depends only on the direction that it takes.
  const int owner = replaced < 0 ? -1 : fit_.step(replaced).owner;
  const bool alone = replaced >= 0 && fit_.Find(StepFit::kFitted, owner).size() == 1;
  const double refund = alone ? kTrackCost : 0;
  adjustments_.setConstant(alone || FreeTrack() >= 0 ? refund - kTrackCost : -INFINITY);
  for (int track = 0; track < kMaxFindings; ++track) {
    if (tracks_[track].used) adjustments_[tracks_[track].direction] = track == owner ? 0 : refund;
  }
  const double price = replaced < 0 ? threshold_ : Merit(replaced) * (1 + 1e-9) + kExchangeMargin;
  const Index rows = replaced < 0 ? table_.hypotheses() : statistics.size();
  const double least =
      replaced < 0 ? threshold_ - kTrackCost : std::max(threshold_, price - kTrackCost);
  for (Index row = 0; row < rows; ++row) {
    if (statistics[row] <= least) continue;
    const int direction = fit_.DirectionOf(row);
    if (statistics[row] <= threshold_ && Along(direction) < 0) continue;
    const double gain = statistics[row] - fit_.Extravagance(row) - price + adjustments_[direction];
    if (gain > best.gain && (replaced < 0 || gain > 0)) best = {row, replaced, gain};
  }
}

void FaultTracks::Apply(const Move& move) {
  const int direction = fit_.DirectionOf(move.row);
  const int source = move.replaced < 0 ? -1 : fit_.step(move.replaced).owner;
  const bool alone = source >= 0 && fit_.Find(StepFit::kFitted, source).size() == 1;
  int track = Along(direction);
  if (track < 0 && alone) {
    // The same incident, better explained.
    track = source;
    tracks_[track].direction = direction;
    tracks_[track].onset.reset();
  } else if (track < 0) {
    track = FreeTrack();
    tracks_[track] = {
        .used = true, .open = true, .id = ++last_id_, .direction = direction, .onset = {}};
  }
  fit_.Adopt(move.row, StepFit::kFitted, track);
  if (source < 0) return;
  StepFit::Step& replaced = fit_.step(move.replaced);
  const bool past_window = frame_ - replaced.onset >= table_.window;
  const bool keep = alone && past_window && fit_.Find(StepFit::kRival).size() < StepFit::kMaxRivals;
  replaced.role = keep ? StepFit::kRival : StepFit::kFree;
  if (alone && track != source) Remove(source);
}

void FaultTracks::Merge(int track, const StepFit::Slots& steps) {
  if (!tracks_[track].onset) tracks_[track].onset = fit_.step(steps[0]).onset;
  DropRivals(track);
  fit_.Merge(steps[0], steps[1]);
}

void FaultTracks::DropRivals(int track) {
  for (const int slot : fit_.Find(StepFit::kRival, track)) fit_.step(slot).role = StepFit::kFree;
}

void FaultTracks::Remove(int track) {
  DropRivals(track);
  for (const int slot : fit_.Find(StepFit::kFitted, track)) fit_.step(slot).role = StepFit::kFree;
  // A track that has just made this one needless explains the same incident.
  const Track removed = std::exchange(tracks_[track], {});
  if (!removed.open || removed.id > last_id_before_frame_) return;
  for (Track& heir : tracks_) {
    if (!heir.used || heir.id <= last_id_before_frame_) continue;
    heir.id = removed.id;
    return;
  }
}

// With more faults than outputs, some combination of them is invisible at rest. A spell that no
// step explains can leave the fit in one, where no evidence would ever move it. Faults that cancel
// so exactly are far less likely than a healthy plant.
void FaultTracks::DropIfCancelling() {
  const auto visible = [&](const StepFit::Slots& steps) {
    return fit_.Energy(steps) * table_.window > threshold_;
  };
  absl::InlinedVector<int, kMaxFindings> cancelling;
  if (!visible(fit_.Find(StepFit::kFitted))) {
    for (int track = 0; track < kMaxFindings; ++track) {
      if (tracks_[track].used && visible(fit_.Find(StepFit::kFitted, track)))
        cancelling.push_back(track);
    }
  }
  cancelling_frames_ = cancelling.size() > 1 ? cancelling_frames_ + 1 : 0;
  if (cancelling_frames_ < table_.window) return;
  cancelling_frames_ = 0;
  for (const int track : cancelling) Remove(track);
  fit_.Solve();
}

void FaultTracks::Judge(int track) {
  Track& judged = tracks_[track];
  const StepFit::Slots steps = fit_.Find(StepFit::kFitted, track);
  if (steps.empty()) {
    Remove(track);
    return;
  }
  const double statistic = fit_.SizeOf(steps).statistic();
  const int64_t last_change = fit_.step(steps.back()).onset;
  if (!judged.open && statistic > threshold_) {
    judged.open = true;
    judged.id = ++last_id_;
    judged.onset = last_change;
  } else if (judged.open && steps.size() > 1 && statistic < kNearZero &&
             frame_ - last_change >= kEndDelay) {
    const auto before = absl::MakeConstSpan(steps).first(steps.size() - 1);
    judged.open = fit_.SizeOf({steps.back()}).statistic() < kClearStep &&
                  fit_.SizeOf(before).statistic() > kClearStep;
  }
}

void FaultTracks::KeepRivals() {
  // Rows are chosen first, as a new slot has no statistic until the next Solve.
  absl::InlinedVector<std::pair<Index, int>, StepFit::kMaxRivals> chosen;
  const Index oldest = table_.hypotheses() - table_.directions();
  for (int track = 0; track < kMaxFindings; ++track) {
    if (!tracks_[track].used || tracks_[track].onset) continue;
    const int first = fit_.Find(StepFit::kFitted, track).front();
    const Vector& statistics = fit_.Test(first);
    adjustments_ = statistics.segment(oldest, table_.directions());
    if (fit_.step(first).onset == fit_.OnsetOf(oldest)) adjustments_[tracks_[track].direction] = 0;
    for (const int slot : fit_.Find(StepFit::kRival, track)) {
      StepFit::Step& rival = fit_.step(slot);
      const double statistic = statistics[fit_.RowOf(slot)];
      if (statistic < Contender(first, kRivalOut) || statistic < adjustments_[rival.direction]) {
        rival.role = StepFit::kFree;
      } else {
        adjustments_[rival.direction] = 0;
      }
    }
    while (chosen.size() + fit_.Find(StepFit::kRival).size() < StepFit::kMaxRivals) {
      Index direction = 0;
      if (!(adjustments_.maxCoeff(&direction) > Contender(first, kRivalIn))) break;
      adjustments_[direction] = 0;
      chosen.emplace_back(oldest + direction, track);
    }
  }
  for (const auto& [row, track] : chosen) fit_.Adopt(row, StepFit::kRival, track);
}

void FaultTracks::Transfer(Archive& archive) {
  archive.Transfer(last_id_);
  archive.Transfer(cancelling_frames_, 0, table_.window);
  for (int index = 0; index < kMaxFindings; ++index) {
    Track& track = tracks_[index];
    archive.Transfer(track.used);
    archive.Require(track.used != fit_.Find(StepFit::kFitted, index).empty());
    if (!track.used) continue;
    archive.Transfer(track.open);
    archive.Transfer(track.id);
    archive.Transfer(track.direction, 0, static_cast<int>(table_.directions()) - 1);
    int64_t onset = track.onset.value_or(-1);
    archive.Transfer(onset);
    track.onset = onset < 0 ? std::nullopt : std::optional(onset);
  }
}

}  // namespace faultline
