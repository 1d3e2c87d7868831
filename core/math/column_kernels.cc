#include "core/math/column_kernels.h"

#include <algorithm>
#include <array>

#include "core/math/targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/math/column_kernels.cc"
#include "hwy/foreach_target.h"

#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace faultline::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// Takes bands of kVectors vectors from `row` on, each in registers through all columns, and then
// the rest in ever narrower ones.
template <size_t kLanes, size_t kVectors>
HWY_INLINE void AddBands(const Columns& A, const double* w, ptrdiff_t stride, double scale,
                         double* sum, bool sparse, ptrdiff_t row) {
  const hn::CappedTag<double, kLanes> tag;
  constexpr ptrdiff_t kHeight = kLanes * kVectors;
  for (; row + kHeight <= A.rows; row += kHeight) {
    std::array<hn::Vec<decltype(tag)>, kVectors> sums;
#pragma GCC unroll 8
    for (size_t v = 0; v < kVectors; ++v) sums[v] = hn::LoadU(tag, sum + row + v * kLanes);
    for (ptrdiff_t j = 0; j < A.count; ++j) {
      if (sparse && w[j * stride] == 0) continue;
      const auto weight = hn::Set(tag, scale * w[j * stride]);
      const double* band = A.first + j * A.stride + row;
#pragma GCC unroll 8
      for (size_t v = 0; v < kVectors; ++v)
        sums[v] = sums[v] + weight * hn::LoadU(tag, band + v * kLanes);
    }
#pragma GCC unroll 8
    for (size_t v = 0; v < kVectors; ++v) hn::StoreU(sums[v], tag, sum + row + v * kLanes);
  }
  if constexpr (kVectors > 1) {
    AddBands<kLanes, kVectors / 2>(A, w, stride, scale, sum, sparse, row);
  } else if constexpr (kLanes > 1) {
    AddBands<kLanes / 2, 1>(A, w, stride, scale, sum, sparse, row);
  }
}

void AddColumnsInBands(const Columns& A, const double* w, ptrdiff_t stride, double scale,
                       double* sum, bool sparse) {
  constexpr size_t kLanes = hn::MaxLanes(hn::ScalableTag<double>());
  // A few columns at a time, or a large matrix would be read against the grain of the cache.
  constexpr ptrdiff_t kColumns = 16;
  for (ptrdiff_t j = 0; j < A.count; j += kColumns) {
    const Columns some{A.first + j * A.stride, A.rows, std::min(kColumns, A.count - j), A.stride};
    AddBands<kLanes, 8>(some, w + j * stride, stride, scale, sum, sparse, 0);
  }
}

double FindLargestWeightedSquare(const double* values, const double* weights, ptrdiff_t count) {
  const hn::ScalableTag<double> tag;
  constexpr ptrdiff_t kLanes = hn::MaxLanes(tag);
  auto peaks = hn::Zero(tag);
  ptrdiff_t i = 0;
  for (; i + kLanes <= count; i += kLanes) {
    const auto value = hn::LoadU(tag, values + i);
    peaks = hn::Max(peaks, value * value * hn::LoadU(tag, weights + i));
  }
  double peak = hn::GetLane(hn::MaxOfLanes(tag, peaks));
  for (; i < count; ++i) peak = std::max(peak, values[i] * values[i] * weights[i]);
  return peak;
}

}  // namespace faultline::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace faultline {

HWY_EXPORT(AddColumnsInBands);
HWY_EXPORT(FindLargestWeightedSquare);

void AddColumns(const Columns& A, const double* w, ptrdiff_t stride, double scale, double* sum,
                bool sparse) {
  HWY_DYNAMIC_DISPATCH(AddColumnsInBands)(A, w, stride, scale, sum, sparse);
}

double LargestWeightedSquare(const double* values, const double* weights, ptrdiff_t count) {
  return HWY_DYNAMIC_DISPATCH(FindLargestWeightedSquare)(values, weights, count);
}

}  // namespace faultline
#endif
