// Shares one design among plants that differ only in name.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "absl/status/statusor.h"
#include "faultline/v1/plant.pb.h"

namespace faultline {

class DiagnoserDesign;

// Thread-safe. A design is kept for as long as some plant uses it.
class DesignCache {
 public:
  // Fails as ToPlant and DiagnoserDesign::Create do. The design's plant may have another name.
  absl::StatusOr<std::shared_ptr<const DiagnoserDesign>> Get(const v1::Plant& definition);

 private:
  std::mutex mutex_;
  std::map<std::string, std::weak_ptr<const DiagnoserDesign>> designs_;
  // Outlives its plant, so that one which is checked and then created is designed once.
  std::shared_ptr<const DiagnoserDesign> newest_;
  size_t sweep_at_ = 16;
};

}  // namespace faultline
