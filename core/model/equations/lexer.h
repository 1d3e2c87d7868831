// Cuts the text of equations into tokens.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/model/equations/tape.h"

namespace faultline {

struct Token {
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

using Tokens = std::vector<Token>;

// Returns the tokens of each equation in text number `index` of `tape`. An equation ends with its
// line, unless a bracket is open or an operator joins it to the next.
absl::StatusOr<std::vector<Tokens>> Tokenize(absl::string_view text, int index, const Tape& tape);

}  // namespace faultline
