// All that a Diagnoser needs which depends on the plant alone: gains, signatures and thresholds.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/diagnose/monitor.h"
#include "core/model/field_error.h"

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
  const MonitorDesign& monitor() const { return *monitor_; }
  const std::vector<MonitorDesign::RunningDetector>& detectors() const {
    return monitor_->detectors();
  }
  const std::vector<std::string>& modes() const { return monitor_->modes(); }
  const std::vector<std::string>& signals() const { return monitor_->signals(); }
  const Warnings& warnings() const { return warnings_; }

 private:
  explicit DiagnoserDesign(Plant plant) : plant_(std::move(plant)) {}

  Plant plant_;
  std::unique_ptr<const MonitorDesign> monitor_;
  Warnings warnings_;
};

}  // namespace faultline
