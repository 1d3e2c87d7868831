// The IMM's kernel. Highway includes this once per instruction set.
//
// On a small plant a frame is one chain of dependent operations, from the weights round to the
// weights, and its length sets the speed. So weights are not normalised, logarithms are kept off
// the chain, and three measurements share one round of divisions.
#if defined(FAULTLINE_MODE_FILTER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FAULTLINE_MODE_FILTER_INL_H
#undef FAULTLINE_MODE_FILTER_INL_H
#else
#define FAULTLINE_MODE_FILTER_INL_H
#endif

#include <algorithm>
#include <cmath>

#include "core/math/mode_mixing-inl.h"
#include "core/math/mode_sensors-inl.h"
#include "hwy/contrib/math/math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace faultline::HWY_NAMESPACE {

// A measurement that could shrink a variance by more than this takes the Joseph form.
inline constexpr double kLargeShrink = 1e4;

// One frame of one block of modes. kStates and kModes are the numbers of states and modes, or 0
// where they are only known at run time.
template <typename Tag, int kStates, int kModes>
class ModeFilter {
 public:
  static void Run(const LaneLayout& layout, LaneData& data, const double* previous_inputs,
                  const double* inputs, const double* outputs) {
    const auto n = Known<kStates>(layout.states);
    const auto blocks = Known<(kModes > 0 ? 1 : 0)>(layout.blocks);
    const Place size = n + RowStart(n);
    const Lane<Tag> centre(data.estimates, n,
                           CentralMode(Known<kModes>(layout.modes), data.weights));
    For(blocks, [&](Place block) INLINE_BODY {
      TakeMoments(n, centre, Vectors(data.estimates) + block * size,
                  Vectors(data.moments) + block * size);
    });
    For(blocks, [&](Place block) INLINE_BODY {
      // On the stack the compiler can see that nothing else touches them, and keep them in
      // registers.
      constexpr int kOwn = kTiny ? kStates : 0;  // NOLINT(bugprone-branch-clone)
      std::array<V, kOwn + TriangleSize(kOwn)> mixed, estimate;
      std::array<V, LaneLayout::RowsSize(kOwn)> rows;
      V* const scratch = Vectors(data.scratch);
      ModeFilter filter(layout, data, block,
                        kTiny ? estimate.data() : Vectors(data.next_estimates) + block * size,
                        kTiny ? rows.data() : scratch + size + 3 * n);
      const V* sensors = filter.Sensors(outputs);
      if (HWY_LIKELY(previous_inputs != nullptr)) {
        filter.Mix(centre, kTiny ? mixed.data() : scratch);
        filter.Predict(kTiny ? mixed.data() : scratch, previous_inputs);
      } else {
        filter.Load();
      }
      filter.Correct(sensors, inputs, outputs);
      filter.Store();
    });
    std::swap(data.estimates, data.next_estimates);
    std::swap(data.weights, data.next_weights);
    CombineBlocks(Tag(), n, blocks, Vectors(data.weights), Vectors(data.estimates), data);
  }

 private:
  using V = hn::Vec<Tag>;
  static constexpr bool kTiny = kStates > 0 && kStates <= kLargestTinySize;
  static constexpr int kRow = LaneLayout::kRow;

  static HWY_INLINE V Splat(double value) { return hn::Set(Tag(), value); }
  static HWY_INLINE V* Vectors(double* data) { return reinterpret_cast<V*>(data); }
  static HWY_INLINE bool IsLarge(V variance) {
    return !hn::AllFalse(Tag(), variance > Splat(kLargeShrink));
  }

  template <int kValue>
  static HWY_INLINE auto Known(Place value) {
    if constexpr (kValue > 0) {
      return Fixed<kValue>();
    } else {
      return value;
    }
  }

  HWY_INLINE ModeFilter(const LaneLayout& layout, LaneData& data, Place block, V* estimate, V* rows)
      : layout_(layout),
        data_(data),
        block_(block),
        model_(reinterpret_cast<const V*>(data.model) + block * layout.model_size),
        x_(estimate),
        rows_(rows) {}

  HWY_INLINE auto n() const { return Known<kStates>(layout_.states); }
  HWY_INLINE auto modes() const { return Known<kModes>(layout_.modes); }
  // Of an estimate.
  HWY_INLINE Place size() const { return n() + RowStart(n()); }
  HWY_INLINE V* P() const { return x_ + n(); }

  HWY_INLINE const V* Sensors(const double* y) const {
    if (HWY_LIKELY(data_.plain_sensors)) return model_ + layout_.sensors;
    V* sensors = Vectors(data_.scratch) + LaneLayout::WorkSize(n());
    PrepareSensors(Tag(), layout_, model_, data_.added_noise, y, sensors);
    return sensors;
  }

  HWY_INLINE void Load() { CopyEstimate(n(), Vectors(data_.estimates) + block_ * size(), x_); }

