#include "core/model/equations/tape.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace faultline {

TapeSlice Tape::Slice(std::vector<int> roots) const {
  std::vector<bool> needed(nodes.size());
  for (const int root : roots) needed[root] = true;
  TapeSlice slice{std::move(roots), {}};
  for (int i = static_cast<int>(nodes.size()) - 1; i >= variables; --i) {
    if (!needed[i]) continue;
    slice.nodes.push_back(i);
    for (const int argument : {nodes[i].a, nodes[i].b, nodes[i].c}) {
      if (argument >= 0) needed[argument] = true;
    }
  }
  std::reverse(slice.nodes.begin(), slice.nodes.end());
  return slice;
}

bool Tape::Uses(const TapeSlice& slice, int variable) const {
  return std::count(slice.roots.begin(), slice.roots.end(), variable) > 0 ||
         std::any_of(slice.nodes.begin(), slice.nodes.end(), [&](int i) {
           return nodes[i].a == variable || nodes[i].b == variable || nodes[i].c == variable;
         });
}

bool Tape::IsAffine(const TapeSlice& slice, int active) const {
  std::vector<bool> varies(nodes.size());
  std::fill_n(varies.begin(), active, true);
  for (const int i : slice.nodes) {
    const TapeNode& node = nodes[i];
    const bool a = node.a >= 0 && varies[node.a];
    const bool b = node.b >= 0 && varies[node.b];
    varies[i] = a || b || (node.c >= 0 && varies[node.c]);
    const bool affine = !varies[i] || node.op == Op::kAdd || node.op == Op::kSubtract ||
                        node.op == Op::kNegate || (node.op == Op::kMultiply && a != b) ||
                        (node.op == Op::kDivide && !b) || (node.op == Op::kIf && !varies[node.c]);
    if (!affine) return false;
  }
  return true;
}

std::string Tape::Locate(const TextPlace& place) const {
  return absl::StrCat(fields[place.text], ": line ", place.line, ", column ", place.column);
}

const std::vector<TapeFunction>& TapeFunctions() {
  static const auto* const functions = new std::vector<TapeFunction>{
      {"abs", Op::kAbs, 1},     {"sign", Op::kSign, 1},   {"min", Op::kMin, 2},
      {"max", Op::kMax, 2},     {"if", Op::kIf, 3},       {"sqrt", Op::kSqrt, 1},
      {"pow", Op::kPower, 2},   {"exp", Op::kExp, 1},     {"log", Op::kLog, 1},
      {"log10", Op::kLog10, 1}, {"sin", Op::kSin, 1},     {"cos", Op::kCos, 1},
      {"tan", Op::kTan, 1},     {"asin", Op::kAsin, 1},   {"acos", Op::kAcos, 1},
      {"atan", Op::kAtan, 1},   {"atan2", Op::kAtan2, 2}, {"sinh", Op::kSinh, 1},
      {"cosh", Op::kCosh, 1},   {"tanh", Op::kTanh, 1}};
  return *functions;
}

std::string DescribeBreach(Op op, double argument) {
  switch (op) {
    case Op::kSqrt:
      return absl::StrCat("takes the root of ", argument);
    case Op::kLog:
    case Op::kLog10:
      return absl::StrCat("takes the logarithm of ", argument);
    case Op::kAsin:
    case Op::kAcos:
      return absl::StrCat("takes the ", op == Op::kAsin ? "asin" : "acos", " of ", argument);
    case Op::kDivide:
      return absl::StrCat("divides by ", argument);
    case Op::kPower:
      if (argument <= 0) return absl::StrCat("takes a power of ", argument, " that has no value");
      break;
    default:
      break;
  }
  return "overflows";
}

}  // namespace faultline
