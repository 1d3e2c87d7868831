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

#include "core/math/lane_math-inl.h"
#include "hwy/contrib/math/math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace faultline::HWY_NAMESPACE {

// Up to this many states, an estimate fits the registers, and there is too little work to hide
// divisions behind.
inline constexpr int kLargestSmallSize = 6;
// A measurement that could shrink a variance by more than this takes the Joseph form.
inline constexpr double kLargeShrink = 1e4;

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

template <typename Tag, typename States, typename Blocks, typename V>
HWY_INLINE void CombineBlocks(Tag tag, States n, Blocks blocks, const V* weights,
                              const V* estimates, LaneData& data) {
  const int size = n + TriangleSize(n);
  V sum = weights[0];
  for (int block = 1; block < blocks; ++block) sum = sum + weights[block];
  sum = hn::SumOfLanes(tag, sum);
  const auto average = [&](const auto& term) INLINE_BODY {
    V total = weights[0] / sum * term(estimates);
    for (int block = 1; block < blocks; ++block)
      total = hn::MulAdd(weights[block] / sum, term(estimates + block * size), total);
    return hn::SumOfLanes(tag, total);
  };
  ForLong(n, [&](auto i) INLINE_BODY {
    const V mean = average([&](const V* x) INLINE_BODY { return x[i]; });
    const V variance = average([&](const V* x) INLINE_BODY {
      return hn::MulAdd(x[i] - mean, x[i] - mean, x[n + Triangle(i, i)]);
    });
    data.mean[i] = hn::GetLane(mean);
    data.variance[i] = hn::GetLane(variance);
  });
  for (int block = 0; block < blocks; ++block)
    reinterpret_cast<V*>(data.probability)[block] = weights[block] / sum;
  data.weight_sum = hn::GetLane(sum);
}

template <typename Tag>
HWY_NOINLINE void Combine(const LaneLayout& layout, LaneData& data) {
  using V = hn::Vec<Tag>;
  CombineBlocks(Tag(), layout.states, layout.blocks, reinterpret_cast<const V*>(data.weights),
                reinterpret_cast<const V*>(data.estimates), data);
}

// One frame of one block of modes. kStates and kModes are the numbers of states and modes, or 0
// where they are only known at run time.
template <typename Tag, int kStates, int kModes>
class ModeFilter {
 public:
  static void Run(const LaneLayout& layout, LaneData& data, const double* previous_inputs,
                  const double* inputs, const double* outputs) {
    // On the stack the compiler can see that nothing else touches them, and keep them in registers.
    std::array<V, kStates + TriangleSize(kStates)> estimate, prediction;
    std::array<V, kStates> a, b, c;
    const int n = kStates > 0 ? kStates : layout.states;
    V* const columns = Vectors(data.scratch) + layout.estimate_size();
    const Work work =
        kStates > 0
            ? Work{estimate.data(), a.data(), b.data(), c.data(), prediction.data()}
            : Work{Vectors(data.scratch), columns, columns + n, columns + 2 * n, columns + 3 * n};
    const int blocks = kModes > 0 ? 1 : layout.blocks;
    for (int block = 0; block < blocks; ++block) {
      ModeFilter filter(layout, data, block, work);
      const V* sensors = filter.Sensors(outputs);
      if (HWY_LIKELY(previous_inputs != nullptr)) {
        filter.Mix();
        filter.Predict(previous_inputs);
      } else {
        filter.Load();
      }
      filter.Correct(sensors, inputs, outputs);
      filter.Store(blocks == 1);
    }
    std::swap(data.estimates, data.next_estimates);
    std::swap(data.weights, data.next_weights);
    if (blocks > 1) Combine<Tag>(layout, data);
  }

 private:
  using V = hn::Vec<Tag>;
  static constexpr int kLanes = static_cast<int>(hn::MaxLanes(Tag()));
  static constexpr bool kSmall = kStates > 0 && kStates <= kLargestSmallSize;

  struct Work {
    V *estimate, *a, *b, *c, *prediction;
  };

  static HWY_INLINE V Splat(double value) { return hn::Set(Tag(), value); }
  static HWY_INLINE V* Vectors(double* data) { return reinterpret_cast<V*>(data); }
  static HWY_INLINE bool IsLarge(V variance) {
    return !hn::AllFalse(Tag(), variance > Splat(kLargeShrink));
  }

