#include "core/model/engine.h"

#include <numeric>

#include "core/model/crank_train.h"
#include "core/model/flywheel_sensor.h"
#include "tests/support/engines.h"
#include "tests/support/status_matchers.h"

namespace faultline {
namespace {

EngineModel ModelOf(const EngineSpec& spec) {
  return *Unwrap(ResolvePlant(EnginePlant(spec))).engine;
}

TEST(Engine, ErrorsNameTheFieldAndTheRule) {
  const std::pair<EngineSpec, std::vector<std::string>> cases[] = {
      {{.teeth = 60}, {"engine.firing_order", "missing"}},
      {{.firing_order = {1, 3, 3}, .teeth = 60}, {"[1, 3, 3]", "from 1 to 3 once"}},
      {{.firing_order = {1, 2}, .firing_angles = {0, 720}, .teeth = 60}, {"engine.firing_angles"}},
      {{.firing_order = {1}}, {"engine.teeth", "60-2"}},
      {{.firing_order = {1}, .teeth = 36, .missing_teeth = {37}}, {"missing_teeth[0]", "2 to 36"}},
      {{.firing_order = {1}, .teeth = 36, .missing_teeth = {9, 9}}, {"[1]", "second time"}},
      {{.firing_order = {1}, .teeth = 36, .period_unit = kNaN}, {"engine.period_unit"}},
      {{.firing_order = {1}, .teeth = 36, .mechanics = {.bore = 84}},
       {"mechanics.bore", "metres"}}};
  for (const auto& [spec, words] : cases)
    EXPECT_TRUE(IsRefused(ResolvePlant(EnginePlant(spec)).status(), words));
  PlantSpec both = EnginePlant(StraightSix());
  both.model.A = 0.5;
  EXPECT_TRUE(IsRefused(ResolvePlant(both).status(), {"model", "cannot go with engine"}));
}

TEST(Engine, AScenariosErrorsNameTheFieldAndTheRule) {
  const Plant plant = Unwrap(ResolvePlant(EnginePlant(StraightSix())));
  const std::pair<Scenario, std::vector<std::string>> cases[] = {
      {Cruise(9, {{.cylinders = {7}}}), {"faults[0].cylinders[0]", "1 to 6"}},
      {Cruise(9, {{.cylinders = {1}, .rate = 5}}), {"faults[0].rate", "0 to 1"}},
      {Cruise(9, {{.sensor = "period_1", .size = 1}}), {"no fault of an engine"}},
      {{.frames = 9, .inputs = {{.name = "speed", .value = 30}}}, {"inputs.speed", "rpm"}}};
  for (const auto& [scenario, words] : cases)
    EXPECT_TRUE(IsRefused(Simulator::Create(plant, scenario, 1).status(), words));
}

// The integral of p dV over a cycle.
double IndicatedWork(const Cylinder& cylinder, const Charge& charge) {
  constexpr double kStep = kDegree / 10;
  double work = 0;
  for (int i = 0; i < 7200; ++i) {
    const double from = Cylinder::kFirstAngle + i * kStep;
    work += cylinder.At(from + kStep / 2, charge, charge.pressure).pressure *
            (cylinder.Volume(from + kStep) - cylinder.Volume(from));
  }
  return work;
}

TEST(Cylinder, CompressesAlongAPolytropeAndItsFuelDoesTheStatedWork) {
  const Cylinder cylinder{EngineMechanics()};
  EXPECT_NEAR(cylinder.displacement(), 0.4988e-3, 1e-7);  // 84 mm by 90 mm.
  EXPECT_NEAR(cylinder.Volume(kTurn / 2) / cylinder.Volume(0), 10.5, 1e-9);
  const auto invariant = [&](double degrees) {
    return cylinder.At(degrees * kDegree, {1e5, 0, 0}, 1e5).pressure *
           std::pow(cylinder.Volume(degrees * kDegree), 1.3);
  };
  for (const double degrees : {-60.0, 0.0, 33.3, 120.0})
    EXPECT_NEAR(invariant(degrees) / invariant(-130), 1, 1e-4);
  const double added =
      IndicatedWork(cylinder, {5e4, 0.5, 0}) - IndicatedWork(cylinder, {5e4, 0, 0});
  EXPECT_NEAR(added / cylinder.displacement(), 6e5, 100);
}

// Books a crank train's energy from its motion, the pressures and the cylinders' volumes. It uses
// neither the torques nor the varying inertias of the equations of motion.
class EnergyBook {
 public:
  EnergyBook(CrankTrain& train, const EngineModel& engine, const Charge& charge)
      : train_(train), engine_(engine), charges_(engine.cylinders(), charge) {}

