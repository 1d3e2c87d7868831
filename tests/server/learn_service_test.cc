#include <deque>

#include "core/math/random.h"
#include "faultline/v1/learn.grpc.pb.h"
#include "tests/support/running_server.h"

namespace faultline {
namespace {

class Learning : public RunningServer {
 protected:
  static v1::LearnRequest First(const std::string& more = "") {
    return FromText<v1::LearnRequest>(
        R"(start { name: "rig" sample_time: 2 inputs { name: "idle" } inputs { name: "u" }
        outputs { name: "y" unit: "bar" column: "PT 1" missing: -9999 severity: SEVERITY_HIGH } )" +
        more + "}");
  }

  // y = 10 + 2 u + noise of deviation 0.1
  v1::LearnRequest Rows(int from, int to, bool new_log = false) {
    v1::LearnRequest request;
    request.set_new_log(new_log);
    v1::FrameBatch& frames = *request.mutable_frames();
    for (int k = from; k < to; ++k) {
      frames.add_sequences(k);
      frames.add_inputs(0);
      frames.add_inputs(random_.Normal());
      frames.add_outputs(10 + 2 * *frames.inputs().rbegin() + 0.1 * random_.Normal());
    }
    return request;
  }

  absl::StatusOr<v1::LearnResponse> Send(const std::vector<v1::LearnRequest>& requests,
                                         const absl::Status& then = {}) {
    return client_.Learn(
        [&, next = size_t{0}](v1::LearnRequest& request) mutable -> absl::StatusOr<bool> {
          if (next == requests.size()) return then.ok() ? absl::StatusOr<bool>(false) : then;
          request = requests[next++];
          return true;
        });
  }

  Random random_{1};
};

TEST_F(Learning, GivesAPlantThatCanBeRegistered) {
  const v1::LearnResponse response = Unwrap(
      Send({First("alarms { on_delay: 3 }"), Rows(0, 200), Rows(200, 300), Rows(0, 300, true)}));
  const v1::Plant& plant = response.plant();
  ASSERT_EQ(plant.inputs_size(), 1);
  EXPECT_NEAR(plant.model().d().rows(0).values(0), 2, 0.02);
  EXPECT_NEAR(plant.outputs(0).offset() - 2 * plant.inputs(0).offset(), 10, 0.02);
  EXPECT_EQ(plant.outputs(0).column(), "PT 1");
  EXPECT_EQ(plant.outputs(0).missing(0), -9999);
  EXPECT_EQ(plant.alarms().on_delay(), 3);
  const v1::LearnReport& report = response.report();
  EXPECT_EQ(report.logs(), 2);
  EXPECT_EQ(report.frames(), 600);
  EXPECT_EQ(report.channels(0).role(), v1::LearnReport::ChannelReport::LEFT_OUT);
  EXPECT_NEAR(report.channels(2).error(), 0.1, 0.01);
  EXPECT_EQ(Unwrap(client_.CreatePlant(plant)).status().detectors_size(), 2);
}

TEST_F(Learning, NamesWhatIsWrong) {
  constexpr auto kWrong = absl::StatusCode::kInvalidArgument;
  EXPECT_TRUE(Fails(Send({}).status(), kWrong, {"start: "}));
  EXPECT_TRUE(Fails(Send({Rows(0, 100)}).status(), kWrong, {"start: "}));
  EXPECT_TRUE(Fails(Send({First(), First()}).status(), kWrong, {"start: "}));
  EXPECT_TRUE(Fails(Send({First("model {}")}).status(), kWrong, {"model: ", "Leave it out"}));
  EXPECT_TRUE(Fails(Send({First("outputs { name: 'y' }")}).status(), kWrong, {"outputs[1]"}));
  EXPECT_TRUE(Fails(Send({First("outputs { name: 'z' }"), Rows(0, 100)}).status(), kWrong,
                    {"frames.outputs"}));
  EXPECT_TRUE(Fails(Send({First(), Rows(0, 100), Rows(0, 100)}).status(), kWrong, {"new_log"}));
  EXPECT_TRUE(Fails(Send({First()}).status(), absl::StatusCode::kFailedPrecondition, {"0 frames"}));
  EXPECT_TRUE(Fails(Send({First(), Rows(0, 300)}, absl::DataLossError("torn")).status(),
                    absl::StatusCode::kDataLoss, {"torn"}));
}

TEST_F(Learning, IdleUploadsAreBoundedAndHoldNoWorker) {
  v1::LearnService::Stub stub(channel_);
  std::deque<grpc::ClientContext> contexts;
  std::vector<decltype(stub.Learn(nullptr))> uploads;
  const auto add_upload = [&] {
    uploads.emplace_back(stub.Learn(&contexts.emplace_back()))->Write(First());
  };
  for (int i = 0; i < 8; ++i) add_upload();
  const auto outcome = [&] { return Send({First(), Rows(0, 100)}).status().code(); };
  // A call for the outcome may overtake an upload, which is then the one that is refused.
  EXPECT_TRUE(Eventually([&] {
    const bool full = outcome() == absl::StatusCode::kResourceExhausted;
    if (!full) add_upload();
    return full;
  }));
  contexts[0].TryCancel();
  EXPECT_TRUE(Eventually([&] { return outcome() == absl::StatusCode::kOk; }));
  for (grpc::ClientContext& context : contexts) context.TryCancel();
  for (const auto& upload : uploads) EXPECT_FALSE(upload->Finish().ok());
}

}  // namespace
}  // namespace faultline
