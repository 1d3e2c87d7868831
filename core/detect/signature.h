// What a step fault leaves in the healthy filter.
//
// A unit step along (Bf, Df) from frame t on leaves the filter's estimate behind the true state by
// `lag`, and adds `signature` to the whitened innovation. With lag = 0 before frame t's correction:
//
//   signature = whitening (C lag + Df),   lag -= gain signature,   then   lag = A lag + Bf.
#pragma once

#include <vector>

#include "core/detect/filter_design.h"
#include "core/model/field_error.h"

namespace faultline {

// Runs that recursion a frame at a time, without allocating.
class SignatureTracer {
 public:
  explicit SignatureTracer(const StateSpace& model)
      : model_(&model), state_(model.states()), output_(model.outputs()) {}

  const StateSpace& model() const { return *model_; }
  // It must have the sizes of the first.
  void set_model(const StateSpace& model) { model_ = &model; }

  void Predict(ConstVectorRef Bf, VectorRef lag);
  void Correct(ConstMatrixRef correction, ConstVectorRef Df, VectorRef lag, VectorRef signature);

 private:
  const StateSpace* model_;
  Vector state_, output_;
};

// The plant's additive faults, and their signatures in the settled filter.
struct SignatureTable {
  // Faults with proportional signatures can never be told apart, so they share one direction.
  struct Member {
    int fault;
    double size;  // Of this fault, per unit of the direction.
  };

  int window = 0;
  std::vector<std::vector<Member>> members;  // Per direction.
  Matrix Bf, Df;                             // A column per direction.
  // Per direction: its signature still grows at the end of the window, so a step may be found only
  // after its onset has left it.
  std::vector<bool> slow;
  // Per direction, (frames since the onset) x outputs, for four windows or more.
  std::vector<Matrix> traces;

  // A row per hypothesis: row age * directions + d is a step along d that began `age` frames ago.
  Matrix signatures;   // Its signature in the current frame.
  Matrix lags;         // Its lag after the correction.
  Vector information;  // The sum of its squared signatures so far.
  Vector floors;       // Information below this is rounding error.
  Vector weights;      // 1 / information, or 0 below the floor.

  Index directions() const { return Bf.cols(); }
  Index hypotheses() const { return window * directions(); }
};

// Warns of faults that are invisible, that fade from sight, or that cannot be told apart.
SignatureTable TabulateSignatures(const Plant& plant, const FilterDesign& filter, int window,
                                  Warnings& warnings);

}  // namespace faultline