  // A loop over states, which is only worth unrolling if their number is known.
  template <typename Count, typename Body>
  static HWY_INLINE void Each(Count count, const Body& body) {
    if constexpr (kStates > 0) {
      For(count, body);
    } else {
      ForLong(count, body);
    }
  }

  HWY_INLINE ModeFilter(const LaneLayout& layout, LaneData& data, int block, const Work& work)
      : layout_(layout),
        data_(data),
        block_(block),
        model_(reinterpret_cast<const V*>(data.model) + block * layout.model_size),
        x_(work.estimate),
        a_(work.a),
        b_(work.b),
        c_(work.c),
        next_(work.prediction) {}

  HWY_INLINE auto n() const {
    if constexpr (kSmall) {
      return Fixed<kStates>();
    } else {
      return kStates > 0 ? kStates : layout_.states;
    }
  }

  HWY_INLINE auto modes() const {
    if constexpr (kModes > 0) {
      return Fixed<kModes>();
    } else {
      return layout_.modes;
    }
  }

  // Of an estimate.
  HWY_INLINE auto size() const {
    if constexpr (kSmall) {
      return Fixed<kStates + TriangleSize(kStates)>();
    } else {
      return n() + TriangleSize(n());
    }
  }

  // For j <= i.
  HWY_INLINE V& P(int i, int j) const { return x_[n() + TriangleSize(i) + j]; }

  HWY_INLINE void Copy(const V* from, V* to) const {
    ForLong(size(), [&](auto e) INLINE_BODY { to[e] = from[e]; });
  }

  HWY_INLINE V Dot(const V* left, const V* right, V sum) const {
    Each(n(), [&](auto k) INLINE_BODY { sum = hn::MulAdd(left[k], right[k], sum); });
    return sum;
  }

  // out = P v
  HWY_INLINE void SymmetricProduct(const V* HWY_RESTRICT v, V* HWY_RESTRICT out) const {
    Each(n(), [&](auto i) INLINE_BODY {
      V sum = P(i, i) * v[i];
      Each(i, [&](auto j) INLINE_BODY {
        sum = hn::MulAdd(P(i, j), v[j], sum);
        out[j] = hn::MulAdd(P(i, j), v[i], out[j]);
      });
      out[i] = sum;
    });
  }

  HWY_INLINE const V* Sensors(const double* y) const {
    if (HWY_LIKELY(data_.plain_sensors)) return model_ + layout_.sensors;
    V* sensors = Vectors(data_.scratch) + LaneLayout::WorkSize(n());
    PrepareSensors(Tag(), layout_, model_, data_.added_noise, y, sensors);
    return sensors;
  }

  HWY_INLINE void Load() { Copy(Vectors(data_.estimates) + block_ * size(), x_); }

  // x = sum w_i x_i,  P = sum w_i (P_i + (x_i - x)(x_i - x)').
  HWY_INLINE void Mix() {
    const V* chances = data_.weighed ? Vectors(data_.mixing) + block_ * modes()
                                     : model_ + LaneLayout::Transition(n());
    const double* weights = data_.weighed ? data_.ones : data_.weights;
    const auto source_of = [&](unsigned mode) INLINE_BODY {
      return data_.estimates + mode / kLanes * size() * kLanes + mode % kLanes;
    };
    // Adding to -0 changes nothing, so the compiler drops the first addition of each sum.
    V total = Splat(-0.0);
    double all_weights = -0.0;
    ForLong(size(), [&](auto e) INLINE_BODY { x_[e] = hn::Zero(Tag()); });
    ForLong(modes(), [&](auto mode) INLINE_BODY {
      const double* source = source_of(mode);
      const V weight = chances[mode] * Splat(weights[mode]);
      total = total + weight;
      all_weights += weights[mode];
      Each(n(), [&](auto i)
                    INLINE_BODY { x_[i] = hn::MulAdd(weight, Splat(source[i * kLanes]), x_[i]); });
    });
    const V inverse = Splat(1) / total;
    Each(n(), [&](auto i) INLINE_BODY { x_[i] = x_[i] * inverse; });
    ForLong(modes(), [&](auto mode) INLINE_BODY {
      const double* source = source_of(mode);
      const V weight = chances[mode] * Splat(weights[mode]) * inverse;
      Each(n(), [&](auto i) INLINE_BODY {
        a_[i] = Splat(source[i * kLanes]) - x_[i];
        Each(Through(i), [&](auto j) INLINE_BODY {
          const V spread =
              hn::MulAdd(a_[i], a_[j], Splat(source[(n() + TriangleSize(i) + j) * kLanes]));
          P(i, j) = hn::MulAdd(weight, spread, P(i, j));
        });
      });
    });
    if (HWY_UNLIKELY(data_.weighed)) return;
    Vectors(data_.prior)[block_] = total * Splat(1 / all_weights);
    Vectors(data_.log_prior)[block_] = hn::Zero(Tag());
  }

