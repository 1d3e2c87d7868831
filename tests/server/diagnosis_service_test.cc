#include <atomic>
#include <cmath>
#include <random>
#include <thread>

#include "faultline/v1/diagnosis.grpc.pb.h"
#include "tests/support/running_server.h"

namespace faultline {
namespace {

using absl::StatusCode;
using Diagnose = RunningServer;

TEST_F(Diagnose, NamesAFaultWithItsOnsetSizeAndTime) {
  DiagnoseStream stream = Unwrap(Open("run"));
  EXPECT_THAT(stream.opening().opened().layout().outputs(), testing::ElementsAre("a", "b"));
  EXPECT_FALSE(stream.opening().has_durable_through());
  EXPECT_EQ(Unwrap(Exchange(stream, Frames(0, 50))).durable_through(), 49);
  const v1::DiagnoseResponse response = Unwrap(Exchange(stream, Frames(50, 51, -30)));
  EXPECT_FALSE(response.has_results());
  ASSERT_EQ(response.events_size(), 1);
  const v1::AlarmEvent& event = response.events(0);
  EXPECT_EQ(std::tuple(event.type(), event.plant(), event.revision(), event.alarm(), event.cursor(),
                       event.frame(), event.time()),
            std::tuple(v1::AlarmEvent::RAISED, "gauges", 1, 1, 1, 50, 100));
  const v1::FaultEstimate& fault = event.candidates(0).faults(0);
  EXPECT_EQ(std::tuple(fault.fault(), fault.channel(), fault.unit(), fault.onset_frame()),
            std::tuple("a_bias", "a", "bar", 50));
  EXPECT_NEAR(fault.size(), -30, 0.1);
  EXPECT_THAT(event.summary(), testing::HasSubstr("sensor a reads 30 bar low"));
  EXPECT_EQ(stream.Close(), absl::OkStatus());
}

TEST_F(Diagnose, ResultsDoNotDependOnBatchingOrReconnecting) {
  const auto run = [&](const std::string& plant, int longest_batch) {
    Unwrap(client_.CreatePlant(Gauges(plant)));
    std::mt19937 random(1);
    std::optional<DiagnoseStream> stream;
    v1::DiagnoseResponse all;
    // 30,000 frames of results need several responses.
    for (int64_t from = 0, to = 0; from < 30'000; from = to) {
      if (!stream || random() % 8 == 0) stream = Unwrap(Open("run", plant, v1::DETAIL_ESTIMATES));
      to = std::min<int64_t>(
          from + longest_batch - static_cast<int64_t>(random() % std::min(longest_batch, 300)),
          30'000);
      v1::FrameBatch batch;
      for (int64_t k = from; k < to; ++k) {
        if (k % 1000 < 990)
          batch.MergeFrom(Frames(k, k + 1, k % 700 == 5 ? NAN : k % 5000 > 4000 ? 6 : 0));
      }
      all.MergeFrom(Unwrap(Exchange(*stream, batch)));
    }
    std::string events;
    for (const v1::AlarmEvent& event : all.events())
      events += std::to_string(event.frame()) + event.summary();
    EXPECT_GE(all.events_size(), 11);
    EXPECT_EQ(all.results().sequences_size(), 29'700);
    return events + all.results().SerializeAsString();
  };
  EXPECT_TRUE(run("whole", 40'000) == run("pieces", 200));
}

TEST_F(Diagnose, TheSameRunResumesAndRepeatsAreDroppedAndCounted) {
  DiagnoseStream first = Unwrap(Open("run"));
  Unwrap(Exchange(first, Frames(0, 20, 9)));
  Unwrap(first.Close());
  EXPECT_FALSE(Unwrap(client_.GetPlant("gauges")).status().connected());
  DiagnoseStream second = Unwrap(Open("run"));
  EXPECT_TRUE(second.opening().opened().resumed());
  EXPECT_EQ(second.opening().next_sequence(), 20);
  EXPECT_EQ(second.opening().opened().open_alarms_size(), 1);
  const v1::DiagnoseResponse again = Unwrap(Exchange(second, Frames(5, 25, 9)));
  EXPECT_EQ(std::pair(again.repeats(), again.next_sequence()), std::pair(15L, 25L));
  EXPECT_EQ(Unwrap(Exchange(second, Frames(30, 31, 9))).skipped(), 5);
}

TEST_F(Diagnose, ANewRunStartsAfreshAndKeepsTheHistory) {
  DiagnoseStream first = Unwrap(Open("one"));
  Unwrap(Exchange(first, Frames(0, 20, 9)));
  DiagnoseStream second = Unwrap(Open("two"));
  EXPECT_EQ(second.opening().next_sequence(), 0);
  ASSERT_EQ(second.opening().events_size(), 1);
  EXPECT_EQ(second.opening().events(0).clear_reason(), v1::AlarmEvent::CLEAR_REASON_NEW_RUN);
  EXPECT_EQ(second.opening().events(0).run_id(), "one");
  EXPECT_EQ(Unwrap(Exchange(second, Frames(0, 20, 9))).events(0).alarm(), 2);
  EXPECT_EQ(History().front().alarm(), 1);
}

TEST_F(Diagnose, ANewerStreamTakesOverAndTheOldOneIsTold) {
  DiagnoseStream old_stream = Unwrap(Open("run"));
  Unwrap(Exchange(old_stream, Frames(0, 10)));
  DiagnoseStream new_stream = Unwrap(Open("run"));
  EXPECT_TRUE(Fails(Exchange(old_stream, Frames(10, 99)).status(), StatusCode::kAborted,
                    {"taken over", "gauges"}));
  EXPECT_EQ(Unwrap(Exchange(new_stream, Frames(10, 20))).repeats(), 0);
  EXPECT_TRUE(Unwrap(client_.GetPlant("gauges")).status().connected());
}

TEST_F(Diagnose, StreamsThatFightOverAPlantNeverTakeAFrameTwice) {
  std::atomic<int64_t> taken = 0;
  const auto fight = [&] {
    for (int round = 0; round < 100; ++round) {
      absl::StatusOr<DiagnoseStream> stream = Open("run");
      if (!stream.ok()) continue;
      const int64_t from = stream->opening().next_sequence();
      const auto response = Exchange(*stream, Frames(from, from + 10));
      EXPECT_TRUE(response.ok() ? response->repeats() + response->skipped() == 0
                                : absl::IsAborted(response.status()));
      taken += response.ok() ? 10 : 0;
    }
  };
  std::vector<std::jthread> gateways(4);
  for (std::jthread& gateway : gateways) gateway = std::jthread(fight);
  gateways.clear();
  EXPECT_GE(Unwrap(Open("run")).opening().next_sequence(), std::max<int64_t>(taken, 10));
}

TEST_F(Diagnose, ABadRequestIsExplainedAndHarmsNothing) {
  Unwrap(client_.CreatePlant(Gauges("other")));
  DiagnoseStream other = Unwrap(Open("run", "other"));
  EXPECT_TRUE(Fails(Open("run", "guages").status(), StatusCode::kNotFound,
                    {"no plant \"guages\"", "faultline plants add"}));
  EXPECT_TRUE(IsRefused(Open("").status(), {"open.run_id: "}));

  const std::vector<std::pair<std::string, std::vector<std::string>>> mistakes = {
      {"sequences: 10 outputs: [0, 0, 0]",
       {"frames.outputs: has 3 values for 1 frame, but must have 2", "2 outputs: a, b", "NaN"}},
      {"sequences: 10 outputs: [0, 0] inputs: 1", {"frames.inputs: has 1 value", "0 inputs"}},
      {"sequences: 10 outputs: [0, 0] times: [1, 2]", {"frames.times: has 2 values"}},
      {"sequences: 10 outputs: [0, 0] times: nan", {"frames.times[0]: "}},
      {"sequences: [10, -1] outputs: [0, 0, 0, 0]", {"frames.sequences[1]: is -1"}},
      {"sequences: 9223372036854775807 outputs: [0, 0]", {"frames.sequences[0]: ", "2^53"}},
      {"sequences: [10, 1700000000000] outputs: [0, 0, 0, 0]",
       {"frames.sequences[1]: ", "limit of a gap is 10^12"}}};
  for (const auto& [batch, parts] : mistakes) {
    DiagnoseStream stream = Unwrap(Open("run"));
    Unwrap(Exchange(stream, Frames(0, 10)));
    EXPECT_TRUE(IsRefused(Exchange(stream, FromText<v1::FrameBatch>(batch)).status(), parts));
    EXPECT_EQ(Unwrap(Open("run")).opening().next_sequence(), 10);
  }
  EXPECT_EQ(Unwrap(Exchange(other, Frames(0, 10))).next_sequence(), 10);
  EXPECT_THAT(History(), testing::IsEmpty());
}

TEST_F(Diagnose, ReportsValuesThatItTookAsMissing) {
  DiagnoseStream stream = Unwrap(Open("run"));
  const auto response =
      Unwrap(Exchange(stream, FromText<v1::FrameBatch>(
                                  "sequences: [0, 1, 2] outputs: [0, nan, 0, inf, 0, -1e300]")));
  ASSERT_EQ(response.rejected_size(), 1);
  EXPECT_EQ(response.rejected(0).ShortDebugString(), "channel: \"b\" count: 2 first_sequence: 1");
}

TEST_F(Diagnose, AClientThatNeverReadsIsHeldBackAndHoldsUpNobody) {
  v1::DiagnosisService::Stub stub(
      grpc::CreateChannel(server_->address(), grpc::InsecureChannelCredentials()));
  grpc::ClientContext context;
  const auto stream = stub.Diagnose(&context);
  ASSERT_TRUE(stream->Write(FromText<v1::DiagnoseRequest>(
      "open { plant: 'gauges' run_id: 'deaf' detail: DETAIL_ESTIMATES }")));
  // Their results would be 400 MB.
  constexpr int kBatches = 3000;
  std::atomic<int> written = 0;
  std::thread writer([&] {
    for (v1::DiagnoseRequest request; written < kBatches; ++written) {
      *request.mutable_frames() = Frames(written * 1000L, (written + 1) * 1000L);
      if (!stream->Write(request)) return;
    }
  });
  for (int before = -1; before != written;) {
    before = written;
    std::this_thread::sleep_for(std::chrono::milliseconds(500));
  }
  EXPECT_LT(written, kBatches);
  DiagnoseStream successor = Unwrap(Open("next"));
  EXPECT_EQ(Unwrap(Exchange(successor, Frames(0, 10))).next_sequence(), 10);
  context.TryCancel();
  writer.join();
}

}  // namespace
}  // namespace faultline
