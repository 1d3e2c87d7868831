// A checked sheet: a plant that varies across a width as well as in time.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/model/plant.h"
#include "core/model/sheet_spec.h"

namespace faultline {

inline constexpr int kMaxSheetWidth = 4096;
inline constexpr int kMaxPointSize = 8;  // States, inputs, outputs and noises at a point, each.
inline constexpr int kMaxSheetFaults = 24;
inline constexpr int kMaxScanSize = 8192;  // States, inputs and outputs in a scan, each.

// What one unit of a fault at one point adds to the equations.
struct SheetFault {
  Vector F1, F2, Kf;
  std::optional<int> sensor{}, actuator{};  // Among the outputs or inputs of a point.
};

// The Fornasini-Marchesini model, for the positions i from 0 to width - 1 and the scans j from 1:
//
//   x(i,j) = A1 x(i,j-1) + B1 u(i,j-1) + F1 f(i,j-1) + H1 w(i,j-1)
//          + A2 x(i-1,j) + B2 u(i-1,j) + F2 f(i-1,j) + H2 w(i-1,j)
//   y(i,j) = C x(i,j) + Kf f(i,j) + v(i,j)
//
// w and v are white in both directions, with covariances I and R: the root of Q is in H1 and H2.
// The boundaries are x(i,0) ~ N(x0(i), P0) and x(-1,j) ~ N(edge_x + edge_B u(0,j), edge_P), all
// independent. Off the sheet, u, f and w are zero.
struct SheetModel {
  int width = 0;
  int first_position = 1;  // What users call position 0.
  Matrix A1, A2, B1, B2, H1, H2, C, R;
  Matrix x0;                 // States x positions.
  std::optional<Matrix> P0;  // Unset: the sheet may start anywhere.
  Vector edge_x;
  Matrix edge_P, edge_B;
  // Those of one point. The Plant has them for each position, a channel after the other.
  std::vector<Channel> inputs, outputs;
  std::vector<std::string> state_names;
  std::vector<int> zones;          // Per input: how many values it has in a scan.
  std::vector<SheetFault> faults;  // As in the Plant.
  SheetOptions options;

  Index states() const { return A1.rows(); }
  // Indices into the Plant's inputs and outputs.
  int InputAt(int input, int position) const;
  int OutputAt(int output, int position) const { return output * width + position; }
  // As for Plant::ChannelAt. The second is -1 if the fault is on no channel.
  int SensorChannel(int output, int position) const;
  int ChannelAt(const SheetFault& fault, int position) const;
  // The channel of a point that one of the Plant's channels belongs to.
  const Channel& PointChannel(int channel) const;

  SheetFault SensorFault(int output) const;
  SheetFault ActuatorFault(int input) const;
};

// The largest spectral radius of A1 + A2 z for |z| = 1. Below 1, disturbances die out in time and
// across the width, however wide the sheet is.
double SheetGrowth(const SheetModel& sheet);

}  // namespace faultline
