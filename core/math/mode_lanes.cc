// Highway compiles this file once per instruction set.
#include "core/math/mode_lanes.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

// The kernel keeps vectors in arrays, which SVE and RVV forbid. SSSE3 is not worth its build time.
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/math/mode_lanes.cc"
#include "hwy/foreach_target.h"

#include "hwy/contrib/math/math-inl.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace faultline::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::ScalableTag<double>;
using V = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(kTag));

// Up to this many states, the kernel is compiled for the exact size.
constexpr int kLargestFixedSize = 16;
// A measurement that could shrink a variance by more than this takes the Joseph form.
constexpr double kLargeShrink = 1e4;

HWY_INLINE V Splat(double value) { return hn::Set(kTag, value); }
HWY_INLINE V* Vectors(double* data) { return reinterpret_cast<V*>(data); }
HWY_INLINE const V* Vectors(const double* data) { return reinterpret_cast<const V*>(data); }
HWY_INLINE double Sum(V v) { return hn::GetLane(hn::SumOfLanes(kTag, v)); }

// The last column of `row` is a constant: row [u; 1].
HWY_INLINE V Affine(const V* row, const double* u, int inputs) {
  V sum = row[inputs];
  for (int k = 0; k < inputs; ++k) sum = hn::MulAdd(row[k], Splat(u[k]), sum);
  return sum;
}

bool Weigh(const LaneLayout& layout, LaneData& data) {
  for (int block = 0; block < layout.blocks; ++block) {
    const V* transition = Vectors(data.model) + block * layout.model_size + layout.transition;
    V* mixing = Vectors(data.mixing) + block * layout.modes;
    V prior = hn::Zero(kTag);
    for (int i = 0; i < layout.modes; ++i) {
      prior = hn::MulAdd(transition[i], Splat(data.probability[i]), prior);
    }
    if (!hn::AllFalse(kTag, prior < Splat(kFaintProbability))) return false;
    const V inverse = Splat(1) / prior;
    for (int i = 0; i < layout.modes; ++i) {
      mixing[i] = transition[i] * Splat(data.probability[i]) * inverse;
    }
    Vectors(data.log_prior)[block] = hn::Log(kTag, prior);
  }
  return true;
}

// One frame of one block of modes. kStates is the number of states, or 0 if it is only known at
// run time. `work` must hold layout.scratch_size() vectors unless kStates is set.
template <int kStates>
class BlockFilter {
 public:
  HWY_INLINE BlockFilter(const LaneLayout& layout, LaneData& data, int block, V* work)
      : layout_(layout),
        data_(data),
        block_(block),
        model_(Vectors(data.model) + block * layout.model_size),
        x_(work),
        P_(x_ + states()),
        a_(P_ + TriangleSize(states())),
        b_(a_ + states()),
        c_(b_ + states()),
        full_(c_ + states()) {}

  static constexpr int WorkSize(int n) { return n + TriangleSize(n) + (n + 3) * n; }

  HWY_INLINE void Load() {
    const V* stored = Vectors(data_.estimates) + block_ * size();
    for (int e = 0; e < size(); ++e) x_[e] = stored[e];
  }

  HWY_INLINE void Store() {
    V* stored = Vectors(data_.next_estimates) + block_ * size();
    for (int e = 0; e < size(); ++e) stored[e] = x_[e];
  }

  // x = sum w_i x_i,  P = sum w_i (P_i + (x_i - x)(x_i - x)').
  HWY_INLINE void Mix() {
    const int n = states();
    const V* weights = Vectors(data_.mixing) + block_ * layout_.modes;
    for (int e = 0; e < size(); ++e) x_[e] = hn::Zero(kTag);
    for (int mode = 0; mode < layout_.modes; ++mode) {
      const double* source = Source(mode);
      for (int i = 0; i < n; ++i)
        x_[i] = hn::MulAdd(weights[mode], Splat(source[i * kLanes]), x_[i]);
    }
    for (int mode = 0; mode < layout_.modes; ++mode) {
      const double* source = Source(mode);
      const double* covariance = source + n * kLanes;
      const V weight = weights[mode];
#pragma GCC unroll 16
      for (int i = 0; i < n; ++i) {
        a_[i] = Splat(source[i * kLanes]) - x_[i];
#pragma GCC unroll 16
        for (int j = 0; j <= i; ++j) {
          const int e = TriangleSize(i) + j;
          const V spread = hn::MulAdd(a_[i], a_[j], Splat(covariance[e * kLanes]));
          P_[e] = hn::MulAdd(weight, spread, P_[e]);
        }
      }
    }
  }

