// All that a gateway keeps on disk, in one SQLite file: its run, the frames that the server has not
// made durable, those that are half gathered, and how far alarms have been published.
#pragma once

#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <unordered_set>

#include "client/gateway/spool_format.h"

namespace faultline {

class Sqlite;

// Thread-safe. Each change has been synced to the disk when its call returns.
class Spool {
 public:
  struct Frame : GatheredFrame {
    const Wiring* wiring = nullptr;  // What its values follow.
  };
  struct Change {
    std::vector<GatheredFrame> frames;
    const Wiring* wiring = nullptr;     // Theirs.
    std::vector<BrokerMessage> unread;  // Messages that must wait until the plant is known.
    size_t read = 0;                    // How many of the oldest such have now been read.
    std::string state;                  // The assembly's, after these frames.
    std::vector<int64_t> receipts;      // Of the messages, by which a second delivery is known.
    bool new_session = false;           // Earlier receipts are void.
  };

  // Creates the folder if there is none. Fails if another gateway has it, or it is another plant's.
  static absl::StatusOr<std::unique_ptr<Spool>> Open(const std::string& folder,
                                                     const std::string& plant, double most_bytes,
                                                     Tally& tally);
  ~Spool();

  const std::string& client_id() const { return client_id_; }
  std::string run_id() const;
  absl::Status StartNewRun();

  // The plant as it was last seen, or null. Every wiring lives as long as the spool.
  const Wiring* wiring() const;
  absl::Status SetWiring(const Wiring& wiring);

  absl::StatusOr<Assembly::State> ReadAssembly();
  absl::StatusOr<std::unordered_set<int64_t>> ReadReceipts();
  absl::StatusOr<std::vector<BrokerMessage>> ReadUnread(int most);
  // Past the bound, the oldest frames make way.
  absl::Status Commit(const Change& change);

  // The sequence number after that of the last frame that was ever committed.
  int64_t end() const;
  // Waits until `end` is past `from`, the time is over, or Wake has been called.
  void AwaitFrames(int64_t from, double seconds);
  void Wake();
  absl::StatusOr<std::vector<Frame>> ReadFrames(int64_t from, int64_t most);
  absl::Status Release(int64_t through);
  absl::StatusOr<int64_t> CountFrames();

  absl::StatusOr<std::optional<PublishedMark>> ReadMark();
  absl::Status SetMark(const PublishedMark& mark);

 private:
  Spool(std::string folder, double most_bytes, Tally& tally);

  absl::Status Load(const std::string& plant);
  absl::StatusOr<std::string> Get(absl::string_view name);
  absl::Status Put(absl::string_view name, const std::string& value);
  absl::StatusOr<int64_t> Trim();
  absl::Status Explain(const absl::Status& status) const;

  const std::string folder_;
  const double most_bytes_;
  Tally& tally_;
  int lock_ = -1;
  mutable std::mutex mutex_;
  std::condition_variable grown_;
  std::unique_ptr<Sqlite> database_;
  std::string client_id_, run_id_;
  std::map<int64_t, Wiring> wirings_;
  int64_t end_ = 0;
  bool woken_ = false;
};

}  // namespace faultline
