#include <map>

#include "core/detect/archive.h"
#include "server/journal.h"
#include "server/metrics.h"
#include "server/store/sqlite.h"
#include "server/store/sqlite_store.h"
#include "tests/support/running_server.h"

namespace faultline {
namespace {

using absl::StatusCode;
using testing::HasSubstr;

class Stored : public RunningServer {
 protected:
  // Both plants are at frame 60 of "run", with an open alarm.
  Stored() : RunningServer({.data = "store", .snapshot_interval = 3600}) {
    Unwrap(client_.CreatePlant(Gauges("other")));
    for (const char* plant : {"gauges", "other"}) {
      DiagnoseStream stream = Unwrap(Open("run", plant));
      Unwrap(Exchange(stream, Frames(0, 40)));
      Unwrap(Exchange(stream, Frames(40, 60, 30)));
      Unwrap(stream.Close());
    }
  }

  std::string database() const { return options_.data + "/faultline.db"; }
  void Tamper(const char* sql, std::initializer_list<Sqlite::Value> values = {}) {
    server_.reset();
    Unwrap(Unwrap(Sqlite::Open(database()))->Run(sql, values));
  }
  std::map<std::string, std::string> Files() const {
    std::map<std::string, std::string> files;
    for (const auto& entry : std::filesystem::directory_iterator(options_.data)) {
      std::ostringstream bytes;
      bytes << std::ifstream(entry.path(), std::ios::binary).rdbuf();
      files[entry.path().filename()] = bytes.str();
    }
    return files;
  }
  std::string Problem(const std::string& plant) {
    return Unwrap(client_.GetPlant(plant)).status().problem();
  }

