// The interface between the Diagnoser and its detectors.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/detect/finding.h"
#include "core/detect/healthy_filter.h"
#include "core/detect/remainder.h"

namespace faultline {

// One frame, less its offsets.
struct FrameData {
  explicit FrameData(const StateSpace& model)
      : readings(Vector::Zero(model.inputs() + model.outputs())),
        previous_inputs(Vector::Zero(model.inputs())),
        inputs(previous_inputs),
        outputs(Vector::Zero(model.outputs())),
        spikes(outputs) {}

  int64_t number = 0;
  bool delivered = false;  // Otherwise it lies in a gap.
  Vector readings;         // Per channel. NaN where missing, or held since the last sample.
  Vector previous_inputs, inputs;
  Vector outputs;  // What the filters are to take: the readings, less those that are left out.
  Vector spikes;   // Per output: the score of a spike that was left out, or 0.
};

// A frame, after the healthy filter has taken it.
struct Observation {
  const FrameData& frame;
  const HealthyFilter& filter;
  const Remainder& remainder;
  // A fault in alarm keeps changing, or would be slow to be seen to end, so the remainder may also
  // hold how far its fit lags behind.
  bool restless;
  bool fitted = false;  // A listed fault is in alarm.
};

// What a detector makes of the last frame.
struct Evidence {
  double statistic = 0;
  double threshold = 0;
  Vector signals;  // As its design names them.
  std::vector<const Finding*> findings;

  // For a detector that predicts. Under its best explanation, faults included: the frame's squared
  // normalised residual, and the log likelihood with which it was predicted.
  double misfit = 0;
  double log_likelihood = 0;
  bool fits_sizes = false;  // Otherwise it knows them.
  bool revised = false;     // It has just found that one of those faults has changed its size.
};

// The plant as it truly is, less offsets. States include those of the noise.
struct Estimate {
  Vector state, state_sd;
  Vector direct;  // What the true outputs have besides C x + D u.
  Vector mode_probabilities;
  bool with_sd = true;  // Otherwise `state_sd` may be left as it is.
};

// A deterministic state machine. Only construction and Transfer may allocate, but see spares.h.
class Detector {
 public:
  virtual ~Detector() = default;

  // Sees every frame in order, except in a gap so long that the healthy filter starts again.
  virtual void Step(const Observation& observation) = 0;
  const Evidence& evidence() const { return evidence_; }

  // The next four tell it the verdict on the last frame. They leave the evidence as it is.

  // Another explanation accounts for the frame without this finding. The detector may drop it at
  // once, and must if the filter restarts or is widened on the next frame.
  virtual void Dismiss(int64_t finding) = 0;
  // The finding is in no alarm of its own, as yet.
  virtual void Hold(int64_t /*finding*/) {}
  // An alarm accounts for the frame and `age` before it, so they are no evidence of a new fault.
  virtual void Concede(int64_t /*age*/) {}
  // Whether it has, or may soon have, a likelier explanation than a finding with this support,
  // whose onset was `age` frames ago.
  virtual bool Contests(int64_t /*age*/, double /*support*/) const { return false; }

  // Adds what the faults that it has found, and that are not held or dismissed, do to the filter.
  virtual void AddEffect(FaultEffect& /*effect*/) const {}
  // Adds what its findings mean for the next frame's filtering.
  virtual void Tune(Tuning& /*tuning*/) const {}
  // Improves on the healthy filter's estimate for the last frame.
  virtual void Refine(Estimate& /*estimate*/) const {}

  // Writes or reads the numbers of the evidence, and all that later frames depend on.
  void Transfer(Archive& archive) {
    TransferState(archive);
    for (double* number : {&evidence_.statistic, &evidence_.misfit, &evidence_.log_likelihood})
      archive.Transfer(*number);
    archive.Transfer(evidence_.signals);
  }

 protected:
  virtual void TransferState(Archive& archive) = 0;

  Evidence evidence_;
};

// What a detector needs that depends on the plant alone. Immutable.
class DetectorDesign {
 public:
  virtual ~DetectorDesign() = default;

  virtual std::string name() const = 0;
  virtual double threshold() const = 0;
  // Names for Evidence::signals, each of which starts with the detector's name and a dot.
  virtual std::vector<std::string> signals() const { return {}; }
  // Names for Estimate::mode_probabilities, if this detector gives them.
  virtual std::vector<std::string> modes() const { return {}; }
  // Whether its findings are fits, and its evidence has their likelihood. Such detectors come
  // first.
  virtual bool predicts() const { return false; }
  // Whether it takes each frame at once and with its spikes. Others may get one a frame late.
  virtual bool takes_raw_frames() const { return false; }
  // The score above which it wants lone values undone, if it does.
  virtual std::optional<double> spike_level() const { return std::nullopt; }

  // The design must outlive the detector.
  virtual std::unique_ptr<Detector> Start() const = 0;
};

// The most fits that one detector holds at a time.
inline constexpr int kMaxFindings = 8;

}  // namespace faultline
