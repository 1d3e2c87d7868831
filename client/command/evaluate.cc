#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/command/connection.h"
#include "client/command/output.h"
#include "client/command/progress_line.h"
#include "client/command/scenario_files.h"
#include "client/command/scores_output.h"
#include "status/propagate.h"

namespace faultline {

absl::Status Evaluate(const Invocation& invocation, const EvaluateOptions& options) {
  v1::EvaluateRequest request;
  request.set_runs(options.runs);
  request.set_seed(options.seed);
  ASSIGN_OR_RETURN(const ScenarioFiles files, ScenarioFiles::Read(options, request));
  ASSIGN_OR_RETURN(const Connection server, Connection::Open(invocation));
  ProgressLine progress;
  const absl::StatusOr<v1::Scores> scores =
      server->Evaluate(request, [&](const v1::EvaluateResponse& response) {
        v1::Plant checked;
        *checked.mutable_status() = response.plant_status();
        PrintWarnings(checked, files.plant);
        progress.Show(absl::StrFormat("%.0f%%, %d of %s", 100 * response.progress().share_done(),
                                      response.runs_done(), Count(options.runs, "run")));
        return absl::OkStatus();
      });
  progress.Clear();
  RETURN_IF_ERROR(files.Explain(scores.status()));
  if (scores->rejected_frames() > 0) {
    PrintWarning(absl::StrCat(Count(scores->rejected_frames(), "frame"),
                              " had values so large that they were taken as missing. Check that "
                              "the plant is stable, and the sizes of the faults"));
  }
  return invocation.json ? PrintScoresJson(*scores, options.seed) : PrintScores(*scores);
}

}  // namespace faultline
