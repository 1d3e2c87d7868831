// Turns what the search of a sheet finds into incidents, and follows each until it ends.
//
// What passes the threshold is, in this order of preference: a better fit of an incident nearby;
// the end of one; a further piece of one; or a new incident.
#pragma once

#include <vector>

#include "core/detect/sheet_remainder.h"
#include "core/diagnose/sheet_alarms.h"
#include "core/diagnose/sheet_incident.h"

namespace faultline {

class SheetIncidents {
 public:
  // They take the first slots of the alarms. A further one joins the nearest.
  static constexpr size_t kMost = 24;

  // All must outlive this. Only construction allocates.
  SheetIncidents(const SheetDesign& design, SheetRemainder& remainder, const SheetNoise& noise,
                 SheetAlarms& alarms);

  // Takes the scan that the remainder and the noise have just taken.
  void Update();
  // Scans have gone by unseen, and the window has lost the earlier ones.
  void Forget();

  // The most support that a fault has, be it taken out or not.
  double statistic() const { return statistic_; }
  // The design's, or more while an output is noisy.
  double threshold() const { return threshold_; }

  void Transfer(Archive& archive);

 private:
  // Three deviations, squared: a fit that is better by less may be so by chance.
  static constexpr double kChanceSupport = 9;
  // How much of a large effect the signatures may fail to describe.
  static constexpr double kMisfit = 0.2;
  // The scans for which a late piece must last before it is told. It may be part of an end.
  static constexpr int64_t kProbation = 16;

  struct Ending {
    int64_t scan = 0;
    double support = 0;
  };

  // In sheet_placing.cc.
  void Place(const FittedBox& best);
  bool Continues(const SheetIncident& incident, const FittedBox& found);
  void AddPiece(SheetIncident& incident, const FittedBox& found);
  // Joins it with another that it undoes, if there is one. Each would keep the other open for ever.
  bool Merge(SheetIncident& incident);

  // In sheet_fitting.cc.
  // Leaves each fault's best fit from the better of two starts in `rivals_`, and returns the best.
  FittedBox Identify(SheetWindow& window, const SheetBox& start, const SheetBox& other_start);
  void Review(SheetIncident& incident);
  // Fits the latest piece anew. With `found`, only if that gains `least`; returns whether it does.
  bool MovePiece(SheetIncident& incident, const FittedBox* found, double least);
  // The same for an incident of one piece, as a profile.
  bool Reshape(SheetIncident& incident, const FittedBox* found, double least);
  // Tries both, and returns whether one gains `least`.
  bool Refit(SheetIncident& incident, const FittedBox& found, double least);
  void Resize(SheetIncident& incident, const SheetBox& box, double by);
  void Rescale(SheetIncident& incident);
  // Weighs a composite incident, and ends it if its pieces have come to nothing.
  void WeighPieces(SheetIncident& incident);
  void TellRivals(SheetIncident& incident);
  // Whether its alarm is to say what it now is.
  bool IsToBeTold(const SheetIncident& incident) const;

  // In sheet_ending.cc.
  // Its likeliest end. That has no support if a good part of the incident is left after it.
  Ending FitEnd(const SheetIncident& incident);
  bool IsFaint(const SheetIncident& incident, double support) const;
  // Its faults have stopped at `scan`.
  void End(SheetIncident& incident, int64_t scan) { TakeBack(incident, scan, scan); }
  // Since its latest piece began, there has been nothing to it.
  void Withdraw(SheetIncident& incident);
  void Dissolve(SheetIncident& incident);
  void TakeBack(SheetIncident& incident, int64_t onset, int64_t from);
  void Linger(SheetIncident& incident);

  void FollowNoise(SheetIncident& incident);
  size_t SlotOf(const SheetIncident& incident) const { return &incident - incidents_.data(); }

  const SheetDesign& design_;
  SheetRemainder& remainder_;
  SheetWindow& window_;
  SheetAlarms& alarms_;
  const SheetNoise& noise_;
  double threshold_, end_bar_ = 0;
  std::vector<SheetIncident> incidents_;
  int64_t start_ = -1;  // The first scan since the last were forgotten, or -1.
  double statistic_ = 0;

  SheetWindow trial_;
  SheetResponse response_;
  Matrix change_, room_;
  std::vector<FittedBox> rivals_, found_rivals_;
};

}  // namespace faultline
