// Matrix products for the IMM's kernel, with a mode in each lane of every number. Highway includes
// this once per instruction set.
//
// They work in tiles of 3 x 3. Nine sums keep two multipliers busy, need six loads a step, and fit
// sixteen registers. Rows that are left over come first, singly.
#if defined(FAULTLINE_LANE_PRODUCTS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FAULTLINE_LANE_PRODUCTS_INL_H
#undef FAULTLINE_LANE_PRODUCTS_INL_H
#else
#define FAULTLINE_LANE_PRODUCTS_INL_H
#endif

#include "core/math/lane_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace faultline::HWY_NAMESPACE {

inline constexpr Fixed<1> kSingle;
inline constexpr Fixed<3> kTriple;

// body(first, count), for the single rows of a size n and then so many triples: by default, all.
template <typename Size, typename Triples, typename Body>
HWY_INLINE void ForRuns(Size n, Triples triples, const Body& body) {
  const auto singles = n - n / kTriple * kTriple;
  For(singles, [&](auto i) INLINE_BODY { body(i, kSingle); });
  For(triples, [&](auto t) INLINE_BODY { body(singles + t * kTriple, kTriple); });
}

template <typename Size, typename Body>
HWY_INLINE void ForRuns(Size n, const Body& body) {
  ForRuns(n, RolledUnlessSmall(n, n / kTriple), body);
}

// body(s, i, j, e) for the entries of one tile, where s counts within it and e is Triangle(i, j).
template <bool kDiagonal, typename Top, typename Height, typename Left, typename Width,
          typename Body>
HWY_INLINE void ForTile(Top top, Height height, Left left, Width width, const Body& body) {
  For(height, [&](auto r) INLINE_BODY {
    For(width, [&](auto c) INLINE_BODY {
      if (!kDiagonal || c <= r)
        body(r * kTriple + c, top + r, left + c, RowStart(top) + r * top + RowStart(r) + left + c);
    });
  });
}

// For each entry (i, j) of a lower triangle of n rows, which is kept at e:
//
//   sum = start(e);   sum = term(k, i, j, e, sum) for each k below depth;   finish(i, j, e, sum).
template <typename V, typename Size, typename Depth, typename Start, typename Term, typename Finish>
HWY_INLINE void SumTriangle(Size n, Depth depth, const Start& start, const Term& term,
                            const Finish& finish) {
  const auto sum_tile = [&](auto diagonal, auto top, auto height, auto left,
                            auto width) INLINE_BODY {
    const auto each = [&](const auto& body) INLINE_BODY {
      ForTile<decltype(diagonal)::value>(top, height, left, width, body);
    };
    std::array<V, 9> sums;
    if constexpr (!kIsTiny<Size>) ForgetLoads();
    each([&](Place s, Place /*i*/, Place /*j*/, Place e) INLINE_BODY { sums[s] = start(e); });
    For(depth, [&](Place k) INLINE_BODY {
      each([&](Place s, Place i, Place j, Place e)
               INLINE_BODY { sums[s] = term(k, i, j, e, sums[s]); });
    });
    each([&](Place s, Place i, Place j, Place e) INLINE_BODY { finish(i, j, e, sums[s]); });
  };
  const auto singles = n - n / kTriple * kTriple;
  For(singles, [&](auto i) INLINE_BODY {
    For(i + kSingle,
        [&](auto j) INLINE_BODY { sum_tile(std::false_type(), i, kSingle, j, kSingle); });
  });
  For(RolledUnlessSmall(n, n / kTriple), [&](auto t) INLINE_BODY {
    const auto top = singles + t * kTriple;
    ForRuns(singles, t, [&](auto left, auto width) INLINE_BODY {
      sum_tile(std::false_type(), top, kTriple, left, width);
    });
    sum_tile(std::true_type(), top, kTriple, top, kTriple);
  });
}

// to = from + L R', where that is symmetric, for L(i, k) and R(j, k). The two may be the same.
template <typename Size, typename Depth, typename Left, typename Right, typename V>
HWY_INLINE void AddSymmetric(Size n, Depth depth, const Left& L, const Right& R, const V* from,
                             V* to) {
  SumTriangle<V>(
      n, depth, [&](Place e) INLINE_BODY { return from[e]; },
      [&](Place k, Place i, Place j, Place /*e*/, V sum)
          INLINE_BODY { return hn::MulAdd(L(i, k), R(j, k), sum); },
      [&](Place /*i*/, Place /*j*/, Place e, V sum) INLINE_BODY { to[e] = sum; });
}

// out = M P, by rows of n, for a symmetric P and the `height` rows of M that lie `stride` apart.
template <typename Size, typename Height, typename V>
HWY_INLINE void ExpandTimesSymmetric(Size n, Height height, const V* M, Place stride, const V* P,
                                     V* out) {
  ForRuns(n, n / kTriple, [&](auto left, auto width) INLINE_BODY {
    const auto each = [&](const auto& body)
                          INLINE_BODY { ForTile<false>(Fixed<0>(), height, left, width, body); };
    std::array<V, 9> sums;
    if constexpr (!kIsTiny<Size>) ForgetLoads();
    each([&](Place s, Place /*i*/, Place /*j*/, Place /*e*/)
             INLINE_BODY { sums[s] = hn::Zero(hn::DFromV<V>()); });
    const auto add = [&](Place k, const auto& place) INLINE_BODY {
      each([&](Place s, Place i, Place j, Place /*e*/)
               INLINE_BODY { sums[s] = hn::MulAdd(M[i * stride + k], P[place(k, j)], sums[s]); });
    };
    // Above the diagonal, across it, and below it.
    For(left,
        [&](Place k) INLINE_BODY { add(k, [](Place i, Place j) { return RowStart(j) + i; }); });
    For(width, [&](Place k) INLINE_BODY {
      add(left + k, [](Place i, Place j) { return RowStart(std::max(i, j)) + std::min(i, j); });
    });
    For(n - left - width, [&](Place k) INLINE_BODY {
      add(left + width + k, [](Place i, Place j) { return RowStart(i) + j; });
    });
    each([&](Place s, Place i, Place j, Place /*e*/) INLINE_BODY { out[i * n + j] = sums[s]; });
  });
}

template <typename Size, typename Height, typename V>
HWY_NOINLINE void CallTimesSymmetric(Size n, Height height, const V* M, Place stride, const V* P,
                                     V* out) {
  ExpandTimesSymmetric(n, height, M, stride, P, out);
}

template <typename Size, typename Height, typename V>
HWY_INLINE void TimesSymmetric(Size n, Height height, const V* M, Place stride, const V* P,
                               V* out) {
  if constexpr (kIsSmall<Size>) {
    ExpandTimesSymmetric(n, height, M, stride, P, out);
  } else {
    CallTimesSymmetric(n, height, M, stride, P, out);
  }
}

// Of x and then P.
template <typename Size, typename V>
HWY_INLINE void CopyEstimate(Size n, const V* from, V* to) {
  For(RolledUnlessSmall(n, n), [&](auto i) INLINE_BODY {
    to[i] = from[i];
    For(i + kSingle,
        [&](auto j) INLINE_BODY { to[n + RowStart(i) + j] = from[n + RowStart(i) + j]; });
  });
}

}  // namespace faultline::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
