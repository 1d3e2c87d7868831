#include "core/model/equations/parser.h"

#include <algorithm>
#include <numbers>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "core/model/field_error.h"
#include "core/model/names.h"
#include "status/nearest.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr size_t kMaxTapeNodes = 20'000;
constexpr int kMaxNesting = 100;

struct Infix {
  absl::string_view mark;
  int binding;
  Op op;
  bool swapped = false;
};
constexpr int kPowerBinding = 4;
constexpr Infix kInfixes[] = {{"<", 1, Op::kLess},
                              {"<=", 1, Op::kLessOrEqual},
                              {">", 1, Op::kLess, true},
                              {">=", 1, Op::kLessOrEqual, true},
                              {"+", 2, Op::kAdd},
                              {"-", 2, Op::kSubtract},
                              {"*", 3, Op::kMultiply},
                              {"/", 3, Op::kDivide},
                              {"^", kPowerBinding, Op::kPower},
                              {"**", kPowerBinding, Op::kPower}};

const Infix* FindInfix(const EquationToken& token) {
  const Infix* found = std::find_if(std::begin(kInfixes), std::end(kInfixes),
                                    [&](const Infix& infix) { return token.Is(infix.mark); });
  return found == std::end(kInfixes) ? nullptr : found;
}

const EquationToken& Pop(ExpressionParser::Text& text) {
  const EquationToken& token = text[0];
  if (token.kind != EquationToken::kEnd) text.remove_prefix(1);
  return token;
}

}  // namespace

int ExpressionParser::AddVariable(const std::string& name) {
  tape_.nodes.push_back({.op = Op::kVariable});
  return meanings_[name].node = tape_.variables++;
}

void ExpressionParser::Define(const std::string& name, Text text) { meanings_[name].text = text; }

absl::StatusOr<int> ExpressionParser::Parse(Text text) {
  ASSIGN_OR_RETURN(const int node, Binary(0, text));
  if (text[0].kind != EquationToken::kEnd) return Unexpected(text[0]);
  return node;
}

absl::StatusOr<int> ExpressionParser::Resolve(const EquationToken& name) {
  const auto found = meanings_.find(name.text);
  if (found == meanings_.end()) {
    if (name.text != "pi") return Unknown(name);
    return Add({.number = std::numbers::pi, .place = name.place});
  }
  Meaning& meaning = found->second;
  if (meaning.node >= 0) return meaning.node;
  if (std::exchange(meaning.parsing, true)) {
    return FieldError(tape_.Locate(name.place), name.Show(),
                      " is defined by way of itself. Solve for it, or make it a state");
  }
  ASSIGN_OR_RETURN(meaning.node, Parse(meaning.text));
  return meaning.node;
}

absl::StatusOr<int> ExpressionParser::Binary(int least_binding, Text& text) {
  if (++depth_ > kMaxNesting) {
    return FieldError(tape_.Locate(text[0].place), "is nested more than ", kMaxNesting,
                      " deep. Name some parts, and define them first");
  }
  ASSIGN_OR_RETURN(int left, Operand(text));
  bool compared = false;
  for (const Infix* infix = FindInfix(text[0]); infix != nullptr && infix->binding >= least_binding;
       infix = FindInfix(text[0])) {
    const TextPlace place = Pop(text).place;
    if (infix->binding == 1 && std::exchange(compared, true))
      return FieldError(tape_.Locate(place), "compares a comparison. Write (a < b) * (b < c)");
    ASSIGN_OR_RETURN(int right, Binary(std::min(infix->binding + 1, kPowerBinding), text));
    if (infix->swapped) std::swap(left, right);
    ASSIGN_OR_RETURN(left, Add({.op = infix->op, .a = left, .b = right, .place = place}));
  }
  --depth_;
  return left;
}

