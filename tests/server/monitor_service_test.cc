#include "absl/strings/str_cat.h"
#include "client/library/from_grpc.h"
#include "faultline/v1/monitor.grpc.pb.h"
#include "tests/support/running_server.h"

namespace faultline {
namespace {

class Monitor : public RunningServer {
 protected:
  class Watch {
   public:
    Watch(const std::shared_ptr<grpc::Channel>& channel, const std::string& request)
        : reader_(v1::MonitorService::Stub(channel).WatchResults(
              &context_, FromText<v1::WatchResultsRequest>(request))) {}
    ~Watch() { context_.TryCancel(); }

    absl::StatusOr<v1::WatchResultsResponse> Next() {
      v1::WatchResultsResponse response;
      if (reader_->Read(&response)) return response;
      return FromGrpc(reader_->Finish());
    }

   private:
    grpc::ClientContext context_;
    std::unique_ptr<grpc::ClientReader<v1::WatchResultsResponse>> reader_;
  };

  absl::StatusOr<v1::ListPlantStatesResponse> States(const std::string& since = "",
                                                     const std::string& page = "", int size = 0) {
    grpc::ClientContext context;
    v1::ListPlantStatesRequest request;
    request.set_since_version(since);
    request.set_page_token(page);
    request.set_page_size(size);
    v1::ListPlantStatesResponse response;
    const grpc::Status status =
        v1::MonitorService::Stub(channel_).ListPlantStates(&context, request, &response);
    if (!status.ok()) return FromGrpc(status);
    return response;
  }