  // x = A x + B u + bias,  P = A P A' + Q.
  HWY_INLINE void Predict(const double* u) {
    const int n = states();
    const V* A = model_ + layout_.A;
    for (int i = 0; i < n; ++i) {
      a_[i] = Dot(A + i * n, x_,
                  Affine(model_ + layout_.B + i * (layout_.inputs + 1), u, layout_.inputs));
      SymmetricProduct(A + i * n, full_ + i * n);
    }
    for (int i = 0; i < n; ++i) {
      x_[i] = a_[i];
      for (int j = 0; j <= i; ++j) {
        const int e = TriangleSize(i) + j;
        P_[e] = Dot(full_ + i * n, A + j * n, model_[layout_.Q + e]);
      }
    }
  }

  // Takes in the outputs that are not NaN, one at a time.
  HWY_INLINE void Correct(const double* u, const double* y) {
    const int n = states();
    const int m = layout_.outputs;
    V* measured = Vectors(data_.scratch) + WorkSize(n);
    const V* C = model_ + layout_.C;
    const V* R = model_ + layout_.R;
    for (int i = 0; i < m; ++i) {
      measured[i] =
          Splat(y[i]) - Affine(model_ + layout_.D + i * (layout_.inputs + 1), u, layout_.inputs);
    }
    if (HWY_UNLIKELY(layout_.correlated)) Decorrelate(y, measured, C, R);

    V misfit = hn::Zero(kTag);
    V log_determinant = hn::Zero(kTag);
    // Variances are multiplied up, relative to their floors, so that one logarithm serves many.
    V product = Splat(1);
    for (int i = 0; i < m; ++i) {
      if (std::isnan(y[i])) continue;
      const V* row = C + i * n;
      const V noise = R[Triangle(i, i)];
      SymmetricProduct(row, a_);
      const V variance = hn::Max(Dot(row, a_, noise), model_[layout_.floor + i]);
      const V inverse = Splat(1) / variance;
      const V innovation = measured[i] - Dot(row, x_, hn::Zero(kTag));
      for (int j = 0; j < n; ++j) {
        b_[j] = a_[j] * inverse;
        x_[j] = hn::MulAdd(b_[j], innovation, x_[j]);
      }
      const V shrink = variance * model_[layout_.inverse_floor + i];
      const bool large = !hn::AllFalse(kTag, shrink > Splat(kLargeShrink));
      if (HWY_UNLIKELY(large)) {
        ShrinkCarefully(row, noise);
      } else {
        Shrink();
      }
      misfit = hn::MulAdd(innovation * inverse, innovation, misfit);
      log_determinant = log_determinant + model_[layout_.log_floor + i];
      product = product * shrink;
      if (HWY_UNLIKELY(!hn::AllFalse(kTag, product > Splat(1e100)))) {
        log_determinant = log_determinant + hn::CallLog(kTag, product);
        product = Splat(1);
      }
    }
    const V log_likelihood = Splat(-0.5) * (misfit + log_determinant + hn::Log(kTag, product));
    Vectors(data_.misfit)[block_] = misfit;
    Vectors(data_.log_likelihood)[block_] = log_likelihood;
    Vectors(data_.log_weight)[block_] =
        Vectors(data_.log_prior)[block_] + model_[layout_.padding] + log_likelihood;
  }

