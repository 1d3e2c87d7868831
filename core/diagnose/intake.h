// Makes what a gateway sends into frames that the filters can take.
//
// It subtracts offsets, takes overflowing values as missing, holds an input that is missing, and
// leaves out the repeats of an output that holds its value between samples.
#pragma once

#include <vector>

#include "absl/types/span.h"
#include "core/detect/detector.h"
#include "core/detect/input_doubt.h"

namespace faultline {

class Intake {
 public:
  // Both arguments must outlive this. Only construction allocates.
  Intake(const Plant& plant, const FilterDesign& filter);

  // Takes one value per channel, offsets included.
  void Take(int64_t number, absl::Span<const double> inputs, absl::Span<const double> outputs);
  // Takes a frame of a gap, through which the plant follows `model`.
  void Skip(int64_t number, const StateSpace& model);

  // What follows describes the last frame.
  FrameData& frame() { return frame_; }
  // The channels whose values were infinite or overflowing.
  absl::Span<const int> rejected() const { return rejected_; }
  // An input has had no value yet. If it were guessed, it would look like a faulty actuator.
  bool guessing() const { return guessing_; }
  // As from InputDoubt.
  const Matrix* doubt() const { return doubt_root_; }

  // Holds the inputs that another plant's intake holds, by name.
  void Succeed(const Intake& previous);
  void Transfer(Archive& archive);

 private:
  void Prepare(int64_t number, const StateSpace& model);
  bool IsStale(Index output);
  // The usual frame, which needs little of Prepare: no value is missing or held.
  bool IsPlain() const;
  void TakePlainly();

  const Plant& plant_;
  const FilterDesign& filter_;
  const bool holds_;         // Some output repeats its samples.
  Vector offsets_, limits_;  // Per channel.
  Vector held_inputs_;       // NaN where an input has had no value yet.
  int64_t frames_waited_ = 0;
  InputDoubt doubt_;
  // Per output: its last sample, and that frame's number.
  Vector samples_;
  std::vector<int64_t> sampled_at_;
  int64_t last_delivered_ = -2;

  FrameData frame_;
  std::vector<int> rejected_;
  bool guessing_ = false;
  const Matrix* doubt_root_ = nullptr;
};

}  // namespace faultline
