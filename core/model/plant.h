// A checked plant in discrete time, with every default filled in.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/math/matrix.h"
#include "core/model/plant_spec.h"

namespace faultline {

struct EquationModel;

//   E x[k+1] = A x[k] + B u[k] + state_bias + G w[k]
//       y[k] = C x[k] + D u[k] + output_bias + v[k]
//     v_i[k] = sum_j noise_ar[i][j] v_i[k-1-j] + e_i[k]
//
// where w and e are white, with covariances Q and R and cross-covariance N, and u and y have had
// their offsets subtracted.
struct LinearModel {
  // Set only if E cannot be inverted. Otherwise it has been divided out.
  std::optional<Matrix> E;
  Matrix A, B, C, D, G, Q, R, N;
  Vector state_bias, output_bias;  // Zero in the healthy model.
  Rows noise_ar;                   // A list per output, empty for white noise.
  Vector x0;
  std::optional<Matrix> P0;  // Unset: the plant may start anywhere.
  // If the plant is written as equations, the matrices hold only at its nominal point.
  std::shared_ptr<const EquationModel> equations;

  Index states() const { return A.cols(); }
};

enum class FaultKind {
  kBias,   // Adds to a sensor, an actuator or the equations.
  kGain,   // Scales a sensor or an actuator.
  kModel,  // Changes the matrices.
  // A plant cannot list these.
  kNoise,        // A sensor has grown noisier.
  kStuck,        // A sensor repeats its value.
  kMissing,      // A channel sends nothing.
  kUnknown,      // No listed fault explains the frames.
  kOutOfDomain,  // An equation has no value at the estimated state.
  kDiverged,     // The filter has lost the state.
  kMisfire,      // A cylinder fails to fire. An engine has one for each.
};
inline constexpr FaultKind kLastFaultKind = FaultKind::kMisfire;

struct Fault {
  std::string name;
  std::string field;  // Its path in the plant file, or that of its channel if it is a default.
  FaultKind kind = FaultKind::kBias;
  std::optional<int> sensor;     // Index into the outputs.
  std::optional<int> actuator;   // Index into the inputs.
  std::optional<int> candidate;  // Index into the candidates. Such a fault has no Bf, Df or model.
  // For a bias: what one unit of it adds to the state and output equations.
  Vector Bf, Df;
  // The size of a bias, if known, or the gain.
  std::optional<double> size;
  // The plant with this fault, unless its size is unknown.
  std::optional<LinearModel> model;
  std::optional<int> symbol;  // Index into the variables of the equations.
  Vector candidate_Df;        // Of a symbol: what one unit adds to each candidate's reading.
};

struct EngineModel;
struct SheetModel;

struct Plant {
  std::string name;
  double sample_time = 0;
  std::vector<std::string> states;
  std::vector<Channel> inputs;
  std::vector<Channel> outputs;
  LinearModel model;
  std::vector<Fault> faults;
  double false_alarm_rate = 0;
  DetectorOptions detectors;
  std::vector<CandidateSensor> candidates;
  std::vector<Fault> candidate_faults;  // Monitoring ignores them.
  AlarmDelays delays{};
  std::vector<OperatingPoint> operating_points{};
  // If one is set, `model` is empty.
  std::shared_ptr<const SheetModel> sheet{};
  std::shared_ptr<const EngineModel> engine{};

  // Channels are numbered through the inputs, and on through the outputs.
  int channels() const { return static_cast<int>(inputs.size() + outputs.size()); }
  int ChannelOfOutput(Index output) const { return static_cast<int>(inputs.size() + output); }
  // The sensor or actuator that a fault sits on, or -1.
  int ChannelOf(const Fault& fault) const;
  bool IsSensor(int channel) const { return channel >= std::ssize(inputs); }
  const Channel& ChannelAt(int channel) const;
};

Vector OffsetsOf(const std::vector<Channel>& channels);

// Checks names, sizes, symmetry, definiteness and the faults' forms, expands the shorthands and
// discretises. Fails with InvalidArgument, naming the field, its value and the rule. Whether the
// plant can also be monitored is for DiagnoserDesign to say.
absl::StatusOr<Plant> ResolvePlant(const PlantSpec& spec);

}  // namespace faultline