  HWY_INLINE void Mix(const Lane<Tag>& centre, V* mixed) {
    const V* chances = model_ + LaneLayout::Transition(n());
    V* const weights = Vectors(data_.mixing) + block_ * modes();
    // Adding to -0 changes nothing, so the compiler drops the first addition of each sum.
    V total = Splat(-0.0);
    if (HWY_UNLIKELY(data_.weighed)) {
      For(modes(), [&](Place mode) INLINE_BODY { total = total + weights[mode]; });
    } else {
      double all_weights = -0.0;
      For(modes(), [&](Place mode) INLINE_BODY {
        all_weights += data_.weights[mode];
        total = total + (weights[mode] = chances[mode] * Splat(data_.weights[mode]));
      });
      Vectors(data_.prior)[block_] = total * Splat(1 / all_weights);
      Vectors(data_.log_prior)[block_] = hn::Zero(Tag());
    }
    if (HWY_LIKELY(
            MixMoments(n(), modes(), weights, Splat(1) / total, centre, data_.moments, mixed)))
      return;
    MixCarefully<Tag>(layout_, weights, data_.estimates, Vectors(data_.scratch));
    if constexpr (kTiny) CopyEstimate(n(), Vectors(data_.scratch), mixed);
  }

  // x = A x + B u + bias,  P = A P A' + Q.
  HWY_INLINE void Predict(const V* mixed, const double* u) {
    const V* A = model_;
    ForRuns(n(), [&](auto first, auto count) INLINE_BODY {
      const V* drive = model_ + LaneLayout::Drive(n(), modes()) + first;
      std::array<V, 3> sums;
      For(count, [&](Place i) INLINE_BODY { sums[i] = drive[i]; });
      for (int k = 0; k < layout_.inputs; ++k) {
        drive += n();
        For(count,
            [&](Place i) INLINE_BODY { sums[i] = hn::MulAdd(drive[i], Splat(u[k]), sums[i]); });
      }
      For(n(), [&](Place k) INLINE_BODY {
        For(count, [&](Place i) INLINE_BODY {
          sums[i] = hn::MulAdd(A[(first + i) * n() + k], mixed[k], sums[i]);
        });
      });
      For(count, [&](Place i) INLINE_BODY { x_[first + i] = sums[i]; });
      TimesSymmetric(n(), count, A + first * n(), n(), mixed + n(), rows_ + first * n());
    });
    AddSymmetric(
        n(), n(), [&](Place i, Place k) INLINE_BODY { return rows_[i * n() + k]; },
        [&](Place j, Place k) INLINE_BODY { return A[j * n() + k]; }, model_ + LaneLayout::Q(n()),
        P());
  }

  // Takes in the outputs that are not NaN.
  HWY_INLINE void Correct(const V* sensor, const double* u, const double* y) {
    const Place stride = layout_.sensor_size();
    for (const double* end = y + layout_.outputs; y != end; ++y, sensor += stride) {
      if (end - y > 2 && !std::isnan(y[0] + y[1] + y[2]) && CorrectThree(sensor, stride, u, y)) {
        y += 2;
        sensor += 2 * stride;
      } else if (!std::isnan(*y)) {
        CorrectOne(sensor, u, *y);
      }
      if (HWY_UNLIKELY(!hn::AllFalse(Tag(), precision_ < Splat(1e-40)))) {
        log_determinant_ = log_determinant_ - hn::Log(Tag(), precision_);
        precision_ = Splat(1);
      }
    }
  }

  HWY_INLINE V Dot(const V* left, const V* right, V sum) const {
    For(n(), [&](Place k) INLINE_BODY { sum = hn::MulAdd(left[k], right[k], sum); });
    return sum;
  }

  // The prediction less the measurement.
  HWY_INLINE V Surplus(const V* sensor, const double* u, double y) {
    log_determinant_ = log_determinant_ + sensor[LaneLayout::kLogFloor];
    V surplus = hn::NegMulAdd(Splat(y), sensor[LaneLayout::kScale], sensor[LaneLayout::kBias]);
    for (int k = 0; HWY_UNLIKELY(k < layout_.direct_inputs); ++k)
      surplus = hn::MulAdd(sensor[kRow + n() + k], Splat(u[k]), surplus);
    return Dot(sensor + kRow, x_, surplus);
  }

  // For independent measurements, with the rows h = c' P in rows_ and the inverses of their
  // variances: x -= K surplus and P -= K h, where K = h' inverse.
  template <size_t kCount>
  HWY_INLINE void Update(const std::array<V, kCount>& inverses,
                         const std::array<V, kCount>& surpluses) {
    constexpr Fixed<kCount> kMeasurements;
    V* const negated_gains = rows_ + 3 * n();
    For(kMeasurements, [&](Place k) INLINE_BODY {
      misfit_ = hn::MulAdd(surpluses[k] * surpluses[k], inverses[k], misfit_);
    });
    For(n(), [&](Place i) INLINE_BODY {
      V x = x_[i];
      For(kMeasurements, [&](Place k) INLINE_BODY {
        const V gain = negated_gains[k * n() + i] = rows_[k * n() + i] * hn::Neg(inverses[k]);
        x = hn::MulAdd(gain, surpluses[k], x);
      });
      x_[i] = x;
    });
    AddSymmetric(
        n(), kMeasurements,
        [&](Place i, Place k) INLINE_BODY { return negated_gains[k * n() + i]; },
        [&](Place j, Place k) INLINE_BODY { return rows_[k * n() + j]; }, P(), P());
  }

