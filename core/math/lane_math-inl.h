// Vector arithmetic and loops for the IMM's kernel. Highway includes this once per instruction set.
#if defined(FAULTLINE_LANE_MATH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FAULTLINE_LANE_MATH_INL_H
#undef FAULTLINE_LANE_MATH_INL_H
#else
#define FAULTLINE_LANE_MATH_INL_H
#endif

#include <array>
#include <numbers>
#include <type_traits>

#include "core/math/mode_lanes.h"
#include "hwy/highway.h"

#undef INLINE_BODY
#ifdef FAULTLINE_SANITIZED
// A sanitizer would take many minutes over the one huge function.
#define INLINE_BODY HWY_ATTR
#else
#define INLINE_BODY __attribute__((always_inline)) HWY_ATTR
#endif

HWY_BEFORE_NAMESPACE();
namespace faultline::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// An index as wide as an address, whose constant part the compiler can then fold into a load.
using Place = ptrdiff_t;

// Of row i in a lower triangle.
constexpr Place RowStart(Place i) { return i * (i + 1) >> 1; }

// A count or an index that is known when compiling. Arithmetic among these keeps it so.
template <int kValue>
struct Fixed {
  constexpr operator Place() const { return kValue; }  // NOLINT(google-explicit-constructor)
};

template <int kLeft, int kRight>
constexpr Fixed<kLeft + kRight> operator+(Fixed<kLeft> /*left*/, Fixed<kRight> /*right*/) {
  return {};
}
template <int kLeft, int kRight>
constexpr Fixed<kLeft - kRight> operator-(Fixed<kLeft> /*left*/, Fixed<kRight> /*right*/) {
  return {};
}
template <int kLeft, int kRight>
constexpr Fixed<kLeft * kRight> operator*(Fixed<kLeft> /*left*/, Fixed<kRight> /*right*/) {
  return {};
}
template <int kLeft, int kRight>
constexpr Fixed<kLeft / kRight> operator/(Fixed<kLeft> /*left*/, Fixed<kRight> /*right*/) {
  return {};
}

// Up to this many states, an estimate fits the registers.
inline constexpr int kLargestTinySize = 4;
// Up to this many, every loop over it is expanded.
inline constexpr int kLargestSmallSize = 6;

template <typename Count>
inline constexpr bool kIsSmall = false;
template <int kValue>
inline constexpr bool kIsSmall<Fixed<kValue>> = kValue <= kLargestSmallSize;

template <typename Count>
inline constexpr bool kIsTiny = false;
template <int kValue>
inline constexpr bool kIsTiny<Fixed<kValue>> = kValue <= kLargestTinySize;

template <typename Body>
HWY_INLINE void For(Place count, const Body& body) {
  for (Place i = 0; i < count; ++i) body(i);
}

// Short loops are expanded by the template, and not later by the optimiser: only then does GCC move
// the arrays that they index into registers.
template <int kCount, typename Body>
HWY_INLINE void For(Fixed<kCount> /*count*/, const Body& body) {
  if constexpr (kCount > kLargestSmallSize) {
#pragma GCC unroll 16
    for (Place i = 0; i < kCount; ++i) body(i);
  } else if constexpr (kCount > 0) {
    For(Fixed<kCount - 1>(), body);
    body(Fixed<kCount - 1>());
  }
}

// `count`, such that a loop over it is only expanded if `size` is small. Longer code would not stay
// in the cache of decoded instructions.
template <typename Size, typename Count>
HWY_INLINE auto RolledUnlessSmall(Size /*size*/, Count count) {
  return std::conditional_t<kIsSmall<Size>, Count, Place>(count);
}

// Without it, GCC holds on to all that it has loaded, and spills the sums instead.
HWY_INLINE void ForgetLoads() { asm volatile("" ::: "memory"); }

// p q - r s
template <typename V>
HWY_INLINE V Cross(V p, V q, V r, V s) {
  return hn::NegMulAdd(r, s, p * q);
}

// (ln 2)^k / k!
inline constexpr std::array<double, 12> kSeries = [] {
  std::array<double, 12> terms = {1};
  for (int k = 1; k < 12; ++k) terms[k] = terms[k - 1] * std::numbers::ln2 / k;
  return terms;
}();

// factor * e^(-x / 2), or 0 below the least weight. x must be above -1400. With 2^n split off,
// twelve terms of the series leave 1e-14, and in Estrin's order few of them wait for each other.
template <typename Tag, typename V>
HWY_INLINE V ScaledExp(Tag tag, V factor, V x) {
  const V t = x * hn::Set(tag, -std::numbers::log2e / 2);
  const V n = hn::Round(t);
  const V r = t - n;
  const V r2 = r * r;
  const V r4 = r2 * r2;
  const auto pair = [&](int k) INLINE_BODY {
    return hn::MulAdd(hn::Set(tag, kSeries[k + 1]), r, hn::Set(tag, kSeries[k]));
  };
  const auto quartet = [&](int k) INLINE_BODY { return hn::MulAdd(pair(k + 2), r2, pair(k)); };
  const V series = hn::MulAdd(quartet(8), r4 * r4, hn::MulAdd(quartet(4), r4, quartet(0)));
  // Adding 2^52 leaves n + 1023 in the low bits, from where it is shifted into the exponent.
  const auto bits = hn::BitCast(hn::RebindToUnsigned<Tag>(), n + hn::Set(tag, 0x1p52 + 1023));
  const V power = hn::BitCast(tag, hn::ShiftLeft<52>(bits));
  return hn::IfThenElseZero(x < hn::Set(tag, -2 * kLeastLogWeight), power * factor * series);
}

}  // namespace faultline::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
