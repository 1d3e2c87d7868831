// The rarer ways in which the IMM's kernel takes a measurement. Highway includes this once per
// instruction set.
#if defined(FAULTLINE_MODE_SENSORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FAULTLINE_MODE_SENSORS_INL_H
#undef FAULTLINE_MODE_SENSORS_INL_H
#else
#define FAULTLINE_MODE_SENSORS_INL_H
#endif

#include <algorithm>
#include <cmath>

#include "core/math/lane_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace faultline::HWY_NAMESPACE {

// Subtracts from each measurement what the noise of the earlier ones tells of its own: Gaussian
// elimination on R, over the outputs that are present.
template <typename Tag, typename V>
HWY_INLINE void Decorrelate(Tag tag, const LaneLayout& layout, const double* y, V* sensors) {
  const int size = layout.sensor_size();
  V* R = sensors + layout.outputs * size;
  for (int k = 0; k < layout.outputs; ++k) {
    if (std::isnan(y[k])) continue;
    V* known = sensors + k * size;
    const V pivot = known[LaneLayout::kNoise] = R[Triangle(k, k)];
    const V inverse = hn::IfThenElseZero(pivot > hn::Zero(tag), hn::Set(tag, 1) / pivot);
    for (int i = k + 1; i < layout.outputs; ++i) {
      const V factor = R[Triangle(i, k)] * inverse;
      V* later = sensors + i * size;
      for (int j = LaneLayout::kBias; j < size; ++j)
        later[j] = hn::NegMulAdd(factor, known[j], later[j]);
      later[LaneLayout::kBias] = hn::MulAdd(factor, known[LaneLayout::kScale] * hn::Set(tag, y[k]),
                                            later[LaneLayout::kBias]);
      for (int j = k + 1; j <= i; ++j)
        R[Triangle(i, j)] = hn::NegMulAdd(factor, R[Triangle(j, k)], R[Triangle(i, j)]);
    }
  }
}

// Copies the outputs' records, and makes them those of independent measurements with R + added.
template <typename Tag, typename V>
HWY_NOINLINE void PrepareSensors(Tag tag, const LaneLayout& layout, const V* model,
                                 const double* added, const double* y, V* sensors) {
  const int size = layout.sensor_size();
  std::copy(model + layout.sensors, model + layout.model_size, sensors);
  V* R = sensors + layout.outputs * size;
  for (int k = 0; added != nullptr && k < layout.outputs; ++k) {
    V* sensor = sensors + k * size;
    V& noise = layout.correlated ? R[Triangle(k, k)] : sensor[LaneLayout::kNoise];
    const V scale = sensor[LaneLayout::kScale];
    noise = hn::MulAdd(scale * hn::Set(tag, added[k]), scale, noise);
  }
  if (layout.correlated) Decorrelate(tag, layout, y, sensors);
}

// P = (I - K c') P (I - K c')' + K r K', which stays definite where P - K h' cancels to nothing.
// `work` holds x, P, h = P c, and room for two more columns.
template <typename V>
HWY_NOINLINE void ShrinkCarefully(int n, V* work, const V* sensor, const V& variance) {
  V* P = work + n;
  const V* h = P + TriangleSize(n);
  V* gain = P + TriangleSize(n) + n;
  V* rest = gain + n;
  for (int i = 0; i < n; ++i) {
    gain[i] = h[i] / variance;
    rest[i] = sensor[LaneLayout::kNoise] * gain[i];
    for (int j = 0; j < n; ++j) {
      rest[i] = hn::NegMulAdd(hn::NegMulAdd(gain[i], h[j], P[Triangle(i, j)]),
                              sensor[LaneLayout::kRow + j], rest[i]);
    }
  }
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j <= i; ++j)
      P[Triangle(i, j)] =
          hn::MulAdd(rest[i], gain[j], hn::NegMulAdd(gain[i], h[j], P[Triangle(i, j)]));
  }
}

}  // namespace faultline::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
