// The states of ISA-18.2, and the alarms that the clock causes.
#include "absl/strings/str_cat.h"
#include "tests/support/running_server.h"

namespace faultline {
namespace {

using absl::StatusCode;
using v1::AlarmEvent;

class Handling : public RunningServer {
 protected:
  Handling() : RunningServer({.data = "store", .grace = 0}) { Reopen(); }

  void Reopen() { stream_ = Unwrap(Open("run")); }
  void Redefine(const std::string& text) {
    v1::Plant plant = Gauges();
    plant.MergeFrom(FromText<v1::Plant>(text));
    Unwrap(client_.PutPlant(plant));
    Reopen();
  }

  // Forty frames in which the sensors read so much too high.
  void Feed(double a, double b = 0) {
    v1::FrameBatch batch = Frames(next_, next_ + 40, a);
    for (int i = 1; i < batch.outputs_size(); i += 2) batch.set_outputs(i, batch.outputs(i) + b);
    next_ += 40;
    Unwrap(Exchange(*stream_, batch));
  }

  absl::StatusOr<AlarmEvent> Acknowledge(int alarm, const std::string& rest = "actor: 'ana'") {
    return client_.AcknowledgeAlarm(FromText<v1::AcknowledgeAlarmRequest>(
        absl::StrCat("plant: 'gauges' alarm: ", alarm, " ", rest)));
  }
  absl::StatusOr<AlarmEvent> Shelve(int alarm, const std::string& duration,
                                    const std::string& comment = "known") {
    return client_.ShelveAlarm(FromText<v1::ShelveAlarmRequest>(absl::StrCat(
        "plant: 'gauges' actor: 'bo' comment: '", comment, "' alarm: ", alarm, " ", duration)));
  }

  // Each alarm that is not back to normal, as "1 ACKNOWLEDGED".
  std::string Standing() {
    std::string text;
    const auto add = [&](const AlarmEvent& event) {
      absl::StrAppend(&text, text.empty() ? "" : ", ", event.alarm(), " ",
                      AlarmEvent::State_Name(event.state()).substr(6));
      return absl::OkStatus();
    };
    Unwrap(client_.ListAlarms("gauges", add, true));
    return text;
  }

