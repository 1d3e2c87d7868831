#include "core/evaluate/truth.h"

#include "absl/strings/str_cat.h"
#include "core/model/sheet.h"

namespace faultline {
namespace {

absl::string_view WordFor(FaultKind kind) {
  switch (kind) {
    case FaultKind::kBias:
      return "bias";
    case FaultKind::kGain:
      return "gain";
    case FaultKind::kModel:
      return "model";
    case FaultKind::kNoise:
      return "noise";
    case FaultKind::kStuck:
      return "stuck";
    case FaultKind::kMissing:
      return "missing";
    case FaultKind::kOutOfDomain:
      return "out_of_domain";
    case FaultKind::kDiverged:
      return "diverged";
    case FaultKind::kMisfire:
      return "misfire";
    case FaultKind::kUnknown:
      break;
  }
  return "unknown";
}

}  // namespace

Candidate TruthOf(const ScheduledFault& scheduled, const Plant& plant) {
  const Fault& fault = scheduled.fault;
  Candidate truth{.kind = fault.kind, .fault = scheduled.index, .channel = plant.ChannelOf(fault)};
  truth.first = scheduled.first;
  truth.last = scheduled.last;
  for (int i = 0; scheduled.index < 0 && i < std::ssize(plant.faults); ++i) {
    const Fault& listed = plant.faults[i];
    if (listed.kind != fault.kind || plant.ChannelOf(listed) != truth.channel) continue;
    if (listed.size == fault.size || (!listed.size && truth.fault < 0)) truth.fault = i;
    if (listed.size == fault.size) break;
  }
  return truth;
}

bool IsRight(const Candidate& said, const Candidate& truth) {
  if (truth.first >= 0) {
    const int allowed = std::max(2, (truth.last - truth.first + 1) / 4);
    return said.IsOfOneSort(truth) && std::abs(said.first - truth.first) <= allowed &&
           std::abs(said.last - truth.last) <= allowed;
  }
  return said.kind == truth.kind &&
         (truth.channel >= 0 ? said.channel == truth.channel : said.fault == truth.fault);
}

std::string NameOf(const Candidate& fault, const Plant& plant) {
  if (fault.fault >= 0) return plant.faults[fault.fault].name;
  if (fault.channel < 0) return std::string(WordFor(fault.kind));
  const Channel& channel =
      plant.sheet ? plant.sheet->PointChannel(fault.channel) : plant.ChannelAt(fault.channel);
  return absl::StrCat(WordFor(fault.kind), " ", channel.name);
}

}  // namespace faultline
