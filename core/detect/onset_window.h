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

namespace faultline {

// Moves each hypothesis's entry to the next age, and zeroes the youngest.
void Age(VectorRef by_hypothesis, Index directions);

class OnsetWindow {
 public:
  // Both arguments must outlive the window. Only construction allocates.
  OnsetWindow(const FilterDesign& filter, const SignatureTable& table);

  // Drops all hypotheses.
  void Clear();
  // Takes in the frame that `filter` has just seen, with `innovation` in place of its own.
  void Advance(const HealthyFilter& filter, ConstVectorRef innovation);

  Vector& scores() { return scores_; }
  const Vector& information() const { return settled() ? table_.information : information_; }
  // A row per hypothesis, for the current frame.
  const Matrix& signatures() const { return settled() ? table_.signatures : signatures_; }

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

  void KeepLocal(const HealthyFilter& filter);
  const Local& LocalAt(Index age) const { return locals_[Slot(age)]; }
  const StateSpace& ModelAt(Index age) const {
    return locals_.empty() ? tracer_.model() : LocalAt(age).model;
  }
  bool settled() const { return settled_frames_ >= table_.window; }
  void Trace(ConstMatrixRef correction);
  // The correction of `age` frames ago.
  Eigen::Ref<const Matrix> Correction(Index age) const;
  auto Stored(Index age) { return history_.middleCols(Slot(age) * outputs_, outputs_); }
  Index Slot(Index age) const { return (newest_ - age + table_.window) % table_.window; }

  const FilterDesign& filter_;
  const SignatureTable& table_;
  const Index outputs_;
  int frames_ = 0;          // In the window so far.
  int settled_frames_ = 0;  // The latest run of settled corrections, up to a window.
  Vector scores_;
  // Unused while settled.
  Vector information_;
  Matrix signatures_, lags_;
  Matrix history_;             // A ring of corrections.
  std::vector<Local> locals_;  // A ring too, if the plant has equations.
  int newest_ = 0;

  SignatureTracer tracer_;
  Matrix next_lags_, sequence_;
  Vector adjoint_, carried_, innovation_weights_, output_weights_;
};

}  // namespace faultline
