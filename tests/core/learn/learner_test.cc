#include "core/learn/learner.h"

#include "core/detect/remainder.h"
#include "core/learn/innovation_filter.h"
#include "core/model/names.h"
#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

using testing::Contains;
using testing::ElementsAre;
using Log = std::vector<Frame>;

Log HealthyLog(const PlantSpec& truth, int64_t frames, uint64_t seed) {
  Scenario scenario{.frames = frames};
  for (const Channel& input : truth.inputs)
    scenario.inputs.push_back({.name = input.name, .amplitude = 1, .period = 70, .noise = 1});
  return Simulate(truth, scenario, seed);
}

absl::StatusOr<Learned> TryToLearn(const std::vector<Log>& logs, double rate,
                                   Supervisor&& supervisor = {}) {
  PlantSpec outline{.name = "learned", .sample_time = 1, .false_alarm_rate = rate};
  for (size_t i = 1; i <= logs[0][0].inputs.size(); ++i)
    outline.inputs.push_back({"u" + std::to_string(i)});
  for (size_t i = 1; i <= logs[0][0].outputs.size(); ++i)
    outline.outputs.push_back({"y" + std::to_string(i)});
  Recording recording(std::ssize(outline.inputs), std::ssize(outline.outputs));
  for (const Log& log : logs) {
    recording.BeginLog();
    for (const Frame& frame : log) recording.Add(frame.number, frame.inputs, frame.outputs);
  }
  return Learn(outline, recording, supervisor);
}

Learned LearnFrom(const Log& log, double rate = 1e-4) { return Unwrap(TryToLearn({log}, rate)); }

// Per output, once the filter has found the state.
Vector InnovationVariances(const PlantSpec& plant, const Log& log) {
  PlantSpec bare = plant;
  bare.detectors = {.glr = GlrOptions{.window = 1, .threshold = 1e30}};
  Trial trial(bare);
  Vector sum = Vector::Zero(std::ssize(plant.outputs));
  for (const Frame& frame : log) {
    const Vector& residuals = trial.Step(frame).residuals;
    if (frame.number >= 100) sum += residuals.cwiseAbs2();
  }
  return sum / (log.size() - 100);
}

// Against the Kalman filter of the true plant, on the same fresh frames.
double WorstVarianceRatio(const PlantSpec& learned, const PlantSpec& truth, const Log& fresh) {
  return InnovationVariances(learned, fresh)
      .cwiseQuotient(InnovationVariances(truth, fresh))
      .maxCoeff();
}

double ShareInAlarm(const PlantSpec& plant, const Log& log) {
  Trial trial(plant);
  double alarmed = 0;
  for (const Frame& frame : log) alarmed += trial.Step(frame).fault ? 1 : 0;
  return alarmed / static_cast<double>(log.size());
}

std::vector<std::string> TraitsOf(const ChannelReport& channel) { return NamesOf(channel.traits); }

TEST(Learner, RecoversARandomPlantAndNamesABiasedSensor) {
  for (int seed = 0; seed < 8; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    PlantSpec truth = RandomPlant(random, 2 + seed % 5, seed % 3, 3 + seed % 3);
    for (Channel& output : truth.outputs) output.offset = 100 * random.Normal();
    const Learned learned = LearnFrom(HealthyLog(truth, 3000, seed));
    Log fresh = HealthyLog(truth, 1500, 100 + seed);
    EXPECT_LT(WorstVarianceRatio(learned.plant, truth, fresh), 1.1);
    EXPECT_LE(learned.report.states, 3 + seed % 5);
    EXPECT_THAT(learned.report.detectors, Contains("glr"));

    Spoil(fresh, seed % 3, 600, 900, [](int /*age*/) { return 6; });
    PlantSpec calibrated_alone = learned.plant;
    calibrated_alone.detectors = {.calibrated = learned.plant.detectors.calibrated};
    for (const PlantSpec& plant : {learned.plant, calibrated_alone}) {
      Trial trial(plant);
      const std::vector<Event> verdicts = trial.Run(fresh).verdicts();
      ASSERT_GE(verdicts.size(), 1) << trial.Story();
      EXPECT_EQ(verdicts[0].fault, truth.outputs[seed % 3].name) << trial.Story();
      EXPECT_NEAR(verdicts[0].best().onset, 600, 2) << trial.Story();
      EXPECT_NEAR(verdicts[0].best().size, 6, 1.5) << trial.Story();
      EXPECT_NEAR(verdicts.back().frame, 905, 15) << trial.Story();
    }
  }
}

