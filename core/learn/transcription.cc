#include "core/learn/transcription.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/detect/drift_check.h"
#include "core/detect/stuck_check.h"
#include "core/learn/digits.h"
#include "core/math/decompositions.h"

namespace faultline {
namespace {

// Enough to carry a ratio of signal to noise, with three to spare.
int DigitsFor(double ratio) {
  return 3 + static_cast<int>(std::ceil(std::log10(std::max(ratio, 10.0))));
}

Rows Written(const Matrix& M, int digits) {
  Rows rows(M.rows());
  for (Index i = 0; i < M.rows(); ++i) {
    for (const double value : M.row(i)) rows[i].push_back(ToDigits(value, digits));
  }
  return rows;
}

ModelSpec WriteModel(const InnovationModel& scaled, const Vector& sharpness, const Vector& scales) {
  const Index m = scaled.R.rows();
  const int digits = DigitsFor(10 * sharpness.maxCoeff());
  // What is left of the dust of zeros.
  const auto clean = [](const Matrix& M) -> Matrix {
    return (M.array().abs() < 1e-12).select(0, M);
  };
  const auto outputs = scales.head(m).asDiagonal();
  const Vector per_input = scales.tail(scales.size() - m).cwiseInverse();
  const Matrix R = outputs * ((scaled.R + scaled.R.transpose()) / 2) * outputs;
  const double collinearity = sharpness.cwiseAbs2().cwiseProduct(scaled.R.diagonal()).maxCoeff();
  ModelSpec model{
      .A = Written(clean(scaled.A), digits),
      .C = Written(outputs * clean(scaled.C), digits),
      .G = Written(clean(scaled.K) * scales.head(m).cwiseInverse().asDiagonal(), digits),
      .R = Written(R.selfadjointView<Eigen::Lower>(),
                   DigitsFor(collinearity * static_cast<double>(m)))};
  model.Q = model.N = model.R;
  if (per_input.size() == 0) return model;
  model.B = Written(clean(scaled.B) * per_input.asDiagonal(), digits);
  model.D = Written(outputs * clean(scaled.D) * per_input.asDiagonal(), digits);
  return model;
}

// Spikes below the usual limit of one frame raise no alarm anyway.
double SpikeLevel(const Matrix& limits) {
  Vector single = limits.col(0).head(limits.rows() - 1);
  std::sort(single.begin(), single.end());
  return ToDigits(std::max(HealthOptions().spike, single[(single.size() - 1) / 2]), 2);
}

// The check takes repeats to be independent, and a coarse sensor's come in runs.
double StuckThreshold(const Preparation& data, const std::vector<ChannelReport>& reports,
                      const Matrix& R, const Vector& sharpness, double rate) {
  const Index m = R.rows();
  double threshold = DriftCheck::ThresholdFor(data.series.channels(), rate / 10);
  for (Index i = 0; i < m; ++i) {
    if (reports[data.sources[i]].survey.rests()) continue;
    StuckCheck check({}, 1 / sharpness[i], std::sqrt(R(i, i)), kInfinity);
    for (const double value : data.series.values.row(i)) {
      if (!std::isnan(value)) check.Take(0, value, std::nan(""), 0);
      threshold = std::max(threshold, 3 * check.statistic());
    }
  }
  return ToDigits(threshold, 3);
}

}  // namespace

PlantSpec Transcribe(const PlantSpec& outline, const Preparation& data,
                     const std::vector<ChannelReport>& reports, const InnovationModel& model,
                     const Calibration& calibration, bool textbook) {
  const Index m = data.series.outputs;
  const Vector sharpness = Solve(model.R, Matrix::Identity(m, m)).diagonal().cwiseSqrt();
  PlantSpec plant{.name = outline.name,
                  .sample_time = outline.sample_time,
                  .model = WriteModel(model, sharpness, data.scales),
                  .false_alarm_rate = outline.false_alarm_rate,
                  .delays = outline.delays};
  const Index windows = std::ssize(calibration.windows);
  CalibratedOptions calibrated{.windows = calibration.windows,
                               .mean_limits = Written(calibration.limits.leftCols(windows), 4),
                               .spread_limits = Written(calibration.limits.rightCols(windows), 4),
                               .steps = List(data.series.channels())};
  HealthOptions health{
      .spike = SpikeLevel(calibration.limits),
      .drift = 0,
      .threshold = StuckThreshold(data, reports, model.R, sharpness, outline.false_alarm_rate)};
  for (Index i = data.drift.levels(); i < model.states(); ++i)
    plant.states.push_back(absl::StrCat("x", plant.states.size() + 1));

  const double least_error = std::sqrt(model.R.diagonal().minCoeff());
  for (Index i = 0; i < data.series.channels(); ++i) {
    const Index source = data.sources[i];
    const ChannelSurvey& survey = reports[source].survey;
    const Channel& given =
        i < m ? outline.outputs[source - outline.inputs.size()] : outline.inputs[source];
    const int digits = DigitsFor(std::abs(data.offsets[i]) / (least_error * data.scales[i]));
    const double offset = survey.constant() ? survey.mean : ToDigits(data.offsets[i], digits);
    (i < m ? plant.outputs : plant.inputs).push_back({given.name, given.unit, offset});
    calibrated.steps[i < m ? data.series.inputs() + i : i - m] = ToDigits(survey.step, 3);
    health.missing_after =
        std::max(health.missing_after, static_cast<int>(2 * survey.longest_absence));
    if (i >= m) continue;
    if (survey.rests()) health.resting.push_back(given.name);
    // A name may be too long to add to.
    if (data.drift.gains[i] > 0)
      plant.states.push_back("level " +
                             (given.name.size() < 100 ? given.name : absl::StrCat(i + 1)));
  }
  plant.detectors.calibrated = std::move(calibrated);
  plant.detectors.health = std::move(health);
  if (textbook) {
    plant.detectors.glr.emplace();
    plant.detectors.noise.emplace();
  }
  return plant;
}

}  // namespace faultline
