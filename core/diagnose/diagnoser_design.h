// All that a Diagnoser needs which depends on the plant alone: gains, signatures and thresholds.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/detect/detector_list.h"

namespace faultline {

// Immutable, so any number of Diagnosers on any threads may share one.
class DiagnoserDesign {
 public:
  // Fails with InvalidArgument on a bad detector option, and with FailedPrecondition if the plant
  // is valid but cannot be monitored. Either names the field.
  static absl::StatusOr<std::shared_ptr<const DiagnoserDesign>> Create(Plant plant);

  DiagnoserDesign(const DiagnoserDesign&) = delete;
  DiagnoserDesign& operator=(const DiagnoserDesign&) = delete;

  const Plant& plant() const { return plant_; }
  const FilterDesign& filter() const { return filter_; }
  // The plant under a fault that the Contest has assumed, or the healthy one for -1.
  const FilterModel& ModelUnder(int fault) const;
  const DetectorDesigns& detectors() const { return detectors_; }
  const std::vector<std::string>& modes() const { return modes_; }
  // The detectors' signals, and then those of the spike gate.
  const std::vector<std::string>& signals() const { return signals_; }
  // How many of the detectors predict.
  int predictors() const { return predictors_; }
  std::optional<double> spike_level() const { return spike_level_; }
  const Warnings& warnings() const { return warnings_; }

 private:
  explicit DiagnoserDesign(Plant plant) : plant_(std::move(plant)) {}

  Plant plant_;
  FilterDesign filter_;
  std::map<int, FilterModel> fault_models_;
  DetectorDesigns detectors_;
  std::vector<std::string> modes_, signals_;
  int predictors_ = 0;
  std::optional<double> spike_level_;
  Warnings warnings_;
};

}  // namespace faultline
