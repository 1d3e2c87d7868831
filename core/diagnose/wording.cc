#include "core/diagnose/wording.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/model/equations/equation_model.h"
#include "core/model/sheet.h"

namespace faultline {
namespace {

constexpr size_t kMostAlternatives = 2;
constexpr size_t kMostCompanions = 3;

std::string Rounded(double value) {
  const bool whole = std::abs(value) >= 100 && std::abs(value) < 1e9;
  return whole ? absl::StrFormat("%.0f", value) : absl::StrFormat("%.3g", value);
}

std::string Effect(const Candidate& fault, const Channel& channel, bool sensor) {
  const double size = fault.size;
  const std::string unit = channel.unit.empty() ? "" : " " + channel.unit;
  switch (fault.kind) {
    case FaultKind::kGain:
      if (size == 0) return sensor ? "is dead: it reads only noise" : "is dead: it has no effect";
      return sensor ? absl::StrCat("reads ", Rounded(100 * size), "% of the true value")
                    : absl::StrCat("delivers ", Rounded(100 * size), "% of what is commanded");
    case FaultKind::kNoise:
      return absl::StrCat("has grown noisier, by a standard deviation of ",
                          Rounded(std::sqrt(size)), unit);
    case FaultKind::kStuck:
      return absl::StrCat("is stuck at ", absl::StrFormat("%.7g", size), unit);
    case FaultKind::kMissing:
      return "sends no values";
    default:
      const std::string amount = Rounded(std::abs(size)) + unit;
      return sensor ? absl::StrCat("reads ", amount, size > 0 ? " high" : " low")
                    : absl::StrCat("delivers ", amount, size > 0 ? " more" : " less",
                                   " than commanded");
  }
}

std::string Positions(const Candidate& fault, const SheetModel& sheet) {
  const int first = sheet.first_position + fault.first, last = sheet.first_position + fault.last;
  if (first == last) return absl::StrCat("at position ", first);
  if (last - first + 1 == sheet.width) return "across the whole width";
  return absl::StrCat("at positions ", first, " to ", last);
}

std::string SheetClause(const Candidate& fault, const Plant& plant) {
  const std::string name = fault.fault < 0 ? "" : plant.faults[fault.fault].name;
  const std::string where = Positions(fault, *plant.sheet);
  if (fault.kind == FaultKind::kUnknown) return "no listed fault explains the data " + where;
  if (fault.channel < 0)
    return absl::StrCat("the sheet has the fault ", name, " ", where, ", of size ",
                        Rounded(fault.size));
  const Channel& channel = plant.sheet->PointChannel(fault.channel);
  const bool sensor = plant.IsSensor(fault.channel);
  return absl::StrCat(sensor ? "sensor " : "actuator ", channel.name, " ",
                      Effect(fault, channel, sensor), " ", where,
                      name.empty() || name == channel.name ? "" : absl::StrCat(" (", name, ")"));
}

std::string Clause(const Candidate& fault, const Plant& plant) {
  if (plant.sheet) return SheetClause(fault, plant);
  const std::string name = fault.fault < 0 ? "" : plant.faults[fault.fault].name;
  if (plant.engine && fault.kind == FaultKind::kUnknown && fault.channel >= 0) {
    return absl::StrCat("the periods do not fit the wheel, first at ",
                        plant.ChannelAt(fault.channel).name,
                        ". A tooth is damaged, or engine.missing_teeth is wrong");
  }
  if (fault.kind == FaultKind::kUnknown) {
    return absl::StrCat(
        "no listed fault explains the data",
        fault.channel < 0 ? "" : "; it shows most in " + plant.ChannelAt(fault.channel).name);
  }
  if (fault.kind == FaultKind::kMisfire) {
    return absl::StrCat("cylinder ", fault.fault + 1, " misfires in ", Rounded(100 * fault.size),
                        "% of its cycles");
  }
  if (fault.kind == FaultKind::kOutOfDomain) {
    return "an equation has left its domain: " + plant.model.equations->equations().Explain(
                                                     static_cast<int>(fault.operation), fault.size);
  }
  if (fault.kind == FaultKind::kDiverged)
    return "the filter lost the state, and has started afresh";
  if (fault.channel < 0) {
    return absl::StrCat("the plant has the fault ", name,
                        fault.kind == FaultKind::kBias ? ", of size " + Rounded(fault.size) : "");
  }
  const Channel& channel = plant.ChannelAt(fault.channel);
  const bool sensor = plant.IsSensor(fault.channel);
  const char* noun = fault.kind == FaultKind::kMissing ? "input " : "actuator ";
  return absl::StrCat(sensor ? "sensor " : noun, channel.name, " ", Effect(fault, channel, sensor),
                      name.empty() || name == channel.name ? "" : absl::StrCat(" (", name, ")"));
}

// One of the alarm's explanations, but for the faults that have alarms of their own.
std::string Explanation(const Alarm& alarm, size_t candidate, const Plant& plant) {
  std::string text = Clause(alarm.candidates[candidate], plant);
  size_t count = 0;
  for (const Candidate& fault : alarm.companions) {
    // Those that go with every candidate are said once.
    if (std::max(fault.goes_with, 0) != static_cast<int>(candidate) || fault.elsewhere ||
        ++count > kMostCompanions)
      continue;
    absl::StrAppend(&text, fault.kind == FaultKind::kUnknown
                               ? ", then " + plant.ChannelAt(fault.channel).name
                               : ", and " + Clause(fault, plant));
  }
  if (count > kMostCompanions)
    absl::StrAppend(&text, ", and likewise ", count - kMostCompanions, " more");
  return text;
}

}  // namespace

std::string Summarize(const Alarm& alarm, const Plant& plant) {
  std::string text = Explanation(alarm, 0, plant);
  const size_t others = alarm.candidates.size() - 1;
  for (size_t i = 1; i <= std::min(others, kMostAlternatives); ++i)
    absl::StrAppend(&text, "; or else ", Explanation(alarm, i, plant));
  if (others > kMostAlternatives)
    absl::StrAppend(&text, "; or ", others - kMostAlternatives, " more");
  return text;
}

}  // namespace faultline
