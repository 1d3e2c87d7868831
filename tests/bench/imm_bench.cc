#include <stdexcept>

#include "absl/strings/str_cat.h"
#include "core/math/mode_bank.h"
#include "tests/bench/figures.h"
#include "tests/bench/textbook_imm.h"
#include "tests/support/random_plant.h"

namespace faultline {
namespace {

constexpr int kFrames = 2000;

// Each fault mode has its own dense A and C, near the healthy ones, so no mode dies out.
std::vector<StateSpace> Modes(Random& random, int states, int outputs, int count) {
  StateSpace healthy = RandomStateSpace(random, states, TextbookImm::kInputs, outputs, false);
  healthy.D.setZero();
  healthy.state_bias.setZero();
  healthy.output_bias.setZero();
  std::vector<StateSpace> modes(count, healthy);
  for (int j = 1; j < count; ++j) {
    modes[j].A += 0.01 * RandomMatrix(random, states, states);
    modes[j].C += 0.05 * RandomMatrix(random, outputs, states);
  }
  return modes;
}

void Measure(int states, int outputs, int count, double seconds) {
  Random random(states);
  const std::vector<StateSpace> modes = Modes(random, states, outputs, count);
  const Matrix transition = RandomTransition(random, count);
  const Matrix u = RandomMatrix(random, TextbookImm::kInputs, kFrames + 1);
  Matrix y = 0.7 * RandomMatrix(random, outputs, kFrames);
  Vector x = modes[0].x0;
  for (int k = 0; k < kFrames; ++k) {
    x = modes[0].A * x + modes[0].B * u.col(k) + 0.3 * RandomMatrix(random, states, 1);
    y.col(k) += modes[0].C * x;
  }

  const ModeSet set(modes, transition);
  ModeBank bank(set);
  std::vector<TextbookMode> views;
  for (const StateSpace& mode : modes) {
    bank.SetEstimate(static_cast<int>(views.size()), mode.x0, mode.P0);
    views.push_back({mode.A.data(), mode.B.data(), mode.C.data(), mode.Q.data(), mode.R.data(),
                     mode.x0.data(), mode.P0.data()});
  }
  bank.SetProbabilities(Vector::Unit(count, 0));
  const auto textbook = TextbookImm::Create(states, views, transition.data());

  const std::vector<double> times =
      MedianTimes({[&] {
                     for (int k = 0; k < kFrames; ++k)
                       textbook->Step(u.col(k).data(), y.col(k).data());
                   },
                   [&] {
                     for (int k = 0; k < kFrames; ++k) bank.Step(u.col(k), u.col(k + 1), y.col(k));
                   }},
                  seconds);
  const std::string size = absl::StrCat(states, "x", outputs, "x", count);
  if (!bank.probabilities().isApprox(ModeBank::View(textbook->probabilities(), count), 1e-9) ||
      !bank.mean().isApprox(ModeBank::View(textbook->mean(), states), 1e-9)) {
    throw std::runtime_error("the two IMMs disagree at " + size);
  }
  PrintFigure("imm_speedup_" + size, times[0] / times[1]);
  PrintFigure("imm_ns_per_frame_" + size, times[1] / kFrames * 1e9);
  PrintFigure("textbook_imm_ns_per_frame_" + size, times[0] / kFrames * 1e9);
}

}  // namespace

void MeasureImm(const Effort& effort) {
  const double seconds = effort.seconds;
  Measure(3, 3, 3, seconds);
  Measure(6, 3, 7, seconds);
  Measure(12, 6, 8, seconds);
}

}  // namespace faultline
