#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/command/commands.h"
#include "client/command/json.h"
#include "client/command/text_table.h"
#include "client/files/cells.h"
#include "client/files/log_reader.h"
#include "client/files/log_statistics.h"
#include "client/files/number.h"
#include "client/files/text.h"
#include "status/propagate.h"

namespace faultline {
namespace {

struct Inspection {
  std::vector<LogChannel> channels;
  std::optional<double> period;
  LogDescription log;
  LogStatistics statistics;

  bool timed() const { return !log.time_columns.empty(); }
};

std::string DelimiterName(char delimiter) {
  for (const auto& [known, name] : {std::pair(',', "comma"),
                                    {';', "semicolon"},
                                    {'\t', "tab"},
                                    {kBlanks, "blanks"},
                                    {kNoDelimiter, "none"}}) {
    if (delimiter == known) return name;
  }
  return {delimiter};
}

std::string MarkName(std::optional<char> mark) {
  return !mark ? "" : *mark == ',' ? "comma" : "point";
}

std::string Digits(std::optional<double> number) {
  std::string text;
  if (number) AppendNumber(*number, text);
  return text;
}

Json InspectionJson(const Inspection& found) {
  const LogDescription& log = found.log;
  const LogStatistics& statistics = found.statistics;
  Json json = {{"rows", statistics.rows},
               {"sample_time", OrNull(found.period)},
               {"channels", Json::array()}};
  for (size_t i = 0; i < found.channels.size(); ++i) {
    const ChannelStatistics& channel = statistics.channels[i];
    json["channels"].push_back({{"name", found.channels[i].name},
                                {"unit", OrNull(found.channels[i].unit)},
                                {"missing", channel.missing()},
                                {"held", log.held[i]},
                                {"min", OrNull(channel.least())},
                                {"max", OrNull(channel.most())},
                                {"likely_sentinels", channel.LikelySentinels()}});
  }
  json["other_columns"] = Json::array();
  for (const auto& [name, reason] : log.other_columns)
    json["other_columns"].push_back({{"name", name}, {"reason", reason}});
  json.update({{"encoding", log.encoding},
               {"delimiter", DelimiterName(log.delimiter)},
               {"decimal", OrNull(MarkName(log.decimal_mark))},
               {"header_line", OrNullUnless(log.header_line > 0, log.header_line)},
               {"tag_column", OrNull(log.tag_column)},
               {"time_columns", log.time_columns},
               {"time_format", OrNull(log.time_format)},
               {"first_time", OrNullUnless(found.timed(), statistics.first_time)},
               {"last_time", OrNullUnless(found.timed(), statistics.last_time)},
               {"newest_first", log.newest_first},
               {"frames", statistics.frames},
               {"gaps", statistics.gaps},
               {"longest_gap", statistics.longest_gap},
               {"skipped_rows", log.skipped_rows},
               {"skipped_lines", log.skipped_lines},
               {"status_rows", log.status_rows}});
  return json;
}

std::string OverviewText(const Inspection& found) {
  const LogDescription& log = found.log;
  const LogStatistics& statistics = found.statistics;
  const auto when = [&](double time) {
    return log.dated ? FormatDateTime(time) : absl::StrFormat("%.10g s", time);
  };
  std::vector<TextRow> rows = {
      {"text", absl::StrCat(log.encoding, ", delimiter ", DelimiterName(log.delimiter),
                            log.decimal_mark ? ", decimal " : "", MarkName(log.decimal_mark))},
      {"header", log.header_line > 0 ? absl::StrCat("line ", log.header_line) : "none"}};
  if (!log.tag_column.empty()) rows.push_back({"tags", "in " + Quoted(log.tag_column)});
  if (found.timed()) {
    rows.push_back(
        {"times", absl::StrCat("in ", QuotedList(log.time_columns), ": ", log.time_format,
                               log.newest_first ? ", newest first" : "")});
    rows.push_back(
        {"span", absl::StrCat(when(statistics.first_time), " to ", when(statistics.last_time))});
  }
  rows.push_back({"sample time", found.period ? absl::StrFormat("%.10g s", *found.period)
                                              : "not known; each row is the next frame"});
  rows.push_back({"rows", absl::StrCat(statistics.rows)});
  if (statistics.gaps > 0) {
    rows.push_back({"gaps", absl::StrCat(statistics.gaps, ", of ",
                                         Count(statistics.frames - statistics.rows, "frame"),
                                         " in all; the longest has ", statistics.longest_gap)});
  }
  if (log.skipped_rows > 0) {
    const size_t shown = std::min<size_t>(log.skipped_lines.size(), 10);
    rows.push_back(
        {"skipped",
         absl::StrCat(Count(log.skipped_rows, "row"), ": line ",
                      absl::StrJoin(log.skipped_lines.begin(),
                                    log.skipped_lines.begin() + static_cast<int>(shown), ", "),
                      log.skipped_rows > 10 ? ", ..." : "")});
  }
  if (log.status_rows > 0) rows.push_back({"status rows", absl::StrCat(log.status_rows)});
  return TextTable(rows, 2);
}

std::string InspectionText(const Inspection& found) {
  std::vector<TextRow> channels = {{"channel", "unit", "missing", "min", "max", ""}}, others;
  std::vector<std::string> sentinels;
  const auto shown = [](std::optional<double> value) {
    return value ? absl::StrFormat("%.9g", *value) : "-";
  };
  for (size_t i = 0; i < found.channels.size(); ++i) {
    const ChannelStatistics& channel = found.statistics.channels[i];
    std::vector<std::string> notes;
    if (channel.least() && channel.least() == channel.most()) notes.emplace_back("constant");
    if (found.log.held[i] > 0) notes.push_back("held for " + Count(found.log.held[i], "frame"));
    for (const double value : channel.LikelySentinels()) {
      notes.push_back(Digits(value) + " may be a sentinel");
      if (std::count(sentinels.begin(), sentinels.end(), Digits(value)) == 0)
        sentinels.push_back(Digits(value));
    }
    channels.push_back({OneLine(found.channels[i].name), OneLine(found.channels[i].unit),
                        absl::StrCat(channel.missing()), shown(channel.least()),
                        shown(channel.most()), absl::StrJoin(notes, "; ")});
  }
  std::string text = absl::StrCat(OverviewText(found), "\n\n", TextTable(channels, 2, 3));
  for (const auto& [name, reason] : found.log.other_columns)
    others.push_back({"  " + OneLine(name), reason});
  if (!others.empty()) absl::StrAppend(&text, "\n\nNot channels:\n", TextTable(others, 2));
  if (!sentinels.empty())
    absl::StrAppend(&text, "\n\nIf the sentinels stand for missing values, add --missing=",
                    absl::StrJoin(sentinels, ","));
  return text;
}

}  // namespace

absl::Status Inspect(const Invocation& invocation, const InspectOptions& options) {
  LogOptions log_options = options.log;
  log_options.warn = PrintWarning;
  ASSIGN_OR_RETURN(const std::unique_ptr<LogReader> reader,
                   LogReader::OpenAll(options.log_path, log_options));
  Inspection found{reader->channels(), reader->period(), {}, {}};
  for (LogRow row;;) {
    ASSIGN_OR_RETURN(const bool more, reader->Next(row));
    if (!more) break;
    found.statistics.Add(row);
  }
  found.log = reader->Describe();
  return invocation.json ? PrintJson(InspectionJson(found)) : PrintLine(InspectionText(found));
}

}  // namespace faultline
