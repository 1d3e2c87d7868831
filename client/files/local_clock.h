// Takes the changes to and from summer time out of a log's local times.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"

namespace faultline {

class LocalClock {
 public:
  // For times that never change.
  LocalClock() = default;
  // With a zone's name, times become UTC. Without one, changes are known by the jumps they make.
  static absl::StatusOr<LocalClock> Create(const std::string& zone);

  // Takes note of a change between two times in a row, if they are exactly an hour from being
  // `period` apart, in an hour in which some country changes its clocks. Returns what is then to be
  // told, or else nothing.
  std::string Notice(double earlier, double later, double period);
  // A time that runs evenly. Of an hour that comes twice, the one nearer to the `expected` time.
  double Steady(double written, double expected) const;
  // A steady time as it is shown: in UTC if the zone is known, or else as it was written.
  double Shown(double steady) const;

 private:
  bool watching_ = false;
  std::optional<absl::TimeZone> zone_;
  // The start of each hour that is left out or comes twice, and what that adds to later times.
  std::map<double, double> changes_;
};

}  // namespace faultline
