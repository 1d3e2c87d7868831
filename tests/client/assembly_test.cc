// The gateway's way from messages to frames, on a made-up clock.
#include "client/gateway/assembly.h"

#include <gmock/gmock.h>

#include <random>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/gateway/spool_format.h"

namespace faultline {
namespace {

using ::testing::ElementsAre;

constexpr double kEpoch = 1.7e9;  // 2023-11-14 22:13:20 UTC

// A plant with a sample each second. The assembly is saved and restored around every message if
// `restless`, which must change nothing.
class AssemblyTest : public ::testing::TestWithParam<bool> {
 protected:
  void Send(const std::string& topic, const std::string& payload, bool retained = false) {
    if (!assembly_ || (GetParam() && !in_backlog_)) Restore();
    assembly_->Add({topic, payload, now_, 1, retained});
    Pass(0);
  }

  void Restore() {
    Assembly::State state;
    if (assembly_) {
      ASSERT_TRUE(FromSpooled(ToSpooled(assembly_->state()), state).ok());
    }
    assembly_ = std::make_unique<Assembly>(wiring_, state, options_, tally_);
  }

  // Both channels, with the value `n`.
  void Sample(double time, int n) {
    Send("p", absl::StrFormat(R"({"time": %.4f, "a": %d, "PT-1.PV": %d})", time, n, n));
  }

  void Pass(double seconds) {
    now_ += seconds;
    for (const GatheredFrame& frame : assembly_->Take(now_)) {
      frames_.push_back(absl::StrCat(frame.sequence, ":", frame.values[0], ",", frame.values[1]));
      times_.push_back(frame.time);
    }
  }

  static std::vector<std::string> Plain(int count) {
    std::vector<std::string> frames(count);
    for (int n = 0; n < count; ++n) frames[n] = absl::StrCat(n, ":", n, ",", n);
    return frames;
  }

  int64_t Count(const std::string& kind) const {
    for (const auto& [name, count] : tally_.Totals()) {
      if (name == kind) return count;
    }
    return -1;
  }

  Wiring wiring_{1, 0, {{"a", {"a"}, 1, {-9999}}, {"b", {"PT-1.PV"}, 1, {}}}};
  SampleOptions options_;
  Tally tally_{kSilentVoice};
  std::unique_ptr<Assembly> assembly_;
  double now_ = kEpoch;
  bool in_backlog_ = false;
  std::vector<std::string> frames_;
  std::vector<double> times_;
};

INSTANTIATE_TEST_SUITE_P(Restless, AssemblyTest, ::testing::Bool());

TEST_P(AssemblyTest, ReadsTheUsualPayloads) {
  Send("p", R"({"timestamp": "2023-11-14T23:13:20+01:00", " A ": 0, "pt-1.pv": "0", "other": []})");
  Send("p", R"({"ts": 1700000001000, "fields": {"a": true, "PT-1": {"PV": 1}}})");
  Send("p/a", R"({"value": 2, "t": 1700000002})");
  Send("p/PT-1/PV", "\xEF\xBB\xBF{\"Value\": 2, \"Time\": \"2023-11-14 22:13:22\"}\r\n");
  Send("p", R"([{"tag": "a", "value": 3, "time": 1700000003e9},
                {"name": "PT-1.PV", "value": 3, "time": 1700000003}])");
  Send("p", R"({"time": 1700000004, "a": NaN, "note": "NaN \" inf", "PT-1.PV": null})");
  Send("p", R"({"time": 1700000005, "a": -9999, "PT-1.PV": {"value": 5, "quality": "Bad"}})");
  EXPECT_THAT(frames_, ElementsAre("0:0,0", "1:1,1", "2:2,2", "3:3,3", "4:nan,nan", "5:nan,nan"));
  for (size_t n = 0; n < times_.size(); ++n) EXPECT_NEAR(times_[n] - kEpoch, n, 1e-6);
  EXPECT_EQ(Count("malformed"), 0);
}

