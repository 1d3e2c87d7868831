// The Willsky-Jones sums for every additive fault and every onset in a sliding window:
//
//   score = sum_k signature[k]' e[k],   information = sum_k signature[k]' signature[k]
//
// over the whitened innovations e since the onset. The likeliest size is score / information, and
// twice its log-likelihood ratio is score^2 / information. Hypotheses are numbered as the rows of
// the SignatureTable. Its signatures serve while the whole window saw the settled filter; otherwise
// they are traced through the corrections that were really made, and for a plant with equations,
// through each frame's own model.
#pragma once

#include "core/detect/archive.h"
#include "core/detect/healthy_filter.h"
#include "core/detect/signature.h"
#include "core/detect/spares.h"

namespace faultline {

// Moves each hypothesis's entry to the next age, and zeroes the youngest.
void Age(VectorRef by_hypothesis, Index directions);

class OnsetWindow {
 public:
  // The arguments must outlive the window.
  OnsetWindow(const FilterDesign& filter, const SignatureTable& table, Spares& spares);

  // Drops all hypotheses.
  void Clear();
  // Takes in the frame that `filter` has just seen, with `innovation` in place of its own.
  void Advance(const HealthyFilter& filter, const Vector& innovation);

  Vector& scores() { return scores_; }
  const Vector& information() const { return settled() ? table_.information : traced_.information; }
  // A row per hypothesis, for the current frame.
  const Matrix& signatures() const { return settled() ? table_.signatures : traced_.signatures; }

  // A column per direction, on the way to the frame of `age` frames ago, and in it.
  const Matrix& Bf(Index age = 0) const { return locals_.empty() ? table_.Bf : LocalAt(age).Bf; }
  const Matrix& Df(Index age = 0) const { return locals_.empty() ? table_.Df : LocalAt(age).Df; }

  // The largest score^2 / information.
  double Peak() const;

  // For one hypothesis: its lag and signature now, and its sum of products with each hypothesis.
  void Examine(Index hypothesis, VectorRef lag, VectorRef signature, VectorRef products);

  void Transfer(Archive& archive);

 private:
  struct Local {
    StateSpace model;  // Only its A and C.
    Matrix Bf, Df;
  };

  struct Traced {
    Vector information;
    Matrix signatures, lags;
    Matrix history;  // A ring of corrections.
  };
  struct NextLags {
    Matrix values;
  };

  NextLags MakeNextLags() const { return {Matrix(table_.hypotheses(), filter_.model.states())}; }
  // Borrows `traced_` or returns it, as the window is settled or not.
  void FitStorage();
  void KeepLocal(const HealthyFilter& filter);
  const Local& LocalAt(Index age) const { return locals_[Slot(age)]; }
  const StateSpace& ModelAt(Index age) const {
    return locals_.empty() ? tracer_.model() : LocalAt(age).model;
  }
  bool settled() const { return settled_frames_ >= table_.window; }
  void Trace(ConstMatrixRef correction);
  // The correction of `age` frames ago.
  Eigen::Ref<const Matrix> Correction(Index age) const;
  auto Stored(Index age) { return traced_.history.middleCols(Slot(age) * outputs_, outputs_); }
  Index Slot(Index age) const { return (newest_ - age + table_.window) % table_.window; }

  const FilterDesign& filter_;
  const SignatureTable& table_;
  Spares& spares_;
  const Index outputs_;
  int frames_ = 0;          // In the window so far.
  int settled_frames_ = 0;  // The latest run of settled corrections, up to a window.
  Vector scores_;
  Traced traced_;              // Empty while settled.
  std::vector<Local> locals_;  // A ring too, if the plant has equations.
  int newest_ = 0;

  SignatureTracer tracer_;
  Matrix sequence_;
  Vector adjoint_, carried_, innovation_weights_, output_weights_;
};

}  // namespace faultline
