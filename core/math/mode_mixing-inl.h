// Where the IMM's modes meet: mixing their estimates, and combining them into one. Highway includes
// this once per instruction set.
//
// With weights w_i that sum to 1, the mixture is  x = sum w_i x_i  and
//
//   P = sum w_i (P_i + (x_i - x)(x_i - x)') = sum w_i M_i - d d',
//
// where M_i = P_i + d_i d_i', d_i = x_i - c and d = x - c for any centre c. The moments M_i serve
// every mixture, so the second form is half the work. It loses digits where d is large.
#if defined(FAULTLINE_MODE_MIXING_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FAULTLINE_MODE_MIXING_INL_H
#undef FAULTLINE_MODE_MIXING_INL_H
#else
#define FAULTLINE_MODE_MIXING_INL_H
#endif

#include <algorithm>

#include "core/math/lane_products-inl.h"

HWY_BEFORE_NAMESPACE();
namespace faultline::HWY_NAMESPACE {

// The second form is kept while d^2 is at most this many variances.
inline constexpr double kFarFromCentre = 1e3;

// One mode's lane among blocks of estimates.
template <typename Tag>
class Lane {
 public:
  HWY_INLINE Lane(const double* blocks, Place states, size_t mode)
      : first_(blocks + mode / kLanes * (states + RowStart(states)) * kLanes + mode % kLanes) {}

  // Its number at this place in an estimate, in every lane.
  HWY_INLINE hn::Vec<Tag> operator[](Place place) const {
    return hn::Set(Tag(), first_[place * kLanes]);
  }

