#include "core/diagnose/wording.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace faultline {
namespace {

constexpr size_t kMostAlternatives = 2;

std::string Rounded(double value) {
  const bool whole = std::abs(value) >= 100 && std::abs(value) < 1e9;
  return whole ? absl::StrFormat("%.0f", value) : absl::StrFormat("%.3g", value);
}

std::string Effect(const Fault& fault, const Channel& channel, double size) {
  if (fault.kind == FaultKind::kGain) {
    if (size == 0)
      return fault.sensor ? "is dead: it reads only noise" : "is dead: it has no effect";
    return fault.sensor ? absl::StrCat("reads ", Rounded(100 * size), "% of the true value")
                        : absl::StrCat("delivers ", Rounded(100 * size), "% of what is commanded");
  }
  const std::string amount =
      absl::StrCat(Rounded(std::abs(size)), channel.unit.empty() ? "" : " ", channel.unit);
  return fault.sensor
             ? absl::StrCat("reads ", amount, size > 0 ? " high" : " low")
             : absl::StrCat("delivers ", amount, size > 0 ? " more" : " less", " than commanded");
}

std::string Clause(const Candidate& candidate, const Plant& plant) {
  const Fault& fault = plant.faults[candidate.fault];
  const Channel* channel = plant.ChannelOf(fault);
  if (channel == nullptr) {
    return absl::StrCat(
        "the plant has the fault ", fault.name,
        fault.kind == FaultKind::kBias ? ", of size " + Rounded(candidate.size) : "");
  }
  return absl::StrCat(fault.sensor ? "sensor " : "actuator ", channel->name, " ",
                      Effect(fault, *channel, candidate.size),
                      fault.name == channel->name ? "" : absl::StrCat(" (", fault.name, ")"));
}

}  // namespace

std::string Summarize(const Alarm& alarm, const Plant& plant) {
  std::string text = Clause(alarm.candidates[0], plant);
  const size_t others = alarm.candidates.size() - 1;
  for (size_t i = 1; i <= std::min(others, kMostAlternatives); ++i) {
    absl::StrAppend(&text, "; or else ", Clause(alarm.candidates[i], plant));
  }
  if (others > kMostAlternatives)
    absl::StrAppend(&text, "; or ", others - kMostAlternatives, " more");
  return text;
}

}  // namespace faultline
