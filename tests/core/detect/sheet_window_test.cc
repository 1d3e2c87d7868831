#include <gtest/gtest.h>

#include "core/detect/sheet_remainder.h"
#include "core/math/decompositions.h"
#include "tests/support/random_sheet.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

// Generalised least squares on the readings of all scans at once, with no filter: their covariance
// follows from the stacked model, and a fault's mean from two simulations with the same noise.
TEST(SheetWindow, FitsAFaultAsTheReadingsTrueCovarianceDoes) {
  constexpr Index kWidth = 5, kScans = 50, kOnset = 35;
  Random random(4);
  for (int turn = 0; turn < 6; ++turn) {
    SheetSpec written = RandomSheet(random, kWidth, 0.8);
    written.edge_x = {};
    written.P0 = 0.0;
    const PlantSpec spec = SheetPlant(written);
    const Plant plant = Unwrap(ResolvePlant(spec));
    const SheetModel& sheet = *plant.sheet;
    const SheetBox box{static_cast<int>(plant.faults.size()) - 1 - turn % 2, 1, 2, kOnset};
    const Injection fault =
        Across({.fault = plant.faults[box.fault].name, .size = 1, .from = kOnset}, 2, 3);
    const std::vector<Frame> healthy = Simulate(spec, {.frames = kScans}, turn),
                             faulty = Simulate(spec, {.frames = kScans, .faults = {fault}}, turn);
    const Index outputs = sheet.C.rows(), size = outputs * kWidth;
    const auto by_position = [&](const Frame& scan) -> Matrix {
      return Matrix::Map(scan.outputs.data(), kWidth, outputs).transpose();
    };

    const StackedSheet stacked(sheet);
    const Index states = stacked.C.cols(), noises = stacked.to_state.cols() - states;
    Matrix sources = Matrix::Zero(states + noises, kScans * noises);
    Matrix mixing = Matrix::Zero(kScans * size, kScans * noises);
    Matrix covariance = Matrix::Zero(kScans * size, kScans * size);
    Vector readings(kScans * size), mean(kScans * size);
    Warnings warnings;
    const auto design = Unwrap(DesignSheet(plant, warnings));
    SheetRemainder remainder(*design);
    SheetDrive drive(sheet, kWidth);
    for (Index scan = 0; scan < kScans; ++scan) {
      sources.bottomRows(noises).setZero();
      sources.block(states, scan * noises, noises, noises).setIdentity();
      if (scan > 0) mixing.middleRows(scan * size, size) = stacked.C * stacked.to_state * sources;
      sources.topRows(states) = (stacked.to_next * sources).eval();
      covariance.block(scan * size, scan * size, size, size) = stacked.R;
      drive.readings = by_position(faulty[scan]);
      readings.segment(scan * size, size) = drive.readings.reshaped();
      mean.segment(scan * size, size) = (drive.readings - by_position(healthy[scan])).reshaped();
      remainder.Step(scan, drive, Matrix(0, kWidth));
    }
    const Vector weights = Solve(covariance + mixing * mixing.transpose(), mean);
    const double information = weights.dot(mean);

    const SheetFit fit = remainder.search().window().Fit(box);
    EXPECT_NEAR(fit.information / information, 1, 0.03) << turn;
    EXPECT_NEAR(fit.size(), weights.dot(readings) / information, 0.15 / std::sqrt(information))
        << turn;
  }
}

}  // namespace
}  // namespace faultline