  // x = A x + B u + bias,  P = A P A' + Q.
  HWY_INLINE void Predict(const double* u) {
    const V* A = model_;
    const V* Q = model_ + LaneLayout::Q(n());
    const V* drive = model_ + LaneLayout::Drive(n(), modes());
    Each(n(), [&](auto i) INLINE_BODY { next_[i] = drive[i]; });
    for (const double* input = u; input != u + layout_.inputs; ++input) {
      drive += n();
      Each(n(),
           [&](auto i) INLINE_BODY { next_[i] = hn::MulAdd(drive[i], Splat(*input), next_[i]); });
    }
    ForLong(n(), [&](auto i) INLINE_BODY {
      next_[i] = Dot(A + i * n(), x_, next_[i]);
      SymmetricProduct(A + i * n(), a_);
      ForLong(Through(i), [&](auto j) INLINE_BODY {
        next_[n() + TriangleSize(i) + j] = Dot(a_, A + j * n(), Q[TriangleSize(i) + j]);
      });
    });
    Copy(next_, x_);
  }

  // Takes in the outputs that are not NaN.
  HWY_INLINE void Correct(const V* sensor, const double* u, const double* y) {
    const ptrdiff_t stride = layout_.sensor_size();
    for (const double* end = y + layout_.outputs; y != end; ++y, sensor += stride) {
      if (kSmall && end - y > 2 && !std::isnan(y[0] + y[1] + y[2]) &&
          CorrectThree(sensor, stride, u, y)) {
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

  HWY_INLINE V Innovation(const V* sensor, const double* u, double y) {
    log_determinant_ = log_determinant_ + sensor[LaneLayout::kLogFloor];
    V innovation = hn::MulSub(Splat(y), sensor[LaneLayout::kScale], sensor[LaneLayout::kBias]);
    const V* row = sensor + LaneLayout::kRow;
    for (int k = 0; HWY_UNLIKELY(k < layout_.direct_inputs); ++k)
      innovation = hn::NegMulAdd(row[n() + k], Splat(u[k]), innovation);
    Each(n(), [&](auto i) INLINE_BODY { innovation = hn::NegMulAdd(row[i], x_[i], innovation); });
    return innovation;
  }

  // With h = P c and the inverse of the innovation's variance: x += K innovation, P -= K h'.
  HWY_INLINE void Update(const V* h, V inverse, V innovation) {
    misfit_ = hn::MulAdd(innovation * innovation, inverse, misfit_);
    Each(n(), [&](auto i) INLINE_BODY {
      const V gain = h[i] * inverse;
      x_[i] = hn::MulAdd(gain, innovation, x_[i]);
      Each(Through(i), [&](auto j) INLINE_BODY { P(i, j) = hn::NegMulAdd(gain, h[j], P(i, j)); });
    });
  }

  HWY_INLINE void CorrectOne(const V* sensor, const double* u, double y) {
    SymmetricProduct(sensor + LaneLayout::kRow, a_);
    const V variance =
        hn::Max(Dot(sensor + LaneLayout::kRow, a_, sensor[LaneLayout::kNoise]), Splat(1));
    const V innovation = Innovation(sensor, u, y);
    const V inverse = Splat(1) / variance;
    precision_ = precision_ * inverse;
    if (HWY_LIKELY(!IsLarge(variance))) return Update(a_, inverse, innovation);

    V* work = Vectors(data_.scratch);
    misfit_ = hn::MulAdd(innovation * innovation, inverse, misfit_);
    Each(n(), [&](auto i) INLINE_BODY {
      x_[i] = hn::MulAdd(a_[i] / variance, innovation, x_[i]);
      work[size() + i] = a_[i];
    });
    Copy(x_, work);
    ShrinkCarefully(n(), work, sensor, V(variance));
    Copy(work, x_);
  }

  // Three CorrectOne at once, by elimination without fractions on S = C P C' + R: the second
  // measurement is left scaled by s11, and the third by s11 t22. Declines if one needs care.
  HWY_INLINE bool CorrectThree(const V* first, ptrdiff_t stride, const double* u, const double* y) {
    const V* second = first + stride;
    const V* third = second + stride;
    constexpr int kRow = LaneLayout::kRow;
    SymmetricProduct(first + kRow, a_);
    SymmetricProduct(second + kRow, b_);
    SymmetricProduct(third + kRow, c_);
    const V s11 = Dot(first + kRow, a_, first[LaneLayout::kNoise]);
    const V s22 = Dot(second + kRow, b_, second[LaneLayout::kNoise]);
    const V s33 = Dot(third + kRow, c_, third[LaneLayout::kNoise]);
    if (HWY_UNLIKELY(IsLarge(s11 + s22 + s33))) return false;
    const V s21 = Dot(second + kRow, a_, hn::Zero(Tag()));
    const V s31 = Dot(third + kRow, a_, hn::Zero(Tag()));
    const V t22 = Cross(s11, s22, s21, s21);
    const V t32 = Cross(s11, Dot(third + kRow, b_, hn::Zero(Tag())), s31, s21);
    const V u33 = Cross(t22, Cross(s11, s33, s31, s31), t32, t32);
    const V last = Splat(1) / (s11 * t22 * u33);
    precision_ = precision_ * s11 * (s11 * t22) * last;
    const V e1 = Innovation(first, u, y[0]);
    const V e2 = Cross(s11, Innovation(second, u, y[1]), s21, e1);
    const V e3 = Cross(t22, Cross(s11, Innovation(third, u, y[2]), s31, e1), t32, e2);
    Each(n(), [&](auto i) INLINE_BODY {
      b_[i] = Cross(s11, b_[i], s21, a_[i]);
      c_[i] = Cross(t22, Cross(s11, c_[i], s31, a_[i]), t32, b_[i]);
    });
    Update(a_, Splat(1) / s11, e1);
    Update(b_, Splat(1) / (s11 * t22), e2);
    Update(c_, last, e3);
    return true;
  }

  HWY_INLINE void Store(bool combine) {
    // Weights are relative to the first mode's noise floors. Those of another may be far lower.
    if (block_ == 0) data_.log_scale = hn::GetLane(log_determinant_) * -0.5;
    const V known = hn::MulAdd(Splat(2), Splat(data_.log_scale) - Vectors(data_.log_prior)[block_],
                               log_determinant_);
    const V factor =
        Vectors(data_.prior)[block_] * model_[LaneLayout::Occupied(n())] * hn::Sqrt(precision_);
    const V weight = ScaledExp(Tag(), factor, hn::Max(misfit_ + known, Splat(2 * kLeastLogWeight)));
    Vectors(data_.next_weights)[block_] = weight;
    Copy(x_, Vectors(data_.next_estimates) + block_ * size());
    Vectors(data_.misfit)[block_] = misfit_;
    Vectors(data_.log_determinant)[block_] = log_determinant_;
    Vectors(data_.precision)[block_] = precision_;
    if (combine) CombineBlocks(Tag(), n(), Fixed<1>(), &weight, x_, data_);
  }

  const LaneLayout& layout_;
  LaneData& data_;
  const int block_;
  const V* const model_;
  V* const x_;  // P follows it, as in the stored estimates.
  V* const a_;  // a_, b_ and c_ hold n vectors each.
  V* const b_;
  V* const c_;
  V* const next_;  // Another estimate.
  V misfit_ = hn::Zero(Tag());
  V log_determinant_ = hn::Zero(Tag());
  V precision_ = Splat(1);
};

}  // namespace faultline::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
