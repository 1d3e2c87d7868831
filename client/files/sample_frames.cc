#include "client/files/sample_frames.h"

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "absl/strings/str_cat.h"
#include "client/files/column_names.h"
#include "client/files/frame_assembler.h"
#include "client/files/row_sorter.h"
#include "client/files/text.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr size_t kJudgedSampleSteps = 1000;
constexpr size_t kMostOtherTags = 5000;
constexpr int64_t kJudgedLiveRows = 20'000;

// The times of one tag or column.
struct Series {
  std::vector<int> channels;  // May be none.
  std::optional<TimeColumn> time;
  std::vector<double> steps;
  int64_t balance = 0;  // Steps forwards, less those back.
  std::optional<double> written;
  double steady = 0, step = 0;
};

class SampleFrames final : public FrameSource {
 public:
  SampleFrames(LogTable& log, const TimeColumn& time, SampleLayout layout)
      : log_(log), time_(time), layout_(std::move(layout)) {
    for (int i = 0; i < std::ssize(log.channels); ++i) {
      const ChannelSource& source = log.channels[i];
      Series& series = layout_.tags ? SeriesOf(source.tag) : series_.emplace_back();
      series.channels.push_back(i);
      if (layout_.paired) series.time = time.MovedTo(std::max(source.column - 1, 0));
    }
  }

  absl::Status Prepare() {
    ASSIGN_OR_RETURN(const bool in_order, SurveyTimes());
    if (!in_order) sorter_.emplace(4);
    std::vector<std::optional<Period>> paces(log_.channels.size());
    std::optional<Period> fastest;
    size_t most = 0;
    for (const Series& series : series_) most = std::max(most, series.steps.size());
    for (Series& series : series_) {
      if (series.balance < 0) {
        for (double& step : series.steps) step = -step;
      }
      // Values that were exported twice are no sign of a faster pace.
      std::erase(series.steps, 0);
      const std::optional<Period> pace = InferPeriod(series.steps);
      for (const int channel : series.channels) paces[channel] = pace;
      series.step = pace ? std::copysign(pace->seconds, static_cast<double>(series.balance)) : 0;
      series.written.reset();
      // A burst of a few values sets no period, and a tag with a steady one comes first.
      if (!pace || pace->seconds == 0 || 4 * series.steps.size() < most) continue;
      if (!fastest ||
          std::pair(!pace->regular, pace->seconds) < std::pair(!fastest->regular, fastest->seconds))
        fastest = pace;
    }
    if (log_.options.resample) {
      period_ = log_.options.resample;
      if (log_.sample_time && !Period{*period_}.Fits(*log_.sample_time)) {
        return absl::InvalidArgumentError(absl::StrCat("--resample is ", *period_,
                                                       " s, but the plant's sample_time is ",
                                                       *log_.sample_time, " s"));
      }
    } else if (fastest) {
      period_ = fastest->seconds;
      if (fastest->regular && most >= 3 && !FitsAny(paces))
        RETURN_IF_ERROR(log_.CheckPeriod(*fastest));
    }
    assembler_ = std::make_unique<FrameAssembler>(log_.sample_time.value_or(period_.value_or(1)),
                                                  paces, log_.options.resample.has_value());
    for (size_t i = 0; i < log_.channels.size(); ++i) {
      if (!log_.channels[i].holds) assembler_->NeverHold(i);
    }
    log_.table.Start();
    return absl::OkStatus();
  }

  std::optional<double> period() const override { return period_; }
  double progress() const override {
    const double read = log_.table.file().progress();
    return sorter_ ? (read + sorter_->progress()) / 2 : read;
  }

  bool Ready() override {
    while (!Answerable() && (read_ || log_.table.Ready())) failure_ = Advance();
    return Answerable();
  }

  absl::StatusOr<bool> Next(LogRow& row) override {
    while (!Answerable()) failure_ = Advance();
    RETURN_IF_ERROR(failure_);
    if (!assembler_->HasFrame()) {
      log_.description.held = assembler_->held();
      if (assembler_->replaced() > 0) {
        log_.Warn(0, absl::StrCat(assembler_->replaced(),
                                  " of the values were left out, as their frames had others. "
                                  "--resample takes their mean"));
      }
      return false;
    }
    assembler_->Take(row);
    row.time = log_.clock.Shown(row.time);
    return true;
  }

 private:
  bool Answerable() const { return ended_ || !failure_.ok() || assembler_->HasFrame(); }

  // A plant may use only the slower tags of a log.
  bool FitsAny(const std::vector<std::optional<Period>>& paces) const {
    return log_.sample_time && std::any_of(paces.begin(), paces.end(), [&](const auto& pace) {
             return pace && pace->Fits(*log_.sample_time);
           });
  }

  Series& SeriesOf(const std::string& tag) {
    // Tags that nobody asked for only help to find the period, and must not fill the memory.
    if (series_.size() > log_.channels.size() + kMostOtherTags && !series_of_.contains(tag))
      return unknown_ = {};
    const auto [found, fresh] = series_of_.try_emplace(tag, series_.size());
    return fresh ? series_.emplace_back() : series_[found->second];
  }

  // Calls visit(series, time) for each that has a sample in the row. Returns false if a time cannot
  // be read.
  template <typename Visit>
  bool Split(const Record& record, TimeColumn& clock, const Visit& visit) {
    if (layout_.tags) {
      const std::optional<double> time = clock.Read(record);
      if (time) visit(SeriesOf(record.cells[layout_.tags->tag]), *time);
      return time.has_value();
    }
    const std::optional<double> shared = layout_.paired ? std::nullopt : clock.Read(record);
    bool readable = true;
    for (Series& series : series_) {
      if (record.cells[log_.channels[series.channels[0]].column].empty()) continue;
      const std::optional<double> time = series.time ? series.time->Read(record) : shared;
      if (time) visit(series, *time);
      readable = readable && time;
    }
    return readable;
  }

