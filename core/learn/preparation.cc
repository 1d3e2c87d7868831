#include "core/learn/preparation.h"

#include <algorithm>
#include <cmath>

#include "core/model/field_error.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// As a share of a constant's value, or of 1 if that is 0.
constexpr double kConstantFloor = 1e-3;

void HoldInputs(Series& series) {
  for (auto input : series.values.bottomRows(series.inputs()).rowwise()) {
    double held =
        *std::find_if(input.begin(), input.end(), [](double value) { return !std::isnan(value); });
    for (double& value : input) held = value = std::isnan(value) ? held : value;
  }
}

// An output that drifts is scaled by its departures from the levels.
void ScaleByDepartures(Preparation& data) {
  const Index m = data.series.outputs;
  const Matrix z = WithoutLevels(data.series, data.drift).values.topRows(m);
  Vector sizes = Vector::Ones(m);
  for (Index i = 0; i < m; ++i) {
    if (data.drift.loadings.row(i).isZero(0)) continue;
    // One that is constant within each log has none.
    sizes[i] = std::max(std::sqrt(MeanSquare(z.row(i))), 1e-3);
  }
  data.series.values.topRows(m).array().colwise() /= sizes.array();
  data.scales.head(m).array() *= sizes.array();
  data.drift.loadings.array().colwise() /= sizes.array();
  data.drift.loadings.array().rowwise() *= sizes.array().transpose();
}

}  // namespace

absl::StatusOr<Preparation> Prepare(const PlantSpec& outline, const Recording& recording,
                                    std::vector<ChannelReport>& reports, Supervisor& supervisor) {
  Series all = recording.ToSeries();
  Preparation data;
  std::vector<Index> kept;
  reports.resize(all.channels());
  bool varies = false;
  for (Index i = 0; i < all.channels(); ++i) {
    RETURN_IF_ERROR(supervisor.Check());
    const bool output = i < all.outputs;
    const Index source = output ? all.inputs() + i : i - all.outputs;
    ChannelReport& report = reports[source];
    report.name = (output ? outline.outputs[i] : outline.inputs[source]).name;
    report.survey = SurveyChannel(all, i);
    const ChannelReport::Role role = output ? ChannelReport::kOutput : ChannelReport::kInput;
    // The inputs may well account for a rise that comes in fits.
    if (all.inputs() > 0 && report.survey.repeats > 0) report.survey.counts = false;
    if (!IsUsable(report.survey, role)) continue;
    report.role = role;
    kept.push_back(i);
    data.sources.push_back(source);
    data.series.outputs += output ? 1 : 0;
    varies = varies || (output && !report.survey.constant());
  }
  if (!varies) {
    return absl::FailedPreconditionError(
        all.frames() < 50
            ? absl::StrCat("the logs have ", Count(recording.frames(), "frame"),
                           ", but learning needs more than 50, and is better for thousands")
            : "there is nothing to learn: each output is empty, constant or a counter");
  }

  Series& series = data.series;
  series.values = all.values(kept, Eigen::all);
  series.starts = std::move(all.starts);
  all = {};
  data.offsets = data.scales = Vector(series.channels());
  for (Index i = 0; i < series.channels(); ++i) {
    const ChannelSurvey& survey = reports[data.sources[i]].survey;
    data.offsets[i] = survey.mean;
    data.scales[i] = !survey.constant() ? survey.deviation
                     : survey.mean == 0 ? 1
                                        : std::abs(survey.mean);
    series.values.row(i) = (series.values.row(i).array() - survey.mean) / data.scales[i];
  }
  HoldInputs(series);
  const std::vector<std::optional<Index>> partners = FindCollinear(series);
  for (Index i = 0; i < series.channels(); ++i) {
    if (partners[i])
      reports[data.sources[i]].collinear_with = reports[data.sources[partners[i].value_or(0)]].name;
  }

  std::vector<Index> continuous;
  for (Index i = 0; i < series.outputs; ++i) {
    if (reports[data.sources[i]].survey.levels > 2) continuous.push_back(i);
  }
  data.drift = FindDrift(series, continuous, supervisor);
  RETURN_IF_ERROR(supervisor.Check());
  ScaleByDepartures(data);
  data.least_errors.resize(series.outputs);
  for (Index i = 0; i < series.outputs; ++i) {
    ChannelReport& report = reports[data.sources[i]];
    const ChannelSurvey& survey = report.survey;
    report.drift_gain = data.drift.gains[i];
    if (Index leader = 0;
        report.drift_gain == 0 && data.drift.loadings.row(i).cwiseAbs().maxCoeff(&leader) > 0)
      report.drifts_with = reports[data.sources[leader]].name;
    const double rounding =
        survey.quantised() ? survey.usual_step / std::sqrt(12) / data.scales[i] : 0;
    data.least_errors[i] = survey.constant() ? kConstantFloor : rounding;
  }
  return data;
}

}  // namespace faultline
