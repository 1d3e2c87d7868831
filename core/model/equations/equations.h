// A plant's equations, checked and compiled:
//
//   x' = f(x, u, s, w)  or  x[k+1] = f(x, u, s, w),     y = h(x, u, s, w)
//
// where s are the faults' symbols and w the noises. The tape's variables are x, u, s and w, in that
// order, and then the parameters that no fault adds to.
#pragma once

#include "absl/status/statusor.h"
#include "core/math/matrix.h"
#include "core/model/equations/tape.h"
#include "core/model/names.h"
#include "core/model/plant_spec.h"

namespace faultline {

struct Equations {
  Tape tape;
  Names variables;
  Index states = 0, inputs = 0, symbols = 0, noises = 0;
  bool continuous = false;
  double sample_time = 0;
  TapeSlice transitions;                                  // f
  TapeSlice readings;                                     // h
  TapeSlice candidates;                                   // Of those that say what they read.
  std::vector<std::pair<TextPlace, std::string>> starts;  // Of each equation, with its left side.
  bool noisy_states = false, noisy_readings = false;

  Index first_noise() const { return states + inputs + symbols; }
  // The variables that slopes are taken in.
  Index active() const { return first_noise() + noises; }
  // Or -1.
  int Find(absl::string_view variable) const;
  // "model.equations[2]: line 1, column 12: takes the root of -0.3 in the equation of q"
  std::string Explain(int node, double argument) const;
};

// The symbol that a fault adds to, or nothing if it is of another form.
std::string SymbolOf(const FaultSpec& fault);

// Fails with InvalidArgument, naming the field, and within an equation the line and column.
absl::StatusOr<Equations> CompileEquations(const PlantSpec& spec);

}  // namespace faultline
