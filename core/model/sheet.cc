#include "core/model/sheet.h"

#include <cmath>
#include <numbers>
#include <numeric>

#include "core/math/decompositions.h"

namespace faultline {

int SheetModel::InputAt(int input, int position) const {
  return std::accumulate(zones.begin(), zones.begin() + input, 0) + position * zones[input] / width;
}

int SheetModel::SensorChannel(int output, int position) const {
  return std::accumulate(zones.begin(), zones.end(), OutputAt(output, position));
}

int SheetModel::ChannelAt(const SheetFault& fault, int position) const {
  if (fault.actuator) return InputAt(*fault.actuator, position);
  return fault.sensor ? SensorChannel(*fault.sensor, position) : -1;
}

const Channel& SheetModel::PointChannel(int channel) const {
  for (size_t i = 0; i < inputs.size(); ++i) {
    if (channel < zones[i]) return inputs[i];
    channel -= zones[i];
  }
  return outputs[channel / width];
}

SheetFault SheetModel::SensorFault(int output) const {
  return {.F1 = Vector::Zero(states()),
          .F2 = Vector::Zero(states()),
          .Kf = Vector::Unit(C.rows(), output),
          .sensor = output};
}

SheetFault SheetModel::ActuatorFault(int input) const {
  return {
      .F1 = B1.col(input), .F2 = B2.col(input), .Kf = Vector::Zero(C.rows()), .actuator = input};
}

// It is stable if A1 + A2 z is, for every z on the unit circle. The real matrix here has the
// eigenvalues of that one and their conjugates.
double SheetGrowth(const SheetModel& sheet) {
  constexpr int kAngles = 64;
  const Index n = sheet.states();
  double growth = 0;
  for (int k = 0; k <= kAngles; ++k) {
    const double angle = std::numbers::pi * k / kAngles;
    const Matrix real = sheet.A1 + std::cos(angle) * sheet.A2,
                 imaginary = std::sin(angle) * sheet.A2;
    Matrix both(2 * n, 2 * n);
    both << real, -imaginary, imaginary, real;
    growth = std::max(growth, SpectralRadius(both));
  }
  return growth;
}

}  // namespace faultline
