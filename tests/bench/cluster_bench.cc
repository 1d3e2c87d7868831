// What a plant and a commit cost a cluster, for sizing one. These are no ratios.
#include <ctime>
#include <list>

#include "client/files/yaml_message.h"
#include "server/store/membership.h"
#include "server/store/postgres_store.h"
#include "tests/bench/figures.h"
#include "tests/support/empty_database.h"
#include "tests/support/running_server.h"

namespace faultline {
namespace {

constexpr int kFleet = 2000;
constexpr int kChangesPerCommit = 100;

double ProcessorSeconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

// One stream a plant, and one frame a request. The client's share is counted too.
void MeasureFleet(const std::string& url) {
  const auto server = Unwrap(Server::Start(
      {.listen = "127.0.0.1:0", .database = url, .checkpoint = 3600, .trace_memory = 0}));
  const Client client = Unwrap(Client::Connect(server->address()));
  v1::Plant plant;
  Unwrap(ReadYaml(FAULTLINE_SOURCE_DIR "/examples/heated-tank/plant.yaml", plant));
  const double heap = HeapBytes();
  std::list<DiagnoseStream> streams;
  for (int i = 0; i < kFleet; ++i) {
    plant.set_name(absl::StrCat("plant-", i));
    Unwrap(client.CreatePlant(plant));
    auto open = FromText<v1::OpenRun>("run_id: 'run'");
    open.set_plant(plant.name());
    streams.push_back(Unwrap(client.Diagnose(open)));
  }
  const auto send = [&](int64_t from, int64_t to) {
    v1::FrameBatch batch;
    for (int64_t frame = from; frame < to; ++frame) {
      batch.add_sequences(frame);
      for (const v1::Channel& input : plant.inputs()) batch.add_inputs(input.offset());
      for (const v1::Channel& output : plant.outputs())
        batch.add_outputs(output.offset() + 1e-3 * std::sin(frame));
    }
    for (DiagnoseStream& stream : streams) Unwrap(stream.Send(batch));
    for (DiagnoseStream& stream : streams)
      Unwrap(stream.Receive([](const auto& /*response*/) { return absl::OkStatus(); }));
  };
  // Until the filters have settled. A stream keeps the memory of its largest batch.
  constexpr int64_t kSettled = 500, kTimed = 20;
  for (int64_t frame = 0; frame < kSettled; frame += 10) send(frame, frame + 10);
  const double began = ProcessorSeconds();
  for (int64_t frame = kSettled; frame < kSettled + kTimed; ++frame) send(frame, frame + 1);
  PrintFigure("cluster_microseconds_per_frame",
              1e6 * (ProcessorSeconds() - began) / kTimed / kFleet);
  PrintFigure("cluster_kib_per_plant", (HeapBytes() - heap) / 1024 / kFleet);
  for (DiagnoseStream& stream : streams) Unwrap(stream.Close());
}

}  // namespace

void MeasureCluster(double seconds) {
  const std::string url = EmptyDatabase();
  MeasureFleet(url);
  const auto database = Unwrap(Postgres::Open(url));
  const auto number = [&](const char* sql) {
    return static_cast<double>(Unwrap(database->Integer(sql)));
  };
  const auto store = Unwrap(OpenPostgresStore(url, {}));
  std::vector<Change> changes;
  const auto began = std::chrono::steady_clock::now();
  for (const std::string& name : Unwrap(store->PlantNames())) {
    changes.push_back(
        {.plant = name, .epoch = Unwrap(store->membership()->Take(name, Claim::kAlways, 0))});
    changes.back().run = Unwrap(store->ReadPlant(name)).run;
  }
  PrintFigure(
      "postgres_takeovers_per_second",
      kFleet / std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count());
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
