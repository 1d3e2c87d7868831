#include "proto/display/message_json.h"

#include "faultline/v1/monitor.pb.h"
#include "google/protobuf/text_format.h"
#include "tests/support/status_matchers.h"

namespace faultline {
namespace {

TEST(MessageJson, ProtobufReadsATraceBackAsItWas) {
  v1::WatchResultsResponse sent, read;
  ASSERT_TRUE(google::protobuf::TextFormat::ParseFromString(R"(
    layout { outputs: "<\"\n" } run_id: "run"
    trace {
      first_frames: [0, 9007199254740991] alarms: [true, false] first_times: [1e21, 1790000000.1]
      outputs { low: [nan, -inf, inf] high: [0.1, -2.2250738585072014e-308, 1.7976931348623157e308] }
      outputs { low: [123456789012345678901, 3] } mode_probabilities {} maps { means: [0.07, nan] }
    })",
                                                            &sent));
  const std::string json = Unwrap(MessageToJson(sent));
  Unwrap(JsonToMessage(json, read));
  EXPECT_EQ(read.DebugString(), sent.DebugString());
  for (const char* part : {R"("inputs":[])", R"("0","9007199254740991")", R"("revision":"0")"})
    EXPECT_THAT(json, testing::HasSubstr(part));
}

}  // namespace
}  // namespace faultline
