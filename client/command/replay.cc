#include <chrono>
#include <filesystem>
#include <map>
#include <thread>

#include "absl/strings/str_cat.h"
#include "client/command/connection.h"
#include "client/command/event_output.h"
#include "client/command/misfire_tally.h"
#include "client/command/output.h"
#include "client/command/output_file.h"
#include "client/command/replay_report.h"
#include "client/command/results_file.h"
#include "client/files/log_reader.h"
#include "client/files/scan_channels.h"
#include "client/library/gateway.h"
#include "google/protobuf/util/message_differencer.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using Clock = std::chrono::steady_clock;

constexpr int kBatchFrames = 1000;
constexpr size_t kReportedWarnings = 100;

// Where a log keeps a channel is no concern of the server's.
v1::Plant WithoutColumns(v1::Plant plant) {
  for (auto* channels : {plant.mutable_inputs(), plant.mutable_outputs()}) {
    for (v1::Channel& channel : *channels) channel.clear_column();
  }
  plant.clear_format();
  plant.clear_revision();
  plant.clear_create_time();
  plant.clear_update_time();
  plant.clear_status();
  return plant;
}

// The server's plant if it is the file's, or nothing if the file's is yet to be stored. One that
// differs is someone else's to change. A gateway's token is enough for one that is there.
absl::StatusOr<std::optional<v1::Plant>> Compare(const Connection& server, const v1::Plant& plant,
                                                 bool update) {
  const absl::StatusOr<v1::Plant> existing = server->GetPlant(plant.name());
  if (existing.ok() && google::protobuf::util::MessageDifferencer::Equals(WithoutColumns(*existing),
                                                                          WithoutColumns(plant)))
    return *existing;
  if (!existing.ok() && !absl::IsNotFound(existing.status())) return existing.status();
  const absl::Status valid = server->CreatePlant(plant, /*validate_only=*/true).status();
  if (!existing.ok() || absl::IsInvalidArgument(valid) || absl::IsFailedPrecondition(valid))
    RETURN_IF_ERROR(valid);
  if (!existing.ok() || update) return std::nullopt;
  return absl::FailedPreconditionError(absl::StrCat(
      "name: the server's plant \"", plant.name(),
      "\" differs from this file. Add --update to replace it, or choose another name"));
}

absl::StatusOr<v1::Plant> Register(const Connection& server, const v1::Plant& plant, bool update) {
  if (update) return server->PutPlant(plant);
  absl::StatusOr<v1::Plant> created = server->CreatePlant(plant);
  if (!absl::IsAlreadyExists(created.status())) return created;
  // An attempt whose answer was lost may have created it.
  ASSIGN_OR_RETURN(const std::optional<v1::Plant> existing, Compare(server, plant, false));
  return existing ? *existing : created;
}

absl::Status RefuseOverwrite(const ReplayOptions& options) {
  for (const std::string& input :
       {options.log_path == "-" ? "/dev/stdin" : options.log_path, options.plant_path}) {
    std::error_code absent;
    if (!std::filesystem::is_regular_file(input, absent) ||
        !std::filesystem::equivalent(options.results_path, input, absent))
      continue;
    return absl::InvalidArgumentError(absl::StrCat("--results would overwrite ",
                                                   options.results_path,
                                                   ", which is being read. Choose another file"));
  }
  return absl::OkStatus();
}

struct Batch {
  v1::FrameBatch frames;
  std::vector<std::pair<int64_t, int64_t>> rows;  // Each frame with its row.
};

// Cuts a log into batches, at a given pace. Rows never wait in a batch for later ones to arrive.
class Batcher {
 public:
  Batcher(LogReader& log, int inputs, double rate) : log_(log), inputs_(inputs), rate_(rate) {}

  bool done() const { return done_; }
  int64_t rows() const { return rows_; }
  bool ready() { return !done_ && log_.Ready() && Due() <= Clock::now(); }