  double Stored() const {
    const double area = train_.cylinder().displacement() / engine_.mechanics.stroke;
    double twice = 0;
    for (int mass = 0; mass < train_.masses(); ++mass) {
      twice += train_.links()[mass].inertia * std::pow(train_.speed(mass), 2);
      if (mass == train_.vehicle()) continue;
      twice +=
          train_.links()[mass].stiffness * std::pow(train_.angle(mass) - train_.angle(mass + 1), 2);
    }
    for (int i = 0; i < engine_.cylinders(); ++i) {
      const double lever = (Volume(i, 1e-5) - Volume(i, -1e-5)) / 2e-5 / area;
      twice +=
          engine_.mechanics.piston_mass * std::pow(lever * train_.speed(CrankTrain::Throw(i)), 2);
    }
    return twice / 2;
  }

  void Recharge(int cylinder, const Charge& charge) {
    train_.Recharge(cylinder, charges_[cylinder] = charge);
  }

  // By the trapezoidal rule.
  void Step(double seconds, const CrankTrain::Drive& drive) {
    const double power = LostPower(drive);
    List pressures, volumes;
    for (int i = 0; i < engine_.cylinders(); ++i) {
      pressures.push_back(Pressure(i, drive));
      volumes.push_back(Volume(i, 0));
    }
    train_.Step(seconds, drive);
    lost += seconds * (power + LostPower(drive)) / 2;
    for (int i = 0; i < engine_.cylinders(); ++i)
      gas_work += (pressures[i] + Pressure(i, drive)) / 2 * (Volume(i, 0) - volumes[i]);
  }

  double gas_work = 0, lost = 0;

 private:
  double Volume(int cylinder, double ahead) const {
    return train_.cylinder().Volume(train_.CylinderAngle(cylinder) + ahead);
  }
  double Pressure(int i, const CrankTrain::Drive& drive) const {
    return train_.cylinder()
               .At(train_.CylinderAngle(i), charges_[i], drive.manifold_pressure)
               .pressure -
           Cylinder::kAmbient;
  }
  double LostPower(const CrankTrain::Drive& drive) const {
    double power =
        drive.brake * train_.speed(train_.vehicle()) - drive.road * train_.speed(train_.wheels());
    for (int mass = 0; mass < train_.vehicle(); ++mass) {
      const double speed = train_.speed(mass);
      power += train_.links()[mass].damping * std::pow(speed - train_.speed(mass + 1), 2);
      if (mass >= CrankTrain::Throw(0) && mass < train_.flywheel())
        power += train_.Friction(speed) * speed;
    }
    return power;
  }

