// What a store offers that several servers share. Each plant is held by one of them, under an epoch
// that rises whenever it changes hands. A change that is written under an older epoch is refused,
// so being taken for dead costs a server its plants and nothing else.
#pragma once

#include <chrono>

#include "server/store/store.h"

namespace faultline {

// On what condition a server takes a plant. The numbers are part of the schema.
enum class Claim {
  kForNewStream,  // None. A stream that has it elsewhere is told that it has been replaced.
  kAlways,
  kIfFree,    // No live server holds it.
  kIfOwn,     // This one does. The new epoch shuts out its own commits whose fate is unknown.
  kToCreate,  // There is no such plant.
};

// Who holds a plant.
struct Holding {
  std::string plant;
  int64_t epoch = 0;
  int64_t stream_epoch = 0;  // The last under which a new stream took it.
  bool here = false;
};

// What any server can say of a plant.
struct PlantCard {
  v1::Plant brief;  // As ListPlants gives it.
  v1::PlantState state;
  int64_t owner = 0;  // 0 unless another server holds it, and is alive.
  std::string owner_address;
};

// How far the plants' states have got.
struct FleetMark {
  uint64_t roster = 0;  // Changes whenever a plant comes or goes.
  int64_t time = 0;     // No state that changes later has an earlier one.
};

struct News {
  std::optional<CursorRange> kept;
  std::vector<std::string> taken;  // From this server.
  bool interrupted = false;        // Some news may have been missed.
};

// Thread-safe, but for Listen. Each call fails as those of a Store do.
class Membership {
 public:
  // A server that has given no sign of life for this long is taken for dead.
  static constexpr int kLeaseSeconds = 5;

  virtual ~Membership() = default;

  // Gives a sign of life, and says where the other servers can reach this one.
  virtual absl::StatusOr<CursorRange> Heartbeat(const std::string& address) = 0;
  // Frees this server's plants at once.
  virtual absl::Status Leave() = 0;
  // Waits up to so long for word from the other servers.
  virtual absl::StatusOr<News> Listen(std::chrono::milliseconds patience) = 0;

  // Returns the epoch to write under, or 0 if the condition is not met. If the plant is still at
  // the epoch `held`, it stays there.
  virtual absl::StatusOr<int64_t> Take(const std::string& plant, Claim claim, int64_t held) = 0;
  // Of these plants, and with `all_here`, of each that this server holds.
  virtual absl::StatusOr<std::vector<Holding>> ReadHoldings(const std::vector<std::string>& plants,
                                                            bool all_here) = 0;
  // Some plants that no live server holds.
  virtual absl::StatusOr<std::vector<std::string>> ReadOrphans(int most) = 0;

  virtual absl::StatusOr<std::optional<PlantCard>> ReadCard(const std::string& plant) = 0;
  // In the order of their names: those whose state has changed at the time `since` or later,
  // or that no live server holds.
  virtual absl::StatusOr<std::vector<PlantCard>> ReadCards(const std::string& after, int64_t since,
                                                           int most) = 0;
  virtual absl::StatusOr<FleetMark> ReadMark() = 0;
};

// What a stream is told whose plant has gone to another server, or to another stream.
absl::Status LossOfPlant(const std::string& plant, bool to_new_stream);

}  // namespace faultline
