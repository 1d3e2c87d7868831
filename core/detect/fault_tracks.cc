#include "core/detect/fault_tracks.h"

#include <algorithm>
#include <cmath>

#include "core/detect/glr_threshold.h"

namespace faultline {
namespace {

// All levels are on twice the log-likelihood ratio.

// A known fault that changes is taken to be 150 times likelier than a second fault.
constexpr double kTrackCost = 10;
// What it takes, besides, to say that a change was a second fault after all.
constexpr double kSecondThoughts = 4;
// An exchange must gain this much, or equals would trade places on rounding errors.
constexpr double kExchangeMargin = 0.25;
// A fault has ended when a step has brought its size to within two deviations of zero, or to a
// third of what it was and well below the threshold. If the fault was clear the change must be too,
// whatever the false-alarm rate, or lasting alarms would break up.
constexpr double kClear = 30;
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

StepFit::Size FaultTracks::SizeOf(int track) const {
  const StepFit::Slots steps = fit_.Find(StepFit::kFitted, track);
  const StepFit::Slots rivals = fit_.Find(StepFit::kRival, track);
  for (auto slot = rivals.rbegin(); steps.size() > 1 && slot != rivals.rend(); ++slot) {
    const StepFit::Step& rival = fit_.step(*slot);
    if (rival.spare && rival.direction == tracks_[track].direction)
      return fit_.SizeWith(*slot, steps);
  }
  return fit_.SizeOf(steps);
}

double FaultTracks::Merit(int slot) const {
  const StepFit::Size size = fit_.SizeOf({slot});
  return size.statistic() - Extravagance(fit_.RowOf(slot), size.value);
}

// A later step of a known fault is plausible up to twice that fault's size, however slowly it
// shows.
double FaultTracks::Extravagance(Index row, double size) const {
  const double extravagance = fit_.Extravagance(row);
  const int track = Along(fit_.DirectionOf(row));
  if (track < 0 || tracks_[track].clear_size == 0) return extravagance;
  const StepFit::Slots steps = fit_.Find(StepFit::kFitted, track);
  if (steps.empty() || fit_.OnsetOf(row) <= fit_.step(steps[0]).onset + kEndDelay)
    return extravagance;
  return std::clamp(2 * std::log(std::abs(size / tracks_[track].clear_size) / 2), 0.0,
                    extravagance);
}

double FaultTracks::Contender(int slot, double margin) const {
  return std::max(Merit(slot) * (1 - 1e-9) - margin, threshold_ / 2);
}

bool FaultTracks::IsQuiet() {
  if (std::any_of(tracks_.begin(), tracks_.end(), [](const Track& track) { return track.used; }))
    return false;
  novelty_ = fit_.PeakOfWindow();
  return novelty_ <= threshold_;
}

bool FaultTracks::Revise(int64_t frame) {
  frame_ = frame;
  last_id_before_frame_ = last_id_;
  grew_ = false;
  for (Track& track : tracks_) track.dismissed = false;
  bool improved = false;
  fit_.Solve();
  for (int moves = 0; moves < kMovesPerFrame; ++moves) {
    if (FitSpare() || Improve()) {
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

// A slow fault's true onset may lie before the window. To first order, a step at the wrong onset is
// put right by a second one near it, so each slow step keeps a spare for when the misfit shows.
bool FaultTracks::FitSpare() {
  if (fit_.Find(StepFit::kFitted).size() == StepFit::kMaxFitted) return false;
  for (const int slot : fit_.Find(StepFit::kRival)) {
    const StepFit::Step spare = fit_.step(slot);
    if (!spare.spare || spare.direction != tracks_[spare.owner].direction) continue;
    if (fit_.Test()[fit_.RowOf(slot)] < threshold_ / 2) continue;
    fit_.Adopt(fit_.RowOf(slot), StepFit::kFitted, spare.owner);
    return true;
  }
  return false;
}

bool FaultTracks::Improve() {
  Move best{.gain = -kInfinity};
  Consider(-1, best);
  // A new fault must also beat, by its cost, any change of a known one that is as yet too weak.
  if (best.row >= 0 && fit_.Test()[best.row] <= threshold_) best = {.gain = -kInfinity};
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
  const double new_track = refund - kTrackCost - (replaced >= 0 && !alone ? kSecondThoughts : 0);
  adjustments_.setConstant(new_track);
  if (!alone && FreeTrack() < 0) adjustments_.setConstant(-kInfinity);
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
    const double gain = statistics[row] - Extravagance(row, fit_.TestedSize(row).value) - price +
                        adjustments_[direction];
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
    tracks_[track].clear_size = 0;
  } else if (track < 0) {
    track = FreeTrack();
    tracks_[track] = {.used = true, .open = true, .id = ++last_id_, .direction = direction};
  }
  fit_.Adopt(move.row, StepFit::kFitted, track);
  grew_ = grew_ || (source < 0 && fit_.Find(StepFit::kFitted, track).size() > 1);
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
  const StepFit::Size size = SizeOf(track);
  const double statistic = size.statistic();
  const int64_t last_change = fit_.step(steps.back()).onset;
  if (!judged.open && statistic > threshold_) {
    judged.open = true;
    judged.id = ++last_id_;
    judged.onset = last_change;
    judged.clear_size = 0;
  } else if (judged.open && steps.size() > 1 && frame_ - last_change >= kEndDelay) {
    const bool small =
        statistic < threshold_ / 2 && 3 * std::abs(size.value) < std::abs(judged.clear_size);
    const StepFit::Size change{size.value - judged.clear_size, size.variance};
    judged.open = !((small || statistic < kNearZero) &&
                    (judged.clear_size == 0 || change.statistic() > kClear));
  }
  if (statistic > std::max(kClear, threshold_)) judged.clear_size = size.value;
}

void FaultTracks::Dismiss(int64_t id) {
  for (Track& track : tracks_) track.dismissed = track.dismissed || (track.used && track.id == id);
}

void FaultTracks::DropDismissed() {
  last_id_before_frame_ = last_id_;
  for (int track = 0; track < kMaxFindings; ++track) {
    if (tracks_[track].dismissed || !tracks_[track].open) Remove(track);
  }
  fit_.Solve();
}

void FaultTracks::DropSince(int64_t frame) {
  last_id_before_frame_ = last_id_;
  for (int track = 0; track < kMaxFindings; ++track) {
    if (!tracks_[track].used) continue;
    for (const int slot : fit_.Find(StepFit::kFitted, track)) {
      if (fit_.step(slot).onset < frame) continue;
      fit_.step(slot).role = StepFit::kFree;
      // Without the step that ended it, it would seem to be back.
      tracks_[track].dismissed = tracks_[track].dismissed || !tracks_[track].open;
    }
    if (tracks_[track].dismissed || fit_.Find(StepFit::kFitted, track).empty()) Remove(track);
  }
  fit_.Solve();
}

void FaultTracks::DropAll() {
  for (Track& track : tracks_) track.dismissed = true;
  DropDismissed();
}

void FaultTracks::KeepRivals() {
  // Rows are chosen first, as a new slot has no statistic until the next Solve.
  Choices chosen;
  for (int track = 0; track < kMaxFindings; ++track) {
    if (tracks_[track].used && !tracks_[track].onset) ChooseRivals(track, chosen);
  }
  for (const auto& [row, track] : chosen) fit_.Adopt(row, StepFit::kRival, track);

  for (const int slot : fit_.Find(StepFit::kFitted)) {
    const StepFit::Step step = fit_.step(slot);
    const bool leaving = frame_ - step.onset == table_.window - 1;
    if (!leaving || !table_.slow[step.direction] || table_.window < 3) continue;
    if (fit_.Find(StepFit::kRival).size() == StepFit::kMaxRivals) return;
    const Index halfway = table_.window / 2 * table_.directions() + step.direction;
    fit_.step(fit_.Adopt(halfway, StepFit::kRival, step.owner)).spare = true;
  }
}

void FaultTracks::ChooseRivals(int track, Choices& chosen) {
  const Index oldest = table_.hypotheses() - table_.directions();
  const int first = fit_.Find(StepFit::kFitted, track).front();
  const Vector& statistics = fit_.Test(first);
  adjustments_ = statistics.segment(oldest, table_.directions());
  if (fit_.step(first).onset == fit_.OnsetOf(oldest)) adjustments_[tracks_[track].direction] = 0;
  for (const int slot : fit_.Find(StepFit::kRival, track)) {
    StepFit::Step& rival = fit_.step(slot);
    if (rival.spare && rival.direction == tracks_[track].direction) continue;
    const double statistic = statistics[fit_.RowOf(slot)];
    if (statistic < Contender(first, kRivalOut) || statistic < adjustments_[rival.direction]) {
      rival.role = StepFit::kFree;
    } else {
      adjustments_[rival.direction] = 0;
    }
  }
  // Two slots are left for spares.
  while (chosen.size() + fit_.Find(StepFit::kRival).size() + 2 < StepFit::kMaxRivals) {
    Index direction = 0;
    if (!(adjustments_.maxCoeff(&direction) > Contender(first, kRivalIn))) break;
    adjustments_[direction] = 0;
    chosen.emplace_back(oldest + direction, track);
  }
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
    archive.Transfer(track.dismissed);
    archive.Transfer(track.clear_size);
    archive.Transfer(track.id);
    archive.Transfer(track.direction, 0, static_cast<int>(table_.directions()) - 1);
    int64_t onset = track.onset.value_or(-1);
    archive.Transfer(onset);
    track.onset = onset < 0 ? std::nullopt : std::optional(onset);
  }
}

}  // namespace faultline
