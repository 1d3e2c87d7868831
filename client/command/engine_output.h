// What the commands say of engines.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "faultline/v1/analysis.pb.h"
#include "faultline/v1/learn.pb.h"
#include "nlohmann/json_fwd.hpp"

namespace faultline {

// The lines of `check` on its cylinders, its wheel, its columns and what has been learned.
std::string EngineOutline(v1::Plant plant);

// Adds the counts, and those of each region.
void AddEngineJson(const v1::EngineScores& scores, bool learned, nlohmann::ordered_json& json);
// A line for each region. Only learning measures divergences.
std::string RegionTable(const v1::EngineScores& scores, bool learned);

std::string LearnedEngineFile(const v1::LearnResponse& learned,
                              const std::vector<std::string>& log_paths);
absl::Status PrintEngineReport(const v1::LearnReport& report, const std::string& plant_path,
                               bool json);

}  // namespace faultline
