#include "client/gateway/spool.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>

#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "client/files/text.h"
#include "client/library/diagnose_stream.h"
#include "server/store/sqlite.h"
#include "status/propagate.h"
#include "status/small_file.h"

namespace faultline {
namespace {

constexpr int64_t kSpoolFormat = 1, kSpoolPageBytes = 4096;
// Mosquitto can have thousands of messages in flight, and packet identifiers come round after
// 65,535.
constexpr int64_t kKeptReceipts = 60'000, kReceiptBytes = 18;

constexpr const char* kSpoolTables = R"(
  CREATE TABLE facts (name TEXT PRIMARY KEY, value BLOB NOT NULL);
  CREATE TABLE wirings (id INTEGER PRIMARY KEY, wiring BLOB NOT NULL);
  CREATE TABLE frames (sequence INTEGER PRIMARY KEY, time REAL, wiring INTEGER, doubles BLOB);
  CREATE TABLE receipts (id INTEGER PRIMARY KEY, receipt INTEGER);
  CREATE TABLE unread (id INTEGER PRIMARY KEY, topic BLOB, payload BLOB, arrival REAL,
                       retained INTEGER);
)";

}  // namespace

Spool::Spool(std::string folder, double most_bytes, Tally& tally)
    : folder_(std::move(folder)), most_bytes_(most_bytes), tally_(tally) {}

Spool::~Spool() {
  database_.reset();
  if (lock_ >= 0) close(lock_);
}

absl::StatusOr<std::unique_ptr<Spool>> Spool::Open(const std::string& folder,
                                                   const std::string& plant, double most_bytes,
                                                   Tally& tally) {
  std::unique_ptr<Spool> spool(new Spool(folder, most_bytes, tally));
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) return spool->Explain(absl::FailedPreconditionError(error.message()));
  spool->lock_ = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (spool->lock_ < 0) return FileError(folder, "read");
  if (flock(spool->lock_, LOCK_EX | LOCK_NB) != 0)
    return spool->Explain(absl::FailedPreconditionError("another gateway is using it"));
  RETURN_IF_ERROR(spool->Explain(spool->Load(plant)));
  return spool;
}

absl::Status Spool::Load(const std::string& plant) {
  ASSIGN_OR_RETURN(database_, Sqlite::Open(folder_ + "/spool.db"));
  RETURN_IF_ERROR(
      database_->Script(absl::StrCat("PRAGMA page_size = ", kSpoolPageBytes,
                                     "; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; "
                                     "PRAGMA journal_size_limit = 4194304")));
  ASSIGN_OR_RETURN(const int64_t format, database_->Integer("PRAGMA user_version"));
  if (format > kSpoolFormat)
    return absl::FailedPreconditionError("it was written by a later version of Faultline");
  const auto create = [&] {
    RETURN_IF_ERROR(
        database_->Script(absl::StrCat(kSpoolTables, "PRAGMA user_version = ", kSpoolFormat)));
    RETURN_IF_ERROR(Put("plant", plant));
    RETURN_IF_ERROR(Put("end", "0"));
    // Every broker must take 23 letters and digits.
    RETURN_IF_ERROR(Put("client", "faultline" + NewRunId().substr(0, 14)));
    return Put("run", NewRunId());
  };
  if (format == 0) RETURN_IF_ERROR(database_->Transact(create));
  ASSIGN_OR_RETURN(const std::string owner, Get("plant"));
  if (owner != plant) {
    return absl::FailedPreconditionError(
        absl::StrCat("it is that of the plant ", Quoted(owner), ". Give each plant its own"));
  }
  ASSIGN_OR_RETURN(client_id_, Get("client"));
  ASSIGN_OR_RETURN(run_id_, Get("run"));
  ASSIGN_OR_RETURN(const std::string end, Get("end"));
  if (!absl::SimpleAtoi(end, &end_)) return absl::DataLossError("its last frame is unknown");
  absl::Status status;
  RETURN_IF_ERROR(database_->Run("SELECT id, wiring FROM wirings", {}, [&](const Sqlite::Row& row) {
    status = FromSpooled(std::string(row.Bytes(1)), wirings_[row.Integer(0)]);
    return status.ok();
  }));
  return status;
}

absl::Status Spool::Explain(const absl::Status& status) const {
  if (status.ok()) return status;
  return {status.code(),
          absl::StrCat("the spool ", folder_, ": ",
                       absl::StripSuffix(status.message(), ". Restore a backup"),
                       absl::IsDataLoss(status) ? ". Move it away to start a new run" : "")};
}

