// One alarm of the right channel and kind, with every detector running.
#include <gmock/gmock.h>

#include "core/detect/filter_design.h"
#include "core/diagnose/wording.h"
#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

using Labels = std::vector<std::string>;

// A random plant with four sensors, and a healthy log of it to spoil.
struct Subject {
  explicit Subject(int seed)
      : random(seed), spec(RandomPlant(random, 2 + seed % 4, 1, 4)), output(seed / 4 % 4) {
    // From a sluggish filter to a keen one, and with white or coloured noise.
    if (seed % 3 == 1) spec.model.R = List{0.01, 0.04, 0.01, 0.1};
    if (seed % 5 == 2) spec.model.noise_ar = List{0.5};
    for (Channel& sensor : spec.outputs) {
      sensor.offset = 100;
      spec.faults.push_back({.name = sensor.name, .sensor = sensor.name});
      spec.faults.push_back({.name = sensor.name + "_dead", .sensor = sensor.name, .gain = 0});
    }
    spec.faults.push_back({.name = "u1", .actuator = "u1"});
    frames = Simulate(spec, scenario, seed);
    sd = Unwrap(DesignFilter(Unwrap(ResolvePlant(spec)))).settled_innovation_sd;
  }

  std::string Name(int after = 0) const { return spec.outputs[(output + after) % 4].name; }
  // In deviations of the innovation.
  void Add(const std::function<double(int)>& error, int from = 200, int to = 500, int after = 0) {
    const int i = (output + after) % 4;
    Spoil(frames, i, from, to, [&](int k) { return sd[i] * error(k); });
  }
  void AddNoise(double level, int from = 200, int to = 500, int after = 0) {
    Add([&](int) { return level * random.Normal(); }, from, to, after);
  }

  Random random;
  PlantSpec spec;
  int output;
  Scenario scenario{.frames = 650, .inputs = {{.name = "u1", .amplitude = 3, .period = 50}}};
  std::vector<Frame> frames;
  Vector sd;
};

// `spoil` returns the alarms that are due. They must be so from their first event on, and clear.
void ExpectOnNineteenInTwenty(int plants, const std::function<Labels(Subject&)>& spoil) {
  int right = 0;
  int right_in_the_end = 0;
  for (int seed = 0; seed < plants; ++seed) {
    Subject subject(seed);
    const Labels due = spoil(subject);
    Trial trial(subject.spec);
    trial.Run(subject.frames);
    Labels first;
    for (const Event& event : trial.events(AlarmChange::kRaised)) first.push_back(event.fault);
    right_in_the_end += trial.Labels() == due ? 1 : 0;
    if (trial.Labels() == due && first == due && trial.diagnoser().open_alarms().empty()) {
      ++right;
    } else {
      std::cout << "Seed " << seed << ":\n" << trial.Story().substr(0, 700) << "\n";
    }
  }
  std::cout << "Right in " << right << " of " << plants << ", and by the last word in "
            << right_in_the_end << "\n";
  EXPECT_GE(right, 0.95 * plants);
}

TEST(Verdict, OnABias) {
  ExpectOnNineteenInTwenty(200, [](Subject& subject) {
    const double size = 4 * std::pow(10, subject.random.Uniform());
    subject.Add([&](int) { return subject.output % 2 == 0 ? size : -size; });
    return Labels{subject.Name()};
  });
}

TEST(Verdict, OnAddedNoise) {
  ExpectOnNineteenInTwenty(200, [](Subject& subject) {
    subject.AddNoise(3 * std::pow(10, subject.random.Uniform()));
    return Labels{"noise " + subject.Name()};
  });
}

TEST(Verdict, OnAStuckValue) {
  ExpectOnNineteenInTwenty(200, [](Subject& subject) {
    if (subject.random.Uniform() < 0.5) subject.Add([](int) { return 20; }, 199, 200);
    Freeze(subject.frames, subject.output, 200, 500);
    return Labels{"stuck " + subject.Name()};
  });
}

TEST(Verdict, OnARamp) {
  ExpectOnNineteenInTwenty(40, [](Subject& subject) {
    const double slope = 0.05 * std::pow(30, subject.random.Uniform());
    subject.Add([&](int k) { return slope * k; });
    return Labels{subject.Name()};
  });
}

TEST(Verdict, OnABiasWhileAnotherSensorIsNoisyOrStuck) {
  ExpectOnNineteenInTwenty(40, [](Subject& subject) {
    const bool noisy = subject.random.Uniform() < 0.5;
    noisy ? subject.AddNoise(8) : Freeze(subject.frames, subject.output, 200, 500);
    subject.Add([](int) { return 8; }, 300, 450, 1);
    return Labels{(noisy ? "noise " : "stuck ") + subject.Name(), subject.Name(1)};
  });
}

TEST(Verdict, OnNoiseWhileAnotherSensorIsBiased) {
  ExpectOnNineteenInTwenty(40, [](Subject& subject) {
    subject.Add([](int) { return 8; });
    subject.AddNoise(8, 300, 450, 1);
    return Labels{subject.Name(), "noise " + subject.Name(1)};
  });
}

