#include <list>

#include "client/library/from_grpc.h"
#include "faultline/v1/alarm.grpc.pb.h"
#include "tests/support/running_server.h"

namespace faultline {
namespace {

constexpr int kKept = 20;

class Alarms : public RunningServer {
 protected:
  struct Watcher {
    Watcher(v1::AlarmService::Stub& stub, const std::string& request)
        : reader(stub.WatchAlarms(&context, FromText<v1::WatchAlarmsRequest>(request))),
          subscribed(reader->Read(&response)) {}
    ~Watcher() { context.TryCancel(); }

    std::vector<int64_t> Cursors(size_t count) {
      std::vector<int64_t> cursors;
      while (cursors.size() < count && reader->Read(&response)) {
        for (const v1::AlarmEvent& event : response.events()) cursors.push_back(event.cursor());
      }
      return cursors;
    }

    grpc::ClientContext context;
    v1::WatchAlarmsResponse response;
    std::unique_ptr<grpc::ClientReader<v1::WatchAlarmsResponse>> reader;
    bool subscribed;
  };

  Alarms() : RunningServer({.kept_events = kKept, .progress_mark = 0.2, .max_watchers = 4}) {
    Unwrap(client_.CreatePlant(Gauges("other")));
  }

  // A new run with one event of its own: it raises an alarm. It also clears that of the run before.
  void Raise(const std::string& plant) {
    DiagnoseStream stream = Unwrap(Open(NewRunId(), plant));
    v1::FrameBatch batch = Frames(0, 10);
    batch.MergeFrom(Frames(10, 11, 50));
    Unwrap(Exchange(stream, batch));
  }

  v1::AlarmService::Stub stub_{channel_};
};

TEST_F(Alarms, AWatcherGetsEachEventOnceAndInOrderFromItsCursor) {
  Raise("gauges");
  Watcher from_now(stub_, "");
  Watcher from_start(stub_, "after_cursor: 0");
  Watcher of_other(stub_, "plant: 'other'");
  EXPECT_EQ(std::pair(from_now.response.cursor(), from_now.response.events_size()),
            std::pair(1L, 0));
  for (const char* plant : {"other", "gauges", "other"}) Raise(plant);
  EXPECT_THAT(from_now.Cursors(5), testing::ElementsAre(2, 3, 4, 5, 6));
  EXPECT_THAT(from_start.Cursors(6), testing::ElementsAre(1, 2, 3, 4, 5, 6));
  EXPECT_THAT(of_other.Cursors(3), testing::ElementsAre(2, 5, 6));
  EXPECT_THAT(Watcher(stub_, "after_cursor: 4").Cursors(2), testing::ElementsAre(5, 6));
}

TEST_F(Alarms, ACursorOutsideTheHistoryIsToldTheOldest) {
  for (int run = 0; run < 13; ++run) Raise("gauges");
  for (const char* request : {"after_cursor: 4", "after_cursor: 26"}) {
    Watcher watcher(stub_, request);
    ASSERT_FALSE(watcher.subscribed);
    EXPECT_TRUE(Fails(FromGrpc(watcher.reader->Finish()), absl::StatusCode::kOutOfRange,
                      {"The oldest is 6"}));
    EXPECT_EQ(watcher.context.GetServerTrailingMetadata().find("faultline-oldest-cursor")->second,
              "6");
  }
  EXPECT_EQ(Watcher(stub_, "after_cursor: 5").Cursors(kKept).size(), kKept);
  EXPECT_EQ(History().front().cursor(), 6);
}

TEST_F(Alarms, ACursorOfAnotherHistoryIsRefused) {
  Raise("gauges");
  EXPECT_TRUE(Watcher(stub_, "after_cursor: 1 history_id: '" +
                                 Watcher(stub_, "").response.history_id() + "'")
                  .subscribed);
  EXPECT_TRUE(Fails(FromGrpc(Watcher(stub_, "after_cursor: 1 history_id: 'old'").reader->Finish()),
                    absl::StatusCode::kOutOfRange, {"history_id: "}));
}

TEST_F(Alarms, TheWatcherOfAQuietPlantIsToldOfProgress) {
  Watcher watcher(stub_, "plant: 'other'");
  for (int run = 0; run < 8; ++run) Raise("gauges");
  while (watcher.response.cursor() < 15) ASSERT_TRUE(watcher.reader->Read(&watcher.response));
  for (int mark = 0; mark < 2; ++mark) {
    ASSERT_TRUE(watcher.reader->Read(&watcher.response));
    EXPECT_EQ(std::pair(watcher.response.cursor(), watcher.response.events_size()),
              std::pair(15L, 0));
  }
}

TEST_F(Alarms, TheWatcherPastTheLimitIsRefusedUntilAnotherLeaves) {
  std::list<Watcher> watchers;
  for (int i = 0; i < 4; ++i) ASSERT_TRUE(watchers.emplace_back(stub_, "").subscribed);
  EXPECT_TRUE(Fails(FromGrpc(Watcher(stub_, "").reader->Finish()),
                    absl::StatusCode::kResourceExhausted, {"limit of 4 watchers"}));
  watchers.pop_back();
  EXPECT_TRUE(Eventually([&] { return Watcher(stub_, "").subscribed; }));
}

TEST_F(Alarms, HistoryAndOpenAlarmsComeInPages) {
  for (const char* plant : {"other", "gauges", "other"}) Raise(plant);
  std::vector<int64_t> cursors;
  auto events = FromText<v1::ListAlarmEventsRequest>("plant: 'other' page_size: 2");
  do {
    grpc::ClientContext context;
    v1::ListAlarmEventsResponse page;
    Unwrap(FromGrpc(stub_.ListAlarmEvents(&context, events, &page)));
    for (const v1::AlarmEvent& event : page.events()) cursors.push_back(event.cursor());
    events.set_page_token(page.next_page_token());
  } while (!events.page_token().empty());
  EXPECT_THAT(cursors, testing::ElementsAre(1, 3, 4));

  std::vector<std::string> open;
  auto alarms = FromText<v1::ListAlarmsRequest>("page_size: 1");
  do {
    grpc::ClientContext context;
    v1::ListAlarmsResponse page;
    Unwrap(FromGrpc(stub_.ListAlarms(&context, alarms, &page)));
    open.push_back(page.alarms(0).plant() + std::to_string(page.alarms(0).alarm()));
    alarms.set_page_token(page.next_page_token());
  } while (!alarms.page_token().empty());
  EXPECT_THAT(open, testing::ElementsAre("gauges1", "other2"));
}

}  // namespace
}  // namespace faultline