absl::StatusOr<std::string> Spool::Get(absl::string_view name) {
  std::string value;
  RETURN_IF_ERROR(
      database_->Run("SELECT value FROM facts WHERE name = ?", {name}, [&](const Sqlite::Row& row) {
        value = std::string(row.Bytes(0));
        return false;
      }));
  return value;
}

absl::Status Spool::Put(absl::string_view name, const std::string& value) {
  return database_->Run("INSERT INTO facts VALUES (?1, ?2) ON CONFLICT DO UPDATE SET value = ?2",
                        {name, Sqlite::Blob{value}});
}

std::string Spool::run_id() const {
  const std::lock_guard lock(mutex_);
  return run_id_;
}

absl::Status Spool::StartNewRun() {
  const std::lock_guard lock(mutex_);
  const std::string id = NewRunId();
  RETURN_IF_ERROR(Explain(Put("run", id)));
  run_id_ = id;
  return absl::OkStatus();
}

const Wiring* Spool::wiring() const {
  const std::lock_guard lock(mutex_);
  return wirings_.empty() ? nullptr : &wirings_.rbegin()->second;
}

absl::Status Spool::SetWiring(const Wiring& wiring) {
  const std::lock_guard lock(mutex_);
  const std::string bytes = ToSpooled(wiring);
  if (!wirings_.empty() && ToSpooled(wirings_.rbegin()->second) == bytes) return absl::OkStatus();
  const int64_t id = wirings_.empty() ? 1 : wirings_.rbegin()->first + 1;
  RETURN_IF_ERROR(
      Explain(database_->Run("INSERT INTO wirings VALUES (?, ?)", {id, Sqlite::Blob{bytes}})));
  wirings_[id] = wiring;
  return absl::OkStatus();
}

absl::StatusOr<std::unordered_set<int64_t>> Spool::ReadReceipts() {
  const std::lock_guard lock(mutex_);
  std::unordered_set<int64_t> receipts;
  const auto take = [&](const Sqlite::Row& row) {
    receipts.insert(row.Integer(0));
    return true;
  };
  RETURN_IF_ERROR(Explain(database_->Run("SELECT receipt FROM receipts", {}, take)));
  return receipts;
}

absl::StatusOr<Assembly::State> Spool::ReadAssembly() {
  const std::lock_guard lock(mutex_);
  const absl::StatusOr<std::string> bytes = Get("assembly");
  RETURN_IF_ERROR(Explain(bytes.status()));
  Assembly::State state;
  if (!bytes->empty()) RETURN_IF_ERROR(Explain(FromSpooled(*bytes, state)));
  return state;
}

absl::StatusOr<std::vector<BrokerMessage>> Spool::ReadUnread(int most) {
  const std::lock_guard lock(mutex_);
  std::vector<BrokerMessage> messages;
  RETURN_IF_ERROR(Explain(
      database_->Run("SELECT topic, payload, arrival, retained FROM unread ORDER BY id LIMIT ?",
                     {int64_t{most}}, [&](const Sqlite::Row& row) {
                       messages.push_back({std::string(row.Bytes(0)), std::string(row.Bytes(1)),
                                           row.Real(2), 0, row.Integer(3) != 0});
                       return true;
                     })));
  return messages;
}

