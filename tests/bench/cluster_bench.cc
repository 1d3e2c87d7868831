// What a commit costs a cluster, for sizing one. These are no ratios.
#include "server/store/membership.h"
#include "server/store/postgres_store.h"
#include "tests/bench/figures.h"
#include "tests/bench/steam_log.h"
#include "tests/support/empty_database.h"
#include "tests/support/running_server.h"

namespace faultline {
namespace {

constexpr int kFleet = 2000;
constexpr int kChangesPerCommit = 100;

// Leaves the database with the snapshots of a fleet whose filters have settled.
void Populate(const std::string& url) {
  const auto server = Unwrap(Server::Start({.listen = "127.0.0.1:0", .database = url}));
  const Client client = Unwrap(Client::Connect(server->address()));
  const v1::FrameBatch batch = SteamLog(client).Batch(0, 1000);
  v1::Plant plant = SteamGenerator();
  plant.clear_detectors();
  for (int i = 0; i < kFleet; ++i) {
    plant.set_name(absl::StrCat("plant-", i));
    DiagnoseStream stream =
        OpenRun(client, Unwrap(client.CreatePlant(plant)).name(), v1::DETAIL_EVENTS);
    Unwrap(stream.Send(batch));
    Drain(stream);
    Unwrap(stream.Close());
  }
}

}  // namespace

void MeasureCluster(const Effort& effort) {
  const double seconds = effort.seconds;
  const std::string url = EmptyDatabase();
  Populate(url);
  const auto database = Unwrap(Postgres::Open(url));
  const auto number = [&](const char* sql) {
    return static_cast<double>(Unwrap(database->Integer(sql)));
  };
  const auto store = Unwrap(OpenPostgresStore(url, {}));
  std::vector<Change> changes;
  const Stopwatch taking;
  for (const std::string& name : Unwrap(store->PlantNames())) {
    changes.push_back(
        {.plant = name, .epoch = Unwrap(store->membership()->Take(name, Claim::kAlways, 0))});
    changes.back().run = Unwrap(store->ReadPlant(name)).run;
  }
  PrintFigure("postgres_takeovers_per_second", kFleet / taking.Seconds());
  PrintFigure("postgres_bytes_per_snapshot", static_cast<double>(changes[0].run->snapshot.size()));

  size_t next = 0;
  const auto commit = [&](int count, int events) {
    std::vector<Change*> group;
    for (int i = 0; i < count; ++i) {
      Change& change = *group.emplace_back(&changes[next++ % changes.size()]);
      change.events.Clear();
      if (events == 0) continue;
      v1::AlarmEvent& event = *change.events.Add();
      event.set_plant(change.plant);
      event.set_summary(std::string(400, 'x'));
    }
    Unwrap(store->Commit(group));
  };
  constexpr const char* kLogBytes = "SELECT (pg_current_wal_lsn() - '0/0')::bigint";
  const double log_bytes = number(kLogBytes);
  const double snapshots =
      kChangesPerCommit / MedianTimes({[&] { commit(kChangesPerCommit, 0); }}, seconds)[0];
  PrintFigure("postgres_log_bytes_per_snapshot",
              (number(kLogBytes) - log_bytes) / static_cast<double>(next));
  PrintFigure("postgres_snapshots_per_second", snapshots);
  const std::vector<double> times =
      MedianTimes({[&] { commit(1, 1); }, [&] { commit(kChangesPerCommit, 1); }}, seconds);
  PrintFigure("postgres_event_commits_per_second", 1 / times[0]);
  PrintFigure("postgres_events_per_second", kChangesPerCommit / times[1]);
}

}  // namespace faultline