TEST(Learner, RecoversAPlantWhoseSensorsAreFarFinerThanItsSignals) {
  Random random(1);
  PlantSpec truth = RandomPlant(random, 4, 2, 3);
  truth.model.Q = 1e-7;
  truth.model.R = 1e-6;
  EXPECT_LT(WorstVarianceRatio(LearnFrom(HealthyLog(truth, 3000, 1)).plant, truth,
                               HealthyLog(truth, 1000, 2)),
            1.1);
}

TEST(Learner, RecoversAPlantUnderFeedback) {
  PlantSpec truth = ScalarPlant(0.95, 0.2);
  truth.inputs = {{"u"}};
  truth.model.B = 1.0;
  const auto run = [](double feedback, uint64_t seed) {
    Random random(seed);
    Log log;
    for (double x = 0, last = 0; log.size() < 3000;) {
      const double u = feedback * last + 0.5 * random.Normal();
      last = x + random.Normal();
      log.push_back({std::ssize(log), {u}, {last}});
      x = 0.95 * x + u + std::sqrt(0.2) * random.Normal();
    }
    return log;
  };
  // A model of the loop, and not of the plant, would fail once the loop is opened.
  EXPECT_LT(WorstVarianceRatio(LearnFrom(run(-0.4, 1)).plant, truth, run(0, 2)), 1.1);
}

TEST(Learner, BridgesMissingValuesGapsGlitchesAndSeveralLogs) {
  Random random(2);
  const PlantSpec truth = RandomPlant(random, 3, 1, 4);
  std::vector<Log> logs;
  for (int seed = 0; seed < 3; ++seed) {
    Log& log = logs.emplace_back(HealthyLog(truth, 1200, seed));
    for (Frame& frame : log) {
      for (double& value : frame.outputs) value = random.Uniform() < 0.08 ? kNaN : value;
    }
    log[300].outputs[1] = 1e6;
    Spoil(log, 2, 400, 410, [](int /*age*/) { return kNaN; });
    for (int k = 420; k < 425; ++k) log[k].outputs[0] = -9999;
    std::erase_if(
        log, [](const Frame& frame) { return frame.number % 197 == 5 || frame.number / 100 == 7; });
  }
  const Learned learned = Unwrap(TryToLearn(logs, 1e-4));
  EXPECT_EQ(learned.report.logs, 3);
  EXPECT_EQ(learned.report.channels[1].survey.outliers, 15);
  EXPECT_THAT(TraitsOf(learned.report.channels[2]), ElementsAre("outliers", "missing"));
  EXPECT_LT(WorstVarianceRatio(learned.plant, truth, HealthyLog(truth, 2000, 9)), 1.1);
}

// A tank that a pump fills between two levels, and the channels that a historian has around it.
Log PumpStation(int frames, uint64_t seed) {
  Random random(seed);
  Log log;
  double level = 3, pump = 0, analyser = 0, ambient = 20;
  for (int k = 0; k < frames; ++k) {
    pump = level < 2 ? 1 : level > 4 ? 0 : pump;
    const double demand = 10 + random.Normal();
    const double flow = pump * (25 + 0.3 * random.Normal());
    if (k % 5 == 0) analyser = 7 + 0.1 * random.Normal();
    ambient += 0.004 + 0.02 * random.Normal();
    log.push_back(
        {k,
         {},
         {level + 0.005 * random.Normal(), pump, flow, demand, flow - demand, analyser, ambient,
          2.98123, std::round(3 * level + 0.2 * random.Normal()) / 2, 1.0 * k, kNaN}});
    level += (flow - demand) / 100;
  }
  return log;
}

