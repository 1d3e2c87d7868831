#include "core/analyze/distinguishability.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_join.h"
#include "core/analyze/tabulator.h"
#include "core/math/distributions.h"
#include "core/model/limits.h"
#include "status/propagate.h"

namespace faultline {
namespace {

absl::Status CheckProbabilities(double false_alarm, double detection) {
  if (!(false_alarm >= 1e-300 && false_alarm < 1))
    return FieldError("false_alarm_probability", "is ", false_alarm,
                      ", but must be between 0 and 1");
  if (detection > false_alarm && detection < 1) return absl::OkStatus();
  return FieldError("detection_probability", "is ", detection,
                    ", but must be below 1, and above the false-alarm probability of ",
                    false_alarm);
}

// The mean that takes a standard normal variable past a two-sided threshold so often.
double NeededRatio(double false_alarm, double detection) {
  const double threshold = NormalTailQuantile(false_alarm / 2);
  double low = 0;
  double high = threshold + 10;
  for (int i = 0; i < 60; ++i) {
    const double mean = (low + high) / 2;
    const double missed = NormalTail(mean - threshold) - NormalTail(mean + threshold);
    (missed > 1 - detection ? low : high) = mean;
  }
  return high;
}

FaultAnalysis Interpret(const WindowModel& model, const Matrix& table, Index i, double ratio) {
  const AdditiveFault& fault = model.listed[i];
  FaultAnalysis meaning{fault.name, fault.unit};
  double hardest = table(i, 0);
  for (Index j = 0; j < table.rows(); ++j) {
    if (table(i, j + 1) > 0) {
      hardest = std::min(hardest, table(i, j + 1));
    } else if (j != i) {
      meaning.confused_with.push_back(model.listed[j].name);
    }
  }
  meaning.smallest_detectable = std::abs(fault.size) * ratio / std::sqrt(2 * table(i, 0));
  meaning.smallest_isolable = std::abs(fault.size) * ratio / std::sqrt(2 * hardest);
  return meaning;
}

void WarnOfNoiseFree(Analysis& analysis) {
  Names shown;
  for (Index i = 0; i < analysis.table.rows(); ++i) {
    if (std::isinf(analysis.table(i, 0))) shown.push_back(analysis.faults[i].name);
  }
  analysis.warnings.push_back(
      {"model",
       absl::StrCat("has a residual without noise",
                    shown.empty() ? ", which no fault moves"
                                  : absl::StrCat(", which shows ", absl::StrJoin(shown, ", "),
                                                 " at any size, so some values are infinite"),
                    ". No real plant is exact: give each sensor and equation some noise")});
}

void WarnOfShortWindow(const Plant& plant, Analysis& analysis) {
  const Index enough = ResolveProfile(plant, {}).value_or(Vector()).size();
  const Index zeros = (analysis.table.array() == 0).count();
  if (analysis.profile.size() >= enough || zeros == analysis.table.rows()) return;
  analysis.warnings.push_back(
      {"window", absl::StrCat("is shorter than ", enough,
                              " frames, so a longer one may tell more faults apart")});
}

absl::StatusOr<Analysis> AnalyzeLinear(const Plant& plant, const AnalysisOptions& options,
                                       Supervisor& supervisor) {
  Analysis analysis;
  analysis.false_alarm_probability =
      options.false_alarm_probability.value_or(plant.false_alarm_rate);
  RETURN_IF_ERROR(
      CheckProbabilities(analysis.false_alarm_probability, options.detection_probability));
  ASSIGN_OR_RETURN(analysis.profile, ResolveProfile(plant, options.window));
  ASSIGN_OR_RETURN(const std::vector<int> candidates, FindCandidates(plant, options.with));
  if (options.against.size() > kMaxFaults) {
    return FieldError("against", "has ", options.against.size(), " sets, but the limit is ",
                      kMaxFaults);
  }
  ASSIGN_OR_RETURN(const WindowModel model,
                   MakeWindowModel(plant, candidates, supervisor.AsStop()));
  RETURN_IF_ERROR(supervisor.Check());
  std::vector<std::vector<int>> sets(1);
  const int faults = static_cast<int>(model.listed.size());
  for (int i = 0; i < faults; ++i) sets.push_back({i});
  for (const Names& names : options.against) {
    ASSIGN_OR_RETURN(sets.emplace_back(), FindFaults(model, plant, names, "against"));
  }
  const Index frames = analysis.profile.size();
  RETURN_IF_ERROR(CheckJobSize(
      0, ParityOperations(model, faults) * static_cast<double>(frames * sets.size()), frames));

  Tabulator tabulator(model, analysis.profile, supervisor);
  tabulator.ReportProgress(std::ssize(sets));
  Matrix values(faults, std::ssize(sets));
  for (Index j = 0; j < values.cols(); ++j) {
    values.col(j) = tabulator.Against(sets[j]);
    RETURN_IF_ERROR(supervisor.Check());
  }
  if (values.hasNaN()) {
    return absl::FailedPreconditionError(
        "model: spans too many orders of magnitude to be analysed. Check its largest numbers");
  }
  analysis.table = values.leftCols(faults + 1);
  analysis.against = values.rightCols(std::ssize(options.against));
  const double ratio = NeededRatio(analysis.false_alarm_probability, options.detection_probability);
  for (Index i = 0; i < faults; ++i)
    analysis.faults.push_back(Interpret(model, analysis.table, i, ratio));

  analysis.warnings = model.warnings;
  if (tabulator.doubtful()) analysis.warnings.push_back(WarningOfDoubt());
  const bool shown = analysis.table.array().isInf().any();
  if (shown || (tabulator.has_noise_free() && !model.coloured())) WarnOfNoiseFree(analysis);
  if (model.rows() == plant.model.A.rows() && !plant.candidates.empty()) {
    analysis.warnings.push_back({"outputs", "is empty, and no candidate was asked for"});
  } else {
    WarnOfShortWindow(plant, analysis);
  }
  return analysis;
}

// Reports progress as that of one part of a job.
class PartSupervisor final : public Supervisor {
 public:
  PartSupervisor(Supervisor& whole, size_t part, size_t parts)
      : whole_(whole), part_(static_cast<double>(part)), parts_(static_cast<double>(parts)) {}