  CrankTrain& train_;
  const EngineModel& engine_;
  std::vector<Charge> charges_;
};

// The greatest imbalance in 10 cycles with misfires on a rough road, as a share of the gas work.
double WorstImbalance(const EngineSpec& spec, double rpm, double load) {
  const EngineModel engine = ModelOf(spec);
  Random random(1);
  CrankTrain train(engine, engine.mechanics, 0.03, random);
  const Charge charge{load * Cylinder::kAmbient, load, 0};
  const double brake = 0.8 * train.Start(rpm * kRpm, charge);
  EnergyBook book(train, engine, charge);
  const double at_first = book.Stored(), step = train.LongestStep();
  double worst = 0;
  for (int k = 0; k * step < 1200 / rpm; ++k) {
    for (int i = 0; i < engine.cylinders(); ++i) {
      if (train.NeedsCharge(i))
        book.Recharge(i,
                      {charge.pressure, random.Uniform() < 0.2 ? 0 : load, 0.05 * random.Normal()});
    }
    book.Step(step, {charge.pressure, 50 * std::sin(60 * k * step), brake});
    worst = std::max(worst, std::abs(book.Stored() - at_first - book.gas_work + book.lost));
  }
  EXPECT_GT(book.gas_work, 2000 * load * engine.cylinders());
  return worst / book.gas_work;
}

TEST(CrankTrain, KeepsTheEnergyBalanceAtEveryStep) {
  const EngineSpec twin{.firing_order = {1, 2}, .firing_angles = {0, 270}, .teeth = 24};
  for (const EngineSpec& engine : {StraightSix(), twin}) {
    for (const auto& [rpm, load] : {std::pair(1000.0, 1.0), {2500, 0.6}, {4000, 0.2}}) {
      const double share = WorstImbalance(engine, rpm, load);
      RecordProperty(absl::StrCat("imbalance_", engine.firing_order.size(), "_", rpm),
                     absl::StrCat(share));
      EXPECT_LT(share, 1e-3) << rpm << " rpm";
    }
  }
}

// Those of one frame, while the wheel gathers speed evenly from 100 rad/s.
Vector PeriodsAt(double acceleration, const EngineConditions& conditions) {
  const EngineModel engine = ModelOf(StraightSix());
  Random random(1);
  FlywheelSensor sensor(engine, conditions, random);
  const auto motion = [&](double time) -> FlywheelSensor::Motion {
    return {time, 100 * time + acceleration * time * time / 2, 100 + acceleration * time};
  };
  Vector periods(engine.periods());
  sensor.Start(0);
  for (int k = 0; !sensor.Follow(motion(k * 3e-4), motion((k + 1) * 3e-4), random, periods);) ++k;
  return periods;
}

TEST(FlywheelSensor, TimesEachToothAndTheGap) {
  const Vector periods =
      PeriodsAt(500, {.tooth_error = 0, .runout = 0, .jitter = 0, .timer_tick = 0});
  const auto passes = [](int place) {
    return (std::sqrt(1e4 + 1000 * place * 6 * kDegree) - 100) / 500;
  };
  ASSERT_EQ(periods.size(), 116);
  EXPECT_NEAR(periods[0], 1e6 * passes(1), 1e-4);
  EXPECT_NEAR(periods[57], 1e6 * (passes(60) - passes(57)), 1e-4);
  EXPECT_NEAR(periods.sum(), 1e6 * passes(120), 1e-4);
}

TEST(FlywheelSensor, ToothErrorsComeBackEachTurnAndTheTimerLosesNoTime) {
  const Vector erring =
      PeriodsAt(0, {.tooth_error = 0.1, .runout = 0, .jitter = 0, .timer_tick = 0});
  EXPECT_LT((erring.segment(1, 57) - erring.segment(59, 57)).norm(), 1e-6);
  // A period has the errors of two teeth, and 0.1 degrees take 17.45 us.
  const double deviation =
      (erring.segment(1, 56).array() - 1047.198).matrix().norm() / std::sqrt(56);
  EXPECT_NEAR(deviation, 17.45 * std::sqrt(2), 6);
  const Vector ticks =
      PeriodsAt(0, {.tooth_error = 0, .runout = 0, .jitter = 0, .timer_tick = 1e-5});
  EXPECT_NEAR(ticks.sum(), 125'660, 1e-6);  // 4 pi / 100 s, rounded down.
  for (const double period : ticks.head(57)) EXPECT_NEAR(std::abs(period - 1045), 5, 1e-6);
}

TEST(EngineSimulator, FollowsTheSpeedAndLoadThatAreAskedFor) {
  const Scenario scenario{.frames = 200,
                          .inputs = {{.name = "speed", .value = 1500, .steps = {{20, 3000}}},
                                     {.name = "load", .value = 30, .steps = {{20, 80}}}}};
  const std::vector<Frame> frames = Simulate(EnginePlant(StraightSix()), scenario, 1);
  const auto rpm = [&](int k) {
    return 120e6 / std::accumulate(frames[k].outputs.begin(), frames[k].outputs.end(), 0.0);
  };
  EXPECT_NEAR(rpm(19), 1500, 30);
  EXPECT_NEAR(rpm(199), 3000, 30);
  EXPECT_NEAR(frames[19].inputs[0], 30, 3);
  EXPECT_NEAR(frames[199].inputs[0], 80, 8);
}

TEST(EngineSimulator, AMisfireSlowsTheWheelFromItsOwnCylindersStrokeOn) {
  const PlantSpec plant = EnginePlant(StraightSix());
  const std::vector<Frame> healthy = Simulate(plant, Cruise(6), 5);
  const std::vector<Frame> faulty = Simulate(plant, Cruise(6, {{.from = 5, .cylinders = {3}}}), 5);
  // Cylinder 3 is the third to fire, at 240 degrees: period 40.
  EXPECT_EQ(faulty[4].outputs, healthy[4].outputs);
  EXPECT_EQ(faulty[5].outputs[35], healthy[5].outputs[35]);
  // 300 J are lost from 0.2 kg m^2 at 314 rad/s, which is 1.5% of the speed.
  EXPECT_NEAR(faulty[5].outputs[57] / healthy[5].outputs[57], 1.015, 0.005);
  EXPECT_NE(Simulate(plant, Cruise(6), 6)[4].outputs, healthy[4].outputs);
}

}  // namespace
}  // namespace faultline
