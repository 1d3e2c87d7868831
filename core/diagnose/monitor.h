// The interface between the Diagnoser and what watches one kind of plant.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/types/span.h"
#include "core/detect/judgement.h"
#include "core/diagnose/alarm.h"

namespace faultline {

// What became of one frame. Valid until the next.
struct StepReport {
  absl::Span<const AlarmChange> changes;
  // The inputs, then the outputs, that were infinite or overflowing and so were taken as missing.
  absl::Span<const int> rejected;
  // Per output, if spikes are undone: the size of one that the frame has shown to be lone, or 0.
  absl::Span<const double> spikes;
  absl::Span<const Judgement> combustions{};  // Per cylinder of an engine.
};

// The numbers of one frame, in the channels' own units.
struct FrameResult {
  // The newest open alarm's likeliest fault; unset if there is no alarm.
  std::optional<Candidate> fault;
  Vector residuals;  // Per output: the healthy filter's innovation; NaN if the value is missing.
  Vector estimates;  // Per output: what a healthy, noiseless sensor would read.
  Vector state, state_sd;
  Vector mode_probabilities;
  Vector statistics, thresholds;  // Per detector.
  Vector signals;                 // As the design names them.
};

// A deterministic state machine. Only construction, Transfer and open_alarms may allocate, but see
// spares.h.
class Monitor {
 public:
  virtual ~Monitor() = default;

  // Takes one value per channel, offsets included. Each frame comes here or to Skip, in order,
  // unless Forget stands for it. The report also has the changes of the frames that were skipped.
  virtual StepReport Take(int64_t frame, absl::Span<const double> inputs,
                          absl::Span<const double> outputs) = 0;
  // Takes a frame of a gap.
  virtual void Skip(int64_t frame) = 0;
  // Frames have gone by unseen, so the plant may be anywhere. Open alarms stay open.
  virtual void Forget() = 0;
  // Before its first frame: takes what still holds from the monitor of another revision, which may
  // be of another kind.
  virtual void Succeed(const Monitor& /*previous*/) {}

  // As last announced, oldest first.
  virtual std::vector<Alarm> open_alarms() const = 0;
  // The newest open alarm as it stands now, or null.
  virtual const Alarm* newest_alarm() const = 0;
  // How many may be open at a time.
  virtual size_t most_alarms() const = 0;

  // Fills in the numbers of the frame that was last taken, but for `fault`. They have their sizes.
  // Without `states`, it may leave those and their deviations as they were.
  virtual void Describe(bool states, FrameResult& result) = 0;

  // Writes or reads all that later frames depend on.
  virtual void Transfer(Archive& archive) = 0;
};

// What a monitor needs that depends on the plant alone. Immutable.
class MonitorDesign {
 public:
  struct RunningDetector {
    std::string name;
    double threshold = 0;
  };

  virtual ~MonitorDesign() = default;

  // Alarms are numbered from `first_alarm_id`. The design must outlive the monitor.
  virtual std::unique_ptr<Monitor> Start(int64_t first_alarm_id) const = 0;

  // These name the entries of a FrameResult.
  const std::vector<RunningDetector>& detectors() const { return detectors_; }
  const std::vector<std::string>& modes() const { return modes_; }
  const std::vector<std::string>& signals() const { return signals_; }
  // For a sheet, per output of a point: the deviation of a healthy residual.
  const std::vector<double>& residual_sds() const { return residual_sds_; }
  // How many signals, from the first, are worth drawing.
  int traced_signals() const { return traced_signals_; }

 protected:
  std::vector<RunningDetector> detectors_;
  std::vector<std::string> modes_, signals_;
  std::vector<double> residual_sds_;
  int traced_signals_ = 0;
};

}  // namespace faultline
