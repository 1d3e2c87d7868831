#include "client/files/row_frames.h"

#include <algorithm>
#include <cmath>
#include <deque>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/files/cycle_count.h"
#include "client/files/row_order.h"
#include "client/files/row_sorter.h"
#include "client/files/sample_grid.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr size_t kJudgedSteps = 100'000;
constexpr size_t kJudgedLiveSteps = 2000;
// A period is not held against a log with fewer steps, and is final after the most.
constexpr size_t kFewestSteps = 3;
constexpr size_t kEnoughSteps = 64;

struct TimedRow {
  int64_t row = 0, line = 0;
  double written = 0;  // The time.
  std::vector<double> values;
};

size_t HashOf(const std::vector<double>& values) {
  return std::hash<std::string_view>()(
      {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(double)});
}

class RowFrames final : public FrameSource {
 public:
  explicit RowFrames(LogTable& log) : log_(log) {}

  absl::Status Prepare() {
    const std::optional<double> declared =
        log_.options.ignore_time ? std::nullopt : log_.table.layout().period;
    if (log_.time) {
      RETURN_IF_ERROR(SurveyTimes(*log_.time, declared));
    } else if (declared && !log_.options.duration) {
      found_ = Period{*declared};
      RETURN_IF_ERROR(log_.CheckPeriod(*found_));
    }
    step_ = log_.sample_time.value_or(period().value_or(1));
    grid_ = SampleGrid(step_, found_ ? found_->resolution : 0);
    cycles_ = CycleCount(found_ ? found_->resolution : 0);
    log_.table.Start();
    return absl::OkStatus();
  }

  std::optional<double> period() const override {
    return found_ && found_->seconds > 0 ? std::optional(found_->seconds) : std::nullopt;
  }
  double progress() const override {
    const double read = log_.table.file().progress();
    return sorter_ ? (read + sorter_->progress()) / 2 : read;
  }
  bool Ready() override { return following_ || sorter_ || log_.table.Ready(); }

  absl::StatusOr<bool> Next(LogRow& row) override {
    for (;;) {
      ASSIGN_OR_RETURN(const bool more, Fetch(current_));
      if (!more) {
        RETURN_IF_ERROR(CheckLatePeriod(kFewestSteps));
        return false;
      }
      row.row = row.frame = current_.row;
      row.time = static_cast<double>(row.frame) * step_;
      if (!log_.time && log_.options.duration) {
        row.time = last_time_;
        const double duration = log_.options.duration(current_.values);
        last_time_ += duration > 0 ? duration : step_;
      }
      if (log_.time) {
        ASSIGN_OR_RETURN(const bool placed, PlaceOnGrid(row));
        if (!placed) continue;
      }
      std::swap(row.values, current_.values);
      last_written_ = current_.written;
      started_ = true;
      return true;
    }
  }

 private:
  absl::Status SurveyTimes(TimeColumn time, std::optional<double> declared) {
    std::vector<RowStamp> stamps;
    const size_t most = log_.table.live() ? kJudgedLiveSteps : kJudgedSteps;
    ASSIGN_OR_RETURN(const bool ended, log_.table.Preview([&](const Record& record) {
      if (const std::optional<double> seconds = time.Read(record)) {
        size_t hash = 0;
        for (const ChannelSource& source : log_.channels)
          hash = 31 * hash + std::hash<std::string>()(record.cells[source.column]);
        stamps.push_back({*seconds, hash});
      }
      return stamps.size() <= most;
    }));
    const auto [order, steps] = JudgeOrder(std::move(stamps), time.dated());
    if (order != RowOrder::kOldestFirst)
      sorter_.emplace(kSortedFields + log_.channels.size() + (log_.label_column ? 1 : 0));
    if (order == RowOrder::kMixed)
      log_.Warn(0, "the rows are out of order, and have been sorted by their times");
    log_.description.newest_first = order == RowOrder::kNewestFirst;
    if (log_.time && order == RowOrder::kNewestFirst) log_.time->set_newest_first();
    found_ = InferPeriod(steps);
    if (log_.options.duration) return absl::OkStatus();
    if (declared &&
        (!found_ || (found_->seconds > *declared / 2 && found_->seconds < 2 * *declared &&
                     (!found_->regular || found_->Fits(*declared)))))
      found_ = Period{*declared};
    period_checked_ = ended || steps.size() >= kEnoughSteps;
    if (!found_ || !period_checked_ || steps.size() < kFewestSteps) return absl::OkStatus();
    RETURN_IF_ERROR(log_.CheckPeriod(*found_));
    if (found_->resolution > 0) {
      log_.Warn(0, absl::StrCat("several rows share each time, and are taken to be ",
                                found_->seconds, " s apart"));
    } else if (!found_->regular && steps.size() >= kEnoughSteps) {
      log_.Warn(0, absl::StrCat("the times are uneven, about ", found_->seconds,
                                " s apart. Each row is a frame; --resample makes even ones"));
    }
    return absl::OkStatus();
  }

