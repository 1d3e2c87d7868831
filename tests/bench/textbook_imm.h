// The baseline of the IMM's speed-ups: the textbook algorithm on fixed-size Eigen matrices,
// compiled with -O3 -march=native. It is given every advantage that leaves it a textbook IMM: no
// allocation, no missing values, the short covariance update, closed-form inverses where Eigen has
// them, and of the combined covariance only the diagonal, as in ModeBank.
//
// Only plain doubles cross this header, so that no Eigen code for this CPU leaks into the rest.
#pragma once

#include <memory>
#include <vector>

namespace faultline {

// Matrices by columns.
struct TextbookMode {
  const double *A, *B, *C, *Q, *R, *x0, *P0;
};

class TextbookImm {
 public:
  static constexpr int kInputs = 2;

  // For 3 x 3 x 3, 6 x 3 x 7 and 12 x 6 x 8 states, outputs and modes. It starts in the first mode.
  static std::unique_ptr<TextbookImm> Create(int states, const std::vector<TextbookMode>& modes,
                                             const double* transition);
  virtual ~TextbookImm() = default;

  virtual void Step(const double* previous_inputs, const double* outputs) = 0;
  virtual const double* probabilities() const = 0;
  virtual const double* mean() const = 0;
};

}  // namespace faultline
