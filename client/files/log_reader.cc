#include "client/files/log_reader.h"

#include <algorithm>
#include <chrono>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/files/text.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr size_t kSampleRows = 500;
// How long a live pipe is given to fill the sample, once it has sent two rows.
constexpr auto kSamplePatience = std::chrono::milliseconds(500);
constexpr int64_t kMostWarnings = 20;

size_t Width(const Record& record) {
  size_t width = record.cells.size();
  while (width > 0 && record.cells[width - 1].empty()) --width;
  return width;
}

std::string ListColumns(const std::vector<std::string>& names) {
  constexpr size_t kMostListed = 20;
  std::vector<std::string> shown;
  for (size_t i = 0; i < std::min(names.size(), kMostListed); ++i)
    shown.push_back(Quoted(names[i]));
  if (names.size() > kMostListed)
    shown.push_back(absl::StrCat("and ", names.size() - kMostListed, " more"));
  return absl::StrJoin(shown, ", ");
}

}  // namespace

LogReader::LogReader(TableReader table, double period, LogOptions options)
    : table_(std::move(table)), period_(period), options_(std::move(options)), grid_(period) {}

absl::StatusOr<std::unique_ptr<LogReader>> LogReader::Open(const std::string& path,
                                                           const v1::Plant& plant,
                                                           LogOptions options) {
  std::vector<std::string> wanted;
  for (const v1::Channel& input : plant.inputs()) wanted.push_back(ColumnOf(input));
  for (const v1::Channel& output : plant.outputs()) wanted.push_back(ColumnOf(output));
  ASSIGN_OR_RETURN(TableReader table, TableReader::Open(path, wanted));
  std::unique_ptr<LogReader> reader(
      new LogReader(std::move(table), plant.sample_time(), std::move(options)));
  for (const v1::Channel& input : plant.inputs())
    RETURN_IF_ERROR(reader->MatchColumn(input, "input"));
  for (const v1::Channel& output : plant.outputs())
    RETURN_IF_ERROR(reader->MatchColumn(output, "output"));
  RETURN_IF_ERROR(reader->ReadSample());
  RETURN_IF_ERROR(reader->DetectFormats());
  RETURN_IF_ERROR(reader->RefuseUnits());
  return reader;
}

std::string LogReader::Place(int64_t line) const {
  return absl::StrCat(table_.name(), ":", line, ": ");
}

void LogReader::Warn(int64_t line, const std::string& message) {
  if (++warnings_ <= kMostWarnings) options_.warn(Place(line) + message);
}

absl::Status LogReader::MatchColumn(const v1::Channel& channel, absl::string_view role) {
  const Record& header = table_.header();
  const std::vector<int> found = table_.Find(ColumnOf(channel));
  const std::string what =
      absl::StrCat(Quoted(ColumnOf(channel)), " for the ", role, " ", channel.name());
  if (found.size() > 1) {
    return absl::InvalidArgumentError(absl::StrCat(Place(header.line), "columns ", found[0] + 1,
                                                   " and ", found[1] + 1, " could both be ", what,
                                                   ". Rename one"));
  }
  if (found.empty()) {
    if (const std::string note = table_.EncodingNote(); !note.empty()) options_.warn(note);
    const std::string nearest = Nearest(ColumnOf(channel), header.cells);
    return absl::InvalidArgumentError(
        absl::StrCat(Place(header.line), "there is no column ", what,
                     ". Rename the column, or name it in the plant file: {name: ", channel.name(),
                     ", column: ", nearest.empty() ? "..." : Quoted(nearest),
                     "}. The log's columns are: ", ListColumns(header.cells)));
  }
  columns_.push_back({found[0]});
  return absl::OkStatus();
}

absl::Status LogReader::ReadSample() {
  std::chrono::steady_clock::time_point deadline;
  for (Record record; sample_.size() < kSampleRows;) {
    const auto now = std::chrono::steady_clock::now();
    if (sample_.size() <= 2) deadline = now + kSamplePatience;
    const auto left = std::max<int64_t>((deadline - now) / std::chrono::milliseconds(1), 0);
    if (sample_.size() >= 2 && !table_.Ready(static_cast<int>(left))) break;
    ASSIGN_OR_RETURN(const bool more, table_.Next(record));
    if (!more) break;
    sample_.push_back(record);
  }
  return absl::OkStatus();
}