TEST(Verdict, OnFaintNoiseWhileAnotherSensorHasABiasOfKnownSize) {
  for (int seed = 0; seed < 10; ++seed) {
    Subject subject(3 * seed);
    subject.spec.faults.push_back({.name = "high", .sensor = subject.Name(), .size = 10});
    Spoil(subject.frames, subject.output, 100, 650, [](int) { return 10; });
    subject.AddNoise(1.8, 300, 650, 1);
    Trial trial(subject.spec);
    ASSERT_EQ(trial.Run(subject.frames).Labels().back(), "noise " + subject.Name(1))
        << trial.Story();
    EXPECT_LT(trial.verdicts().back().alarm.raised_frame, 400);
  }
}

TEST(Verdict, OnAPulseOfTwoFramesBlamesNoOtherSensor) {
  for (int seed = 0; seed < 60; ++seed) {
    Subject subject(seed);
    subject.Add([&](int) { return seed % 2 == 0 ? 30 : 1000; }, 200, 202);
    Trial trial(subject.spec);
    EXPECT_THAT(trial.Run(subject.frames).Labels(),
                testing::AnyOf(testing::IsEmpty(), testing::ElementsAre(subject.Name())))
        << seed << "\n"
        << trial.Story();
  }
}

TEST(Verdict, OnASensorForWhichNoFaultIsListed) {
  ExpectOnNineteenInTwenty(40, [](Subject& subject) {
    std::erase_if(subject.spec.faults,
                  [&](const FaultSpec& fault) { return fault.sensor == subject.Name(); });
    subject.Add([](int) { return 10; });
    return Labels{"unknown " + subject.Name()};
  });
}

TEST(Verdict, OnAnUnlistedFaultIsUnknownWithTheChannelsThatShowIt) {
  // Four separate sensors. The leak moves three of them, the third most.
  PlantSpec spec = ScalarPlant(0, 0);
  spec.outputs = {{.name = "a"}, {.name = "b"}, {.name = "c"}, {.name = "d"}};
  spec.model.C = List{0, 0, 0, 0};
  PlantSpec truth = spec;
  truth.faults = {{.name = "leak", .Df = List{-7, 0, 12, 9}}};
  for (int seed = 0; seed < 10; ++seed) {
    Trial trial(spec);
    trial.Run(Simulate(
        truth, {.frames = 500, .faults = {{.fault = "leak", .size = 1, .from = 100, .to = 299}}},
        seed));
    ASSERT_EQ(trial.verdicts().size(), 1) << trial.Story();
    EXPECT_THAT(
        Summarize(trial.events()[0].alarm, trial.diagnoser().design().plant()),
        testing::StartsWith("no listed fault explains the data; it shows most in c, then d"));
    EXPECT_EQ(trial.verdicts()[0].fault, "unknown c") << trial.Story();
    EXPECT_EQ(trial.verdicts()[0].kind, AlarmChange::kCleared);
  }

  const Scenario two{.frames = 800,
                     .faults = {{.fault = "leak", .size = 1, .from = 100},
                                {.sensor = "b", .size = 20, .from = 600}}};
  Trial trial(spec);
  EXPECT_EQ(trial.Run(Simulate(truth, two, 1)).Labels(), (Labels{"unknown c", "b"}))
      << trial.Story();
}

TEST(Verdict, OnTwoFaultsThatBeginTogetherListsBothInOneAlarm) {
  Subject subject(0);
  subject.Add([](int) { return 10; }, 200, 650);
  subject.Add([](int) { return -10; }, 200, 650, 1);
  Trial trial(subject.spec);
  ASSERT_EQ(trial.Run(subject.frames).verdicts().size(), 1) << trial.Story();
  const Alarm alarm = trial.verdicts()[0].alarm;
  ASSERT_EQ(alarm.companions.size(), 1);
  EXPECT_THAT((std::vector{alarm.candidates[0].channel, alarm.companions[0].channel}),
              testing::UnorderedElementsAre(1, 2));
}

TEST(Verdict, TheEstimateStandsInForAFaultySensor) {
  const std::function<void(Subject&)> faults[] = {
      [](Subject& s) { s.Add([](int) { return 30; }); }, [](Subject& s) { s.AddNoise(30); },
      [](Subject& s) { Freeze(s.frames, s.output, 200, 500); },
      [](Subject& s) { s.Add([](int) { return kNaN; }); },
      [](Subject& s) { s.Add([](int k) { return 60 * std::sin(k / 9.0); }); }};
  for (int seed = 0; seed < 30; ++seed) {
    Subject subject(seed);
    // The best there is: the estimate from the other sensors alone.
    std::vector<Frame> others = subject.frames;
    Spoil(others, subject.output, 200, 500, [](int) { return kNaN; });
    faults[seed % 5](subject);
    const auto design = Design(subject.spec);
    Trial trial(design);
    Trial ideal(design);
    double squares = 0;
    for (int k = 0; k < 500; ++k) {
      const double error = trial.Step(subject.frames[k]).estimates[subject.output] -
                           ideal.Step(others[k]).estimates[subject.output];
      squares += k < 300 ? 0 : error * error;
    }
    EXPECT_LT(std::sqrt(squares / 200), subject.sd[subject.output]) << seed << "\n"
                                                                    << trial.Story();
  }
}

}  // namespace
}  // namespace faultline
