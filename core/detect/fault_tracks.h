// Decides which steps the GLR fits, and groups them into faults.
//
// A track is one fault: steps along one direction, whose sizes sum to its size now. The first is
// its onset, and later ones are changes of size, the last of which may bring it back to zero. Each
// frame a local search adds, exchanges and drops steps so as to raise
//
//   2 log likelihood - threshold x steps - kTrackCost x tracks - the steps' extravagance.
#pragma once

#include <array>
#include <optional>

#include "core/detect/detector.h"
#include "core/detect/step_fit.h"

namespace faultline {

class FaultTracks {
 public:
  struct Track {
    bool used = false;
    bool open = false;  // In alarm. A track outlives its alarm until its steps have faded.
    int64_t id = 0;
    int direction = 0;
    // The onset, once it is no longer that of the first step.
    std::optional<int64_t> onset{};
    double clear_size = 0;   // Its size when that was last beyond doubt.
    bool dismissed = false;  // Since the last revision.
  };

  // `fit` must outlive the tracks.
  FaultTracks(StepFit& fit, const SignatureTable& table, double threshold);

  // After the fit has advanced: nothing is fitted and nothing needs to be, as on most frames. If
  // so, there is no need to revise.
  bool IsQuiet();
  // Revises the steps after the fit has advanced, and leaves it solved. Returns whether a step was
  // added or exchanged.
  bool Revise(int64_t frame);
  // Starts following hypotheses that are about to leave the window and could still win.
  void KeepRivals();

  // Marks the track of a finding, so that DropDismissed will remove it.
  void Dismiss(int64_t id);
  // Removes the tracks that were dismissed or have ended; or all.
  void DropDismissed();
  void DropAll();
  // Removes the tracks that were dismissed, and any steps from this frame on.
  void DropSince(int64_t frame);

  const Track& operator[](int index) const { return tracks_[index]; }
  // The track along a direction, or -1.
  int Along(int direction) const;
  // A track's size now. That of a change allows for its onset being wrong.
  StepFit::Size SizeOf(int track) const;
  // A fitted step's statistic, less its extravagance.
  double Merit(int slot) const;
  // The least statistic that a hypothesis needs to be within `margin` of that.
  double Contender(int slot, double margin) const;
  // The largest statistic of a new step, at the last revision.
  double novelty() const { return novelty_; }
  // Whether that added a step to a track that had one.
  bool grew() const { return grew_; }

  void Transfer(Archive& archive);

 private:
  // Fit `row`, in place of the step in slot `replaced` if that is not negative.
  struct Move {
    Index row = -1;
    int replaced = -1;
    double gain = 0;
  };

  bool Prune();
  bool Improve();
  void Consider(int replaced, Move& best);
  double Extravagance(Index row, double size) const;
  bool FitSpare();
  void Apply(const Move& move);
  void Merge(int track, const StepFit::Slots& steps);
  void Remove(int track);
  void DropRivals(int track);
  void DropIfCancelling();
  void Judge(int track);
  using Choices = absl::InlinedVector<std::pair<Index, int>, StepFit::kMaxRivals>;
  void ChooseRivals(int track, Choices& chosen);
  int FreeTrack() const;

  StepFit& fit_;
  const SignatureTable& table_;
  const double threshold_;
  std::array<Track, kMaxFindings> tracks_;
  int64_t last_id_ = 0;
  int cancelling_frames_ = 0;

  int64_t frame_ = 0;
  int64_t last_id_before_frame_ = 0;
  double novelty_ = 0;
  bool grew_ = false;
  Vector adjustments_;  // Per direction.
};

}  // namespace faultline