 private:
  static constexpr Place kLanes = hn::MaxLanes(Tag());
  const double* first_;
};

// A likely mode, to serve as the centre. It is seldom another than the first, so the processor need
// not wait for the weights.
template <typename Modes>
HWY_INLINE int CentralMode(Modes modes, const double* weights) {
  double others = 0;
  For(modes - kSingle, [&](Place mode) INLINE_BODY { others += weights[mode + 1]; });
  if (HWY_LIKELY(others < 100 * weights[0])) return 0;
  return static_cast<int>(std::max_element(weights, weights + modes) - weights);
}

// d_i and M_i of one block, laid out as an estimate.
template <typename Tag, typename Size, typename V>
HWY_INLINE void TakeMoments(Size n, const Lane<Tag>& centre, const V* HWY_RESTRICT estimate,
                            V* HWY_RESTRICT moments) {
  For(n, [&](Place i) INLINE_BODY { moments[i] = estimate[i] - centre[i]; });
  const auto d = [&](Place i, Place /*k*/) INLINE_BODY { return moments[i]; };
  AddSymmetric(n, kSingle, d, d, estimate + n, moments + n);
}

// The second form, with w_i = weights[i] * inverse. Returns false if it has lost too many digits.
template <typename Tag, typename Size, typename Modes, typename V>
HWY_INLINE bool MixMoments(Size n, Modes modes, const V* weights, V inverse,
                           const Lane<Tag>& centre, const double* moments, V* HWY_RESTRICT mixed) {
  const Tag tag;
  const auto add = [&](Place mode, Place place, V sum) INLINE_BODY {
    return hn::MulAdd(weights[mode], Lane<Tag>(moments, n, mode)[place], sum);
  };
  ForRuns(n, [&](auto first, auto count) INLINE_BODY {
    std::array<V, 3> sums;
    For(count, [&](Place i) INLINE_BODY { sums[i] = hn::Zero(tag); });
    For(modes, [&](Place mode) INLINE_BODY {
      For(count, [&](Place i) INLINE_BODY { sums[i] = add(mode, first + i, sums[i]); });
    });
    For(count, [&](Place i) INLINE_BODY { mixed[first + i] = sums[i] * inverse; });
  });
  SumTriangle<V>(
      n, modes, [&](Place /*e*/) INLINE_BODY { return hn::Zero(tag); },
      [&](Place mode, Place /*i*/, Place /*j*/, Place e, V sum)
          INLINE_BODY { return add(mode, n + e, sum); },
      [&](Place i, Place j, Place e, V sum)
          INLINE_BODY { mixed[n + e] = hn::NegMulAdd(mixed[i], mixed[j], sum * inverse); });
  auto far = hn::FirstN(tag, 0);
  For(n, [&](Place i) INLINE_BODY {
    far = hn::Or(far,
                 mixed[i] * mixed[i] > hn::Set(tag, kFarFromCentre) * mixed[n + RowStart(i) + i]);
    mixed[i] = mixed[i] + centre[i];
  });
  return hn::AllFalse(tag, far);
}

// The first form.
template <typename Tag, typename V>
HWY_NOINLINE void MixCarefully(const LaneLayout& layout, const V* weights, const double* estimates,
                               V* HWY_RESTRICT mixed) {
  const int n = layout.states;
  V total = hn::Zero(Tag());
  std::fill_n(mixed, layout.estimate_size(), total);
  for (int mode = 0; mode < layout.modes; ++mode) {
    const Lane<Tag> source(estimates, n, mode);
    total = total + weights[mode];
    for (int i = 0; i < n; ++i) mixed[i] = hn::MulAdd(weights[mode], source[i], mixed[i]);
  }
  for (int i = 0; i < n; ++i) mixed[i] = mixed[i] / total;
  for (int mode = 0; mode < layout.modes; ++mode) {
    const Lane<Tag> source(estimates, n, mode);
    const V weight = weights[mode] / total;
    for (int i = 0, e = n; i < n; ++i) {
      for (int j = 0; j <= i; ++j, ++e) {
        const V spread = hn::MulAdd(source[i] - mixed[i], source[j] - mixed[j], source[e]);
        mixed[e] = hn::MulAdd(weight, spread, mixed[e]);
      }
    }
  }
}

// From the weights to the probabilities, and to the mean and variances over all modes.
template <typename Tag, typename Size, typename Blocks, typename V>
HWY_INLINE void CombineBlocks(Tag tag, Size n, Blocks blocks, const V* weights, const V* estimates,
                              LaneData& data) {
  const Place size = n + RowStart(n);
  V sum = weights[0];
  For(blocks - kSingle, [&](Place block) INLINE_BODY { sum = sum + weights[block + 1]; });
  sum = hn::SumOfLanes(tag, sum);
  data.weight_sum = hn::GetLane(sum);
  V* const probabilities = reinterpret_cast<V*>(data.probability);
  For(blocks, [&](Place block) INLINE_BODY { probabilities[block] = weights[block] / sum; });
  ForRuns(n, [&](auto first, auto count) INLINE_BODY {
    const auto average = [&](const auto& term) INLINE_BODY {
      std::array<V, 3> sums;
      For(count, [&](Place i) INLINE_BODY { sums[i] = hn::Zero(tag); });
      For(blocks, [&](Place block) INLINE_BODY {
        For(count, [&](Place i) INLINE_BODY {
          sums[i] = hn::MulAdd(probabilities[block], term(estimates + block * size, i), sums[i]);
        });
      });
      For(count, [&](Place i) INLINE_BODY { sums[i] = hn::SumOfLanes(tag, sums[i]); });
      return sums;
    };
    const auto means = average([&](const V* x, Place i) INLINE_BODY { return x[first + i]; });
    const auto variances = average([&](const V* x, Place i) INLINE_BODY {
      const V distance = x[first + i] - means[i];
      return hn::MulAdd(distance, distance, x[n + RowStart(first + i) + first + i]);
    });
    For(count, [&](Place i) INLINE_BODY {
      data.mean[first + i] = hn::GetLane(means[i]);
      data.variance[first + i] = hn::GetLane(variances[i]);
    });
  });
}

template <typename Tag>
HWY_NOINLINE void Combine(const LaneLayout& layout, LaneData& data) {
  using V = hn::Vec<Tag>;
  CombineBlocks(Tag(), layout.states, layout.blocks, reinterpret_cast<const V*>(data.weights),
                reinterpret_cast<const V*>(data.estimates), data);
}

}  // namespace faultline::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