  // Waits for at least one row, unless the log ends.
  absl::StatusOr<Batch> Next() {
    Batch batch;
    std::this_thread::sleep_until(Due());
    do {
      ASSIGN_OR_RETURN(const bool more, log_.Next(row_));
      done_ = !more;
      if (done_) break;
      ++rows_;
      batch.rows.emplace_back(row_.frame, row_.row);
      batch.frames.add_sequences(row_.frame);
      batch.frames.add_times(row_.time);
      batch.frames.mutable_inputs()->Add(row_.values.begin(), row_.values.begin() + inputs_);
      batch.frames.mutable_outputs()->Add(row_.values.begin() + inputs_, row_.values.end());
    } while (batch.rows.size() < kBatchFrames && ready());
    return batch;
  }

 private:
  Clock::time_point Due() const {
    const std::chrono::duration<double> elapsed(rate_ > 0 ? static_cast<double>(rows_) / rate_ : 0);
    return start_ + std::chrono::duration_cast<Clock::duration>(elapsed);
  }

  LogReader& log_;
  const int inputs_;
  const double rate_;
  const Clock::time_point start_ = Clock::now();
  int64_t rows_ = 0;
  bool done_ = false;
  LogRow row_;
};

// Prints what comes back, and sums it up at the end.
class Printer {
 public:
  Printer(bool json, std::function<void(absl::string_view)> warn,
          std::optional<ResultsFile> results)
      : json_(json), warn_(std::move(warn)), results_(std::move(results)) {}

  absl::Status Add(const v1::DiagnoseResponse& response, const Batch& batch) {
    if (response.has_opened()) {
      warn_(response.opened().problem());
      cleared_ = raised_ - response.opened().open_alarms_size();
    }
    const auto row_of = [&](int64_t frame) {
      const std::pair<int64_t, int64_t> key(frame, 0);
      return std::lower_bound(batch.rows.begin(), batch.rows.end() - 1, key)->second;
    };
    for (const v1::AlarmEvent& event : response.events()) {
      raised_ += event.type() == v1::AlarmEvent::RAISED ? 1 : 0;
      cleared_ += event.type() == v1::AlarmEvent::CLEARED ? 1 : 0;
      RETURN_IF_ERROR(PrintEvent(event, json_, row_of(event.frame())));
    }
    const auto add = [&](const auto& list, Tallies& tallies) {
      for (const v1::RejectedValues& values : list) {
        tallies.try_emplace(values.channel(), 0, row_of(values.first_sequence()))
            .first->second.first += values.count();
      }
    };
    add(response.rejected(), rejected_);
    add(response.spikes(), spikes_);
    misfires_.Add(response);
    frames_ = std::max(frames_, response.next_sequence());
    return results_ ? results_->Write(response.results(), row_of) : absl::OkStatus();
  }

  void Finish(const v1::Plant& plant, int64_t rows) const {
    for (const auto& [channel, tally] : rejected_) {
      warn_(absl::StrCat(channel, ": ", Count(tally.first, "value"),
                         " infinite or overflowing, and taken as missing, first in row ",
                         tally.second));
    }
    for (const auto& [channel, tally] : spikes_) {
      warn_(absl::StrCat(channel, ": ", Count(tally.first, "lone spike"),
                         " set aside, the first just before row ", tally.second));
    }
    if (const int64_t combustions = rows * plant.engine().firing_order_size(); combustions > 0) {
      if (const std::string doubt = misfires_.Doubt(combustions); !doubt.empty()) warn_(doubt);
      PrintNote(absl::StrCat(plant.name(), ": ", misfires_.Summary(combustions)));
    }
    PrintNote(absl::StrCat(
        plant.name(), ": ", Count(frames_, "frame"),
        frames_ > rows ? absl::StrCat(" (", frames_ - rows, " in gaps)") : "", ", ",
        raised_ > 0 ? Count(raised_, "alarm") : "no alarms",
        raised_ > cleared_ ? absl::StrCat(" (", raised_ - cleared_, " still open)") : "", "."));
  }

 private:
  const bool json_;
  const std::function<void(absl::string_view)> warn_;
  std::optional<ResultsFile> results_;
  int64_t frames_ = 0, raised_ = 0, cleared_ = 0;
  // By channel: the count, and the first row.
  using Tallies = std::map<std::string, std::pair<int64_t, int64_t>>;
  Tallies rejected_, spikes_;
  MisfireTally misfires_;
};

