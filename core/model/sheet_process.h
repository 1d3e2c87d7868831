// A sheet in a simulation.
//
// A fault that is present in a scan acts on its outputs, on the later positions of that scan, and
// on the next scan. The first scan is drawn from N(x0, P0), or is x0 if only that is given, or else
// is at rest for the first inputs. Faults and dropouts have a random stream of their own.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/model/process.h"

namespace faultline {

// Fails with InvalidArgument, naming the scenario's field.
absl::StatusOr<std::unique_ptr<Process>> CreateSheetProcess(const Plant& plant,
                                                            const Scenario& scenario);

// For any other plant: fails with InvalidArgument if the scenario has a key that needs a sheet.
absl::Status RefuseSheetKeys(const Scenario& scenario);

}  // namespace faultline
