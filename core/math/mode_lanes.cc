// Compiles the IMM's kernel for each instruction set and size, and chooses among them.
#include "core/math/mode_lanes.h"

#include <array>
#include <utility>

#include "core/math/targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/math/mode_lanes.cc"
#include "hwy/foreach_target.h"

#include "core/math/mode_filter-inl.h"

HWY_BEFORE_NAMESPACE();
namespace faultline::HWY_NAMESPACE {
namespace {

using Widest = hn::ScalableTag<double>;
using Four = hn::CappedTag<double, 4>;

// A sanitizer or clang-tidy would take many minutes over every size.
#if defined(FAULTLINE_SANITIZED) || defined(__clang_analyzer__)
constexpr int kFixedSizes = 2, kTinySizes = 0;
#else
constexpr int kFixedSizes = 12, kTinySizes = 3;
#endif

// Up to this many states, the kernel may be compiled for the exact size. Old CPUs get the general
// one.
constexpr int kLargestFixedSize =
    hn::MaxLanes(Widest()) >= (HWY_ARCH_X86 ? 4 : 2) ? kFixedSizes : 0;
// Up to this many, a loop over a few modes costs as much as its body, so it is compiled out too.
constexpr int kLargestWithFixedModes = hn::MaxLanes(Four()) == 4 ? kTinySizes : 0;

template <typename Tag, int kStates, int kModes>
LaneKernel Kernel() {
  return {static_cast<int>(hn::MaxLanes(Tag())), &ModeFilter<Tag, kStates, kModes>::Run,
          &Combine<Tag>};
}

template <int kStates>
LaneKernel ChooseFor(int modes) {
  if constexpr (kStates != 0 && kStates <= kLargestWithFixedModes) {
    if (modes == 2) return Kernel<Four, kStates, 2>();
    if (modes == 3) return Kernel<Four, kStates, 3>();
    if (modes == 4) return Kernel<Four, kStates, 4>();
  }
  return Kernel<Widest, kStates, 0>();
}

template <int... kSizes>
LaneKernel ChooseAmong(int states, int modes, std::integer_sequence<int, kSizes...> /*sizes*/) {
  // Among the larger sizes, only those of whole tiles gain enough for their build time.
  constexpr std::array kChoices = {
      // NOLINTNEXTLINE(bugprone-branch-clone)
      &ChooseFor<(kSizes <= kLargestSmallSize || kSizes % 3 == 0 ? kSizes : 0)>...};
  return kChoices[states <= kLargestFixedSize ? states : 0](modes);
}

}  // namespace

LaneKernel Choose(int states, int modes) {
  return ChooseAmong(states, modes, std::make_integer_sequence<int, kLargestFixedSize + 1>());
}

}  // namespace faultline::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace faultline {

HWY_EXPORT(Choose);

LaneKernel ChooseLaneKernel(int states, int modes) {
  return HWY_DYNAMIC_DISPATCH(Choose)(states, modes);
}

}  // namespace faultline
#endif