absl::Status LogReader::DetectFormats() {
  std::vector<int> numeric;
  for (const Column& column : columns_) numeric.push_back(column.index);
  ASSIGN_OR_RETURN(time_, TimeColumn::Find(table_, sample_, numeric, options_));
  if (time_ && time_->numeric()) numeric.push_back(time_->column());
  ASSIGN_OR_RETURN(format_, ValueFormat::Detect(table_, sample_, numeric, options_));

  // Some loggers leave out cells at the end of most rows, such as a comment. A row that is shorter
  // than most has lost cells, and nobody can say which.
  std::vector<size_t> widths;
  for (const Record& record : sample_) widths.push_back(record.cells.size());
  std::sort(widths.begin(), widths.end());
  fewest_cells_ =
      std::min(table_.header().cells.size(), widths.empty() ? 0 : widths[widths.size() / 2]);
  for (const int column : numeric) fewest_cells_ = std::max<size_t>(fewest_cells_, column + 1);
  return absl::OkStatus();
}

// A column of "12.5 bar" would be missing from top to bottom.
absl::Status LogReader::RefuseUnits() {
  for (const Column& column : columns_) {
    const Record* example = nullptr;
    int balance = 0;
    for (const Record& record : sample_) {
      if (!CheckWidth(record).empty()) continue;
      const std::string& cell = record.cells[column.index];
      if (std::none_of(cell.begin(), cell.end(), absl::ascii_isdigit)) continue;
      const bool readable = ValueFormat(*format_).Parse(cell).has_value();
      balance += readable ? -1 : 1;
      if (!readable && example == nullptr) example = &record;
    }
    if (balance <= 1) continue;
    return absl::InvalidArgumentError(absl::StrCat(
        Place(example->line), "the column ", Quoted(table_.header().cells[column.index]), " holds ",
        Quoted(example->cells[column.index]),
        " and the like, which are not plain numbers. Take out units and symbols, and use one "
        "decimal mark"));
  }
  return absl::OkStatus();
}

// Empty rows, the header again, or units below it.
bool LogReader::IsFiller(const Record& record) {
  const std::vector<std::string>& names = table_.header().cells;
  // Without times, a row of empty cells is all that marks a frame of missing values.
  if (Width(record) == 0) return time_ || record.cells.size() < fewest_cells_;
  if (record.cells.size() >= names.size() &&
      std::equal(names.begin(), names.end(), record.cells.begin()))
    return true;
  if (rows_ > 0 || record.line > table_.header().line + 3) return false;
  if (time_)
    return !TimeColumn(*time_).Read(record, *format_) && CheckWidth(record).empty() &&
           std::none_of(columns_.begin(), columns_.end(), [&](const Column& column) {
             return std::isfinite(format_->Parse(record.cells[column.index]).value_or(NAN));
           });
  bool has_text = false;
  for (const std::string& cell : record.cells) {
    const std::optional<double> value = format_->Parse(cell);
    if (value && !std::isnan(*value)) return false;
    has_text = has_text || !value;
  }
  return has_text;
}

std::string LogReader::CheckWidth(const Record& record) const {
  const size_t header = table_.header().cells.size();
  if (record.cells.size() >= fewest_cells_ && Width(record) <= header) return "";
  return absl::StrCat("the row has ", Width(record) > header ? Width(record) : record.cells.size(),
                      " cells, but the header has ", header);
}

absl::StatusOr<bool> LogReader::Next(LogRow& row) {
  for (;;) {
    if (sample_.empty()) {
      ASSIGN_OR_RETURN(const bool more, table_.Next(record_));
      if (!more) {
        RETURN_IF_ERROR(Finish());
        return false;
      }
    } else {
      record_ = std::move(sample_.front());
      sample_.pop_front();
    }
    if (IsFiller(record_)) continue;
    ASSIGN_OR_RETURN(const bool taken, Take(record_, row));
    if (taken) return true;
  }
}

