// Parses YAML in bounded time and memory.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "yaml-cpp/yaml.h"

namespace faultline {

// In a file. Its reader must count them too, as aliases let a small file stand for a vast one.
inline constexpr int kMostYamlValues = 1'000'000;

// The text's only document. Fails with InvalidArgument, giving the file and line.
absl::StatusOr<YAML::Node> ParseYamlDocument(const std::string& text, const std::string& file);

}  // namespace faultline
