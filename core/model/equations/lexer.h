// Cuts the text of equations into tokens.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/model/equations/tape.h"

namespace faultline {

struct EquationToken {
  // kEnd closes each equation.
  enum Kind { kName, kNumber, kMark, kEnd };

  Kind kind = kEnd;
  std::string text{};
  double number = 0;
  TextPlace place{};

  bool Is(absl::string_view mark) const { return kind == kMark && text == mark; }
  // For errors.
  std::string Show() const;
};

using EquationTokens = std::vector<EquationToken>;

// Returns the tokens of each equation in text number `index` of `tape`. An equation ends with its
// line, unless a bracket is open or an operator joins it to the next.
absl::StatusOr<std::vector<EquationTokens>> Tokenize(absl::string_view text, int index,
                                                     const Tape& tape);

}  // namespace faultline
