#include "faultline/v1/analysis.grpc.pb.h"
#include "tests/support/running_server.h"

namespace faultline {
namespace {

using AnalysisServiceTest = RunningServer;

v1::EvaluateRequest Request(const std::string& text) {
  auto request = FromText<v1::EvaluateRequest>(text);
  *request.mutable_plant() = Gauges();
  return request;
}

constexpr const char* kEndless = "runs: 1 scenario { frames: 1000000000000000 }";

TEST_F(AnalysisServiceTest, EvaluateSendsTheStatusAndThenTheScores) {
  std::vector<v1::EvaluateResponse> responses;
  const v1::Scores scores = Unwrap(client_.Evaluate(
      Request(R"(scenario { frames: 60 faults { fault: "b_high" from_frame: 30 } })"),
      [&](const v1::EvaluateResponse& response) {
        responses.push_back(response);
        return absl::OkStatus();
      }));
  EXPECT_EQ(responses.at(0).plant_status().modes(1), "b_high");
  EXPECT_EQ(scores.runs(), 100);
  EXPECT_EQ(scores.healthy_frames(), 3000);
  EXPECT_EQ(scores.basis(), v1::Scores::MODES);
  EXPECT_EQ(scores.spells().detection_rate(), 1);  // It is 20 deviations.
  EXPECT_EQ(scores.faults(0).channel(), "b");
}

TEST_F(AnalysisServiceTest, EvaluateNamesTheFieldThatIsWrong) {
  EXPECT_TRUE(IsRefused(client_.Evaluate(Request("runs: 0 scenario { frames: 9 }")).status(),
                        {"runs: is 0", "from 1 to 1000000"}));
  EXPECT_TRUE(IsRefused(client_.Evaluate(Request("")).status(), {"scenario.frames: "}));
  EXPECT_TRUE(IsRefused(client_.Evaluate({}).status(), {"name: "}));
}

// A job that went on would keep its pool, and so the test's server, from ever stopping.
TEST_F(AnalysisServiceTest, AnEndlessRunLetsOthersWorkAndStopsWhenCancelled) {
  const auto stop = [&](const v1::EvaluateResponse& response) {
    if (response.progress().share_done() == 0) return absl::OkStatus();
    EXPECT_EQ(Unwrap(client_.Evaluate(Request("runs: 2 scenario { frames: 9 }"))).frames(), 18);
    return absl::AbortedError("enough");
  };
  EXPECT_TRUE(
      Fails(client_.Evaluate(Request(kEndless), stop).status(), absl::StatusCode::kAborted));
}

TEST_F(AnalysisServiceTest, AnEndlessRunStopsAtItsDeadline) {
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() + std::chrono::milliseconds(150));
  v1::AnalysisService::Stub stub(channel_);
  const auto reader = stub.Evaluate(&context, Request(kEndless));
  for (v1::EvaluateResponse response; reader->Read(&response);) EXPECT_FALSE(response.has_scores());
  EXPECT_EQ(reader->Finish().error_code(), grpc::StatusCode::DEADLINE_EXCEEDED);
}

}  // namespace
}  // namespace faultline