absl::StatusOr<int> ExpressionParser::Operand(Text& text) {
  const EquationToken& token = Pop(text);
  if (token.kind == EquationToken::kNumber)
    return Add({.number = token.number, .place = token.place});
  if (token.Is("-") || token.Is("+")) {
    ASSIGN_OR_RETURN(const int inner, Binary(kPowerBinding, text));
    return token.Is("+") ? inner : Add({.op = Op::kNegate, .a = inner, .place = token.place});
  }
  if (token.Is("(")) {
    ASSIGN_OR_RETURN(const int inner, Binary(0, text));
    RETURN_IF_ERROR(CloseBracket(token, text));
    return inner;
  }
  if (token.kind != EquationToken::kName) {
    return FieldError(tape_.Locate(token.place), "needs a number, a name or \"(\", but has ",
                      token.Show());
  }
  if (text[0].Is("(")) return Call(token, text);
  if (text[0].Is("[")) {
    if (text.size() < 4 || text[1].text != "k" || !text[2].Is("]")) {
      return FieldError(tape_.Locate(text[0].place),
                        "only [k] can follow a name here. Keep an earlier value in a state");
    }
    text.remove_prefix(3);
  }
  return Resolve(token);
}

absl::StatusOr<int> ExpressionParser::Call(const EquationToken& name, Text& text) {
  const std::vector<TapeFunction>& functions = TapeFunctions();
  const auto function = std::find_if(functions.begin(), functions.end(),
                                     [&](const TapeFunction& f) { return f.name == name.text; });
  if (function == functions.end()) {
    const auto list = [](std::string* out, const TapeFunction& f) { absl::StrAppend(out, f.name); };
    return FieldError(tape_.Locate(name.place), name.Show(), " is no function. ",
                      meanings_.contains(name.text)
                          ? "Write a product with *"
                          : "There are: " + absl::StrJoin(functions, ", ", list));
  }
  const EquationToken& opening = text[0];
  std::vector<int> arguments;
  do {
    Pop(text);
    ASSIGN_OR_RETURN(arguments.emplace_back(), Binary(0, text));
  } while (text[0].Is(","));
  RETURN_IF_ERROR(CloseBracket(opening, text));
  if (std::ssize(arguments) != function->arguments) {
    return FieldError(tape_.Locate(name.place), name.Show(), " takes ",
                      Count(function->arguments, "argument"), ", but has ", arguments.size());
  }
  if (function->op == Op::kIf)
    std::rotate(arguments.begin(), arguments.begin() + 1, arguments.end());
  arguments.resize(3, -1);
  return Add({function->op, arguments[0], arguments[1], arguments[2], 0, name.place});
}

absl::Status ExpressionParser::CloseBracket(const EquationToken& opening, Text& text) const {
  const EquationToken& token = Pop(text);
  if (token.Is(")")) return absl::OkStatus();
  if (token.kind != EquationToken::kEnd) return Unexpected(token);
  return FieldError(tape_.Locate(opening.place), "this \"(\" is never closed");
}

absl::Status ExpressionParser::Unexpected(const EquationToken& token) const {
  const absl::string_view hint = token.Is(")")   ? ": no bracket is open"
                                 : token.Is(",") ? ". Write numbers with a decimal point"
                                 : token.Is("'") ? ". A derivative can only stand on the left"
                                 : token.kind != EquationToken::kMark || token.Is("(")
                                     ? ". Write a product with *"
                                     : "";
  return FieldError(tape_.Locate(token.place), token.Show(), " cannot stand here", hint);
}

absl::Status ExpressionParser::Unknown(const EquationToken& name) const {
  Names known;
  for (const auto& [word, meaning] : meanings_) known.push_back(word);
  const std::string nearest = Nearest(name.text, known, absl::AsciiStrToLower);
  return FieldError(tape_.Locate(name.place), name.Show(),
                    " is no state, input, parameter, noise or fault, and no equation defines it",
                    nearest.empty() ? "" : absl::StrCat(". Did you mean \"", nearest, "\"?"));
}

absl::StatusOr<int> ExpressionParser::Add(const TapeNode& node) {
  if (tape_.nodes.size() >= kMaxTapeNodes) {
    return FieldError(tape_.Locate(node.place), "is past the limit of ", kMaxTapeNodes,
                      " names, numbers and operations in a plant's equations");
  }
  tape_.nodes.push_back(node);
  return static_cast<int>(tape_.nodes.size()) - 1;
}

}  // namespace faultline
