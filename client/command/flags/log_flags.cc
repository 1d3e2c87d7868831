#include "client/command/flags/log_flags.h"

#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "client/files/column_names.h"
#include "client/files/number.h"
#include "client/files/text.h"

namespace faultline {
namespace {

// "888.8,-9999,Off". With semicolons between them, numbers may have decimal commas.
void AddMissingValues(const std::string& list, LogOptions& options) {
  for (const absl::string_view item :
       absl::StrSplit(list, absl::StrContains(list, ';') ? ';' : ',', absl::SkipWhitespace())) {
    const char mark = absl::StrContains(item, ',') ? ',' : '.';
    if (const std::optional<double> value = ParseNumber(Trim(item), mark)) {
      options.missing.push_back(*value);
    } else {
      options.missing_words.emplace_back(Trim(item));
    }
  }
}

char DelimiterCalled(const std::string& name) {
  if (name == "comma") return ',';
  if (name == "semicolon") return ';';
  if (name == "tab" || name == "\\t") return '\t';
  if (name == "blanks" || name == "space") return ' ';
  return name.size() == 1 && name != "\"" ? name[0] : '\0';
}

}  // namespace

void AddLogFlags(CLI::App& command, LogOptions& options) {
  using Text = const std::string&;
  const std::string group = "Reading a log";
  const auto add = [&](const char* flag, auto& target, const char* type, const char* help) {
    return command.add_option(flag, target, help)->type_name(type)->group(group);
  };
  const auto add_call = [&](const char* flag, const std::function<void(Text)>& set,
                            const char* type, const char* help) {
    return command.add_option_function<std::string>(flag, set, help)->type_name(type)->group(group);
  };
  add_call(
      "--missing", [&](Text list) { AddMissingValues(list, options); }, "V,...",
      "Numbers or words that stand for a missing value")
      ->trigger_on_parse();
  add_call(
      "--decimal", [&](Text mark) { options.decimal_mark = mark == "comma" ? ',' : '.'; },
      "point|comma", "The decimal mark")
      ->check(CLI::IsMember({"point", "comma"}).description(""));
  add_call(
      "--delimiter", [&](Text name) { options.delimiter = DelimiterCalled(name); },
      "comma|semicolon|tab|blanks|C", "The character between cells")
      ->check([](Text name) {
        return DelimiterCalled(name) != 0
                   ? ""
                   : "must be comma, semicolon, tab, blanks or one character";
      });
  add("--encoding", options.encoding, "NAME", "A code page other than Windows-1252");
  add("--header-line", options.header_line, "N", "The line of the names, or 0 for none")
      ->check(CLI::Range(0, 5000).description(""));

  CLI::Option* column = add("--time-column", options.time_column, "NAME", "The column of times");
  CLI::Option* resample =
      add("--resample", options.resample, "S", "Make each frame the mean over this many seconds")
          ->check([](Text text) {
            const double seconds = ParseNumber(text).value_or(0);
            return seconds >= 1e-9 && seconds < 1e9 ? "" : "must be a positive number of seconds";
          });
  command.add_flag("--ignore-time", options.ignore_time, "Take each row as the next frame")
      ->group(group)
      ->excludes(column)
      ->excludes(resample);
  add_call(
      "--date-order",
      [&](Text order) {
        options.date_order = order == "dmy"   ? DateOrder::kDayFirst
                             : order == "mdy" ? DateOrder::kMonthFirst
                                              : DateOrder::kYearFirst;
      },
      "dmy|mdy|ymd", "How to read 01/02/03")
      ->check(CLI::IsMember({"dmy", "mdy", "ymd"}).description(""));
  add("--time-unit", options.time_unit, "s|ms|us|ns|min|h|d|excel",
      "The unit of times that are numbers")
      ->check([](Text unit) {
        return unit == "excel" || SecondsIn(unit) ? ""
                                                  : "must be s, ms, us, ns, min, h, d or excel";
      });
  add("--time-zone", options.time_zone, "NAME",
      "The zone of dates that have none, such as Europe/Berlin");

  CLI::Option* tag = add("--tag-column", options.tag_column, "NAME",
                         "In a log with a row for each value: the column of tags");
  CLI::Option* value =
      add("--value-column", options.value_column, "NAME", "In such a log: the column of values");
  command
      .add_flag("--wide", options.wide, "Take each row as a frame, though it seems to hold a tag")
      ->group(group)
      ->excludes(tag)
      ->excludes(value);
}

}  // namespace faultline
