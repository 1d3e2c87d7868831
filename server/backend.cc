#include "server/backend.h"

#include "absl/strings/str_cat.h"
#include "server/live_trace.h"
#include "server/log.h"
#include "server/memory_limit.h"
#include "server/store/postgres_store.h"
#include "server/store/sqlite_store.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using Seconds = std::chrono::duration<double>;

constexpr Seconds kTick(0.05), kBeat(0.2), kRound(0.5);
// A larger fleet is visited less often, or that would cost more than its frames.
constexpr int64_t kPlantsPerTick = 500, kTracesPerRound = 2500;
constexpr int kRoundsPerProbe = 120;
constexpr unsigned kErrandThreads = 4;

unsigned Processors() { return std::max(std::thread::hardware_concurrency(), 2U); }

}  // namespace

absl::StatusOr<std::unique_ptr<Backend>> Backend::Open(const Server::Options& options) {
  ASSIGN_OR_RETURN(std::unique_ptr<Access> access, Access::Open(options.tokens));
  if (!options.data.empty() && !options.database.empty())
    return absl::InvalidArgumentError(
        "give --data or --database, not both. `faultlined move` takes a store from one to the "
        "other");
  const bool shared = !options.database.empty();
  const Retention retention{
      options.kept_events.value_or(options.data.empty() && !shared ? 100'000 : 1'000'000),
      options.kept_days};
  ASSIGN_OR_RETURN(std::unique_ptr<Peers> peers, shared ? Peers::Create(options) : nullptr);
  ASSIGN_OR_RETURN(std::unique_ptr<Store> store,
                   shared ? OpenPostgresStore(options.database, retention)
                          : OpenSqliteStore(options.data, retention));
  ASSIGN_OR_RETURN(const EventPage page, store->ReadEvents("", 0, {}));
  std::unique_ptr<Backend> backend(
      new Backend(options, std::move(access), std::move(store), page.kept));
  if (shared) {
    backend->cluster = std::make_unique<Cluster>(*backend->store->membership(), backend->journal,
                                                 backend->plants, std::move(peers));
  }
  return backend;
}

Backend::Backend(Server::Options server_options, std::unique_ptr<Access> tokens,
                 std::unique_ptr<Store> opened, CursorRange kept)
    : options(std::move(server_options)),
      access(std::move(tokens)),
      store(std::move(opened)),
      journal(*store, metrics, kept),
      plants(journal,
             {Seconds(options.snapshot_interval), Seconds(options.grace),
              options.max_memory > 0 ? options.max_memory << 20U : DefaultMemoryLimit(),
              std::make_shared<SnapshotPacer>(options.snapshot_rate * (1U << 20U)),
              options.trace_memory > 0},
             options.max_plants),
      streams(Processors()),
      errands(kErrandThreads),
      jobs(Processors() / 2) {}

Backend::~Backend() {
  if (cluster) cluster->Stop();
  tickers_.clear();
  // Commits post to the pools, so those stop here but stay until the last commit is done.
  streams.Stop();
  errands.Stop();
  jobs.Stop();
  for (const auto& session : plants.All()) session->Save();
  journal.Submit({})->status().IgnoreError();
  if (cluster) store->membership()->Leave().IgnoreError();
}

absl::Status Backend::Start() {
  if (!cluster) RETURN_IF_ERROR(plants.Load());
  if (!options.data.empty()) {
    Log(LogLevel::kInfo, "store loaded",
        {{"folder", options.data},
         {"plants", std::ssize(plants.All())},
         {"cursor", journal.kept().newest}});
  }
  // Applies the limits on the history, and finds out whether the store can be written.
  journal.Submit({})->status().IgnoreError();
  tickers_.push_back(std::make_unique<Ticker>(kTick, [this] { TickPlants(); }));
  tickers_.push_back(std::make_unique<Ticker>(kBeat, [this] { beat.Strike(); }));
  tickers_.push_back(std::make_unique<Ticker>(kRound, [this] { KeepHouse(); }));
  tickers_.push_back(
      std::make_unique<Ticker>(Seconds(options.progress_mark), [this] { journal.WakeAll(); }));
  return absl::OkStatus();
}

void Backend::TickPlants() {
  if (ticks_to_skip_-- > 0) return;
  const auto sessions = plants.All();
  for (const auto& session : sessions)
    session->lost() ? plants.DropLost(session->name()) : session->Tick();
  ticks_to_skip_ = std::ssize(sessions) / kPlantsPerTick;
}

void Backend::KeepHouse() {
  access->Refresh();
  if (rounds_to_skip_-- == 0) ShareTraceMemory();
  // An empty commit lets old events go, and shows when a store that failed is back.
  const bool due = ++rounds_ % kRoundsPerProbe == 0 || !journal.health().ok();
  if (due && (!probe_ || probe_->done())) probe_ = journal.Submit({});
}

void Backend::ShareTraceMemory() {
  std::vector<std::shared_ptr<LiveTrace>> traces;
  int64_t shares = 0, rest = options.trace_memory << 20U;
  for (const auto& session : plants.All()) {
    auto trace = session->trace();
    if (!trace) continue;
    const LiveTrace::Demand demand = traces.emplace_back(std::move(trace))->demand();
    shares += demand.shares;
    rest -= demand.least_bytes;
  }
  const int64_t share = std::max<int64_t>(rest, 0) / std::max<int64_t>(shares, 1);
  for (const auto& trace : traces) trace->Allow(share);
  rounds_to_skip_ = std::ssize(traces) / kTracesPerRound;
}

absl::Status Backend::AddWatcher() {
  if (++watchers <= options.max_watchers) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat(
      "the server has reached its limit of ", options.max_watchers, " watchers (--max-watchers)"));
}

absl::Status Backend::Readiness() const {
  return serving ? journal.health() : absl::UnavailableError("the server is starting or stopping");
}

std::string Backend::ExposeMetrics() const {
  const CursorRange kept = journal.kept();
  Readings readings{{}, watchers, journal.health().ok(), kept.forgotten + 1, kept.newest};
  for (const auto& session : plants.All()) readings.plants.push_back(session->Read());
  return metrics.Expose(readings);
}

}  // namespace faultline