// As the learned plant takes it, without the counter and the empty channel.
Log LiveStation(int frames, uint64_t seed) {
  Log log = PumpStation(frames, seed);
  for (Frame& frame : log) frame.outputs.resize(9);
  return log;
}

TEST(Learner, CopesWithEachKindOfChannel) {
  const Learned learned = LearnFrom(PumpStation(3000, 1), 1e-3);
  const char* traits[] = {nullptr,    "on/off",   "resting",   "collinear", "collinear", "held",
                          "drifting", "constant", "quantised", "counter",   "empty"};
  for (size_t i = 1; i < std::size(traits); ++i)
    EXPECT_THAT(TraitsOf(learned.report.channels[i]), Contains(traits[i])) << i;
  EXPECT_THAT(learned.report.warnings, Contains(testing::HasSubstr("drift of y7")));
  ASSERT_EQ(learned.plant.outputs.size(), 9);

  // The ambient temperature starts where the log ended, and goes as far again.
  Log live = LiveStation(2000, 2);
  Spoil(live, 6, 0, 2000, [](int /*age*/) { return 12; });
  EXPECT_LT(ShareInAlarm(learned.plant, live), 0.005);
  for (const auto& [output, error] : {std::pair(0, 0.2), {3, 2.0}, {5, 1.0}, {6, 1.0}, {7, 0.1}}) {
    Log faulty(live.begin(), live.begin() + 330);
    Spoil(faulty, output, 300, 330, [error = error](int /*age*/) { return error; });
    Trial trial(learned.plant);
    const std::vector<Event> verdicts = trial.Run(faulty).verdicts();
    ASSERT_FALSE(verdicts.empty()) << output;
    EXPECT_TRUE(Mentions(verdicts[0].alarm.candidates, {.channel = output}))
        << output << trial.Story();
  }
}

TEST(Learner, ChannelsThatDriftTogetherAreStillComparedWithEachOther) {
  const auto year = [](double start, uint64_t seed) {
    Random random(seed);
    Log log;
    for (double outside = start; log.size() < 2000; outside += 0.01 + 0.05 * random.Normal())
      log.push_back({std::ssize(log),
                     {},
                     {outside + 0.1 * random.Normal(), 2 * outside + 0.1 * random.Normal(),
                      random.Normal()}});
    return log;
  };
  const Learned learned = LearnFrom(year(0, 1));
  EXPECT_EQ(learned.report.channels[1].drifts_with, "y1");
  Log live = year(20, 2);
  EXPECT_LT(ShareInAlarm(learned.plant, live), 0.005);
  Spoil(live, 1, 0, 2000, [](int age) { return age / 500.0; });
  EXPECT_GT(ShareInAlarm(learned.plant, live), 0.7);
}

TEST(Learner, FlawsOfTheLogBlindNoChannel) {
  Random random(3);
  const PlantSpec truth = RandomPlant(random, 2, 0, 3);
  Log log = HealthyLog(truth, 1000, 1);
  Spoil(log, 0, 500, 503, [](int age) { return 1e6 * (age + 1); });
  for (int k = 600; k < 700; ++k) log[k].outputs[1] = -9999;
  const Learned learned = LearnFrom(log);
  EXPECT_EQ(learned.report.channels[0].survey.outliers, 3);
  EXPECT_EQ(learned.report.channels[1].survey.outliers, 100);
  EXPECT_LT(WorstVarianceRatio(learned.plant, truth, HealthyLog(truth, 1000, 2)), 1.1);
}