 private:
  HWY_INLINE int states() const { return kStates > 0 ? kStates : layout_.states; }
  HWY_INLINE int size() const { return states() + TriangleSize(states()); }

  HWY_INLINE const double* Source(int mode) const {
    const auto index = static_cast<unsigned>(mode);
    return data_.estimates + index / kLanes * size() * kLanes + index % kLanes;
  }

  HWY_INLINE V Dot(const V* left, const V* right, V sum) const {
    const int n = states();
#pragma GCC unroll 16
    for (int k = 0; k < n; ++k) sum = hn::MulAdd(left[k], right[k], sum);
    return sum;
  }

  // out = P v
  HWY_INLINE void SymmetricProduct(const V* HWY_RESTRICT v, V* HWY_RESTRICT out) const {
    const int n = states();
#pragma GCC unroll 16
    for (int i = 0; i < n; ++i) {
      const V* row = P_ + TriangleSize(i);
      V sum = row[i] * v[i];
#pragma GCC unroll 16
      for (int j = 0; j < i; ++j) {
        sum = hn::MulAdd(row[j], v[j], sum);
        out[j] = hn::MulAdd(row[j], v[i], out[j]);
      }
      out[i] = sum;
    }
  }

  // P -= K h', with h = P c in a_ and the gain K in b_.
  HWY_INLINE void Shrink() {
    const int n = states();
#pragma GCC unroll 16
    for (int i = 0; i < n; ++i) {
#pragma GCC unroll 16
      for (int j = 0; j <= i; ++j) {
        P_[TriangleSize(i) + j] = hn::NegMulAdd(b_[i], a_[j], P_[TriangleSize(i) + j]);
      }
    }
  }

  // P = (I - K c') P (I - K c')' + K r K', which stays definite where P - K h' cancels to nothing.
  HWY_INLINE void ShrinkCarefully(const V* row, V noise) {
    const int n = states();
#pragma GCC unroll 1
    for (int i = 0; i < n; ++i) {
      c_[i] = hn::Zero(kTag);
      for (int j = 0; j < n; ++j) {
        full_[i * n + j] = hn::NegMulAdd(b_[i], a_[j], P_[Triangle(i, j)]);
        c_[i] = hn::MulAdd(full_[i * n + j], row[j], c_[i]);
      }
    }
#pragma GCC unroll 1
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j <= i; ++j) {
        P_[Triangle(i, j)] =
            hn::MulAdd(noise * b_[i], b_[j], hn::NegMulAdd(c_[i], b_[j], full_[i * n + j]));
      }
    }
  }

  // Subtracts from each measurement what the noise of the earlier ones tells of its own: Gaussian
  // elimination on [R C y] over the outputs that are present. Points C and R at the results.
  HWY_INLINE void Decorrelate(const double* y, V* measured, const V*& C, const V*& R) const {
    const int n = states();
    const int m = layout_.outputs;
    V* rows = measured + m;
    V* noise = rows + m * n;
    std::copy_n(C, m * n, rows);
    std::copy_n(R, TriangleSize(m), noise);
    for (int k = 0; k < m; ++k) {
      if (std::isnan(y[k])) continue;
      const V pivot = noise[Triangle(k, k)];
      const V inverse = hn::IfThenElseZero(pivot > hn::Zero(kTag), Splat(1) / pivot);
      for (int i = k + 1; i < m; ++i) {
        const V factor = noise[Triangle(i, k)] * inverse;
        measured[i] = hn::NegMulAdd(factor, measured[k], measured[i]);
        for (int j = 0; j < n; ++j) {
          rows[i * n + j] = hn::NegMulAdd(factor, rows[k * n + j], rows[i * n + j]);
        }
        for (int j = k + 1; j <= i; ++j) {
          noise[Triangle(i, j)] =
              hn::NegMulAdd(factor, noise[Triangle(j, k)], noise[Triangle(i, j)]);
        }
      }
    }
    C = rows;
    R = noise;
  }

  const LaneLayout& layout_;
  LaneData& data_;
  const int block_;
  const V* const model_;
  V* const x_;
  V* const P_;  // Follows x_ directly, as in the stored estimates.
  V* const a_;  // a_, b_ and c_ hold n vectors each; full_ holds n x n.
  V* const b_;
  V* const c_;
  V* const full_;
};

