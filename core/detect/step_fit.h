// The joint least-squares fit of a few step faults to the healthy filter's innovations.
//
// The filter itself never learns of a fault. By linearity its innovations are white noise plus each
// step's size times its signature, so keeping the signatures running is the same as taking the
// faults out of the filter (Friedland, 1969). With the steps' scores d and their matrix of
// products J, the sizes are J^-1 d. Any other hypothesis, with products X against those steps, has
//
//   score - X J^-1 d   and   information - X J^-1 X'
//
// left once they are allowed for, and is tested on that.
//
// A step lives in a slot, and is either fitted or a rival: followed past the end of the window in
// case it turns out to be the better one. A "row" is a hypothesis of the window, or, counting on
// from there, a slot.
#pragma once

#include <array>

#include "absl/container/inlined_vector.h"
#include "core/detect/onset_window.h"
#include "core/detect/remainder.h"

namespace faultline {

class StepFit {
 public:
  static constexpr int kMaxFitted = 12;
  static constexpr int kMaxRivals = 8;
  static constexpr int kSlots = kMaxFitted + kMaxRivals + 1;  // One more, for an exchange.
  using Slots = absl::InlinedVector<int, kSlots>;

  enum Role : int { kFree, kFitted, kRival };
  struct Step {
    Role role = kFree;
    int direction = 0;
    int64_t onset = 0;
    int owner = 0;       // For the caller's use, from 0 to kMaxFindings - 1.
    bool spare = false;  // For the caller's use.
  };
  struct Size {
    double value = 0;
    double variance = 1;
    // Twice the log-likelihood ratio against a size of zero.
    double statistic() const { return value * value / variance; }
  };

  // The arguments must outlive the fit.
  StepFit(const FilterDesign& filter, const SignatureTable& table, Spares& spares);

  // Takes in the frame that `filter` has just seen. The sizes stay those of the last Solve.
  void Advance(const HealthyFilter& filter, int64_t frame);

  // Forgets the hypotheses of the window. Restart also forgets what steps have left in the filter.
  void ClearWindow();
  void Restart();
  // For a fit without steps: gives up its tables until the next Solve.
  void Rest() {
    if (!resting()) spares_.Return(tables_);
  }

  Step& step(int slot) { return steps_[slot]; }
  const Step& step(int slot) const { return steps_[slot]; }
  // Oldest first. With an `owner`, only those of that owner.
  Slots Find(Role role, int owner = -1) const;
  Index RowOf(int slot) const { return hypotheses_ + slot; }
  int DirectionOf(Index row) const;
  int64_t OnsetOf(Index row) const;

  // A slow fault can mimic a sudden one for a frame or two, if it is huge. Under a Cauchy prior on
  // the size, scaled to what a whole window could see, that costs log(its information over a whole
  // window / its information so far) of twice the log likelihood.
  double Extravagance(Index row) const;
  // The largest statistic in the window, with no step allowed for.
  double PeakOfWindow() const { return window_.Peak(); }

  // Puts a row's step into a slot, unless it is in one, and returns the slot.
  int Adopt(Index row, Role role, int owner);
  // Replaces two steps of one direction by the later, with their sizes summed. The pulse between
  // their onsets is taken out of the innovations for good. Exact once HasFaded.
  void Merge(int earlier, int later);
  // Whether that pulse has left the window.
  bool HasFaded(int earlier, int later) const;

  // Fits the sizes. What follows holds until a step is added, removed or merged.
  void Solve();
  // The summed size of some fitted steps.
  Size SizeOf(absl::Span<const int> slots) const;
  // The same, were a rival of their direction fitted too.
  Size SizeWith(int rival, absl::Span<const int> slots) const;
  // The statistic of each row, given all fitted steps except the one in slot `without`, if any.
  const Vector& Test(int without = -1);
  // The size that goes with a row's statistic in the last Test.
  Size TestedSize(Index row) const;
  // The squared length of what some fitted steps add to the frame's whitened innovation.
  double Energy(absl::Span<const int> slots);
  // The squared length of what is left of the frame's whitened innovation.
  double Misfit();
  // Adds what the fitted steps have left the filter's estimate short of.
  void AddLag(VectorRef state) const;
  // Adds what one owner's fitted steps do to the filter, and what merged pulses do.
  void AddEffect(int owner, FaultEffect& effect) const;
  void AddPastEffect(FaultEffect& effect) const;

  void Transfer(Archive& archive);

 private:
  struct Tables {
    // A column per slot. `products` has an entry for each row.
    Matrix lags, signatures, products;
    // As of the last Solve and Test.
    Matrix covariance;
    Matrix regression;  // X J^-1
    Vector scores, information, floors, statistics;
  };

  Tables MakeTables() const;
  bool resting() const { return tables_.products.cols() == 0; }
  void Wake();

  const SignatureTable& table_;
  Spares& spares_;
  const Index hypotheses_;
  const bool varies_;  // The plant has equations.
  OnsetWindow window_;
  SignatureTracer tracer_;
  int64_t frame_ = 0;
  std::array<Step, kSlots> steps_;
  Tables tables_;
  Vector slot_scores_;
  // What merged pulses have left in the filter.
  Vector past_lag_;
  Vector innovation_;

  Slots fitted_;
  std::array<Index, kSlots> position_{};  // Of a slot in fitted_.
  Vector sizes_;
  int tested_without_ = -1;
  Vector no_state_, no_output_, residual_;
};

}  // namespace faultline
