#include "core/model/equations/lexer.h"

#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/charconv.h"
#include "absl/strings/match.h"
#include "core/model/field_error.h"
#include "status/propagate.h"

namespace faultline {
namespace {

bool IsContinuation(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80; }

absl::string_view FirstCharacter(absl::string_view text) {
  size_t size = 1;
  while (size < text.size() && IsContinuation(text[size])) ++size;
  return text.substr(0, size);
}

// Letters of any script, but not the signs that word processors put into formulas.
bool IsLetter(absl::string_view character) {
  if (character.size() == 1) return absl::ascii_isalpha(character[0]) || character[0] == '_';
  return character == "µ" || (character >= "À" && character != "×" && character != "÷" &&
                              !(character >= "\u2000" && character < "\u3040"));
}

absl::string_view HintFor(absl::string_view character) {
  constexpr std::pair<absl::string_view, absl::string_view> kHints[] = {
      {"−–—", ". Write a minus as -"},
      {"×·⋅∗", ". Write a product with *"},
      {"÷", ". Write a quotient with /"},
      {"²³⁴", ". Write a power with ^"},
      {"’′´", ". Write a derivative with a plain '"},
      {"√", ". Write a root as sqrt(x)"},
      {"{}", ". Group with ( and )"}};
  for (const auto& [characters, hint] : kHints) {
    if (absl::StrContains(characters, character)) return hint;
  }
  return ". A name with other signs than letters, digits and _ goes between ` and `";
}

class Lexer {
 public:
  Lexer(absl::string_view text, int index, const Tape& tape)
      : rest_(text), place_{index}, tape_(tape) {}

  absl::StatusOr<std::vector<EquationTokens>> Run() {
    for (SkipBlanks(); !rest_.empty(); SkipBlanks()) {
      const TextPlace before = end_;
      ASSIGN_OR_RETURN(EquationToken token, Next());
      end_ = place_;
      const bool new_line = token.place.line > before.line && depth_ == 0;
      const bool joined = !open_.empty() && open_.back().kind == EquationToken::kMark &&
                          !open_.back().Is(")") && !open_.back().Is("]");
      if (token.Is(";") || (new_line && !joined && token.kind != EquationToken::kMark))
        Close(before);
      if (token.Is("(")) ++depth_;
      if (token.Is(")") && depth_ > 0) --depth_;
      if (!token.Is(";")) open_.push_back(std::move(token));
    }
    Close(end_);
    return std::move(equations_);
  }

 private:
  void Close(const TextPlace& place) {
    if (open_.empty()) return;
    open_.push_back({.place = place});
    equations_.push_back(std::exchange(open_, {}));
  }

  std::string Take(size_t bytes) {
    std::string taken(rest_.substr(0, bytes));
    for (const char byte : taken) {
      place_.column += IsContinuation(byte) ? 0 : 1;
      if (byte == '\n') place_ = {place_.text, place_.line + 1};
    }
    rest_.remove_prefix(taken.size());
    return taken;
  }

  void SkipBlanks() {
    while (!rest_.empty() && (absl::ascii_isspace(rest_[0]) || rest_[0] == '#'))
      Take(rest_[0] == '#' ? rest_.find('\n') : 1);
  }

  absl::StatusOr<EquationToken> Next() {
    const TextPlace place = place_;
    const absl::string_view first = FirstCharacter(rest_);
    if (IsLetter(first)) return EquationToken{EquationToken::kName, Take(NameLength()), 0, place};
    if (first == "`") {
      const size_t end = rest_.find_first_of("`\n", 1);
      if (end == absl::string_view::npos || rest_[end] != '`')
        return FieldError(tape_.Locate(place), "this ` is never closed");
      return EquationToken{EquationToken::kName, Take(end + 1).substr(1, end - 1), 0, place};
    }
    if (absl::ascii_isdigit(first[0]) || first == ".") return NextNumber();
    for (const absl::string_view mark : {"**", "<=", ">=", "=="}) {
      if (absl::StartsWith(rest_, mark))
        return EquationToken{EquationToken::kMark, Take(2), 0, place};
    }
    if (absl::StrContains("+-*/^()[]<>=',;", first))
      return EquationToken{EquationToken::kMark, Take(1), 0, place};
    const bool printable = first.size() > 1 || absl::ascii_isgraph(first[0]);
    return FieldError(tape_.Locate(place), printable ? absl::StrCat("\"", first, "\"") : "this",
                      " means nothing in an equation", HintFor(first));
  }

  size_t NameLength() const {
    size_t length = 0;
    while (length < rest_.size()) {
      const absl::string_view character = FirstCharacter(rest_.substr(length));
      if (!IsLetter(character) && !absl::ascii_isdigit(character[0])) break;
      length += character.size();
    }
    return length;
  }

  absl::StatusOr<EquationToken> NextNumber() {
    EquationToken token{EquationToken::kNumber, {}, 0, place_};
    const absl::string_view digits = rest_.substr(0, rest_.find_first_not_of("0123456789.eE+-"));
    const auto [end, error] =
        absl::from_chars(digits.data(), digits.data() + digits.size(), token.number);
    if (error == std::errc::invalid_argument)
      return FieldError(tape_.Locate(place_), "\".\" means nothing here", HintFor("."));
    token.text = Take(end - digits.data());
    if (error == std::errc() && std::abs(token.number) < 1e100) return token;
    return FieldError(tape_.Locate(token.place), token.text, " is out of range");
  }

  absl::string_view rest_;
  TextPlace place_, end_ = place_;
  const Tape& tape_;
  int depth_ = 0;
  EquationTokens open_;
  std::vector<EquationTokens> equations_;
};

}  // namespace

std::string EquationToken::Show() const {
  return kind == kEnd ? "the end of the equation" : absl::StrCat("\"", text, "\"");
}

absl::StatusOr<std::vector<EquationTokens>> Tokenize(absl::string_view text, int index,
                                                     const Tape& tape) {
  return Lexer(text, index, tape).Run();
}

}  // namespace faultline