TEST(Learner, NeitherAWarmUpNorASawtoothIsACounter) {
  Log log;
  for (int k = 0; k < 600; ++k) {
    const double heat = 30 * (1 - std::exp(-std::max(k - 50, 0) / 150.0));
    log.push_back({k, {k < 50 ? 0.0 : 1.0}, {std::round(10 * heat) / 10, k % 25 * 0.1, 1.0 * k}});
  }
  EXPECT_THAT(NamesOf(LearnFrom(log).plant.outputs), ElementsAre("y1", "y2"));
}

TEST(Learner, APumpThatNeverRanIsSeenToStart) {
  Random random(1);
  Log log;
  for (int k = 0; k < 300; ++k) log.push_back({k, {}, {random.Normal(), 0}});
  const Learned learned = LearnFrom(log);
  for (const int from : {0, 150}) {
    Log live = log;
    Spoil(live, 1, from, 300, [](int /*age*/) { return 1; });
    EXPECT_NEAR(ShareInAlarm(learned.plant, live), 1 - from / 300.0, 0.01);
  }
}

TEST(Learner, LiveValuesMayBeRoundedMoreCoarsely) {
  const Learned learned = LearnFrom(PumpStation(3000, 1), 1e-3);
  for (const double step : {0.01, 0.1, 0.25}) {
    Log live = LiveStation(600, 3);
    for (Frame& frame : live) {
      for (double& value : frame.outputs) value = std::round(value / step) * step;
    }
    EXPECT_LT(ShareInAlarm(learned.plant, live), 0.005) << step;
    PlantSpec unaware = learned.plant;
    unaware.detectors.calibrated.value().steps.clear();
    if (step > 0.01) {
      EXPECT_GT(ShareInAlarm(unaware, live), 0.9);
    }
    Spoil(live, 3, 300, 600, [](int /*age*/) { return 3; });
    EXPECT_GT(ShareInAlarm(learned.plant, live), 0.48) << step;
  }
}

TEST(Learner, KeepsTheFalseAlarmRateWhateverTheTails) {
  for (const bool heavy : {false, true}) {
    Random random(4);
    const PlantSpec truth = RandomPlant(random, 3, 1, 5);
    const auto run = [&](int frames, uint64_t seed) {
      Log log = HealthyLog(truth, frames, seed);
      for (Frame& frame : log) {
        for (double& value : frame.outputs)
          value += heavy ? random.Normal() * std::exp(0.8 * random.Normal()) : 0;
      }
      return log;
    };
    const Learned learned = LearnFrom(run(4000, 1), 0.01);
    EXPECT_FALSE(learned.report.too_short());
    EXPECT_EQ(learned.plant.detectors.glr.has_value(), !heavy);
    EXPECT_LT(ShareInAlarm(learned.plant, run(15000, 2)), 0.012) << heavy;
  }
}

TEST(Learner, FindsAStuckSensorAndANoisyOne) {
  Random random(5);
  const PlantSpec truth = RandomPlant(random, 3, 0, 4);
  const Learned learned = LearnFrom(HealthyLog(truth, 800, 1));
  EXPECT_TRUE(learned.report.too_short());
  EXPECT_THAT(learned.report.detectors, ElementsAre("health", "calibrated"));
  Log live = HealthyLog(truth, 900, 2);
  Freeze(live, 1, 200, 300);
  Spoil(live, 2, 600, 800, [&](int /*age*/) { return 5 * random.Normal(); });
  Trial trial(learned.plant);
  const std::vector<Event> verdicts = trial.Run(live).verdicts();
  ASSERT_EQ(verdicts.size(), 2) << trial.Story();
  EXPECT_TRUE(verdicts[0].best().Is({.kind = FaultKind::kStuck, .channel = 1})) << trial.Story();
  EXPECT_TRUE(verdicts[1].best().Is({.kind = FaultKind::kNoise, .channel = 2})) << trial.Story();
}

