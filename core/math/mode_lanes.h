// The memory layout that ModeBank shares with its vector kernel.
//
// Modes are grouped into blocks of `lanes`. Within a block each number of the model or the state is
// one vector with a mode in each lane, so the kernel is a scalar Kalman filter written in vectors.
// Matrices are stored by rows, symmetric ones as their lower triangle.
#pragma once

#include <cstddef>

namespace faultline {

// Where entry (i, j) of a symmetric matrix is kept.
constexpr int Triangle(int i, int j) { return i >= j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i; }
constexpr int TriangleSize(int n) { return n * (n + 1) / 2; }

// Predicted probabilities below this are not trusted to have survived underflow.
inline constexpr double kFaintProbability = 1e-200;

struct LaneLayout {
  int states = 0, inputs = 0, outputs = 0, modes = 0;
  int lanes = 0, blocks = 0;
  bool correlated = false;  // Some mode's R is not diagonal.

  // Offsets within a block of the model, in vectors. B and D have the bias as a last column.
  // `transition` has the chance of arriving from each mode. `padding` is 0, or minus infinity in
  // lanes that hold no mode.
  int A = 0, B = 0, C = 0, D = 0, Q = 0, R = 0;
  int floor = 0, inverse_floor = 0, log_floor = 0, transition = 0, padding = 0;
  int model_size = 0;

  // A block of the estimates holds x, then P.
  int estimate_size() const { return states + TriangleSize(states); }
  int padded_modes() const { return blocks * lanes; }
  // Vectors of scratch space that the kernel needs.
  int scratch_size() const {
    return estimate_size() + (states + 3) * states + outputs * (states + 1) + TriangleSize(outputs);
  }
};

// Everything that a step reads and writes. Arrays "per mode" have `padded_modes` entries.
struct LaneData {
  const double* model = nullptr;
  double* estimates = nullptr;
  double* next_estimates = nullptr;
  double* mixing = nullptr;          // Per block and source mode, its weight in each lane.
  double* log_prior = nullptr;       // Per mode: log of its predicted probability.
  double* log_weight = nullptr;      // Per mode: log of its probability, less the largest.
  double* probability = nullptr;     // Per mode.
  double* log_likelihood = nullptr;  // Per mode, of this frame.
  double* misfit = nullptr;          // Per mode: this frame's squared normalised innovation.
  double* mean = nullptr;            // Per state, over all modes.
  double* variance = nullptr;        // Per state, over all modes.
  double* scratch = nullptr;
  // The log of the frame's likelihood over all modes is peak + log(weight_sum).
  double peak = 0;
  double weight_sum = 1;
};

struct LaneKernel {
  int lanes = 0;
  // Fills `mixing` and `log_prior`. Returns false if some predicted probability is faint.
  bool (*weigh)(const LaneLayout&, LaneData&) = nullptr;
  // Mixes and predicts unless `previous_inputs` is null, corrects, and combines.
  void (*filter)(const LaneLayout&, LaneData&, const double* previous_inputs, const double* inputs,
                 const double* outputs) = nullptr;
};

// The kernel for this many states on the best instruction set that the CPU has.
LaneKernel ChooseLaneKernel(int states);

}  // namespace faultline