  bool Cancelled() override { return whole_.Cancelled(); }
  double Seconds() override { return whole_.Seconds(); }
  void Report(const Progress& progress) override {
    whole_.Report({(part_ + progress.done) / parts_});
  }

 private:
  Supervisor& whole_;
  const double part_, parts_;
};

void KeepWorst(const Analysis& other, Analysis& worst) {
  worst.table = worst.table.cwiseMin(other.table);
  worst.against = worst.against.cwiseMin(other.against);
  AddNewWarnings(other.warnings, worst.warnings);
  for (size_t i = 0; i < worst.faults.size(); ++i) {
    FaultAnalysis& fault = worst.faults[i];
    const FaultAnalysis& more = other.faults[i];
    fault.smallest_detectable = std::max(fault.smallest_detectable, more.smallest_detectable);
    fault.smallest_isolable = std::max(fault.smallest_isolable, more.smallest_isolable);
    for (const std::string& name : more.confused_with) {
      if (std::count(fault.confused_with.begin(), fault.confused_with.end(), name) == 0)
        fault.confused_with.push_back(name);
    }
  }
}

}  // namespace

absl::StatusOr<Analysis> Analyze(const Plant& plant, const AnalysisOptions& options,
                                 Supervisor& supervisor) {
  ASSIGN_OR_RETURN(const std::vector<PlantAtRest> plants,
                   PlantsAtPoints(plant, options.points, false, supervisor));
  Analysis worst;
  std::vector<PointAnalysis> points;
  for (const PlantAtRest& at : plants) {
    PartSupervisor part(supervisor, points.size(), plants.size());
    points.push_back({at.steady_state, std::string(at.plant.status().message())});
    if (!at.plant.ok()) continue;
    ASSIGN_OR_RETURN(Analysis analysis, AnalyzeLinear(*at.plant, options, part));
    AddNewWarnings(at.warnings, analysis.warnings);
    points.back().faults = analysis.faults;
    points.back().table = analysis.table;
    if (worst.faults.empty()) worst = analysis;
    KeepWorst(analysis, worst);
  }
  if (plant.model.equations) worst.points = std::move(points);
  return worst;
}

}  // namespace faultline
