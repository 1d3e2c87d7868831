// What `learn` prints, and what it says in the plant file.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "faultline/v1/learn.pb.h"

namespace faultline {

// The first by its name, and how many more there are.
std::string NameLogs(const std::vector<std::string>& paths);

std::string LearnedPlantFile(const v1::LearnResponse& learned,
                             const std::vector<std::string>& log_paths);

absl::Status PrintLearnReport(const v1::LearnReport& report, const std::string& plant_path,
                              bool json);

}  // namespace faultline
