#include <ctime>
#include <thread>

#include "faultline/v1/analysis.grpc.pb.h"
#include "tests/support/running_server.h"

namespace faultline {
namespace {

using DesignJobsTest = RunningServer;
using std::chrono::milliseconds;

template <typename Request>
Request About(const v1::Plant& plant, const std::string& text) {
  auto request = FromText<Request>(text);
  *request.mutable_plant() = plant;
  return request;
}

v1::Plant GaugesForSale() {
  v1::Plant plant = Gauges();
  plant.MergeFrom(FromText<v1::Plant>(R"(candidates { name: "poor" c: 1 variance: 100 }
                                         candidates { name: "good" c: 1 variance: 0.01 cost: 7 })"));
  return plant;
}

// A chain of states with a sensor for sale on each, which would keep a job busy for minutes.
v1::Plant Chain(int states) {
  auto plant = FromText<v1::Plant>(R"(name: "chain" sample_time: 1 model { q { scalar: 0 } })");
  for (int i = 0; i < states; ++i) {
    v1::Matrix::Row& row = *plant.mutable_model()->mutable_a()->add_rows();
    v1::CandidateSensor& sensor = *plant.add_candidates();
    for (int j = 0; j < states; ++j) {
      row.add_values(std::abs(i - j) <= 1 ? 1.0 / 3 : 0);
      sensor.add_c(i == j ? 1 : 0);
    }
    sensor.set_name("s" + std::to_string(i));
    sensor.set_variance(1);
    sensor.set_fault(true);
  }
  return plant;
}

v1::AnalyzeRequest LongAnalysis() {
  return About<v1::AnalyzeRequest>(Chain(60), R"(with_candidates: "all" window { frames: 3000 })");
}

v1::PlaceSensorsRequest LongPlacement() {
  return About<v1::PlaceSensorsRequest>(
      Chain(150), "requirement { share: 0.3 } window { frames: 4 } time_limit: 1e6");
}

// By the processor time that the process uses once 200 ms have passed. A busy machine can only
// lower it.
bool HasStopped() {
#ifdef FAULTLINE_SANITIZED
  // The steps from one check to the next are many times slower.
  std::this_thread::sleep_for(milliseconds(5000));
#endif
  std::this_thread::sleep_for(milliseconds(200));
  const std::clock_t before = std::clock();
  std::this_thread::sleep_for(milliseconds(200));
  return std::clock() - before < CLOCKS_PER_SEC / 20;
}

// With the state unknown, one frame leaves a - b, whose variance is 2.
TEST_F(DesignJobsTest, AnswerUnaryCallsAndTheirStreamingFormsAlike) {
  const Client::Sink<v1::JobProgress> ignore = [](const v1::JobProgress&) {
    return absl::OkStatus();
  };
  const auto analyze = About<v1::AnalyzeRequest>(
      Gauges(), R"(window { frames: 1 } against { faults: ["a_bias", "b_high"] })");
  const v1::Analysis analysis = Unwrap(client_.Analyze(analyze));
  EXPECT_NEAR(analysis.table().rows(0).values(0), 0.25, 1e-12);
  EXPECT_NEAR(analysis.table().rows(1).values(0), 100, 1e-10);
  EXPECT_EQ(analysis.faults(0).unit(), "bar");
  EXPECT_EQ(analysis.faults(0).confused_with(0), "b_high");
  EXPECT_EQ(analysis.against(0).distinguishability(0), 0);
  EXPECT_EQ(Unwrap(client_.Analyze(analyze, ignore)).DebugString(), analysis.DebugString());

  const v1::Residual residual = Unwrap(client_.DesignResidual(
      About<v1::DesignResidualRequest>(Gauges(), R"(window { frames: 1 } fault: "a_bias")")));
  EXPECT_NEAR(residual.terms(1).weights(0), -std::sqrt(0.5), 1e-12);
  EXPECT_NEAR(residual.responses(1).mean(), -20 * std::sqrt(0.5), 1e-10);

  const auto place = About<v1::PlaceSensorsRequest>(
      GaugesForSale(), "window { frames: 1 } requirement { share: 0.9 } curve: [0.001, 1]");
  const v1::Placement placement = Unwrap(client_.PlaceSensors(place));
  EXPECT_THAT(placement.choice().sensors(), testing::ElementsAre("good"));
  EXPECT_EQ(placement.curve(0).choice().cost(), 1);
  EXPECT_EQ(placement.curve(1).choice().cost(), 8);
  EXPECT_EQ(Unwrap(client_.PlaceSensors(place, ignore)).DebugString(), placement.DebugString());
}

TEST_F(DesignJobsTest, NameTheFieldThatIsWrong) {
  const auto place = [&](const std::string& text) {
    return client_.PlaceSensors(About<v1::PlaceSensorsRequest>(GaugesForSale(), text)).status();
  };
  EXPECT_TRUE(IsRefused(place("requirement { share: nan }"), {"requirement.share: "}));
  EXPECT_TRUE(IsRefused(place("requirement { share: 1 format: 2 }"), {"requirement.format: "}));
  EXPECT_TRUE(IsRefused(place("curve: 1 method: 9"), {"method: "}));
  EXPECT_TRUE(IsRefused(place("curve: 1 window { shape: 9 }"), {"window.shape: "}));
  EXPECT_TRUE(IsRefused(place("curve: 1 window { shape: STEP profile: 1 }"), {"window.profile: "}));
  EXPECT_TRUE(IsRefused(place(R"(curve: 1 reference { faults: "a_bias" rows { values: 1 } })"),
                        {"reference.rows: "}));
  EXPECT_TRUE(Fails(place("requirement { share: 2 }"), absl::StatusCode::kFailedPrecondition,
                    {"a_bias against b_high"}));
  EXPECT_TRUE(IsRefused(client_.Analyze({}).status(), {"name: "}));
}

TEST_F(DesignJobsTest, LongJobsReportProgressLetOthersWorkAndStopWhenCancelled) {
  double done = 0;
  const auto stop = [&](const v1::JobProgress& progress) {
    EXPECT_GE(progress.share_done(), std::exchange(done, progress.share_done()));
    if (done == 0) return absl::OkStatus();
    EXPECT_EQ(Unwrap(client_.Analyze(About<v1::AnalyzeRequest>(Gauges(), ""))).faults_size(), 2);
    return absl::AbortedError("enough");
  };
  EXPECT_TRUE(Fails(client_.Analyze(LongAnalysis(), stop).status(), absl::StatusCode::kAborted));
  EXPECT_TRUE(HasStopped());
  done = 0;
  EXPECT_TRUE(
      Fails(client_.PlaceSensors(LongPlacement(), stop).status(), absl::StatusCode::kAborted));
  EXPECT_TRUE(HasStopped());
}

// There are more calls than threads, so some end while they wait.
TEST_F(DesignJobsTest, UnaryJobsStopAtTheirDeadlines) {
  std::vector<std::thread> callers;
  for (unsigned i = 0; i < 10 + std::thread::hardware_concurrency(); ++i) {
    callers.emplace_back([this, i] {
      v1::AnalysisService::Stub stub(channel_);
      grpc::ClientContext context;
      context.set_deadline(std::chrono::system_clock::now() + milliseconds(400));
      v1::Analysis analysis;
      v1::Placement placement;
      const grpc::Status status = i % 2 == 0
                                      ? stub.Analyze(&context, LongAnalysis(), &analysis)
                                      : stub.PlaceSensors(&context, LongPlacement(), &placement);
      EXPECT_EQ(status.error_code(), grpc::StatusCode::DEADLINE_EXCEEDED) << status.error_message();
    });
  }
  for (std::thread& caller : callers) caller.join();
  EXPECT_TRUE(HasStopped());
}

}  // namespace
}  // namespace faultline