absl::StatusOr<bool> LogReader::Take(const Record& record, LogRow& row) {
  row.row = row.frame = rows_++;
  row.time = static_cast<double>(row.frame) * period_;
  std::string corruption = CheckWidth(record);
  std::optional<double> time =
      time_ && corruption.empty() ? time_->Read(record, *format_) : std::nullopt;
  if (time_ && corruption.empty() && !time)
    corruption = absl::StrCat("the time ", Quoted(time_->Text(record)), " cannot be read");
  if (!corruption.empty()) {
    Warn(record.line, corruption + "; skipped");
    return false;
  }
  if (time) {
    ASSIGN_OR_RETURN(time, MendTime(record, *time));
    const SampleGrid::Place place = grid_.Add(*time);
    row.frame = place.frame;
    row.time = *time;
    if (grid_.has_seen_enough()) RETURN_IF_ERROR(CheckPeriod());
    if (place.out_of_order && !grid_.OtherPeriod()) {
      Warn(record.line, absl::StrCat("the time ", Quoted(time_->Text(record)),
                                     " is not after the row before; taken as the next frame"));
    }
  }
  row.values.clear();
  for (Column& column : columns_) {
    const std::string& cell = record.cells[column.index];
    const std::optional<double> value = format_->Parse(cell);
    row.values.push_back(value.value_or(NAN));
    column.values += std::isnan(row.values.back()) ? 0 : 1;
    if (!value && column.texts++ == 0) {
      Warn(record.line, absl::StrCat(Quoted(cell), " in the column ",
                                     Quoted(table_.header().cells[column.index]),
                                     " is not a number; taken as missing"));
    }
  }
  ++frames_;
  return true;
}

// One wrong time would otherwise make a gap, and shift every frame after it.
absl::StatusOr<double> LogReader::MendTime(const Record& record, double time) {
  if (!grid_.IsJump(time)) return time;
  if (sample_.empty() && table_.Ready()) {
    Record following;
    ASSIGN_OR_RETURN(const bool more, table_.Next(following));
    if (more) sample_.push_back(std::move(following));
  }
  const std::optional<double> following =
      sample_.empty() ? std::nullopt : TimeColumn(*time_).Read(sample_.front(), *format_);
  if (!following || !grid_.IsStray(time, *following)) return time;
  Warn(record.line, absl::StrCat("the time ", Quoted(time_->Text(record)),
                                 " does not fit the rows around it; taken as the next frame"));
  return grid_.next_time();
}

absl::Status LogReader::CheckPeriod() {
  if (std::exchange(period_checked_, true)) return absl::OkStatus();
  const std::optional<double> period = grid_.OtherPeriod();
  if (!period) return absl::OkStatus();
  const std::string column = absl::StrCat(table_.name(), ": the times in the column ",
                                          Quoted(table_.header().cells[time_->column()]));
  if (*period < 0)
    return absl::InvalidArgumentError(column +
                                      " run backwards. Sort the log with the oldest row first");
  return absl::InvalidArgumentError(absl::StrCat(
      column, " are ", *period, " s apart, but the plant's sample_time is ", period_,
      " s. Use a model for the log's period. If the times are not seconds, put their unit in the "
      "column's name, as in \"time (ms)\". If only the times are wrong, add --ignore-time"));
}

absl::Status LogReader::Finish() {
  if (frames_ == 0) {
    return absl::InvalidArgumentError(absl::StrCat(
        Place(table_.header().line),
        rows_ == 0 ? "there are no rows below the header" : "no row below the header can be read"));
  }
  RETURN_IF_ERROR(CheckPeriod());
  if (warnings_ > kMostWarnings)
    options_.warn(absl::StrCat(table_.name(), ": ", warnings_ - kMostWarnings,
                               " more warnings are not shown"));
  if (rows_ > frames_)
    options_.warn(
        absl::StrCat(table_.name(), ": ", rows_ - frames_, " of ", rows_, " rows were skipped"));
  for (const Column& column : columns_) {
    const std::string name =
        absl::StrCat(table_.name(), ": the column ", Quoted(table_.header().cells[column.index]));
    if (column.values == 0) options_.warn(name + " has no values");
    if (column.texts > 1)
      options_.warn(
          absl::StrCat(name, " has ", column.texts, " cells of text, which were taken as missing"));
  }
  return absl::OkStatus();
}

}  // namespace faultline
