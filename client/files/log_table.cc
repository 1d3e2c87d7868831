#include "client/files/log_table.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/files/column_names.h"
#include "client/files/text.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr int64_t kMostWarnings = 20;
constexpr size_t kMostSkippedLines = 100;

size_t Decimals(const std::string& cell) {
  size_t digits = 0;
  while (digits < cell.size() && absl::ascii_isdigit(cell[cell.size() - 1 - digits])) ++digits;
  const char before = digits < cell.size() ? cell[cell.size() - 1 - digits] : '0';
  return before == '.' || before == ',' ? digits : 0;
}

// A sentinel may have been through single precision.
bool IsSentinel(double value, const std::vector<double>& sentinels) {
  return std::any_of(sentinels.begin(), sentinels.end(), [&](double sentinel) {
    const bool exact = sentinel == std::floor(sentinel) && std::abs(sentinel) < 1e15;
    return value == sentinel || (!exact && std::abs(value / sentinel - 1) < 1e-7);
  });
}

}  // namespace

void LogTable::Warn(int64_t line, const std::string& message) {
  if (++warnings <= kMostWarnings) options.warn(table.Place(line) + message);
}

void LogTable::Skip(int64_t line, const std::string& why) {
  ++description.skipped_rows;
  if (description.skipped_lines.size() < kMostSkippedLines)
    description.skipped_lines.push_back(line);
  Warn(line, why + "; skipped");
}

// Without times, a row of empty cells is all that marks a frame of missing values. At the end, it
// is only what a spreadsheet has left.
absl::StatusOr<bool> LogTable::NextOfAny(Record& record) {
  while (!after_empty_rows) {
    ASSIGN_OR_RETURN(const bool more, table.Next(record));
    if (!more) return false;
    if (FilledWidth(record.cells) == 0) {
      empty_rows += !time && table.CheckWidth(record).empty() ? 1 : 0;
    } else if (empty_rows == 0) {
      return true;
    } else {
      after_empty_rows = record;
    }
  }
  if (empty_rows > 0) {
    --empty_rows;
    record = {after_empty_rows->line, std::vector<std::string>(table.width())};
  } else {
    record = *std::move(after_empty_rows);
    after_empty_rows.reset();
  }
  return true;
}

absl::StatusOr<bool> LogTable::NextRecord(Record& record, int64_t& row) {
  for (;;) {
    ASSIGN_OR_RETURN(const bool more, NextOfAny(record));
    if (!more) return false;
    const std::string corruption = table.CheckWidth(record);

    if (table.IsSummary(record)) {
      Skip(record.line, absl::StrCat(Quoted(record.cells[0]), " starts a summary"));
      continue;
    }
    row = rows++;
    if (!corruption.empty() && IsStatusTag(record.cells[0]) && !record.cells[0].empty()) {
      ++description.status_rows;
      continue;
    }
    if (!corruption.empty()) {
      Skip(record.line, corruption);
      continue;
    }
    std::string& last = record.cells.back();
    if (record.unfinished && rows > 20 && last_decimals != std::string::npos && !last.empty() &&
        Decimals(last) < last_decimals && KindOf(last) == CellKind::kNumber) {
      Warn(record.line, absl::StrCat("the log is cut off in ", Quoted(last), "; taken as missing"));
      last.clear();
    }
    if (!last.empty()) last_decimals = std::min(last_decimals, Decimals(last));
    if (std::ssize(record.cells) < table.width()) record.cells.resize(table.width());
    return true;
  }
}

std::optional<double> LogTable::ReadTime(const Record& record) {
  const std::optional<double> seconds = time ? time->Read(record) : std::nullopt;
  if (time && !seconds)
    Skip(record.line, absl::StrCat("the time ", Quoted(time->Text(record)), " cannot be read"));
  return seconds;
}