absl::Status Spool::Commit(const Change& change) {
  const std::lock_guard lock(mutex_);
  int64_t wiring = 0, dropped = 0;
  for (const auto& [id, known] : wirings_) wiring = &known == change.wiring ? id : wiring;
  const int64_t end = change.frames.empty() ? end_ : change.frames.back().sequence + 1;
  const auto write = [&] {
    for (const GatheredFrame& frame : change.frames) {
      const Sqlite::Blob doubles{{reinterpret_cast<const char*>(frame.values.data()),
                                  frame.values.size() * sizeof(double)}};
      RETURN_IF_ERROR(database_->Run("INSERT OR REPLACE INTO frames VALUES (?, ?, ?, ?)",
                                     {frame.sequence, frame.time, wiring, doubles}));
    }
    for (const BrokerMessage& message : change.unread) {
      RETURN_IF_ERROR(database_->Run("INSERT INTO unread VALUES (NULL, ?, ?, ?, ?)",
                                     {Sqlite::Blob{message.topic}, Sqlite::Blob{message.payload},
                                      message.arrival, int64_t{message.retained ? 1 : 0}}));
    }
    RETURN_IF_ERROR(
        database_->Run("DELETE FROM unread WHERE id IN (SELECT id FROM unread ORDER BY id LIMIT ?)",
                       {static_cast<int64_t>(change.read)}));
    RETURN_IF_ERROR(Put("end", absl::StrCat(end)));
    RETURN_IF_ERROR(Put("assembly", change.state));
    if (change.new_session) RETURN_IF_ERROR(database_->Run("DELETE FROM receipts"));
    for (const int64_t receipt : change.receipts)
      RETURN_IF_ERROR(database_->Run("INSERT INTO receipts VALUES (NULL, ?)", {receipt}));
    RETURN_IF_ERROR(database_->Run(
        "DELETE FROM receipts WHERE id <= (SELECT max(id) FROM receipts) - ?", {kKeptReceipts}));
    if (change.read > 0) return absl::OkStatus();
    ASSIGN_OR_RETURN(dropped, Trim());
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(Explain(database_->Transact(write)));
  end_ = end;
  grown_.notify_all();
  tally_.Add(Tallied::kDropped,
             "the spool is full, so the oldest frames make way and leave a gap. See --spool-limit",
             dropped);
  return absl::OkStatus();
}

absl::StatusOr<int64_t> Spool::Trim() {
  ASSIGN_OR_RETURN(const int64_t receipts, database_->Integer("SELECT max(id) FROM receipts"));
  const double allowed =
      most_bytes_ + static_cast<double>(kReceiptBytes * std::min(receipts, kKeptReceipts));
  for (int64_t dropped = 0;;) {
    ASSIGN_OR_RETURN(const int64_t pages, database_->Integer("PRAGMA page_count"));
    ASSIGN_OR_RETURN(const int64_t unused, database_->Integer("PRAGMA freelist_count"));
    if (static_cast<double>((pages - unused) * kSpoolPageBytes) <= allowed) return dropped;
    RETURN_IF_ERROR(database_->Run(
        wirings_.empty()
            ? "DELETE FROM unread WHERE id IN (SELECT id FROM unread ORDER BY id LIMIT 16)"
            : "DELETE FROM frames WHERE sequence IN "
              "(SELECT sequence FROM frames ORDER BY sequence LIMIT 16)"));
    ASSIGN_OR_RETURN(const int64_t deleted, database_->Integer("SELECT changes()"));
    if (deleted == 0) return dropped;
    dropped += deleted;
  }
}

int64_t Spool::end() const {
  const std::lock_guard lock(mutex_);
  return end_;
}

void Spool::AwaitFrames(int64_t from, double seconds) {
  std::unique_lock lock(mutex_);
  grown_.wait_for(lock, std::chrono::duration<double>(seconds),
                  [&] { return woken_ || end_ > from; });
}

void Spool::Wake() {
  const std::lock_guard lock(mutex_);
  woken_ = true;
  grown_.notify_all();
}

absl::StatusOr<std::vector<Spool::Frame>> Spool::ReadFrames(int64_t from, int64_t most) {
  const std::lock_guard lock(mutex_);
  std::vector<Frame> frames;
  const auto take = [&](const Sqlite::Row& row) {
    const auto wiring = wirings_.find(row.Integer(2));
    const absl::string_view doubles = row.Bytes(3);
    // A damaged one leaves a gap.
    if (wiring == wirings_.end() ||
        doubles.size() != wiring->second.channels.size() * sizeof(double))
      return true;
    Frame& frame = frames.emplace_back();
    frame.sequence = row.Integer(0);
    frame.time = row.Real(1);
    frame.wiring = &wiring->second;
    frame.values.resize(frame.wiring->channels.size());
    std::memcpy(frame.values.data(), doubles.data(), doubles.size());
    return std::ssize(frames) < most;
  };
  RETURN_IF_ERROR(Explain(database_->Run(
      "SELECT sequence, time, wiring, doubles FROM frames WHERE sequence >= ? ORDER BY sequence",
      {from}, take)));
  return frames;
}

absl::Status Spool::Release(int64_t through) {
  const std::lock_guard lock(mutex_);
  return Explain(database_->Run("DELETE FROM frames WHERE sequence <= ?", {through}));
}

absl::StatusOr<int64_t> Spool::CountFrames() {
  const std::lock_guard lock(mutex_);
  return database_->Integer("SELECT count(*) FROM frames");
}

absl::StatusOr<std::optional<PublishedMark>> Spool::ReadMark() {
  const std::lock_guard lock(mutex_);
  const absl::StatusOr<std::string> bytes = Get("published");
  RETURN_IF_ERROR(Explain(bytes.status()));
  std::optional<PublishedMark> mark;
  if (!bytes->empty()) RETURN_IF_ERROR(Explain(FromSpooled(*bytes, mark.emplace())));
  return mark;
}

absl::Status Spool::SetMark(const PublishedMark& mark) {
  const std::lock_guard lock(mutex_);
  return Explain(Put("published", ToSpooled(mark)));
}

}  // namespace faultline
