// Works out a tape's values, and their slopes by reverse-mode differentiation, which is exact.
//
// A slope that would be infinite, as of sqrt at 0, is taken as 0. The root of a negative number is
// taken as 0, as an estimate may well stray below an empty tank's floor. Any other operation
// outside its domain has no value.
#pragma once

#include <optional>
#include <vector>

#include "core/math/matrix.h"
#include "core/model/equations/tape.h"

namespace faultline {

// A node whose argument is outside its domain.
struct Breach {
  int node = -1;
  double argument = 0;
};

class TapeRun {
 public:
  // `tape` must outlive this. Only construction allocates.
  explicit TapeRun(const Tape& tape);

  auto variables() { return values_.head(tape_.variables); }

  // Returns whether every result is finite.
  bool Evaluate(const TapeSlice& slice, VectorRef results);

  // What follows is of the last Evaluate, and takes the same slice.

  // A row per result, and a column for each of the first variables.
  void Differentiate(const TapeSlice& slice, MatrixRef slopes);
  // The first breach that the results depend on. A root of a negative number is forgiven if moving
  // the first variables by `slack` could make it 0.
  std::optional<Breach> FindBreach(const TapeSlice& slice, ConstVectorRef slack);
  // A node whose slope was infinite, or -1.
  int steep_node() const { return steep_node_; }

 private:
  void Compute(int index);
  bool IsClipped(int index) const;
  void Sweep(const TapeSlice& slice, int root);

  const Tape& tape_;
  Vector values_, adjoints_;
  Vector by_a_, by_b_;  // Per node: its slopes in its two arguments.
  std::vector<bool> live_;
  bool suspect_ = false;
  int steep_node_ = -1;
};

}  // namespace faultline
