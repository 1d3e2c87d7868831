// The interface between the Diagnoser and its detectors.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/types/span.h"
#include "core/detect/archive.h"
#include "core/detect/healthy_filter.h"

namespace faultline {

// One frame, less its offsets, after the healthy filter has taken it.
struct Observation {
  int64_t frame;
  const Vector& previous_inputs;
  const Vector& inputs;
  const Vector& outputs;  // NaN where missing. In a gap, all are.
  const HealthyFilter& filter;
};

// One explanation of an incident.
struct Candidate {
  int fault = 0;  // Index into the plant's faults.
  int64_t onset = 0;
  double size = 0;     // The bias, or the gain. NaN for a change of model.
  double size_sd = 0;  // 0 if the plant gives the size.
  double probability = 0;
};

// Candidates this many times less likely than the best are not listed.
inline constexpr double kListedOdds = 100;

// An incident, for as long as one detector holds that it lasts.
struct Finding {
  int64_t id = 0;                     // Rises from 1 within a detector.
  std::vector<Candidate> candidates;  // The likeliest first. Never empty.
};

// What a detector makes of the last frame.
struct Evidence {
  double statistic = 0;
  double threshold = 0;
  // Under the detector's best explanation, faults included: the frame's squared normalised
  // residual, and the log likelihood with which it was predicted.
  double misfit = 0;
  double log_likelihood = 0;
  std::vector<const Finding*> findings;
};

// The plant as it truly is, less offsets. States include those of the noise.
struct Estimate {
  Vector state, state_sd;
  Vector outputs;  // What healthy, noiseless sensors would read.
  Vector mode_probabilities;
};

// A deterministic state machine. Only construction and Transfer may allocate.
class Detector {
 public:
  virtual ~Detector() = default;

  // Sees every frame in order, except in a gap so long that the healthy filter starts again.
  // Findings begin and end only on frames that have a measurement.
  virtual const Evidence& Step(const Observation& observation) = 0;

  // Another detector accounts for the last frame without this finding. The detector may drop it at
  // once, and must if the filter restarts on the next frame.
  virtual void Dismiss(int64_t finding) = 0;

  // Improves on the healthy filter's estimate for the last frame.
  virtual void Refine(Estimate& estimate) const = 0;

  // Writes or reads all that later frames depend on.
  virtual void Transfer(Archive& archive) = 0;
};

// What a detector needs that depends on the plant alone. Immutable.
class DetectorDesign {
 public:
  virtual ~DetectorDesign() = default;

  virtual std::string name() const = 0;
  virtual double threshold() const = 0;
  // Names for Estimate::mode_probabilities, if this detector gives them.
  virtual std::vector<std::string> modes() const { return {}; }

  // The design must outlive the detector.
  virtual std::unique_ptr<Detector> Start() const = 0;
};

// The most findings that one detector holds at a time.
inline constexpr int kMaxFindings = 8;

// Orders by falling probability, and by fault among equals, and scales them to sum to 1.
void Rank(std::vector<Candidate>& candidates);

// `faults` is the number of faults that the plant has.
void Transfer(Archive& archive, std::vector<Candidate>& candidates, int faults);

}  // namespace faultline