// `report` may be unset.
absl::Status Stream(Batch batch, Batcher& batcher, Gateway& gateway, Printer& printer,
                    std::optional<ReplayReport>& report) {
  const auto sink = [&](const v1::DiagnoseResponse& response) {
    if (report) report->Add(response, batch.frames);
    return printer.Add(response, batch);
  };
  if (batch.rows.empty()) return gateway.Close(/*ended=*/true, sink);
  while (true) {
    RETURN_IF_ERROR(gateway.Send(report ? v1::FrameBatch(batch.frames) : std::move(batch.frames)));
    // Read on while the server works, unless that would keep its answer waiting.
    std::optional<absl::StatusOr<Batch>> next;
    if (batcher.ready()) next = batcher.Next();
    RETURN_IF_ERROR(gateway.Receive(sink));
    if (!next) next = batcher.done() ? Batch() : batcher.Next();
    if (!next->ok() || (*next)->rows.empty()) {
      absl::Status status = next->status();
      status.Update(gateway.Close(/*ended=*/true, sink));
      return status;
    }
    batch = **std::move(next);
  }
}

}  // namespace

absl::Status Replay(const Invocation& invocation, const ReplayOptions& options) {
  RETURN_IF_ERROR(RefuseOverwrite(options));
  RETURN_IF_ERROR(CheckOutputPath("--report", options.report_path,
                                  {options.plant_path, options.log_path, options.results_path}));
  v1::Plant plant;
  ASSIGN_OR_RETURN(const SourceMap source, ReadAndWarn(options.plant_path, plant));
  ASSIGN_OR_RETURN(const Connection server, Connection::Open(invocation, options.patience));
  // The plant's own faults come first, or a wrong channel would be blamed on the log.
  const Patience patience = PatienceOf(options.patience.value_or(60));
  Backoff backoff(server->link(), patience);
  std::optional<v1::Plant> registered;
  RETURN_IF_ERROR(source.Explain(backoff.Retry([&] {
    ASSIGN_OR_RETURN(registered, Compare(server, plant, options.update));
    return absl::OkStatus();
  })));

  // The files are tried before the server is changed: a new run would clear the plant's alarms.
  std::vector<std::string> warnings;
  const auto warn = [&](absl::string_view text) {
    PrintWarning(text);
    if (!text.empty() && warnings.size() < kReportedWarnings) warnings.emplace_back(text);
  };
  LogOptions log_options = options.log;
  log_options.warn = warn;
  ASSIGN_OR_RETURN(const std::unique_ptr<LogReader> log,
                   LogReader::Open(options.log_path, plant, log_options));
  Batcher batcher(*log, WithFrameChannels(plant).inputs_size(), options.rate);
  ASSIGN_OR_RETURN(Batch first, batcher.Next());

  std::optional<CsvWriter> csv;
  if (!options.results_path.empty()) {
    ASSIGN_OR_RETURN(csv, CsvWriter::Open(options.results_path));
  }

  RETURN_IF_ERROR(source.Explain(backoff.Retry([&] {
    if (registered && !options.update) return absl::OkStatus();
    ASSIGN_OR_RETURN(registered, Register(server, plant, options.update));
    return absl::OkStatus();
  })));
  PrintWarnings(*registered, source);
  v1::OpenRun open;
  open.set_plant(plant.name());
  open.set_run_id(NewRunId());
  open.set_revision(registered->revision());
  open.set_detail(csv || !options.report_path.empty() ? v1::DETAIL_ESTIMATES : v1::DETAIL_EVENTS);
  ASSIGN_OR_RETURN(Gateway gateway, Gateway::Open(server.client(), open, patience));
  if (const int cleared = gateway.opening().events_size(); cleared > 0) {
    PrintNote(absl::StrCat("This new run has cleared ", Count(cleared, "open alarm"),
                           " of the run before."));
  }

  std::optional<ResultsFile> results;
  if (csv) results.emplace(*std::move(csv), gateway.opening().opened().layout());
  Printer printer(invocation.json, warn, std::move(results));
  std::optional<ReplayReport> report;
  if (!options.report_path.empty())
    report.emplace(*registered, gateway.opening().opened().layout());
  RETURN_IF_ERROR(Stream(std::move(first), batcher, gateway, printer, report));
  printer.Finish(plant, batcher.rows());
  if (!report) return absl::OkStatus();
  return report->Write(options.report_path, options.log_path, batcher.rows(), warnings);
}

}  // namespace faultline
