// The GLR's recursions against least squares on whole records.
#include "core/detect/step_fit.h"

#include <set>

#include "core/math/decompositions.h"
#include "tests/support/plain_filters.h"
#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

constexpr int kWindow = 12;
constexpr int kFrames = 260;

class StepFitTest : public testing::TestWithParam<int> {
 protected:
  static PlantSpec Spec(Random& random) {
    PlantSpec spec = RandomPlant(random, 3, 1, 2);
    spec.model.D = List{0.5, 0};
    spec.model.P0 = 1.0;
    spec.model.noise_ar = Rows{{0.5}, {}};
    return spec;
  }

  StepFitTest()
      : random_(GetParam()),
        plant_(Unwrap(ResolvePlant(Spec(random_)))),
        design_(Unwrap(DesignFilter(plant_))) {
    Warnings warnings;
    table_ = TabulateSignatures(plant_, design_, kWindow, warnings);
    record_ = RandomMatrix(random_, 2, kFrames);
    for (const int frame : {3, 4, 130, 133, 134}) record_(frame % 2, frame) = kNaN;
    record_.col(135).setConstant(kNaN);
  }

  // What a plain filter leaves of a record, whitened and stacked.
  Vector Whiten(const Matrix& record, int frames) const {
    PlainKalman filter{design_.model.x0, design_.model.P0};
    List whitened;
    for (int k = 0; k < frames; ++k) {
      if (k > 0) filter.Predict(design_.model, Vector::Zero(1));
      filter.Correct(design_.model, Vector::Zero(1), record.col(k) + 0 * record_.col(k));
      if (filter.innovation.size() == 0) continue;
      const Vector e =
          Solve(CovarianceRoot(filter.innovation_covariance).transpose(), filter.innovation);
      whitened.insert(whitened.end(), e.begin(), e.end());
    }
    return Eigen::Map<Vector>(whitened.data(), std::ssize(whitened));
  }

  // Fits steps to the first frames of the record. Returns twice the log-likelihood ratio.
  double Regress(const std::vector<StepFit::Step>& steps, int frames, Vector& sizes) const {
    const Vector data = Whiten(record_, frames);
    Matrix signatures(data.size(), steps.size());
    for (Index j = 0; j < signatures.cols(); ++j) {
      const Fault& fault = plant_.faults[steps[j].direction];
      Matrix response = Matrix::Zero(2, frames);
      Vector x = Vector::Zero(3);
      for (int64_t k = steps[j].onset; k < frames; ++k, x = plant_.model.A * x + fault.Bf)
        response.col(k) = plant_.model.C * x + fault.Df;
      signatures.col(j) = Whiten(response, frames);
    }
    const Vector scores = signatures.transpose() * data;
    sizes = Solve(signatures.transpose().lazyProduct(signatures), scores);
    return scores.dot(sizes);
  }

  void ExpectExact(StepFit& fit, int frame, int without) const {
    std::vector<StepFit::Step> steps;
    for (const int slot : fit.Find(StepFit::kFitted)) {
      if (slot != without) steps.push_back(fit.step(slot));
    }
    Vector sizes;
    const double base = Regress(steps, frame + 1, sizes);
    const Vector statistics = fit.Test(without);
    std::vector<Index> rows = {0, 4, 8, 17, 22, 3 * kWindow - 1};
    for (const int rival : fit.Find(StepFit::kRival)) rows.push_back(fit.RowOf(rival));
    for (const Index row : rows) {
      if (statistics[row] == 0) continue;  // A fitted step, or one that has had no measurement.
      steps.push_back({StepFit::kFitted, fit.DirectionOf(row), fit.OnsetOf(row)});
      EXPECT_NEAR(statistics[row], Regress(steps, frame + 1, sizes) - base, 1e-5)
          << "frame " << frame << ", row " << row;
      EXPECT_NEAR(fit.TestedSize(row).value, sizes.tail(1)[0], 1e-5)
          << "frame " << frame << ", row " << row;
      steps.pop_back();
      ++compared_;
    }
  }

  Random random_;
  Plant plant_;
  FilterDesign design_;
  SignatureTable table_;
  Matrix record_;
  mutable int compared_ = 0;
};

TEST_P(StepFitTest, EqualsLeastSquaresThroughMissingValuesAndFittedSteps) {
  HealthyFilter filter(design_);
  Spares spares;
  StepFit fit(design_, table_, spares);
  for (int frame = 0; frame < kFrames; ++frame) {
    filter.Step(Vector::Zero(1), Vector::Zero(1), record_.col(frame));
    fit.Advance(filter, frame);
    // Steps are taken up while the filter is settled, and while it is not.
    if (frame == 125) fit.Adopt(3 * 5 + 2, StepFit::kFitted, 0);
    if (frame == 127) fit.Adopt(3 * 9 + 1, StepFit::kRival, 0);
    if (frame == 138) fit.Adopt(3 * 7 + 0, StepFit::kFitted, 1);
    fit.Solve();
    if (!std::set{11, 120, 126, 134, 139, 150, 259}.contains(frame)) continue;
    ExpectExact(fit, frame, -1);
    for (const int slot : fit.Find(StepFit::kFitted)) ExpectExact(fit, frame, slot);
  }
  EXPECT_TRUE(filter.used_settled());
  EXPECT_GT(compared_, 80);
}

TEST_P(StepFitTest, MergingAFadedPulseChangesNothing) {
  record_.row(0).tail(kFrames - 20).array() += 7;
  record_.row(0).tail(kFrames - 40).array() -= 3;
  HealthyFilter filter(design_);
  Spares spares;
  StepFit fit(design_, table_, spares);
  for (int frame = 0; frame < kFrames; ++frame) {
    filter.Step(Vector::Zero(1), Vector::Zero(1), record_.col(frame));
    fit.Advance(filter, frame);
    if (frame == 20 || frame == 40) fit.Adopt(0, StepFit::kFitted, 0);
    fit.Solve();
    const StepFit::Slots steps = fit.Find(StepFit::kFitted);
    if (steps.size() == 2 && fit.HasFaded(steps[0], steps[1])) fit.Merge(steps[0], steps[1]);
  }
  ASSERT_EQ(fit.Find(StepFit::kFitted).size(), 1);
  Vector sizes;
  Regress({{StepFit::kFitted, 0, 20}, {StepFit::kFitted, 0, 40}}, kFrames, sizes);
  EXPECT_NEAR(fit.SizeOf(fit.Find(StepFit::kFitted)).value, sizes.sum(), 1e-5);
}

INSTANTIATE_TEST_SUITE_P(Seeds, StepFitTest, testing::Range(1, 4));

}  // namespace
}  // namespace faultline
