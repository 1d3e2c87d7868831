#include "core/detect/detector_list.h"

#include "core/detect/calibrated.h"
#include "core/detect/equation_watch.h"
#include "core/detect/fir_bank.h"
#include "core/detect/glr.h"
#include "core/detect/health.h"
#include "core/detect/imm.h"
#include "core/detect/noise.h"
#include "core/detect/sequential_tests.h"
#include "status/propagate.h"

namespace faultline {
namespace {

struct Entry {
  // Whether the plant asks for the detector by name, and whether it runs if none is asked for.
  bool (*requested)(const DetectorOptions&);
  bool (*suits)(const Plant&);
  bool (*looks_for)(const Fault&);
  // Its claim on the false-alarm budget. Thresholds that rest on bounds are seldom come near, so
  // their detectors are given little.
  double weight;
  absl::StatusOr<std::unique_ptr<const DetectorDesign>> (*design)(const Plant&, const FilterDesign&,
                                                                  double false_alarm_rate,
                                                                  Warnings&);
  // Its key, if it cannot follow a plant with equations.
  const char* only_linear = nullptr;
};

template <auto kOptions>
bool Has(const DetectorOptions& options) {
  return (options.*kOptions).has_value();
}

template <bool (*kLooksFor)(const Fault&)>
bool ListsAny(const Plant& plant) {
  return std::any_of(plant.faults.begin(), plant.faults.end(), kLooksFor);
}

bool AnyPlant(const Plant& /*plant*/) { return true; }
bool NoPlant(const Plant& /*plant*/) { return false; }
bool NoListedFault(const Fault& /*fault*/) { return false; }
bool SensorBias(const Fault& fault) { return fault.kind == FaultKind::kBias && fault.sensor; }

// About a third of the GLR's false findings fade while they are weighed against noise.
constexpr double kFadedFindings = 1.4;

// Those that predict come first, and the first of all gives the state estimate.
constexpr Entry kDetectors[] = {
    {Has<&DetectorOptions::imm>, ListsAny<ImmLooksFor>, ImmLooksFor, 1, DesignImm},
    {Has<&DetectorOptions::glr>, ListsAny<GlrLooksFor>, GlrLooksFor, 12, DesignGlr},
    {Has<&DetectorOptions::fir_bank>, FirBankSuits, SensorBias, 1, DesignFirBank, "fir_bank"},
    {Has<&DetectorOptions::noise>, AnyPlant, NoListedFault, 1, DesignNoise},
    {Has<&DetectorOptions::health>, AnyPlant, NoListedFault, 1, DesignHealth},
    {Has<&DetectorOptions::tests>, NoPlant, TestsLookFor, 1, DesignTests, "tests"},
    {Has<&DetectorOptions::calibrated>, NoPlant, CalibratedLooksFor, 14, DesignCalibrated,
     "calibrated"},
};

}  // namespace

absl::StatusOr<DetectorDesigns> DesignDetectors(const Plant& plant, const FilterDesign& filter,
                                                Warnings& warnings) {
  std::vector<const Entry*> running;
  double total_weight = 0;
  for (const Entry& entry : kDetectors) {
    if (plant.detectors.automatic() ? !entry.suits(plant) : !entry.requested(plant.detectors))
      continue;
    if (plant.model.equations && entry.only_linear != nullptr) {
      if (plant.detectors.automatic()) continue;
      return FieldError(absl::StrCat("detectors.", entry.only_linear),
                        "needs a linear plant. The equations are not linear, or have a constant "
                        "term. Use imm, glr, noise and health");
    }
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
  const bool contested = plant.detectors.automatic() || plant.detectors.noise;
  DetectorDesigns designs;
  for (const Entry* entry : running) {
    const double fading = entry->design == DesignGlr && contested ? kFadedFindings : 1;
    const double rate = plant.false_alarm_rate * entry->weight / total_weight * fading;
    ASSIGN_OR_RETURN(designs.emplace_back(), entry->design(plant, filter, rate, warnings));
  }
  if (plant.model.equations) designs.push_back(DesignEquationWatch(plant, filter));
  return designs;
}

}  // namespace faultline
