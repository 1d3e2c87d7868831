// This server's part among several. It gives signs of life, wakes its watchers for the others'
// events, lets go of the plants that they have taken, and adopts those of the dead.
#pragma once

#include <optional>

#include "server/cluster/peers.h"
#include "server/plant_registry.h"
#include "server/ticker.h"

namespace faultline {

// Thread-safe. The arguments must outlive it.
class Cluster {
 public:
  Cluster(Membership& membership, Journal& journal, PlantRegistry& plants,
          std::unique_ptr<Peers> peers)
      : membership_(membership), journal_(journal), plants_(plants), peers_(std::move(peers)) {}

  // `address` is where the others reach this server.
  absl::Status Start(const std::string& address);
  void Stop();

  // The way to the live server that holds a plant. Null if that is this one, or there is none, or
  // the call has been passed on already. Fails with NotFound if there is no such plant.
  absl::StatusOr<std::shared_ptr<grpc::Channel>> OwnerOf(const std::string& plant,
                                                         const CallOrigin& origin);

 private:
  using Clock = std::chrono::steady_clock;

  void Hear();
  void Keep();
  absl::Status Reconcile(std::vector<std::string> plants, bool all);

  Membership& membership_;
  Journal& journal_;
  PlantRegistry& plants_;
  const std::unique_ptr<Peers> peers_;
  std::string address_;
  Clock::time_point beat_due_, check_due_, adoption_due_;
  absl::StatusCode adoption_ = absl::StatusCode::kOk;  // How the last went.

  std::mutex mutex_;
  News news_;  // From the one thread to the other.
  // Adopting a plant can take seconds, which must not delay a heartbeat.
  std::optional<Ticker> hearing_, keeping_;
};

}  // namespace faultline
