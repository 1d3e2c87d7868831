// Writes a plant as a file that ReadYaml reads back exactly, and that people can read too.
#pragma once

#include <map>
#include <string>

#include "faultline/v1/plant.pb.h"

namespace faultline {

// `comments` are by path, such as "model.A" or "outputs[2]", with "" for the top of the file. A
// matrix that equals the one before it is written as an alias.
std::string ToPlantFile(const v1::Plant& plant, const std::map<std::string, std::string>& comments);

}  // namespace faultline