TEST_P(AssemblyTest, CountsWhatItCannotRead) {
  for (const char* payload : {"", "{", "1,5", "{\"a\": \"high\"}", "{\"a\": \"\xFF\"}",
                              R"({"time": "noon", "a": 1})", R"({"time": "01/02/2024 10:00"})"})
    Send("p/a", payload);
  Send("p/c", "1");
  Send("p", std::string(10'000, '[') + std::string(10'000, ']'));
  EXPECT_EQ(Count("malformed"), 7);
  EXPECT_EQ(Count("unmatched"), 2);
  Send("one/a", "1");
  Send("two", R"({"left": {"a": 1}, "right": {"a": 2}})");
  EXPECT_GE(Count("ambiguous"), 1);
}

TEST_P(AssemblyTest, JitterAndDriftMakeNoGap) {
  std::mt19937 random(1);
  std::uniform_real_distribution jitter(-0.1, 0.1);
  for (int n = 0; n < 500; ++n) {
    // The clock gains five frames, and the channels are scanned half a frame apart.
    now_ = kEpoch + 1.01 * n + jitter(random);
    Send("p/a", absl::StrCat(n));
    now_ = kEpoch + 1.01 * n + 0.5 + jitter(random);
    Send("p/PT-1.PV", absl::StrCat(n));
  }
  EXPECT_EQ(frames_, Plain(500));
}

TEST_P(AssemblyTest, SortsWhatIsOutOfOrderAndDropsRepeats) {
  for (const int n : {1, 0, 2, 4, 3, 3, 10, 5, 7, 6, 8, 9, 8, 11}) Sample(n, n);
  EXPECT_EQ(frames_, Plain(12));
  EXPECT_GE(Count("out_of_order"), 2);
  // Which of the three depends on what a restore has forgotten.
  EXPECT_EQ(Count("repeated") + Count("late") + Count("surplus"), 2);
}

TEST_P(AssemblyTest, AFrameWaitsForItsValuesAndNoLonger) {
  Sample(kEpoch, 0);
  Send("p", R"({"time": 1700000001, "a": 1})");
  Pass(2.9);
  EXPECT_EQ(frames_.size(), 1);
  Pass(0.2);
  Send("p", R"({"time": 1700000001, "PT-1.PV": 1})");
  EXPECT_THAT(frames_, ElementsAre("0:0,0", "1:1,nan"));
  EXPECT_EQ(Count("late"), 1);
  EXPECT_EQ(Count("missing_values"), 1);
}

TEST_P(AssemblyTest, WildTimesAreLeftOutEvenAtTheStart) {
  Sample(4e9, -1);
  for (int n = 0; n < 100; ++n) {
    Sample(1e6 + n, n);
    if (n == 10) Sample(0, -1);
    if (n == 20) Sample(1e6 + 60, -1);
    if (n == 30) Sample(1e19, -1);
    if (n == 30) Sample(2e9, -1);
  }
  EXPECT_EQ(frames_, Plain(100));
  EXPECT_EQ(Count("wild"), 5);
}

TEST_P(AssemblyTest, AJumpThatLastsIsAGap) {
  for (const int n : {0, 1, 2, 500, 501, 502}) Sample(n, n);
  Pass(3.1);
  EXPECT_THAT(frames_,
              ElementsAre("0:0,0", "1:1,1", "2:2,2", "500:500,500", "501:501,501", "502:502,502"));
  EXPECT_EQ(Count("missing_frames"), 497);
}

TEST_P(AssemblyTest, FollowsAClockThatIsSetBackButNotOldSamplesSentAgain) {
  for (int n = 0; n < 40; ++n) {
    Sample(kEpoch + n - (n < 20 ? 0 : 3600), n);
    for (int old = 0; n == 15 && old < 10; ++old) Sample(kEpoch + old, -1);
    Pass(1);
  }
  EXPECT_EQ(frames_, Plain(40));
  EXPECT_EQ(Count("clock_jumps"), 1);
  EXPECT_EQ(Count("late"), 10);
}

TEST_P(AssemblyTest, AFastPublisherIsThinnedToTheGrid) {
  for (int n = 0; n < 500; ++n) Sample(kEpoch + n / 5.0, n);
  EXPECT_EQ(frames_.size(), 101);
  EXPECT_EQ(frames_[50], "50:248,248");
  EXPECT_EQ(Count("surplus"), 399);
}

TEST_P(AssemblyTest, SamplesWithoutTimesKeepTheirFramesThroughAStallAndABacklog) {
  const auto send = [&](int n) { Send("p", absl::StrFormat(R"({"a": %d, "PT-1.PV": %d})", n, n)); };
  for (int n = 0; n < 40; ++n) {
    now_ = kEpoch + (n == 5 || n == 6 ? 7 : n >= 10 && n < 30 ? 29.3 : n);
    if (n == 10) assembly_->Resume(now_, /*has_backlog=*/true);
    in_backlog_ = n >= 10 && n < 30;
    send(n);
  }
  EXPECT_EQ(frames_, Plain(40));
}

TEST_P(AssemblyTest, CountedChannelsMayComeOneAfterTheOther) {
  options_.timing = SampleTiming::kCount;
  for (const char* topic : {"p/a", "p/PT-1.PV"}) {
    for (int n = 0; n < 30; ++n) Send(topic, absl::StrCat(n));
  }
  EXPECT_EQ(frames_, Plain(30));
}

TEST_P(AssemblyTest, HoldsSlowChannels) {
  wiring_.channels[1].hold = 2;
  Sample(kEpoch, 0);
  for (int n = 1; n < 5; ++n) Send("p", absl::StrFormat(R"({"t": %f, "a": %d})", kEpoch + n, n));
  EXPECT_EQ(frames_.size(), 2);
  Pass(4);
  EXPECT_THAT(frames_, ElementsAre("0:0,0", "1:1,0", "2:2,0", "3:3,0", "4:4,nan"));
}

TEST_P(AssemblyTest, ARetainedMessageOnlyStartsAChannelThatIsSentOnChange) {
  options_.on_change = {"B"};
  Send("p/a", "99", /*retained=*/true);
  Send("p/PT-1.PV", "7", /*retained=*/true);
  for (int n = 0; n < 4; ++n) {
    Send("p/a", absl::StrCat(n));
    if (n == 2) Send("p/PT-1.PV", "8");
    Pass(1);
  }
  Pass(3);
  EXPECT_THAT(frames_, ElementsAre("0:0,7", "1:1,7", "2:2,8", "3:3,8"));
}

TEST_P(AssemblyTest, AnOpenFrameOutlastsNewChannels) {
  Sample(kEpoch, 0);
  Send("p", R"({"time": 1700000001, "a": 1})");
  wiring_.channels = {{"c", {"c"}, 1, {}}, wiring_.channels[0]};
  Restore();
  Send("p", R"({"time": 1700000001, "c": 5})");
  EXPECT_THAT(frames_, ElementsAre("0:0,0", "1:5,1"));
}

}  // namespace
}  // namespace faultline
