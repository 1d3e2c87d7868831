#include "core/detect/detector_list.h"

#include "core/detect/glr.h"
#include "core/detect/imm.h"
#include "status/propagate.h"

namespace faultline {
namespace {

struct Entry {
  // Whether the plant asks for the detector by name.
  bool (*requested)(const DetectorOptions&);
  bool (*looks_for)(const Fault&);
  // Its claim on the false-alarm budget. The IMM's threshold rests on a bound that it seldom comes
  // near, so it is given little.
  double weight;
  absl::StatusOr<std::unique_ptr<const DetectorDesign>> (*design)(const Plant&, const FilterDesign&,
                                                                  double false_alarm_rate,
                                                                  Warnings&);
};

// The first detector that runs gives the state estimate.
constexpr Entry kDetectors[] = {
    {[](const DetectorOptions& options) { return options.imm.has_value(); }, ImmLooksFor, 1,
     DesignImm},
    {[](const DetectorOptions& options) { return options.glr.has_value(); }, GlrLooksFor, 4,
     DesignGlr},
};

}  // namespace

absl::StatusOr<DetectorDesigns> DesignDetectors(const Plant& plant, const FilterDesign& filter,
                                                Warnings& warnings) {
  std::vector<const Entry*> running;
  double total_weight = 0;
  for (const Entry& entry : kDetectors) {
    const bool suits = std::any_of(plant.faults.begin(), plant.faults.end(), entry.looks_for);
    if (plant.detectors.automatic() ? !suits : !entry.requested(plant.detectors)) continue;
    running.push_back(&entry);
    total_weight += entry.weight;
  }
  for (const Fault& fault : plant.faults) {
    if (std::any_of(running.begin(), running.end(),
                    [&](const Entry* entry) { return entry->looks_for(fault); }))
      continue;
    warnings.push_back(
        {fault.field, absl::StrCat("no detector looks for \"", fault.name, "\". Add ",
                                   fault.model ? "imm" : "glr", " to detectors")});
  }
  DetectorDesigns designs;
  for (const Entry* entry : running) {
    const double rate = plant.false_alarm_rate * entry->weight / total_weight;
    ASSIGN_OR_RETURN(designs.emplace_back(), entry->design(plant, filter, rate, warnings));
  }
  return designs;
}

}  // namespace faultline
