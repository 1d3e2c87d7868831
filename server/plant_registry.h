// The server's plants, each with its session. Of a shared store, it has those that this server
// holds, and reads of the others there.
#pragma once

#include <array>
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
  // Null unless this server has the plant.
  std::shared_ptr<Session> Held(const std::string& name) const;
  std::vector<std::shared_ptr<Session>> All() const;
  // Finds it, after taking it from another server if the request is in order.
  absl::StatusOr<std::shared_ptr<Session>> FindToOpen(const v1::OpenRun& request);

  // Its roster is unlike that of any other store.
  absl::StatusOr<FleetMark> Mark() const;
  // By name, for as long as `visit` says so: those that have changed at a Mark's time or later.
  absl::Status VisitStates(const std::string& after, std::optional<int64_t> since,
                           const std::function<bool(v1::PlantState&)>& visit) const;

  // These three are for a shared store. Take does nothing if the claim is not met.
  absl::Status Take(const std::string& name, Claim claim);
  absl::StatusOr<PlantCard> Card(const std::string& name) const;
  void DropLost(const std::string& name);

  absl::StatusOr<v1::Plant> Create(const v1::CreatePlantRequest& request);
  absl::StatusOr<v1::Plant> Get(const v1::GetPlantRequest& request);
  absl::StatusOr<v1::ListPlantsResponse> List(
      const v1::ListPlantsRequest& request, const std::function<bool(const std::string&)>& visible);
  absl::StatusOr<v1::Plant> Update(const v1::UpdatePlantRequest& request);
  absl::Status Delete(const std::string& name);
  absl::StatusOr<v1::Plant> Check(const v1::Plant& plant);

 private:
  absl::StatusOr<v1::Plant> Add(const v1::Plant& plant, bool validate_only);
  absl::StatusOr<v1::Plant> TryToAdd(const v1::Plant& plant, bool validate_only);
  absl::Status CheckRoom() const;
  std::mutex& ClaimMutex(const std::string& name);
  absl::Status VisitCards(std::string after, int64_t since,
                          const std::function<bool(PlantCard&)>& visit) const;
  absl::StatusOr<v1::Plant> InFull(const PlantCard& card);

  Journal& journal_;
  Membership* const membership_;
  const Session::Policy policy_;
  const int most_plants_;
  DesignCache designs_;
  // Held while a plant comes or goes, which waits for the store.
  std::mutex roster_mutex_;
  std::array<std::mutex, 64> claim_mutexes_;  // By the hash of a plant's name.
  mutable std::mutex mutex_;
  std::atomic<uint64_t> roster_;
  std::map<std::string, std::shared_ptr<Session>> sessions_;
};

}  // namespace faultline
