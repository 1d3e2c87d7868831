#include <numeric>

#include "client/command/connection.h"
#include "client/command/engine_output.h"
#include "client/command/learn_outline.h"
#include "client/command/learn_output.h"
#include "client/command/output.h"
#include "client/command/output_file.h"
#include "client/command/progress_line.h"
#include "client/command/report_file.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// Makes requests of one log after another.
class LogSender {
 public:
  LogSender(const std::vector<std::string>& paths, LogOptions options,
            std::unique_ptr<LogReader> first, Outline outline)
      : paths_(paths),
        options_(std::move(options)),
        reader_(std::move(first)),
        outline_(std::move(outline)) {}

  double progress() const {
    return (static_cast<double>(log_) + (reader_ ? reader_->progress() : 0)) /
           static_cast<double>(paths_.size());
  }

  absl::StatusOr<bool> Fill(v1::LearnRequest& request) {
    if (log_ == paths_.size()) return false;
    if (!std::exchange(started_, true))
      *request.mutable_start() = outline_.start.value_or(outline_.plant);
    if (!reader_) {
      ASSIGN_OR_RETURN(reader_, LogReader::Open(paths_[log_], outline_.plant, options_));
      std::iota(outline_.sources.begin(), outline_.sources.end(), 0);
      request.set_new_log(true);
    }
    v1::FrameBatch& frames = *request.mutable_frames();
    while (frames.inputs_size() + frames.outputs_size() < kValuesPerRequest) {
      ASSIGN_OR_RETURN(const bool more, reader_->Next(row_));
      if (!more) {
        reader_.reset();
        ++log_;
        break;
      }
      frames.add_sequences(row_.frame);
      for (int i = 0; i < std::ssize(outline_.sources); ++i)
        (i < outline_.plant.inputs_size() ? frames.mutable_inputs() : frames.mutable_outputs())
            ->Add(row_.values[outline_.sources[i]]);
      if (outline_.plant.has_engine())
        request.add_misfire_labels(static_cast<uint32_t>(row_.values.back()));
    }
    return true;
  }

 private:
  static constexpr int kValuesPerRequest = 50'000;

  const std::vector<std::string>& paths_;
  const LogOptions options_;
  std::unique_ptr<LogReader> reader_;
  Outline outline_;
  size_t log_ = 0;
  bool started_ = false;
  LogRow row_;
};

absl::Status CheckLearnPaths(const LearnOptions& options) {
  std::vector<std::string> used = options.log_paths;
  if (std::count(used.begin(), used.end(), "-") > 1)
    return absl::InvalidArgumentError("standard input can be only one of the logs");
  if (!options.engine_path.empty()) used.push_back(options.engine_path);
  RETURN_IF_ERROR(CheckOutputPath("-o", options.plant_path, used));
  used.push_back(options.plant_path);
  return CheckOutputPath("--report", options.report_path, used);
}

}  // namespace

absl::Status LearnPlant(const Invocation& invocation, const LearnOptions& options) {
  RETURN_IF_ERROR(CheckLearnPaths(options));
  ProgressLine progress;
  LogOptions log_options = options.log;
  log_options.warn = [&](const std::string& warning) {
    progress.Clear();
    PrintWarning(warning);
  };
  ASSIGN_OR_RETURN(const Connection server, Connection::Open(invocation));
  const bool engine = !options.engine_path.empty();
  std::unique_ptr<LogReader> first;
  if (!engine) {
    ASSIGN_OR_RETURN(first, LogReader::OpenAll(options.log_paths[0], log_options));
  }
  ASSIGN_OR_RETURN(Outline outline, engine ? ReadEngineOutline(options, server, log_options)
                                           : ChooseOutline(options, *first));

  LogSender sender(options.log_paths, log_options, std::move(first), std::move(outline));
  const auto fill = [&](v1::LearnRequest& request) {
    progress.ShowBar("reading", sender.progress());
    return sender.Fill(request);
  };
  ASSIGN_OR_RETURN(const v1::LearnResponse learned,
                   server->Learn(fill, [&](const v1::LearnResponse& response) {
                     progress.ShowBar("learning", response.progress().share_done());
                     return absl::OkStatus();
                   }));
  progress.Clear();

  RETURN_IF_ERROR(
      WriteOutputFile(options.plant_path,
                      (engine ? LearnedEngineFile : LearnedPlantFile)(learned, options.log_paths)));
  const v1::LearnReport& report = learned.report();
  if (!options.report_path.empty())
    RETURN_IF_ERROR(WriteReport(options.report_path, "learn", report.plant(), report));
  RETURN_IF_ERROR(
      (engine ? PrintEngineReport : PrintLearnReport)(report, options.plant_path, invocation.json));
  for (const std::string& warning : report.warnings()) PrintWarning(warning);
  return absl::OkStatus();
}

}  // namespace faultline
