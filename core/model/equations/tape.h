// Arithmetic as data: a list of operations, each on earlier entries. It cannot loop, call or reach
// anything but its variables, so its cost is its length.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace faultline {

enum class Op : uint8_t {
  kVariable,
  kNumber,
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kPower,
  kNegate,
  kLess,
  kLessOrEqual,
  kIf,
  kMin,
  kMax,
  kAbs,
  kSign,
  kSqrt,
  kExp,
  kLog,
  kLog10,
  kSin,
  kCos,
  kTan,
  kAsin,
  kAcos,
  kAtan,
  kAtan2,
  kSinh,
  kCosh,
  kTanh,
};

// A place in the plant's text. Lines and columns count from 1, in characters.
struct TextPlace {
  int text = 0;  // Index into Tape::fields.
  int line = 1, column = 1;
};

struct TapeNode {
  Op op = Op::kNumber;
  // Earlier nodes, or -1. Only kIf has a third: it is `a` where `c` is not 0, and else `b`.
  int a = -1, b = -1, c = -1;
  double number = 0;
  TextPlace place{};
};

// Some results, and the nodes that they need, in order.
struct TapeSlice {
  std::vector<int> roots, nodes;
};

// Node i is variable i, for as many as there are.
struct Tape {
  std::vector<TapeNode> nodes;
  std::vector<std::string> fields;  // The path of each text.
  int variables = 0;

  TapeSlice Slice(std::vector<int> roots) const;
  bool Uses(const TapeSlice& slice, int variable) const;
  // Whether the slice is linear, but for constants, in the first `active` variables.
  bool IsAffine(const TapeSlice& slice, int active) const;
  // "field: line 1, column 12"
  std::string Locate(const TextPlace& place) const;
};

struct TapeFunction {
  absl::string_view name;
  Op op;
  int arguments;
};
const std::vector<TapeFunction>& TapeFunctions();

// What went wrong at a node, such as "takes the root of -0.3".
std::string DescribeBreach(Op op, double argument);

}  // namespace faultline