  // For a live pipe, which had sent too few rows at first.
  absl::Status CheckLatePeriod(size_t fewest) {
    if (period_checked_ || late_steps_.size() < fewest) return absl::OkStatus();
    period_checked_ = true;
    return log_.CheckPeriod(InferPeriod(late_steps_).value_or(Period()));
  }

  absl::StatusOr<bool> Read(TimedRow& row) {
    for (;;) {
      ASSIGN_OR_RETURN(const bool more, log_.NextRecord(record_, row.row));
      if (!more) return false;
      const std::optional<double> time = log_.ReadTime(record_);
      if (log_.time && !time) continue;
      row.line = record_.line;
      row.written = time.value_or(0);
      row.values.resize(log_.channels.size());
      for (size_t i = 0; i < row.values.size(); ++i)
        row.values[i] = log_.ReadValue(record_, log_.channels[i]);
      RETURN_IF_ERROR(log_.ReadLabel(record_, row.values));
      return true;
    }
  }

  absl::StatusOr<bool> ReadSorted(RowSorter& sorter, TimedRow& row) {
    while (!sorted_) {
      ASSIGN_OR_RETURN(const bool more, Read(row));
      sorted_ = !more;
      if (sorted_) break;
      const auto number = static_cast<double>(row.row);
      // Turning the rows round keeps an hour that comes twice in its order.
      fields_ = {log_.description.newest_first ? -number : row.written, number,
                 static_cast<double>(row.line), row.written};
      fields_.insert(fields_.end(), row.values.begin(), row.values.end());
      RETURN_IF_ERROR(sorter.Add(fields_));
    }
    ASSIGN_OR_RETURN(const bool more, sorter.Next(fields_));
    if (!more) return false;
    row.row = static_cast<int64_t>(fields_[1]);
    row.line = static_cast<int64_t>(fields_[2]);
    row.written = fields_[3];
    row.values.assign(fields_.begin() + kSortedFields, fields_.end());
    return true;
  }

  absl::StatusOr<bool> Fetch(TimedRow& row) {
    if (!following_) return sorter_ ? ReadSorted(*sorter_, row) : Read(row);
    row = *std::move(following_);
    following_.reset();
    return true;
  }

  double Steady(const TimedRow& row) const {
    return log_.clock.Steady(row.written, !started_               ? -HUGE_VAL
                                          : log_.options.duration ? last_time_
                                                                  : grid_.next_time());
  }

  void WarnOfTime(const std::string& what) {
    const double time = current_.written;
    log_.Warn(current_.line, absl::StrCat("the time \"",
                                          log_.description.dated ? FormatDateTime(time)
                                                                 : absl::StrFormat("%.15g", time),
                                          "\" ", what));
  }

  // One wrong time would otherwise make a gap, and shift every frame after it.
  absl::StatusOr<double> MendTime() {
    const double time = Steady(current_);
    if (!grid_.IsJump(time) || !Ready()) return time;
    TimedRow next;
    ASSIGN_OR_RETURN(const bool more, Fetch(next));
    if (!more) return time;
    const double following = Steady(next);
    const bool swapped = grid_.IsSwapped(time, following);
    if (swapped) std::swap(current_, next);
    following_ = std::move(next);
    if (swapped) return following;
    if (!grid_.IsStray(time, following)) return time;
    WarnOfTime("does not fit the rows around it; taken as the next frame");
    return grid_.next_time();
  }

