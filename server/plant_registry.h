// The server's plants, each with its session.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "server/design_cache.h"
#include "server/session.h"

namespace faultline {

// Thread-safe. The methods are those of PlantService in plant.proto, and fail as it says. Those
// that take a plant design it, which can take seconds.
class PlantRegistry {
 public:
  // `log` must outlive the registry.
  explicit PlantRegistry(AlarmLog& log) : log_(log) {}

  absl::StatusOr<std::shared_ptr<Session>> Find(const std::string& name) const;

  absl::StatusOr<v1::Plant> Create(const v1::CreatePlantRequest& request);
  absl::StatusOr<v1::ListPlantsResponse> List(const v1::ListPlantsRequest& request) const;
  absl::StatusOr<v1::Plant> Update(const v1::UpdatePlantRequest& request);
  absl::Status Delete(const std::string& name);
  absl::StatusOr<v1::Plant> Check(const v1::Plant& plant);

 private:
  absl::StatusOr<v1::Plant> Add(const v1::Plant& plant, bool validate_only);

  AlarmLog& log_;
  DesignCache designs_;
  mutable std::mutex mutex_;
  std::map<std::string, std::shared_ptr<Session>> sessions_;
  // So that no name and revision ever stand for two plants.
  std::map<std::string, int64_t> deleted_revisions_;
};

}  // namespace faultline
