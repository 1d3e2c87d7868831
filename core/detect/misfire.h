// Says which of a cycle's combustions misfired: those whose loss, less what the wheel's errors add
// to it, passes a threshold.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/detect/judgement.h"
#include "core/detect/misfire_regions.h"
#include "core/detect/wheel_tracker.h"
#include "core/model/field_error.h"

namespace faultline {

struct MisfireDesign {
  // Fails with InvalidArgument on a bad option, and with FailedPrecondition if there are no
  // regions. The plant is an engine, and must outlive this.
  static absl::StatusOr<MisfireDesign> Create(const Plant& plant, Warnings& warnings);
  // For learning them.
  static absl::StatusOr<MisfireDesign> WithoutRegions(const Plant& plant);

  // On a loss with this deviation in health.
  double Threshold(double spread) const;

  const EngineModel* engine = nullptr;
  std::vector<MisfireRegion> regions{};
  Matrix wheel_covariance{};
  int most_misfires = 0;  // That a cylinder's window may hold without an alarm.
  // The threshold, in deviations, at which false detections alone keep the false-alarm rate.
  double least_deviations = 0;
};

class MisfireDetector {
 public:
  // The design must outlive this.
  explicit MisfireDetector(const MisfireDesign& design);

  // Takes the next cycle. It does not allocate.
  void Step(double load, absl::Span<const double> periods);
  // The next cycle does not follow on from the last. The wheel is still the same.
  void Forget() { meter_.Forget(); }

  const std::vector<Judgement>& judgements() const { return judgements_; }  // Per cylinder.
  double speed() const { return meter_.speed(); }
  int misfit() const { return meter_.misfit(); }
  double load() const { return meter_.cycle().loads[2]; }  // NaN once it is too old.
  WheelErrors wheel_errors() const { return wheel_.errors(); }

  void Transfer(Archive& archive);

 private:
  // Returns whether any combustion could be measured.
  bool Measure();

  const MisfireDesign* design_;
  EnergyMeter meter_;
  WheelTracker wheel_;
  std::vector<Judgement> judgements_;
  CycleLosses measured_;  // Within a step.
};

}  // namespace faultline