  void WatchPace(double step) {
    constexpr int kLongRun = 100;
    const bool off = step > 1.5 * step_ || (step < 0.67 * step_ && step > 0);
    off_pace_ = off ? off_pace_ + 1 : 0;
    if (off_pace_ != kLongRun) return;
    log_.Warn(current_.line,
              absl::StrCat("the period has changed: for ", kLongRun, " rows it has been about ",
                           step, " s, not ", step_, " s"));
  }

  // Exports that overlap have the same rows twice. A clock that starts from 0 again is another run.
  bool IsRepeat() const {
    const double time = Steady(current_);
    if (recent_.empty() || time > recent_.back().time || (found_ && found_->resolution > 0))
      return false;
    const RowStamp stamp{time, HashOf(current_.values)};
    return log_.description.dated ? std::binary_search(recent_.begin(), recent_.end(), stamp)
                                  : stamp == recent_.back();
  }

  void Remember(double time) {
    while (!recent_.empty() && recent_.back().time >= time) recent_.pop_back();
    recent_.push_back({time, HashOf(current_.values)});
    if (recent_.size() > kJudgedSteps) recent_.pop_front();
  }

  // Returns false for a row that is to be left out.
  absl::StatusOr<bool> PlaceOnGrid(LogRow& row) {
    if (started_) {
      const std::string change = log_.clock.Notice(last_written_, current_.written, step_);
      if (!change.empty()) log_.Warn(current_.line, change);
    }
    if (IsRepeat()) {
      log_.Skip(current_.line, "the row repeats an earlier one");
      return false;
    }
    if (log_.options.duration) return PlaceCycle(row);
    ASSIGN_OR_RETURN(const double time, MendTime());
    const SampleGrid::Place place = grid_.Add(time);
    Remember(time);
    row.row = current_.row;
    row.frame = place.frame;
    row.time = log_.clock.Shown(time);
    if (place.out_of_order) WarnOfTime("is not after the row before; taken as the next frame");
    const double step = time - std::exchange(last_time_, time);
    if (!started_) return true;
    WatchPace(step);
    if (!period_checked_) late_steps_.push_back(step);
    RETURN_IF_ERROR(CheckLatePeriod(kEnoughSteps));
    return true;
  }

  absl::StatusOr<bool> PlaceCycle(LogRow& row) {
    const double time = Steady(current_), duration = log_.options.duration(current_.values);
    const double step = time - std::exchange(last_time_, time);
    Remember(time);
    row.frame = cycles_.Add(time, duration);
    row.time = log_.clock.Shown(time);
    if (!cycles_.hopeless()) return true;
    return absl::InvalidArgumentError(absl::StrCat(
        log_.table.Place(current_.line), "the rows are ", step,
        " s apart, but their periods add up to ", duration,
        " s. The log needs every cycle. Check engine.period_unit and --time-unit; if only the "
        "times are wrong, add --ignore-time"));
  }

  static constexpr int kSortedFields = 4;  // The key, row, line and time.

  LogTable& log_;
  std::optional<Period> found_;
  double step_ = 1;
  SampleGrid grid_{1, 0};
  CycleCount cycles_;  // In its place, if the rows say how long they last.
  bool period_checked_ = true;
  std::vector<double> late_steps_;
  int off_pace_ = 0;

  std::optional<RowSorter> sorter_;
  bool sorted_ = false;
  std::vector<double> fields_;

  Record record_;
  TimedRow current_;
  std::deque<RowStamp> recent_;  // In the order of their times.
  std::optional<TimedRow> following_;
  bool started_ = false;
  double last_time_ = 0, last_written_ = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<FrameSource>> OpenRowFrames(LogTable& log) {
  auto frames = std::make_unique<RowFrames>(log);
  RETURN_IF_ERROR(frames->Prepare());
  return frames;
}

}  // namespace faultline