double LogTable::ReadValue(const Record& record, ChannelSource& source) {
  const std::string& cell = record.cells[source.column];
  for (const std::string& word : options.missing_words) {
    if (absl::EqualsIgnoreCase(cell, word)) return NAN;
  }
  if (source.quality && !source.quality->IsGood(record)) {
    ++source.bad;
    return NAN;
  }
  const std::optional<double> value = source.format.Parse(cell);
  if (!value && source.texts++ == 0) {
    Warn(record.line,
         absl::StrCat(Quoted(cell), source.tag.empty() ? " in the column " : " for ",
                      Quoted(source.channel.name), " is not a number; taken as missing"));
  }
  if (!value || std::isnan(*value) || IsSentinel(*value, source.sentinels)) return NAN;
  ++source.values;
  return *value;
}

absl::Status LogTable::FindLabels() {
  if (options.label_column.empty()) return absl::OkStatus();
  const std::vector<int> found = table.Find(options.label_column);
  if (found.size() == 1) {
    label_column = found[0];
    return absl::OkStatus();
  }
  const std::string nearest = Nearest(options.label_column, table.names());
  return absl::InvalidArgumentError(absl::StrCat(
      table.Place(table.layout().header_line),
      found.empty() ? "there is no" : "there is more than one", " column ",
      Quoted(options.label_column),
      ", but each row needs a label that names the cylinders that misfired. Give their column with "
      "--labels",
      found.empty() && !nearest.empty() ? ". Did you mean " + Quoted(nearest) + "?" : ""));
}

absl::Status LogTable::ReadLabel(const Record& record, std::vector<double>& values) const {
  if (!label_column) return absl::OkStatus();
  const absl::StatusOr<double> label = options.read_label(record.cells[*label_column]);
  if (!label.ok())
    return absl::InvalidArgumentError(
        absl::StrCat(table.Place(record.line), label.status().message()));
  values.push_back(*label);
  return absl::OkStatus();
}

absl::Status LogTable::CheckPeriod(const Period& found) const {
  const std::string times =
      table.Place() +
      (time ? "the times in the column " + Quoted(table.names()[time->columns().back()])
            : "the rows");
  if (found.seconds == 0) {
    return absl::InvalidArgumentError(
        times +
        " do not advance. Name another column with --time-column, or take each row as the "
        "next frame with --ignore-time");
  }
  if (!sample_time || found.Fits(*sample_time)) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      times, " are ", found.seconds, " s apart, but the plant's sample_time is ", *sample_time,
      " s. Use a model for the log's period",
      found.seconds < *sample_time ? absl::StrCat(", or add --resample ", *sample_time) : "",
      ". If the times are not seconds, say so with --time-unit. If only the times are wrong, add "
      "--ignore-time"));
}

absl::Status LogTable::Finish(int64_t frames) {
  if (frames == 0) {
    return absl::InvalidArgumentError(absl::StrCat(
        table.Place(table.layout().header_line),
        rows == 0 ? "there are no rows below the header"
                  : "no row below the header can be read. If this line is not the header, give "
                    "--header-line"));
  }
  const auto tell = [&](const auto&... words) {
    options.warn(absl::StrCat(table.Place(), words...));
  };
  if (warnings > kMostWarnings) tell(warnings - kMostWarnings, " more warnings are not shown");
  if (description.skipped_rows > 0) {
    tell(description.skipped_rows, " of ", std::max(rows, description.skipped_rows), " rows ",
         description.skipped_rows == 1 ? "was" : "were", " skipped");
  }
  for (const ChannelSource& source : channels) {
    const std::string name =
        (source.tag.empty() ? "the column " : "the tag ") + Quoted(source.channel.name);
    if (source.values == 0) tell(name, " has no values");
    if (source.texts > 1)
      tell(name, " has ", source.texts, " cells of text, which were taken as missing");
    if (source.bad > 0)
      tell(name, " has ", source.bad, " of its values marked bad, and so missing");
  }
  return absl::OkStatus();
}

}  // namespace faultline