  bool IsStatus(const Record& record) const {
    // PI marks the day on which a tag was set up.
    return layout_.tags &&
           (IsStatusTag(record.cells[layout_.tags->tag]) ||
            IsOneOf(record.cells[layout_.tags->values[0]], {"pt created", "snapfix"}));
  }

  // Returns whether the samples are in the order of their times.
  absl::StatusOr<bool> SurveyTimes() {
    TimeColumn clock = time_;
    double latest = -HUGE_VAL, farthest_back = 0, shortest = HUGE_VAL;
    int64_t rows = 0, balance = 0, line = 0;
    const auto note = [&](Series& series, double time) {
      farthest_back = std::max(farthest_back, latest - time);
      latest = std::max(latest, time);
      if (const std::optional<double> before = std::exchange(series.written, time)) {
        const double step = time - *before;
        // The step before stands in for the period, which is not yet known.
        const std::string change = series.step > 0 ? log_.clock.Notice(*before, time, series.step)
                                                   : log_.clock.Notice(time, *before, -series.step);
        if (!change.empty()) log_.Warn(line, change);
        series.step = step;
        series.balance += step > 0 ? 1 : step < 0 ? -1 : 0;
        balance += step > 0 ? 1 : step < 0 ? -1 : 0;
        if (step > 0) shortest = std::min(shortest, step);
        if (series.steps.size() < kJudgedSampleSteps) series.steps.push_back(step);
      }
    };
    const bool piped = log_.sample_time && log_.table.file().is_pipe();
    const auto in_order = [&] {
      return balance >= 0 && farthest_back <= (piped ? shortest / 2 : 0);
    };
    // A pipe that is in order may be live, and is not waited for once its tags have shown a pace.
    const auto has_paces = [&] {
      return std::all_of(
                 series_.begin(), series_.end(),
                 [](const Series& series) { return series.channels.empty() || series.written; }) &&
             std::abs(balance) >= 3 * std::ssize(series_);
    };
    RETURN_IF_ERROR(log_.table
                        .Preview([&](const Record& record) {
                          line = record.line;
                          if (!IsStatus(record)) Split(record, clock, note);
                          ++rows;
                          return !piped || !in_order() ||
                                 (log_.table.live() && rows < kJudgedLiveRows) || !has_paces();
                        })
                        .status());
    log_.description.newest_first = balance < 0;
    if (balance < 0) time_.set_newest_first();
    return in_order();
  }

  absl::Status Take(Series& series, double written, int64_t row) {
    const double far = series.step < 0 ? HUGE_VAL : -HUGE_VAL;
    series.steady = log_.clock.Steady(written, series.written ? series.steady + series.step : far);
    series.written = written;
    for (const int channel : series.channels) {
      ChannelSource& source = log_.channels[channel];
      if (layout_.tags && layout_.tags->alternatives)
        source.column = FilledColumn(record_, layout_.tags->values);
      const double value = log_.ReadValue(record_, source);
      if (sorter_) {
        RETURN_IF_ERROR(sorter_->Add(
            {series.steady, value, static_cast<double>(channel), static_cast<double>(row)}));
      } else {
        assembler_->Add({series.steady, value, channel, row});
      }
    }
    return absl::OkStatus();
  }

  // Reads a row, or passes on a sorted sample.
  absl::Status Advance() {
    if (read_) {
      ASSIGN_OR_RETURN(const bool more,
                       sorter_ ? sorter_->Next(fields_) : absl::StatusOr<bool>(false));
      ended_ = !more;
      if (ended_) assembler_->End();
      if (more)
        assembler_->Add({fields_[0], fields_[1], static_cast<int>(fields_[2]),
                         static_cast<int64_t>(fields_[3])});
      return absl::OkStatus();
    }
    int64_t row = 0;
    ASSIGN_OR_RETURN(const bool more, log_.NextRecord(record_, row));
    read_ = !more;
    if (read_) return absl::OkStatus();
    if (IsStatus(record_)) {
      ++log_.description.status_rows;
      return absl::OkStatus();
    }
    absl::Status status;
    if (Split(record_, time_,
              [&](Series& series, double time) { status.Update(Take(series, time, row)); }))
      return status;
    if (layout_.paired) {
      log_.Warn(record_.line, "a time cannot be read; its value is left out");
    } else {
      log_.Skip(record_.line,
                absl::StrCat("the time ", Quoted(time_.Text(record_)), " cannot be read"));
    }
    return status;
  }

  LogTable& log_;
  TimeColumn time_;
  const SampleLayout layout_;
  std::vector<Series> series_;
  Series unknown_;
  std::unordered_map<std::string, size_t> series_of_;
  std::optional<double> period_;
  std::optional<RowSorter> sorter_;
  std::unique_ptr<FrameAssembler> assembler_;
  Record record_;
  std::vector<double> fields_;
  bool read_ = false, ended_ = false;
  absl::Status failure_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<FrameSource>> OpenSampleFrames(LogTable& log, SampleLayout layout) {
  if (!log.time) {
    return absl::InvalidArgumentError(
        log.table.Place() + "has no times, which --resample needs. Name them with --time-column");
  }
  auto frames = std::make_unique<SampleFrames>(log, *log.time, std::move(layout));
  RETURN_IF_ERROR(frames->Prepare());
  return frames;
}

}  // namespace faultline
