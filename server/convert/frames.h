// Between the API's packed frames and results and the core's.
#pragma once

#include "absl/status/status.h"
#include "core/diagnose/diagnoser.h"
#include "core/model/simulator.h"
#include "faultline/v1/analysis.pb.h"
#include "faultline/v1/diagnosis.pb.h"

namespace faultline {

inline constexpr int kMaxBatchFrames = 100'000;
// Thirty years at 1 kHz. After a wilder number, every later frame would pass for a repeat.
inline constexpr int64_t kMaxGapFrames = 1'000'000'000'000;

// Fails with InvalidArgument, saying what the plant expects. Its run needs `next_sequence` next.
absl::Status CheckBatch(const v1::FrameBatch& batch, const Plant& plant, int64_t next_sequence);

// One frame of a batch that has been checked.
struct FrameView {
  int64_t sequence;
  double time;
  absl::Span<const double> inputs, outputs;
};
FrameView FrameAt(const v1::FrameBatch& batch, int index, const Plant& plant);

v1::Layout ToLayout(const DiagnoserDesign& design);

// How many numbers Append adds for each frame, at most.
size_t ResultSize(const DiagnoserDesign& design);
void Append(const FrameView& frame, const FrameResult& result, v1::Detail detail,
            v1::FrameResults& results);
void CountSetAside(const StepReport& report, int64_t sequence, const Plant& plant,
                   v1::DiagnoseResponse& response);

void Append(const SimulatedFrame& frame, double sample_time, v1::SimulateResponse& response);

}  // namespace faultline