  // Its alarm goes on, and clears when the fault ends at frame 60.
  void ExpectIntact(const std::string& plant) {
    EXPECT_EQ(Problem(plant), "");
    DiagnoseStream stream = Unwrap(Open("run", plant));
    EXPECT_EQ(stream.opening().durable_through(), 59);
    EXPECT_EQ(stream.opening().opened().open_alarms_size(), 1);
    const v1::DiagnoseResponse response = Unwrap(Exchange(stream, Frames(60, 100)));
    ASSERT_FALSE(response.events().empty());
    const v1::AlarmEvent& last = *response.events().rbegin();
    EXPECT_EQ(std::pair(last.alarm(), last.clear_reason()),
              std::pair(1L, v1::AlarmEvent::CLEAR_REASON_ENDED));
  }
};

TEST_F(Stored, ARestartKeepsPlantsRevisionsRunsAndNumbers) {
  v1::Plant changed = Gauges("other");
  changed.set_sample_time(5);
  Unwrap(client_.PutPlant(changed));
  Unwrap(client_.DeletePlant("other"));
  const std::string plant = Unwrap(client_.GetPlant("gauges")).DebugString();
  const std::vector<v1::AlarmEvent> history = History();
  Restart();
  EXPECT_EQ(Unwrap(client_.GetPlant("gauges")).DebugString(), plant);
  ASSERT_EQ(History().size(), history.size());
  EXPECT_EQ(History().back().DebugString(), history.back().DebugString());
  ExpectIntact("gauges");

  EXPECT_TRUE(Fails(client_.GetPlant("other").status(), StatusCode::kNotFound));
  EXPECT_EQ(Unwrap(client_.GetPlant("other", 2)).sample_time(), 5);
  EXPECT_EQ(Unwrap(client_.CreatePlant(Gauges("other"))).revision(), 3);
  DiagnoseStream stream = Unwrap(Open("run", "other"));
  EXPECT_FALSE(stream.opening().opened().resumed());
  EXPECT_EQ(Unwrap(Exchange(stream, Frames(0, 20, 9))).events(0).alarm(), 2);
}

TEST_F(Stored, FramesAreDurableOnlyOnceASnapshotCoversThem) {
  DiagnoseStream stream = Unwrap(Open("new"));
  const v1::DiagnoseResponse quiet = Unwrap(Exchange(stream, Frames(0, 40)));
  EXPECT_EQ(std::pair(quiet.next_sequence(), quiet.has_durable_through()), std::pair(40L, false));
  EXPECT_EQ(Unwrap(Exchange(stream, Frames(40, 50, 30))).durable_through(), 49);

  Unwrap(Exchange(stream = Unwrap(Open("newer")), Frames(0, 25)));
  options_.snapshot_interval = 0.05;
  Restart();
  stream = Unwrap(Open("newer"));
  EXPECT_EQ(stream.opening().durable_through(), 24);
  Unwrap(Exchange(stream, Frames(25, 30)));
  EXPECT_TRUE(Eventually([&] { return Unwrap(Exchange(stream, {})).durable_through() == 29; }));
}

TEST_F(Stored, ASecondServerIsRefusedTheFolderAndThePort) {
  EXPECT_TRUE(Fails(Server::Start({.listen = "127.0.0.1:0", .data = options_.data}).status(),
                    StatusCode::kFailedPrecondition, {"in use by another faultlined"}));
  EXPECT_TRUE(Fails(Server::Start({.listen = server_->address()}).status(),
                    StatusCode::kUnavailable, {"Another program may have the port"}));
  const auto first = Unwrap(Server::Start({.http = "127.0.0.1:0"}));
  EXPECT_TRUE(Fails(Server::Start({.http = first->http_address()}).status(),
                    StatusCode::kUnavailable, {"cannot serve HTTP"}));
  ExpectIntact("gauges");
}

TEST_F(Stored, ANewerOrForeignStoreIsRefusedUntouched) {
  const auto expect_refusal = [&](const std::string& reason) {
    const auto before = Files();
    EXPECT_TRUE(Fails(Server::Start(options_).status(), StatusCode::kFailedPrecondition, {reason}));
    EXPECT_TRUE(Files() == before);
  };
  Tamper("PRAGMA user_version = 2");
  expect_refusal("in format 2, but this faultlined reads up to 1");
  Tamper("PRAGMA application_id = 5");
  expect_refusal("not a Faultline store");
  std::ofstream(database()) << "time,a\n";
  expect_refusal("not a Faultline store");
}

TEST_F(Stored, ADamagedSnapshotAffectsOnlyItsPlantAndSaysSo) {
  Tamper("UPDATE runs SET snapshot = substr(snapshot, 1, 999) WHERE run = 1");
  Restart();
  EXPECT_THAT(Problem("gauges"),
              HasSubstr("snapshot is damaged, so the filters started afresh at frame 60"));
  EXPECT_EQ(History().back().clear_reason(), v1::AlarmEvent::CLEAR_REASON_STATE_LOST);
  ExpectIntact("other");
  DiagnoseStream stream = Unwrap(Open("run"));
  EXPECT_EQ(stream.opening().next_sequence(), 60);
  EXPECT_EQ(stream.opening().opened().problem(), Problem("gauges"));
  EXPECT_EQ(Unwrap(Exchange(stream, Frames(60, 100, 30))).events(0).alarm(), 2);
}

TEST_F(Stored, ADamagedPageOfASnapshotIsLeftBehind) {
  Tamper("UPDATE runs SET snapshot = printf('%.*c', 50000, 'Z') WHERE run = 1");
  // Each such page starts with the number of the next.
  const size_t page = Files()["faultline.db"].find(std::string(4092, 'Z')) / 4096 * 4096;
  std::fstream(database()).seekp(static_cast<std::streamoff>(page)) << std::string(4096, '\xFF');
  Restart();
  EXPECT_THAT(Problem("gauges"), HasSubstr("started afresh at frame 60"));
  DiagnoseStream stream = Unwrap(Open("run"));
  const v1::AlarmEvent raised = Unwrap(Exchange(stream, Frames(60, 100, 30))).events(0);
  EXPECT_EQ(std::pair(raised.alarm(), raised.revision()), std::pair(2L, 1L));
  Restart();
  EXPECT_EQ(Problem("gauges"), "");
  ExpectIntact("other");
}

TEST_F(Stored, ANewerSnapshotIsRefusedUntouched) {
  Archive archive;
  archive.Section("faultline diagnoser", 99);
  const std::string newer = std::move(archive).Seal();
  Tamper("UPDATE runs SET snapshot = ? WHERE run = 1", {Sqlite::Blob{newer}});
  Restart();
  for (const absl::Status& status :
       {Open("run").status(), Open("new").status(), client_.PutPlant(Gauges()).status()})
    EXPECT_TRUE(Fails(status, StatusCode::kFailedPrecondition, {"version 99", "newer Faultline"}));
  ExpectIntact("other");
  server_.reset();
  EXPECT_EQ(Unwrap(Unwrap(OpenSqliteStore(options_.data, {}))->ReadPlant("gauges")).run.snapshot,
            newer);
}

TEST_F(Stored, ADamagedDefinitionOrEventHidesNoOther) {
  const size_t events = History().size();
  Tamper("UPDATE revisions SET definition = substr(definition, 2) WHERE plant = 'gauges'");
  Tamper("UPDATE events SET event = x'0801' WHERE cursor = 1");
  Restart();
  ASSERT_EQ(History().size(), events);
  EXPECT_THAT(History()[0].summary(), HasSubstr("damaged"));
  EXPECT_TRUE(
      Fails(Open("run").status(), StatusCode::kFailedPrecondition, {"definition is damaged"}));
  ExpectIntact("other");
  EXPECT_EQ(Unwrap(client_.PutPlant(Gauges())).status().problem(), "");
  EXPECT_EQ(Unwrap(Open("run")).opening().next_sequence(), 60);
}

TEST_F(Stored, NothingIsCommittedToAFileThatHasGoneAndServiceResumesWithIt) {
  const size_t events = History().size();
  DiagnoseStream stream = Unwrap(Open("run"));
  std::filesystem::rename(database(), folder_.path() + "/moved");
  for (const absl::Status& status :
       {Exchange(stream, Frames(60, 100)).status(), Open("run").status(),
        client_.CreatePlant(Gauges("third")).status(), client_.DeletePlant("other")})
    EXPECT_TRUE(Fails(status, StatusCode::kUnavailable, {"store cannot be written", "moved"}));
  EXPECT_EQ(History().size(), events);
  EXPECT_THAT(Unwrap(client_.StoreProblem()), HasSubstr("moved"));
  const absl::Status watched = client_.WatchAlarms({}, [](const v1::WatchAlarmsResponse& response) {
    return absl::AbortedError(response.store_problem());
  });
  EXPECT_TRUE(Fails(watched, StatusCode::kAborted, {"moved"}));
  std::filesystem::rename(folder_.path() + "/moved", database());
  EXPECT_EQ(Unwrap(client_.ListPlants()).size(), 2);
  ExpectIntact("gauges");
  ExpectIntact("other");
}

TEST_F(Stored, ABackupRestoresEverythingUnderANewHistory) {
  v1::WatchAlarmsRequest watch;
  const auto first = [&](const v1::WatchAlarmsResponse& response) {
    watch.set_history_id(response.history_id());
    return absl::CancelledError("enough");
  };
  EXPECT_TRUE(Fails(client_.WatchAlarms(watch, first), StatusCode::kCancelled, {"enough"}));
  const size_t events = History().size();
  options_.data = folder_.path() + "/restored";
  std::filesystem::create_directory(options_.data);
  Unwrap(client_.Backup([&](const v1::BackupResponse& response) {
    std::ofstream(database(), std::ios::app | std::ios::binary) << response.chunk();
    return absl::OkStatus();
  }));
  ExpectIntact("gauges");
  Restart();
  EXPECT_EQ(History().size(), events);
  ExpectIntact("gauges");
  EXPECT_TRUE(Fails(client_.WatchAlarms(watch, first), StatusCode::kOutOfRange, {"restored"}));
}

TEST_F(Stored, RetentionForgetsOldEventsButNoOpenAlarm) {
  const int64_t newest = History().back().cursor();
  Tamper("UPDATE events SET recorded = recorded - 3 * 86400 WHERE cursor = 1");
  options_.kept_days = 2.5;
  Restart();
  EXPECT_EQ(History().front().cursor(), 2);
  options_.kept_events = 1;
  Restart();
  EXPECT_EQ(History().front().cursor(), newest);
  ExpectIntact("gauges");
}

TEST_F(Stored, PastItsMemoryAServerTakesOnNoPlantAndKeepsThoseItHas) {
  Unwrap(client_.CreatePlant(Gauges("idle")));
  options_.max_memory = 1;
  Restart();
  for (const absl::Status& status :
       {client_.CreatePlant(Gauges("new")).status(), Open("run", "idle").status()})
    EXPECT_TRUE(Fails(status, StatusCode::kResourceExhausted, {"limit of 1 MiB (--max-memory)"}));
  ExpectIntact("gauges");
}

TEST_F(Stored, ThePlantPastTheLimitIsRefused) {
  options_.max_plants = 2;
  Restart();
  EXPECT_TRUE(Fails(client_.CreatePlant(Gauges("third")).status(), StatusCode::kResourceExhausted,
                    {"limit of 2 plants"}));
  Unwrap(client_.DeletePlant("other"));
  Unwrap(client_.CreatePlant(Gauges("third")));
}

TEST(Journal, ChangesThatQueueShareOneCommitAndKeepTheirOrder) {
  const auto store = Unwrap(OpenSqliteStore("", {}));
  Metrics metrics;
  Journal journal(*store, metrics, {});
  std::promise<void> busy, queued;
  journal.Submit({}, [&] {
    busy.set_value();
    queued.get_future().wait();
  });
  busy.get_future().wait();
  std::vector<std::shared_ptr<const Commit>> commits;
  for (int i = 0; i < 100; ++i) {
    Change change;
    change.events.Add();
    commits.push_back(journal.Submit(change));
  }
  queued.set_value();
  for (int i = 0; i < 100; ++i) {
    Unwrap(commits[i]->status());
    EXPECT_EQ(commits[i]->change().events[0].cursor(), i + 1);
  }
  EXPECT_THAT(metrics.Expose({}), HasSubstr("faultline_store_commit_seconds_count 2\n"));
}

}  // namespace
}  // namespace faultline
