#include "core/diagnose/misfire_monitor.h"

#include <algorithm>
#include <cmath>

#include "core/diagnose/misfire_alarms.h"
#include "status/propagate.h"

namespace faultline {
namespace {

class MisfireMonitor final : public Monitor {
 public:
  MisfireMonitor(const Plant& plant, const MisfireDesign& design, int64_t first_alarm_id)
      : engine_(*plant.engine),
        detector_(design),
        alarms_(plant, design, first_alarm_id),
        periods_(engine_.periods()) {
    rejected_.reserve(plant.channels());
  }

  StepReport Take(int64_t frame, absl::Span<const double> inputs,
                  absl::Span<const double> outputs) override {
    detector_.Step(inputs[0], outputs);
    std::copy(outputs.begin(), outputs.end(), periods_.begin());
    rejected_.clear();
    Candidate flaw{.kind = FaultKind::kMissing};
    for (int channel = 0; channel <= engine_.periods(); ++channel) {
      const double value = channel == 0 ? inputs[0] : outputs[channel - 1];
      if (std::abs(value) >= 1e30) rejected_.push_back(channel);
      const bool there = channel == 0 ? !std::isnan(detector_.load()) : value > 0 && value < 1e30;
      if (!there && flaw.channel < 0) flaw.channel = channel;
    }
    if (flaw.channel < 0 && detector_.misfit() >= 0)
      flaw = {.kind = FaultKind::kUnknown, .channel = 1 + detector_.misfit()};
    const bool turning = detector_.speed() > 0;
    if (turning) cycle_time_ = 120 / detector_.speed();
    // A stopped engine and a gap are taken to go at the last pace, for want of a clock.
    const double time = clock_ + static_cast<double>(frame - next_frame_) * cycle_time_;
    clock_ = time + cycle_time_;
    next_frame_ = frame + 1;
    return {alarms_.Take(frame, time, detector_.judgements(),
                         turning ? std::optional(flaw) : std::nullopt),
            rejected_,
            {},
            detector_.judgements()};
  }
  void Skip(int64_t /*frame*/) override { detector_.Forget(); }
  void Forget() override { detector_.Forget(); }

  std::vector<Alarm> open_alarms() const override { return alarms_.open_alarms(); }
  const Alarm* newest_alarm() const override { return alarms_.newest_alarm(); }
  size_t most_alarms() const override { return alarms_.size(); }

  void Describe(bool /*states*/, FrameResult& result) override {
    const double none = std::nan("");
    const int cylinders = engine_.cylinders();
    const Judgement* worst = nullptr;
    result.signals[0] = detector_.speed();
    for (int cylinder = 0; cylinder < cylinders; ++cylinder) {
      const Judgement& judgement = detector_.judgements()[cylinder];
      result.signals[1 + cylinder] = judgement.judged() ? judgement.loss : none;
      result.signals[1 + cylinders + cylinder] = alarms_.share(cylinder);
      result.signals[1 + 2 * cylinders + cylinder] = judgement.misfire    ? 1
                                                     : judgement.judged() ? 0
                                                                          : none;
      if (judgement.judged() && (worst == nullptr || judgement.loss - judgement.threshold >
                                                         worst->loss - worst->threshold))
        worst = &judgement;
    }
    result.statistics[0] = worst != nullptr ? worst->loss : none;
    result.thresholds[0] = worst != nullptr ? worst->threshold : none;
    DescribePeriods(result);
  }

  void Transfer(Archive& archive) override {
    archive.Section("misfire", 1);
    archive.Transfer(next_frame_);
    archive.Require(next_frame_ >= 0);
    archive.Transfer(clock_);
    archive.Transfer(cycle_time_);
    detector_.Transfer(archive);
    alarms_.Transfer(archive);
  }

 private:
  // What a true wheel would give, as far as its errors are known.
  void DescribePeriods(FrameResult& result) const {
    const WheelErrors errors = detector_.wheel_errors();
    for (int i = 0; i < engine_.periods(); ++i) {
      const double knots = (engine_.edges[i] + engine_.edges[i + 1]) / 2 / kKnotAngle;
      const int below = static_cast<int>(knots);
      const double error = std::lerp(errors[below % kKnotsPerTurn],
                                     errors[(below + 1) % kKnotsPerTurn], knots - below);
      const double period = periods_[i] > 0 && periods_[i] < 1e30 ? periods_[i] : std::nan("");
      result.residuals[i] = -period * error / 2;
      result.estimates[i] = period - result.residuals[i];
    }
  }

  const EngineModel& engine_;
  MisfireDetector detector_;
  MisfireAlarms alarms_;
  int64_t next_frame_ = 0;
  double clock_ = 0, cycle_time_ = 0;  // Seconds: at the next frame, and of the last.
  std::vector<double> periods_;
  std::vector<int> rejected_;
};

class MisfireMonitorDesign final : public MonitorDesign {
 public:
  MisfireMonitorDesign(const Plant& plant, MisfireDesign design)
      : plant_(plant), design_(std::move(design)) {
    double threshold = kInfinity;
    for (const MisfireRegion& region : design_.regions) {
      for (const LossTest& test : region.tests)
        threshold = std::min(threshold, design_.Threshold(test.spread));
    }
    detectors_ = {{"misfire", threshold}};
    signals_ = {"misfire.speed"};
    for (const char* prefix : {"misfire.loss.", "misfire.rate.", "misfire."}) {
      for (const Fault& cylinder : plant.faults) signals_.push_back(prefix + cylinder.name);
    }
    traced_signals_ = 1 + 2 * plant.engine->cylinders();
  }

  std::unique_ptr<Monitor> Start(int64_t first_alarm_id) const override {
    return std::make_unique<MisfireMonitor>(plant_, design_, first_alarm_id);
  }

 private:
  const Plant& plant_;
  const MisfireDesign design_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<const MonitorDesign>> DesignMisfireMonitor(const Plant& plant,
                                                                          Warnings& warnings) {
  ASSIGN_OR_RETURN(MisfireDesign design, MisfireDesign::Create(plant, warnings));
  return std::make_unique<const MisfireMonitorDesign>(plant, std::move(design));
}

}  // namespace faultline
