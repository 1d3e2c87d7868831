// The server's plants, each with its session.
#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "server/design_cache.h"
#include "server/session.h"

namespace faultline {

// Thread-safe. Most methods are those of PlantService in plant.proto, and fail as it says. Those
// that take a plant design it, which can take seconds.
class PlantRegistry {
 public:
  // `journal` must outlive the registry.
  PlantRegistry(Journal& journal, Session::Policy policy, int most_plants);

  // Those that the store has.
  absl::Status Load();

  absl::StatusOr<std::shared_ptr<Session>> Find(const std::string& name) const;
  std::vector<std::shared_ptr<Session>> All() const;
  // Changes whenever a plant comes or goes, and is unlike that of any other server.
  uint64_t roster() const { return roster_; }

  absl::StatusOr<v1::Plant> Create(const v1::CreatePlantRequest& request);
  absl::StatusOr<v1::Plant> Get(const v1::GetPlantRequest& request) const;
  absl::StatusOr<v1::ListPlantsResponse> List(
      const v1::ListPlantsRequest& request,
      const std::function<bool(const std::string&)>& visible) const;
  absl::StatusOr<v1::Plant> Update(const v1::UpdatePlantRequest& request);
  absl::Status Delete(const std::string& name);
  absl::StatusOr<v1::Plant> Check(const v1::Plant& plant);

 private:
  absl::StatusOr<v1::Plant> Add(const v1::Plant& plant, bool validate_only);

  Journal& journal_;
  const Session::Policy policy_;
  const int most_plants_;
  DesignCache designs_;
  // Held while a plant comes or goes, which waits for the store. Writers of sessions_ hold both.
  std::mutex roster_mutex_;
  mutable std::mutex mutex_;
  std::atomic<uint64_t> roster_;
  std::map<std::string, std::shared_ptr<Session>> sessions_;
};

}  // namespace faultline