  v1::PlantState State() { return Unwrap(States()).plants(0); }
};

TEST_F(Monitor, ALateWatcherSeesTheFramesAroundAnAlarmAsAStreamInDetailDoes) {
  v1::DiagnoseResponse faulty;
  for (const v1::Detail detail : {v1::DETAIL_ESTIMATES, v1::DETAIL_EVENTS}) {
    DiagnoseStream stream =
        Unwrap(Open(detail == v1::DETAIL_EVENTS ? "run" : "in detail", "gauges", detail));
    Unwrap(Exchange(stream, Frames(0, 2000)));
    faulty.MergeFrom(Unwrap(Exchange(stream, Frames(2000, 2030, 9))));
    Unwrap(Exchange(stream, Frames(2030, 8000)));
  }
  ASSERT_FALSE(faulty.events().empty());

  const v1::WatchResultsResponse first = Unwrap(Watch(channel_, "plant: 'gauges'").Next());
  EXPECT_EQ(first.run_id(), "run");
  EXPECT_THAT(first.layout().outputs(), testing::ElementsAre("a", "b"));
  const v1::Trace& trace = first.trace();
  ASSERT_LE(trace.first_frames_size(), 1200);
  EXPECT_EQ(trace.first_frames(0), 0);
  EXPECT_EQ(*trace.last_frames().rbegin(), 7999);
  const auto onset =
      static_cast<int>(std::find(trace.first_frames().begin(), trace.first_frames().end(), 2000) -
                       trace.first_frames().begin());
  ASSERT_LT(onset + 30, trace.first_frames_size());
  const v1::FrameResults& results = faulty.results();
  for (int i = 0; i < 30; ++i) {
    const int point = onset + i;
    EXPECT_EQ(trace.last_frames(onset - 1 - i), 1999 - i);
    EXPECT_EQ(trace.last_frames(point), 2000 + i);
    EXPECT_EQ(trace.alarms(point), results.alarms(i));
    EXPECT_EQ(trace.outputs(0).low(point), 9);
    EXPECT_EQ(trace.estimates(1).high(point), results.estimates(2 * i + 1));
    EXPECT_EQ(trace.residuals(0).high(point), results.residuals(2 * i));
    EXPECT_EQ(trace.statistics(1).high(point), results.statistics(2 * i + 1));
    EXPECT_EQ(trace.thresholds(1).low(point), results.thresholds(2 * i + 1));
    EXPECT_EQ(trace.mode_probabilities(1).values(point), results.mode_probabilities(2 * i + 1));
  }
}

TEST_F(Monitor, AWatcherFollowsFramesRunsAndRevisionsUntilThePlantIsDeleted) {
  Watch watch(channel_, "plant: 'gauges' points_per_second: 5");
  const auto next = [&](const auto& wanted) {
    for (;;) {
      if (v1::WatchResultsResponse response = Unwrap(watch.Next()); wanted(response))
        return response;
    }
  };
  const auto has_layout = [](const auto& response) { return response.has_layout(); };
  EXPECT_FALSE(next(has_layout).has_trace());
  DiagnoseStream stream = Unwrap(Open("run"));
  EXPECT_EQ(next(has_layout).run_id(), "run");

  v1::FrameBatch frames = Frames(0, 1000);
  frames.set_outputs(2 * 567, -3.25);
  Unwrap(Exchange(stream, frames));
  v1::Trace all;
  double lowest = 0;
  while (all.last_frames().empty() || *all.last_frames().rbegin() < 999)
    all.MergeFrom(next([](const auto& response) { return response.has_trace(); }).trace());
  for (int i = 0; i < all.outputs_size(); i += 2) {
    for (const double low : all.outputs(i).low()) lowest = std::min(lowest, low);
  }
  EXPECT_EQ(lowest, -3.25);
  EXPECT_LT(all.first_frames_size(), 500);
  for (int i = 0; i < all.first_frames_size(); ++i)
    EXPECT_EQ(all.first_frames(i), i == 0 ? 0 : all.last_frames(i - 1) + 1);

  v1::Plant changed = Gauges();
  changed.set_sample_time(3);
  Unwrap(client_.PutPlant(changed));
  EXPECT_EQ(next(has_layout).layout().sample_time(), 3);
  Unwrap(client_.DeletePlant("gauges"));
  absl::Status end;
  while (end.ok()) end = watch.Next().status();
  EXPECT_EQ(end.code(), absl::StatusCode::kNotFound);
}

TEST_F(Monitor, RefusesAWrongPlantRateOrVersionAndAWatcherTooMany) {
  using absl::StatusCode;
  EXPECT_EQ(Watch(channel_, "plant: 'x'").Next().status().code(), StatusCode::kNotFound);
  EXPECT_EQ(Watch(channel_, "plant: 'gauges' points_per_second: nan").Next().status().code(),
            StatusCode::kInvalidArgument);
  EXPECT_EQ(States("yesterday").status().code(), StatusCode::kInvalidArgument);
  EXPECT_EQ(States("", "next").status().code(), StatusCode::kInvalidArgument);
  options_.max_watchers = 0;
  Restart();
  EXPECT_EQ(Watch(channel_, "plant: 'x'").Next().status().code(), StatusCode::kResourceExhausted);
}

TEST_F(Monitor, TracesShrinkToShareTheirMemory) {
  options_.trace_memory = 1;
  Restart();
  constexpr int kPlants = 20;
  for (int i = 0; i < kPlants; ++i) {
    const std::string name = Unwrap(client_.CreatePlant(Gauges(absl::StrCat(i)))).name();
    DiagnoseStream stream = Unwrap(Open("run", name));
    Unwrap(Exchange(stream, Frames(0, 1000)));
  }
  // A point has ten envelopes and two modes.
  EXPECT_TRUE(Eventually([&] {
    const int points = Unwrap(Watch(channel_, "plant: '0'").Next()).trace().first_frames_size();
    return points > 0 && kPlants * points * 22 * 8 <= 1 << 20;
  }));
}

TEST_F(Monitor, StatesComeInPagesOfTheSizeAskedFor) {
  for (const char* name : {"a", "b", "c"}) Unwrap(client_.CreatePlant(Gauges(name)));
  const v1::ListPlantStatesResponse first = Unwrap(States("", "", 2));
  EXPECT_EQ(first.plants_size(), 2);
  EXPECT_EQ(Unwrap(States("", first.next_page_token(), 2)).plants(0).name(), "c");
  EXPECT_TRUE(
      Fails(States("", "", -1).status(), absl::StatusCode::kInvalidArgument, {"page_size"}));
}

TEST_F(Monitor, AStateFollowsThePlantAndOnlyChangesAreListed) {
  v1::Plant plant = Gauges();
  plant.mutable_alarms()->set_severity(v1::SEVERITY_HIGH);
  Unwrap(client_.PutPlant(plant));
  Unwrap(client_.CreatePlant(Gauges("other")));
  const v1::ListPlantStatesResponse first = Unwrap(States());
  ASSERT_EQ(first.plants_size(), 2);
  EXPECT_FALSE(first.changes_only());
  EXPECT_EQ(first.plants(0).condition(), v1::PlantState::IDLE);

  DiagnoseStream stream = Unwrap(Open("run"));
  Unwrap(Exchange(stream, Frames(0, 20)));
  const v1::ListPlantStatesResponse second = Unwrap(States(first.version()));
  EXPECT_TRUE(second.changes_only());
  ASSERT_EQ(second.plants_size(), 1);
  EXPECT_EQ(second.plants(0).ShortDebugString(),
            R"(name: "gauges" condition: HEALTHY connected: true)");
  Unwrap(Exchange(stream, Frames(20, 40)));
  EXPECT_THAT(Unwrap(States(second.version())).plants(), testing::IsEmpty());

  const v1::DiagnoseResponse faulty = Unwrap(Exchange(stream, Frames(40, 60, 9)));
  EXPECT_EQ(State().condition(), v1::PlantState::ALARM);
  EXPECT_EQ(State().severity(), v1::SEVERITY_HIGH);
  EXPECT_EQ(State().unacknowledged_alarms(), 1);
  EXPECT_EQ(State().summary(), faulty.events().rbegin()->summary());
  Unwrap(client_.ShelveAlarm(FromText<v1::ShelveAlarmRequest>(
      "plant: 'gauges' alarm: 1 actor: 'me' comment: 'known' duration { seconds: 600 }")));
  EXPECT_EQ(State().severity(), v1::SEVERITY_UNSPECIFIED);
  EXPECT_EQ(State().shelved_alarms(), 1);

  plant.mutable_alarms()->set_silent_after(0.01);
  Unwrap(client_.PutPlant(plant));
  EXPECT_TRUE(Eventually([&] { return State().condition() == v1::PlantState::SILENT; }));

  Unwrap(client_.DeletePlant("other"));
  const v1::ListPlantStatesResponse last = Unwrap(States(second.version()));
  EXPECT_FALSE(last.changes_only());
  EXPECT_EQ(last.plants_size(), 1);
}

}  // namespace
}  // namespace faultline