HWY_INLINE void Normalize(const LaneLayout& layout, LaneData& data) {
  V* log_weight = Vectors(data.log_weight);
  V* probability = Vectors(data.probability);
  V peak = log_weight[0];
  for (int block = 1; block < layout.blocks; ++block) peak = hn::Max(peak, log_weight[block]);
  peak = hn::MaxOfLanes(kTag, peak);

  // Weights end at e^-600, well short of the denormals, which are slow.
  const V cutoff = Splat(-600);
  V sum = hn::Zero(kTag);
  for (int block = 0; block < layout.blocks; ++block) {
    const V relative = log_weight[block] - peak;
    log_weight[block] = relative;
    probability[block] =
        hn::IfThenElseZero(relative > cutoff, hn::Exp(kTag, hn::Max(relative, cutoff)));
    sum = sum + probability[block];
  }
  sum = hn::SumOfLanes(kTag, sum);
  for (int block = 0; block < layout.blocks; ++block) probability[block] = probability[block] / sum;
  data.peak = hn::GetLane(peak);
  data.weight_sum = hn::GetLane(sum);
}

HWY_INLINE void Combine(const LaneLayout& layout, LaneData& data, int n) {
  const V* probability = Vectors(data.probability);
  const V* estimates = Vectors(data.estimates);
  const int size = n + TriangleSize(n);
  for (int i = 0; i < n; ++i) {
    V mean = hn::Zero(kTag);
    for (int block = 0; block < layout.blocks; ++block) {
      mean = hn::MulAdd(probability[block], estimates[block * size + i], mean);
    }
    mean = hn::SumOfLanes(kTag, mean);
    V variance = hn::Zero(kTag);
    for (int block = 0; block < layout.blocks; ++block) {
      const V* estimate = estimates + block * size;
      const V distance = estimate[i] - mean;
      const V spread = hn::MulAdd(distance, distance, estimate[n + Triangle(i, i)]);
      variance = hn::MulAdd(probability[block], spread, variance);
    }
    data.mean[i] = hn::GetLane(mean);
    data.variance[i] = Sum(variance);
  }
}

template <int kStates>
void Filter(const LaneLayout& layout, LaneData& data, const double* previous_inputs,
            const double* inputs, const double* outputs) {
  // On the stack the compiler can see that nothing else touches it, and keep it in registers.
  std::array<V, BlockFilter<kStates>::WorkSize(kStates)> stack;
  V* work = kStates > 0 ? stack.data() : Vectors(data.scratch);
  for (int block = 0; block < layout.blocks; ++block) {
    BlockFilter<kStates> filter(layout, data, block, work);
    if (previous_inputs != nullptr) {
      filter.Mix();
      filter.Predict(previous_inputs);
    } else {
      filter.Load();
    }
    filter.Correct(inputs, outputs);
    filter.Store();
  }
  std::swap(data.estimates, data.next_estimates);
  Normalize(layout, data);
  Combine(layout, data, kStates > 0 ? kStates : layout.states);
}

template <int... kSizes>
LaneKernel ChooseAmong(int states, std::integer_sequence<int, kSizes...> /*sizes*/) {
  constexpr std::array kFilters = {&Filter<kSizes>...};
  return {kLanes, &Weigh, kFilters[states <= kLargestFixedSize ? states : 0]};
}

}  // namespace

LaneKernel Choose(int states) {
  return ChooseAmong(states, std::make_integer_sequence<int, kLargestFixedSize + 1>());
}

}  // namespace faultline::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace faultline {

HWY_EXPORT(Choose);

LaneKernel ChooseLaneKernel(int states) { return HWY_DYNAMIC_DISPATCH(Choose)(states); }

}  // namespace faultline
#endif
