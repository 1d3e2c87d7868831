// The memory layout that ModeBank shares with its vector kernel.
//
// Modes are grouped into blocks of `lanes`. Within a block each number of the model or the state is
// one vector with a mode in each lane, so the kernel is a scalar Kalman filter written in vectors.
// Matrices are stored by rows, symmetric ones as their lower triangle. Each output is in units of
// its noise floor, so that no innovation has a variance below 1.
#pragma once

namespace faultline {

// Where entry (i, j) of a symmetric matrix is kept.
constexpr int Triangle(int i, int j) { return i >= j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i; }
constexpr int TriangleSize(int n) { return n * (n + 1) / 2; }

// Weights end at e to this power, well short of the denormals, which are slow.
inline constexpr double kLeastLogWeight = -600;
// The kernel's weights can be trusted if they sum to more than this.
inline constexpr double kLeastWeightSum = 1e-30;

struct LaneLayout {
  int states = 0, inputs = 0, outputs = 0, modes = 0;
  int lanes = 0, blocks = 0;
  int direct_inputs = 0;    // The columns of D that are kept: none if it is zero in every mode.
  bool correlated = false;  // Some mode's R is not diagonal.

  // Offsets within a block of the model, in vectors. It starts with A.
  static constexpr int Q(int n) { return n * n; }
  // 1, or 0 in lanes that hold no mode.
  static constexpr int Occupied(int n) { return Q(n) + TriangleSize(n); }
  // The chance of arriving from each mode.
  static constexpr int Transition(int n) { return Occupied(n) + 1; }
  // The state bias, and then B by columns.
  static constexpr int Drive(int n, int modes) { return Transition(n) + modes; }
  int sensors = 0;  // A record per output.
  int R = 0;        // Only if correlated.
  int model_size = 0;

  // Offsets within an output's record: 1 / sqrt(floor), log(2 pi floor), its entry of R, its bias,
  // and its rows of C and D.
  static constexpr int kScale = 0, kLogFloor = 1, kNoise = 2, kBias = 3, kRow = 4;
  int sensor_size() const { return kRow + states + direct_inputs; }

  // A block of the estimates holds x, then P.
  int estimate_size() const { return states + TriangleSize(states); }
  int padded_modes() const { return blocks * lanes; }
  // Vectors that the kernel works in: an estimate, three columns, and rows of products.
  static constexpr int RowsSize(int n) { return (n > 6 ? n : 6) * n; }
  static constexpr int WorkSize(int n) { return n + TriangleSize(n) + 3 * n + RowsSize(n); }
  int scratch_size() const { return WorkSize(states) + model_size - sensors; }
};

// Everything that a step reads and writes. Arrays "per mode" have `padded_modes` entries.
struct LaneData {
  const double* model = nullptr;
  double* scratch = nullptr;
  double* moments = nullptr;  // As large as the estimates. See mode_mixing-inl.h.
  // Per output, a variance to add to R; or null.
  const double* added_noise = nullptr;
  // The outputs' records serve as they are: R is diagonal, and nothing is added to it.
  bool plain_sensors = true;
  // The kernel reads the first of each pair, writes the second, and swaps them.
  double *estimates = nullptr, *next_estimates = nullptr;
  double *weights = nullptr,
         *next_weights = nullptr;  // Per mode: its probability, times weight_sum.

  // Per mode, its predicted probability is prior * exp(log_prior). The kernel sets them to that and
  // 0, unless `weighed`: then they are given, and so are the mixing weights, per block and source.
  bool weighed = false;
  double *prior = nullptr, *log_prior = nullptr;
  double* mixing = nullptr;

  // Per mode: -2 log likelihood = misfit + log_determinant - log(precision).
  double *misfit = nullptr, *log_determinant = nullptr, *precision = nullptr;
  double* probability = nullptr;                // Per mode.
  double *mean = nullptr, *variance = nullptr;  // Per state, over all modes.
  // The log of the frame's likelihood over all modes is log_scale + log(weight_sum).
  double log_scale = 0;
  double weight_sum = 1;
};

struct LaneKernel {
  int lanes = 0;
  // Mixes and predicts unless `previous_inputs` is null, then corrects, weighs and combines.
  void (*filter)(const LaneLayout&, LaneData&, const double* previous_inputs, const double* inputs,
                 const double* outputs) = nullptr;
  // From the weights to the probabilities, mean and variance.
  void (*combine)(const LaneLayout&, LaneData&) = nullptr;
};

// The kernel for these sizes on the best instruction set that the CPU has.
LaneKernel ChooseLaneKernel(int states, int modes);

}  // namespace faultline