TEST(Learner, SaysWhyItCannotLearn) {
  constexpr auto kRefused = absl::StatusCode::kFailedPrecondition;
  EXPECT_TRUE(Fails(TryToLearn({PumpStation(30, 1)}, 0.01).status(), kRefused, {"at least 50"}));
  Log flat;
  for (int k = 0; k < 200; ++k) flat.push_back({k, {std::sin(k)}, {4, kNaN, 2.0 * k}});
  EXPECT_TRUE(Fails(TryToLearn({flat}, 0.01).status(), kRefused, {"empty, constant or a counter"}));
  Log scattered = PumpStation(200, 1);
  for (Frame& frame : scattered) frame.number *= 100;
  EXPECT_TRUE(Fails(TryToLearn({scattered}, 0.01).status(), kRefused, {"follow on"}));
  EXPECT_TRUE(Fails(TryToLearn({flat}, 0.9).status(), absl::StatusCode::kInvalidArgument,
                    {"false_alarm_rate"}));
}

TEST(Learner, StopsWhereverItIsCancelled) {
  struct Impatient final : Supervisor {
    explicit Impatient(int& asks) : left(asks) {}
    bool Cancelled() override { return --left < 0; }
    int& left;
  };
  const Log log = PumpStation(200, 1);
  int asks = 1 << 30;
  Unwrap(TryToLearn({log}, 0.01, Impatient(asks)));
  const int all = (1 << 30) - asks;
  for (int patience = 0; patience < all; patience += all / 25 + 1) {
    asks = patience;
    EXPECT_EQ(TryToLearn({log}, 0.01, Impatient(asks)).status().code(),
              absl::StatusCode::kCancelled)
        << patience;
  }
}

TEST(Recording, KeepsEvenlySpreadPiecesOfALongLog) {
  Recording recording(0, 1);
  for (int k = 0; k < 900'000; ++k) recording.Add(k, {}, {1.0 * k});
  const Series series = recording.ToSeries();
  EXPECT_EQ(recording.stride(), 4);
  EXPECT_NEAR(series.frames(), 225'000, 5000);
  EXPECT_NEAR(series.values.mean(), 450'000, 15'000);
  for (Index k = 1; k < series.frames(); ++k)
    ASSERT_EQ(series.values(0, k) == series.values(0, k - 1) + 1, series.StartOf(k) != k) << k;
}

// Calibration is only as good as this agreement.
TEST(InnovationFilter, AgreesWithTheFilterThatRunsLive) {
  Random random(6);
  InnovationModel model{{},
                        RandomMatrix(random, 3, 1),
                        RandomMatrix(random, 4, 3),
                        RandomMatrix(random, 4, 1),
                        0.2 * RandomMatrix(random, 3, 4),
                        RandomCovariance(random, 4, 1)};
  model.A = RandomDynamics(random, 3, 0.7) + model.K * model.C;
  PlantSpec spec = RandomPlant(random, 3, 1, 4);
  spec.model = {.A = ToRows(model.A),
                .B = ToRows(model.B),
                .C = ToRows(model.C),
                .D = ToRows(model.D),
                .G = ToRows(model.K),
                .Q = ToRows(model.R),
                .R = ToRows(model.R),
                .N = ToRows(model.R),
                .P0 = 4.0};
  const FilterDesign design = Unwrap(DesignFilter(Unwrap(ResolvePlant(spec))));
  HealthyFilter live(design);
  Remainder remainder(design);
  InnovationFilter quick(model, Vector::Constant(3, 2));
  Vector last_input = Vector::Zero(1);
  for (int k = 0; k < 300; ++k) {
    const Vector input = RandomMatrix(random, 1, 1);
    Vector outputs = RandomMatrix(random, 4, 1);
    for (double& value : outputs) value = k / 100 == 1 && random.Uniform() < 0.3 ? kNaN : value;
    live.Step(std::exchange(last_input, input), input, outputs);
    remainder.Take(live);
    quick.Step(outputs, input);
    const Vector scores = quick.scores().array().isNaN().select(0, quick.scores());
    ASSERT_LT((quick.whitened() - remainder.whitened()).norm(), 1e-3) << k;
    ASSERT_LT((scores - remainder.scores()).norm(), 1e-3) << k;
  }
}

}  // namespace
}  // namespace faultline
