#include "core/diagnose/sheet_monitor.h"

#include "core/diagnose/sheet_explanation.h"
#include "core/diagnose/sheet_incidents.h"
#include "core/diagnose/sheet_intake.h"
#include "core/math/decompositions.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// The scans without any value after which an output is missing.
constexpr int kScansUntilMissing = 30;

class SheetMonitor : public Monitor {
 public:
  SheetMonitor(const Plant& plant, const SheetDesign& design,
               const std::vector<double>& residual_sds, int64_t first_alarm_id)
      : sheet_(design.sheet),
        intake_(plant, residual_sds),
        remainder_(design),
        noise_(design),
        alarms_(plant, SheetIncidents::kMost + 2 * sheet_.outputs.size(), first_alarm_id),
        incidents_(design, remainder_, noise_, alarms_),
        outages_(sheet_.outputs.size()) {}

  StepReport Take(int64_t frame, absl::Span<const double> inputs,
                  absl::Span<const double> outputs) override {
    Filter(frame, inputs, outputs);
    noise_.Take(remainder_);
    incidents_.Update();
    for (int output = 0; output < std::ssize(outages_); ++output) {
      FollowOutage(output, frame);
      FollowLevel(output);
    }
    StepReport report;
    report.changes = alarms_.Announce(frame);
    report.rejected = intake_.rejected();
    return report;
  }

  void Skip(int64_t frame) override { Filter(frame, {}, {}); }

  void Forget() override {
    remainder_.Forget();
    incidents_.Forget();
  }

  void Succeed(const Monitor& previous) override {
    if (const auto* other = dynamic_cast<const SheetMonitor*>(&previous))
      intake_.Succeed(other->intake_);
  }

  std::vector<Alarm> open_alarms() const override { return alarms_.open_alarms(); }
  const Alarm* newest_alarm() const override { return alarms_.newest_alarm(); }
  size_t most_alarms() const override { return alarms_.size(); }

  void Describe(bool states, FrameResult& result) override {
    const Matrix& estimate = remainder_.corrected().estimate();
    result.residuals = remainder_.healthy().innovations().transpose().reshaped();
    for (int k = 0; k < sheet_.C.rows(); ++k) {
      for (int i = 0; i < sheet_.width; ++i) {
        result.estimates[sheet_.OutputAt(k, i)] =
            sheet_.C.row(k).dot(estimate.col(i)) + sheet_.outputs[k].offset;
      }
    }
    result.statistics[0] = incidents_.statistic();
    result.thresholds[0] = incidents_.threshold();
    if (!states) return;
    result.state = estimate.transpose().reshaped();
    result.state_sd = remainder_.gains().variances.transpose().reshaped().cwiseSqrt();
  }

  void Transfer(Archive& archive) override {
    archive.Section("sheet", 1);
    intake_.Transfer(archive);
    remainder_.Transfer(archive);
    noise_.Transfer(archive);
    alarms_.Transfer(archive);
    incidents_.Transfer(archive);
    for (Outage& outage : outages_) {
      archive.Transfer(outage.scans, 0, kScansUntilMissing);
      archive.Transfer(outage.onset);
    }
  }

 private:
  struct Outage {
    int scans = 0;
    int64_t onset = 0;
  };

  void Filter(int64_t frame, absl::Span<const double> inputs, absl::Span<const double> outputs) {
    intake_.Take(inputs, outputs);
    if (intake_.guessing() && frame > 0) remainder_.Forget();
    remainder_.Step(frame, intake_.drive(), intake_.doubt());
  }

  void FollowOutage(int output, int64_t frame) {
    Outage& outage = outages_[output];
    const size_t slot = SheetIncidents::kMost + output;
    if (!intake_.drive().readings.row(output).array().isNaN().all()) {
      outage.scans = 0;
      return alarms_.Close(slot);
    }
    if (outage.scans == 0) outage.onset = frame;
    if (outage.scans == kScansUntilMissing || ++outage.scans < kScansUntilMissing) return;
    Candidate missing{
        .kind = FaultKind::kMissing, .onset = outage.onset, .first = 0, .last = sheet_.width - 1};
    missing.channel = sheet_.SensorChannel(output, missing.middle());
    alarms_.Explain(slot).assign(1, missing);
  }

  void FollowLevel(int output) {
    const size_t slot = SheetIncidents::kMost + outages_.size() + output;
    const std::optional<int64_t> onset = noise_.NoisySince(output);
    if (!onset) return alarms_.Close(slot);
    const bool open = alarms_.IsOpen(slot);
    // While noise dies away, it is not to be told as smaller than it was.
    std::vector<Candidate>& said = alarms_.Explain(slot);
    const double variance = noise_.AddedVariance(output);
    if (!open || variance > said[0].size + said[0].size_sd)
      said.assign(1, ExplainNoise(sheet_, {output, 0, sheet_.width - 1}, *onset, variance));
  }

  const SheetModel& sheet_;
  SheetIntake intake_;
  SheetRemainder remainder_;
  SheetNoise noise_;
  SheetAlarms alarms_;
  SheetIncidents incidents_;
  std::vector<Outage> outages_;  // Per output of a point.
};

class SheetMonitorDesign : public MonitorDesign {
 public:
  SheetMonitorDesign(const Plant& plant, std::unique_ptr<const SheetDesign> design)
      : plant_(plant), design_(std::move(design)) {
    detectors_.push_back({"sheet", design_->threshold});
    const Index outputs = design_->sheet.C.rows();
    const Matrix& whiteners = design_->settled.whitener;
    const Matrix whitener = whiteners.col(whiteners.cols() / 2).reshaped(outputs, outputs);
    const Matrix root = Solve(whitener, Matrix::Identity(outputs, outputs));
    for (Index k = 0; k < outputs; ++k) residual_sds_.push_back(root.col(k).norm());
  }

  std::unique_ptr<Monitor> Start(int64_t first_alarm_id) const override {
    return std::make_unique<SheetMonitor>(plant_, *design_, residual_sds_, first_alarm_id);
  }

 private:
  const Plant& plant_;
  const std::unique_ptr<const SheetDesign> design_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<const MonitorDesign>> DesignSheetMonitor(const Plant& plant,
                                                                        Warnings& warnings) {
  ASSIGN_OR_RETURN(std::unique_ptr<const SheetDesign> design, DesignSheet(plant, warnings));
  return std::make_unique<SheetMonitorDesign>(plant, std::move(design));
}

}  // namespace faultline
