#include "client/command/operating_point_flags.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "client/files/number.h"
#include "client/files/text.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr int kSweptPoints = 11;
constexpr int kMostSweptPoints = 200;

using Settings = std::map<std::string, std::vector<double>>;

// "a=1:2,b=3". A name may have commas of its own, as a number has none.
absl::StatusOr<Settings> ParseSettings(absl::string_view text, absl::string_view flag, size_t least,
                                       size_t most, absl::string_view form) {
  const absl::Status wrong = absl::InvalidArgumentError(
      absl::StrCat(flag, ": is ", Quoted(text), ", but must be such as ", form));
  Settings settings;
  while (!text.empty()) {
    const size_t equals = text.find('=');
    if (equals == absl::string_view::npos) return wrong;
    const size_t end = std::min(text.find(',', equals), text.size());
    std::vector<double>& numbers = settings[std::string(Trim(text.substr(0, equals)))];
    if (!numbers.empty()) return wrong;
    for (const absl::string_view part :
         absl::StrSplit(text.substr(equals + 1, end - equals - 1), ':')) {
      numbers.push_back(ParseNumber(Trim(part)).value_or(std::nan("")));
      if (!std::isfinite(numbers.back())) return wrong;
    }
    if (numbers.size() < least || numbers.size() > most) return wrong;
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  if (settings.empty()) return wrong;
  return settings;
}

absl::StatusOr<int> CountSweptPoints(const Settings& ranges) {
  std::optional<double> count;
  for (const auto& [name, numbers] : ranges) {
    if (numbers.size() < 3) continue;
    if (numbers[2] != count.value_or(numbers[2]) || numbers[2] != std::round(numbers[2]) ||
        numbers[2] < 2 || numbers[2] > kMostSweptPoints) {
      return absl::InvalidArgumentError(
          absl::StrCat("--sweep: must end in one number of points for all its inputs, from 2 to ",
                       kMostSweptPoints));
    }
    count = numbers[2];
  }
  return static_cast<int>(count.value_or(kSweptPoints));
}

}  // namespace

absl::StatusOr<std::vector<v1::OperatingPoint>> ParseOperatingPoints(
    const std::vector<std::string>& at, const std::string& sweep, const v1::Plant& plant) {
  std::vector<v1::OperatingPoint> points;
  for (const std::string& text : at) {
    ASSIGN_OR_RETURN(const Settings values, ParseSettings(text, "--at", 1, 1, "pump=0.5,valve=30"));
    v1::OperatingPoint& point = points.emplace_back();
    for (const auto& value : values) {
      const bool input = std::any_of(plant.inputs().begin(), plant.inputs().end(),
                                     [&](const v1::Channel& c) { return c.name() == value.first; });
      (*(input ? point.mutable_inputs() : point.mutable_states()))[value.first] = value.second[0];
    }
  }
  if (sweep.empty()) return points;
  ASSIGN_OR_RETURN(
      const Settings ranges,
      ParseSettings(sweep, "--sweep", 2, 3, "pump=0.1:0.9, or pump=0.1:0.9:5 for five points"));
  ASSIGN_OR_RETURN(const int count, CountSweptPoints(ranges));
  if (points.empty()) points.emplace_back();
  std::vector<v1::OperatingPoint> swept;
  for (const v1::OperatingPoint& point : points) {
    for (int i = 0; i < count; ++i) {
      auto& inputs = *swept.emplace_back(point).mutable_inputs();
      for (const auto& [name, range] : ranges)
        inputs[name] = std::lerp(range[0], range[1], i / (count - 1.0));
    }
  }
  return swept;
}

}  // namespace faultline