  HWY_INLINE void CorrectOne(const V* sensor, const double* u, double y) {
    TimesSymmetric(n(), kSingle, sensor + kRow, 0, P(), rows_);
    const V variance = hn::Max(Dot(sensor + kRow, rows_, sensor[LaneLayout::kNoise]), Splat(1));
    const V surplus = Surplus(sensor, u, y);
    const V inverse = Splat(1) / variance;
    precision_ = precision_ * inverse;
    if (HWY_LIKELY(!IsLarge(variance))) return Update<1>({inverse}, {surplus});

    V* work = Vectors(data_.scratch);
    misfit_ = hn::MulAdd(surplus * surplus, inverse, misfit_);
    For(n(), [&](Place i) INLINE_BODY {
      x_[i] = hn::NegMulAdd(rows_[i] / variance, surplus, x_[i]);
      work[size() + i] = rows_[i];
    });
    CopyEstimate(n(), x_, work);
    ShrinkCarefully(n(), work, sensor, V(variance));
    CopyEstimate(n(), work, x_);
  }

  // Three CorrectOne at once, by elimination without fractions on S = C P C' + R: the second
  // measurement is left scaled by s11, and the third by s11 t22. Declines if one needs care.
  HWY_INLINE bool CorrectThree(const V* first, Place stride, const double* u, const double* y) {
    TimesSymmetric(n(), kTriple, first + kRow, stride, P(), rows_);
    const V zero = hn::Zero(Tag());
    const auto noise = [&](Place i) INLINE_BODY { return first[i * stride + LaneLayout::kNoise]; };
    std::array<V, 6> S = {noise(0), zero, noise(1), zero, zero, noise(2)};
    AddSymmetric(
        kTriple, n(), [&](Place i, Place k) INLINE_BODY { return first[i * stride + kRow + k]; },
        [&](Place j, Place k) INLINE_BODY { return rows_[j * n() + k]; }, S.data(), S.data());
    const V s11 = S[0], s21 = S[1], s22 = S[2], s31 = S[3], s32 = S[4], s33 = S[5];
    if (HWY_UNLIKELY(IsLarge(s11 + s22 + s33))) return false;
    const V t22 = Cross(s11, s22, s21, s21);
    const V t32 = Cross(s11, s32, s31, s21);
    const V u33 = Cross(t22, Cross(s11, s33, s31, s31), t32, t32);
    const V last = Splat(1) / (s11 * t22 * u33);
    precision_ = precision_ * s11 * (s11 * t22) * last;
    const V e1 = Surplus(first, u, y[0]);
    const V e2 = Cross(s11, Surplus(first + stride, u, y[1]), s21, e1);
    const V e3 = Cross(t22, Cross(s11, Surplus(first + 2 * stride, u, y[2]), s31, e1), t32, e2);
    For(n(), [&](Place i) INLINE_BODY {
      const V a = rows_[i];
      const V b = rows_[n() + i] = Cross(s11, rows_[n() + i], s21, a);
      rows_[2 * n() + i] = Cross(t22, Cross(s11, rows_[2 * n() + i], s31, a), t32, b);
    });
    Update<3>({Splat(1) / s11, Splat(1) / (s11 * t22), last}, {e1, e2, e3});
    return true;
  }

  HWY_INLINE void Store() {
    // Weights are relative to the first mode's noise floors. Those of another may be far lower.
    if (block_ == 0) data_.log_scale = hn::GetLane(log_determinant_) * -0.5;
    const V known = hn::MulAdd(Splat(2), Splat(data_.log_scale) - Vectors(data_.log_prior)[block_],
                               log_determinant_);
    const V factor =
        Vectors(data_.prior)[block_] * model_[LaneLayout::Occupied(n())] * hn::Sqrt(precision_);
    const V weight = ScaledExp(Tag(), factor, hn::Max(misfit_ + known, Splat(2 * kLeastLogWeight)));
    Vectors(data_.next_weights)[block_] = weight;
    if constexpr (kTiny) CopyEstimate(n(), x_, Vectors(data_.next_estimates) + block_ * size());
    Vectors(data_.misfit)[block_] = misfit_;
    Vectors(data_.log_determinant)[block_] = log_determinant_;
    Vectors(data_.precision)[block_] = precision_;
  }

  const LaneLayout& layout_;
  LaneData& data_;
  const Place block_;
  const V* const model_;
  V* const x_;     // P follows it, as in the stored estimates.
  V* const rows_;  // Of n vectors each: those of A P, or three of C P and three of gains.
  V misfit_ = hn::Zero(Tag());
  V log_determinant_ = hn::Zero(Tag());
  V precision_ = Splat(1);
};

}  // namespace faultline::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
