#include "core/detect/sheet_design.h"

#include "absl/strings/str_format.h"
#include "core/detect/sheet_band.h"
#include "core/detect/sheet_threshold.h"
#include "core/model/limits.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr int kShortestSheetWindow = 4;

int ScansKept(int window) { return window + window / 4 + 8; }

absl::Status CheckSheetOptions(const SheetOptions& options) {
  if (options.window < kShortestSheetWindow || options.window > kMaxWindow) {
    return FieldError("detectors.sheet.window", "is ", options.window, ", but must be from ",
                      kShortestSheetWindow, " to ", kMaxWindow, " scans");
  }
  if (options.threshold && !(*options.threshold > 0 && *options.threshold < 1e50)) {
    return FieldError("detectors.sheet.threshold", "is ", *options.threshold,
                      ", but must be a positive, finite number");
  }
  return absl::OkStatus();
}

// As if signatures had their longest reach and never settled.
absl::Status CheckSheetMemory(const SheetModel& sheet, int64_t faults) {
  const int64_t width = sheet.width, outputs = sheet.C.rows();
  const int64_t span = 2 * std::min<int64_t>(width, SheetSignatures::kLongestReach) + 1;
  const int64_t per_scan =
      7 * width * outputs +
      faults * (width * (outputs + 3) + std::min(width, span + 16) * span * outputs);
  if (per_scan * ScansKept(sheet.options.window) <= 2 * kMaxNumbers) return absl::OkStatus();
  return FieldError("detectors.sheet.window", "is ", sheet.options.window, " scans, but with ",
                    Count(faults, "fault"), " and ", Count(width * outputs, "output"),
                    " in a scan, the limit is ",
                    std::max<int64_t>((2 * kMaxNumbers / per_scan - 8) * 4 / 5, 0),
                    ". Shorten it, or list fewer faults");
}

void WarnOfSheet(const Plant& plant, const SheetDesign& design, Warnings& warnings) {
  const SheetModel& sheet = design.sheet;
  if (const double growth = SheetGrowth(sheet); growth > 1 + 1e-9) {
    warnings.push_back({"sheet.A2", absl::StrFormat("the sheet is not stable: with A1, it lets a "
                                                    "disturbance grow by a factor of %.4g a step",
                                                    growth)});
  }
  for (Index k = 0; k < sheet.C.rows(); ++k) {
    const double rounding = std::pow(sheet.outputs[k].resolution.value_or(0), 2) / 12;
    if (rounding <= 1.05 * sheet.R(k, k)) continue;
    warnings.push_back(
        {Element("outputs", k) + ".resolution",
         absl::StrCat("rounding to it adds a variance of ", rounding, ", but R allows only ",
                      sheet.R(k, k), ". Raise R, or expect false alarms")});
  }
  const int window = design.grid.window(), middle = (sheet.width - 1) / 2;
  for (int fault = 0; fault < std::ssize(plant.faults); ++fault) {
    const double all = design.grid.Information(fault, window - 1, middle);
    const double last = all - design.grid.Information(fault, window - 2, middle);
    if (last * window > 1e-2 * all) continue;
    warnings.push_back(
        {plant.faults[fault].field,
         absl::StrCat("the fault \"", plant.faults[fault].name, "\" ",
                      all > 0
                          ? "shows only as it begins and ends, as the sheet could drift that far "
                            "by itself. One that comes slowly will be missed"
                          : "does not show in the outputs, so it cannot be found")});
  }
}

}  // namespace

absl::StatusOr<std::unique_ptr<const SheetDesign>> DesignSheet(const Plant& plant,
                                                               Warnings& warnings) {
  const SheetModel& sheet = *plant.sheet;
  RETURN_IF_ERROR(CheckSheetOptions(sheet.options));
  std::vector<SheetFault> faults = sheet.faults;
  for (int output = 0; output < sheet.C.rows(); ++output) {
    if (std::none_of(faults.begin(), faults.end(),
                     [&](const SheetFault& fault) { return fault.sensor == output; }))
      faults.push_back(sheet.SensorFault(output));
  }
  RETURN_IF_ERROR(CheckSheetMemory(sheet, std::ssize(faults)));
  ASSIGN_OR_RETURN(SettledBand settled, ChooseBand(sheet, warnings));
  const int scans = ScansKept(sheet.options.window);
  SheetSignatures signatures(sheet, faults, settled.gains, settled.band, scans);
  SheetGrid grid(signatures, sheet.width, sheet.options.window);
  const double threshold = sheet.options.threshold ? *sheet.options.threshold
                                                   : SheetThreshold(signatures, grid, sheet.width,
                                                                    plant.false_alarm_rate);
  auto design = std::make_unique<const SheetDesign>(
      SheetDesign{sheet, std::move(faults), settled.band, scans, std::move(settled.gains),
                  std::move(signatures), std::move(grid), threshold});
  WarnOfSheet(plant, *design, warnings);
  return design;
}

}  // namespace faultline
