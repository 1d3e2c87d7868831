// Puts expressions on a tape. From the loosest binding to the tightest:
//
//   < <= > >=      + -      * /      a sign      ^ or **, to the right      f(a, b), (a), a, 1.5
#pragma once

#include <map>
#include <string>

#include "absl/status/statusor.h"
#include "absl/types/span.h"
#include "core/model/equations/lexer.h"

namespace faultline {

class ExpressionParser {
 public:
  using Text = absl::Span<const EquationToken>;  // It ends with kEnd.

  // `tape` must outlive this.
  explicit ExpressionParser(Tape& tape) : tape_(tape) {}

  // Adds a variable to the tape. All come before the first expression.
  int AddVariable(const std::string& name);
  // The name stands for this text, which is parsed when it is first needed, and must last till
  // then.
  void Define(const std::string& name, Text text);

  // Each returns a node. They fail with InvalidArgument, giving the field, line and column.
  absl::StatusOr<int> Parse(Text text);
  absl::StatusOr<int> Resolve(const EquationToken& name);

 private:
  struct Meaning {
    int node = -1;
    Text text{};
    bool parsing = false;
  };

  absl::StatusOr<int> Binary(int least_binding, Text& text);
  absl::StatusOr<int> Operand(Text& text);
  absl::StatusOr<int> Call(const EquationToken& name, Text& text);
  absl::Status CloseBracket(const EquationToken& opening, Text& text) const;
  absl::Status Unexpected(const EquationToken& token) const;
  absl::Status Unknown(const EquationToken& name) const;
  absl::StatusOr<int> Add(const TapeNode& node);

  Tape& tape_;
  std::map<std::string, Meaning> meanings_;
  int depth_ = 0;
};

}  // namespace faultline