  static constexpr const char* kHour = "duration { seconds: 3600 }";
  std::optional<DiagnoseStream> stream_;
  int64_t next_ = 0;
};

TEST_F(Handling, AnAcknowledgementSaysWhoAndWhyAndLastsUntilTheAlarmClears) {
  Feed(0);
  Feed(30);
  EXPECT_EQ(Standing(), "1 UNACKNOWLEDGED");
  const AlarmEvent event = Unwrap(Acknowledge(1, "actor: 'ana' comment: 'fitter called'"));
  EXPECT_EQ(std::tuple(event.type(), event.origin(), event.frame(), event.open(),
                       event.acknowledgement().actor(), event.acknowledgement().comment()),
            std::tuple(AlarmEvent::ACKNOWLEDGED, AlarmEvent::ORIGIN_REQUEST, 79, true, "ana",
                       "fitter called"));
  EXPECT_EQ(Unwrap(Acknowledge(1, "actor: 'late'")).cursor(), event.cursor());
  Restart();
  Reopen();
  Feed(60);
  EXPECT_EQ(History().back().type(), AlarmEvent::UPDATED);
  EXPECT_EQ(Standing(), "1 ACKNOWLEDGED");
  Feed(0);
  EXPECT_EQ(Standing(), "");
  EXPECT_EQ(History().back().acknowledgement().actor(), "ana");
}

TEST_F(Handling, AnAlarmThatClearsUnseenWaitsAndARecurrenceIsUnacknowledgedAgain) {
  for (const double bias : {0, 30, 0, 30}) Feed(bias);
  EXPECT_EQ(Standing(), "1 CLEARED_UNACKNOWLEDGED, 2 UNACKNOWLEDGED");
  EXPECT_EQ(Unwrap(Acknowledge(1)).state(), AlarmEvent::STATE_NORMAL);
  Unwrap(Acknowledge(2));
  Feed(0);
  Feed(30);
  EXPECT_EQ(Standing(), "3 UNACKNOWLEDGED");
}

TEST_F(Handling, DeletingAPlantBringsEachOfItsAlarmsBackToNormal) {
  for (const double bias : {0, 30, 0, 30}) Feed(bias);
  Unwrap(Shelve(2, kHour));
  Unwrap(client_.DeletePlant("gauges"));
  std::map<int64_t, std::pair<AlarmEvent::Type, AlarmEvent::State>> last;
  for (const AlarmEvent& event : History()) last[event.alarm()] = {event.type(), event.state()};
  EXPECT_EQ(last[1], std::pair(AlarmEvent::RETIRED, AlarmEvent::STATE_NORMAL));
  EXPECT_EQ(last[2], std::pair(AlarmEvent::CLEARED, AlarmEvent::STATE_NORMAL));
}

TEST_F(Handling, RequestsThatMakeNoSenseAreExplainedAndChangeNothing) {
  for (const double bias : {0, 30, 0, 30}) Feed(bias);
  Unwrap(Acknowledge(1));
  const size_t events = History().size();
  EXPECT_TRUE(Fails(Acknowledge(1).status(), StatusCode::kFailedPrecondition, {"nothing more"}));
  EXPECT_TRUE(Fails(Acknowledge(3).status(), StatusCode::kNotFound, {"no alarm 3"}));
  EXPECT_TRUE(IsRefused(Acknowledge(2, "actor: ' '").status(), {"actor: is missing"}));
  EXPECT_TRUE(IsRefused(Acknowledge(2, "actor: 'a\\nb'").status(), {"actor: has a line break"}));
  EXPECT_TRUE(IsRefused(Shelve(2, kHour, std::string(2001, 'x')).status(), {"limit is 2000"}));
  EXPECT_TRUE(IsRefused(Shelve(2, kHour, "").status(), {"comment: is missing"}));
  for (const char* duration : {"", "duration { seconds: 2592001 }", "duration { nanos: -1 }"})
    EXPECT_TRUE(IsRefused(Shelve(2, duration).status(), {"duration: ", "30 days"}));
  EXPECT_TRUE(Fails(Shelve(2, "duration {}").status(), StatusCode::kFailedPrecondition,
                    {"not on the shelf"}));
  EXPECT_EQ(History().size(), events);
}

TEST_F(Handling, AShelfExpiresAndTheAlarmThenAsksForAttentionAgain) {
  Feed(0);
  Feed(30);
  const AlarmEvent seen = Unwrap(Acknowledge(1));
  EXPECT_EQ(seen.attention_cursor(), 1);
  const AlarmEvent shelved = Unwrap(Shelve(1, "duration { nanos: 200000000 }"));
  EXPECT_EQ(std::pair(shelved.state(), shelved.shelf().action().actor()),
            std::pair(AlarmEvent::STATE_SHELVED, std::string("bo")));
  ASSERT_TRUE(Eventually([&] { return Standing() == "1 UNACKNOWLEDGED"; }));
  const AlarmEvent back = History().back();
  EXPECT_EQ(std::tuple(back.type(), back.origin(), back.attention_cursor()),
            std::tuple(AlarmEvent::UNSHELVED, AlarmEvent::ORIGIN_CLOCK, back.cursor()));
  const auto having_seen = [&](const AlarmEvent& event) {
    return Acknowledge(1, absl::StrCat("actor: 'ana' seen_cursor: ", event.cursor())).status();
  };
  EXPECT_TRUE(Fails(having_seen(shelved), StatusCode::kAborted, {"attention again"}));
  EXPECT_EQ(having_seen(back), absl::OkStatus());
}

TEST_F(Handling, AShelfCoversTheSameFaultComingBackAndNoOther) {
  Feed(0);
  Feed(30);
  Unwrap(Shelve(1, kHour));
  Feed(0);
  Restart();
  Reopen();
  Feed(0, 20);
  EXPECT_EQ(Standing(), "1 SHELVED, 2 UNACKNOWLEDGED");
  Unwrap(Acknowledge(2));
  for (const double bias : {0, 30, 0, 30}) Feed(bias);
  EXPECT_EQ(Standing(), "4 SHELVED");
  EXPECT_EQ(Unwrap(Shelve(4, "duration {}", "")).unshelving().actor(), "bo");
  EXPECT_EQ(Standing(), "4 UNACKNOWLEDGED");
}

TEST_F(Handling, SeverityIsTheFaultsOrElseItsChannelsOrElseThePlants) {
  const auto severity_of = [&](double a, double b) {
    Feed(0);
    Feed(a, b);
    return History().back().severity();
  };
  EXPECT_EQ(severity_of(30, 0), v1::SEVERITY_MEDIUM);
  v1::Plant plant = Gauges();
  plant.mutable_alarms()->set_severity(v1::SEVERITY_LOW);
  plant.mutable_outputs(1)->set_severity(v1::SEVERITY_HIGH);
  Unwrap(client_.PutPlant(plant));
  Reopen();
  EXPECT_EQ(severity_of(30, 0), v1::SEVERITY_LOW);
  EXPECT_EQ(severity_of(0, 20), v1::SEVERITY_HIGH);
  plant.mutable_faults(1)->set_severity(v1::SEVERITY_CRITICAL);
  Unwrap(client_.PutPlant(plant));
  Reopen();
  EXPECT_EQ(severity_of(0, 20), v1::SEVERITY_CRITICAL);
  plant.mutable_alarms()->set_silent_after(-1);
  EXPECT_TRUE(IsRefused(client_.PutPlant(plant).status(), {"alarms.silent_after: is -1"}));
}

TEST_F(Handling, ASilentPlantRaisesAlarmZeroEachTimeAndLeavesTheNumberingAlone) {
  Redefine("alarms { silent_after: 1 }");
  Feed(0);
  ASSERT_TRUE(Eventually([&] { return Standing() == "0 UNACKNOWLEDGED"; }));
  const AlarmEvent silent = History().back();
  EXPECT_EQ(std::tuple(silent.origin(), silent.frame(), silent.candidates(0).faults(0).kind()),
            std::tuple(AlarmEvent::ORIGIN_CLOCK, 39, v1::FaultEstimate::MISSING));
  Unwrap(Acknowledge(0));
  // Neither opening nor repeats are signs of life.
  Reopen();
  Unwrap(Exchange(*stream_, Frames(0, 40)));
  EXPECT_EQ(Standing(), "0 ACKNOWLEDGED");
  Feed(30);
  EXPECT_EQ(History()[2].state(), AlarmEvent::STATE_NORMAL);
  EXPECT_TRUE(Eventually([&] { return Standing() == "0 UNACKNOWLEDGED, 1 UNACKNOWLEDGED"; }));
}

TEST_F(Handling, ARunThatHasEndedIsNotSilentAndARestartHasItsGrace) {
  const auto restart_with_grace = [&](double seconds) {
    options_.grace = seconds;
    Restart();
  };
  // The long grace keeps a slow machine from calling the plant silent while it is being set up.
  restart_with_grace(3600);
  Redefine("alarms { silent_after: 0.5 }");
  Feed(0);
  Unwrap(stream_->Close(/*ended=*/true));
  restart_with_grace(0);
  std::this_thread::sleep_for(std::chrono::seconds(1));
  EXPECT_THAT(History(), testing::IsEmpty());

  restart_with_grace(3600);
  Reopen();
  const auto restarted = std::chrono::steady_clock::now();
  restart_with_grace(2);
  ASSERT_TRUE(Eventually([&] { return Standing() == "0 UNACKNOWLEDGED"; }));
  EXPECT_GE(std::chrono::steady_clock::now() - restarted, std::chrono::seconds(2));
}

}  // namespace
}  // namespace faultline
