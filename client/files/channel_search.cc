#include "client/files/channel_search.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/files/column_names.h"
#include "client/files/text.h"
#include "status/propagate.h"

namespace faultline {
namespace {

bool Has(const std::vector<int>& columns, int column) {
  return std::find(columns.begin(), columns.end(), column) != columns.end();
}

bool IsRowNumber(const LogTable& log, int column) {
  const ColumnFacts& facts = log.survey.columns[column];
  if (!facts.whole || facts.numbers < 2 || facts.texts > 0 || log.table.width() == 1) return false;
  const std::string& name = log.table.layout().names[column];
  const bool headed = log.table.layout().header_line > 0;
  // Rows may have been dropped, sorted or joined since they were numbered.
  if (headed && name.empty() && column == 0) return facts.changes + 1 >= facts.numbers;
  if (!name.empty() && NamesIndex(name) &&
      10 * std::max(facts.rises, facts.falls) >= 9 * (facts.numbers - 1))
    return true;
  if (facts.rises_by_one + 1 < facts.numbers) return false;
  if (column == 0 && !headed) return facts.numbers >= 3;
  return (facts.first == 0 || facts.first == 1) && facts.numbers >= (column == 0 ? 5 : 50);
}

// "Flow quality" beside "Flow", or one of several columns called "Quality".
bool MarksColumnBefore(const LogTable& log, int column) {
  if (column == 0 || column >= log.table.width()) return false;
  const std::vector<std::string>& names = log.table.layout().names;
  if (!QualityColumn::IsPlain(names[column], log.survey.columns[column])) return false;
  std::vector<std::string> stem = NameWords(names[column]);
  stem.pop_back();
  if (stem.empty())
    return std::count(names.begin(), names.end(), names[column]) > 1 || names.size() == 3;
  const std::vector<std::string> before = NameWords(names[column - 1]);
  return before.size() >= stem.size() && std::equal(stem.begin(), stem.end(), before.begin());
}

// Other code pages, read as Windows-1252, give runs of accents and symbols, of two bytes each.
bool LooksGarbled(const ChannelSource& source) {
  const std::string& name = source.channel.name;
  return std::search_n(name.begin(), name.end(), 4, false, [](char c, bool ascii) {
           return absl::ascii_isascii(c) == ascii;
         }) != name.end();
}

// Empty for a channel.
std::string WhyNoChannel(const LogTable& log, int column) {
  const ColumnFacts& facts = log.survey.columns[column];
  const std::string& name = log.table.names()[column];
  if (facts.filled() == 0) return "is empty";
  if (facts.holds_times() || HoldsNumericTimes(log.table, log.survey, column)) return "holds times";
  if (AreCompactDates(facts) && facts.least < 1e8 && absl::StrContains(Fold(name), "dat"))
    return "holds dates";
  if (MarksColumnBefore(log, column)) return "gives the quality of the column before it";
  if (!facts.holds_values()) {
    return facts.texts == 0 ? "has no numbers"
                            : absl::StrCat("holds text, such as ", Quoted(facts.first_text.cell));
  }
  return IsRowNumber(log, column) ? "numbers the rows" : "";
}

class ChannelSearch {
 public:
  ChannelSearch(LogTable& log, const std::vector<WantedChannel>& wanted)
      : log_(log), table_(log.table), wanted_(wanted) {}

  absl::StatusOr<std::optional<SampleLayout>> Run() {
    std::vector<int> named;
    for (const WantedChannel& channel : wanted_) {
      if (const std::vector<int> found = table_.Find(channel.column); !found.empty())
        named.push_back(found[0]);
    }
    const bool all_named =
        !wanted_.empty() && named.size() == wanted_.size() && log_.options.tag_column.empty();
    ASSIGN_OR_RETURN(log_.survey,
                     SurveyColumns(table_, all_named ? named : std::vector<int>(), log_.options));
    if (log_.survey.rows == 0 && wanted_.empty()) return ReportRows();
    // In a log without a header, a first column that only looked like times is a channel.
    if (!headed() && !all_named && CountValueColumns() == wanted_.size()) {
      for (int column = 0; column < table_.width(); ++column) {
        if (log_.survey.columns[column].holds_values()) named.push_back(column);
      }
    }
    RETURN_IF_ERROR(FindTime(named));
    std::vector<int> numeric;
    for (int column = 0; column < table_.width(); ++column) {
      if (!Has(time_columns_, column) && (Has(named, column) || WhyNoChannel(log_, column).empty()))
        numeric.push_back(column);
    }
    SampleLayout layout;
    if (!all_named) {
      ASSIGN_OR_RETURN(layout.tags, FindTagColumns(log_, numeric));
    }
    RETURN_IF_ERROR(layout.tags ? ChooseTags(*layout.tags) : ChooseColumns(numeric));
    RETURN_IF_ERROR(SetFormats(layout));
    if (std::any_of(log_.channels.begin(), log_.channels.end(), LooksGarbled)) WarnOfEncoding();
    if (layout.tags) return layout;
    layout.paired = IsPaired(numeric);
    if (layout.paired) table_.AllowShortRows();
    ASSIGN_OR_RETURN(const bool sparse, IsSparse(numeric));
    return layout.paired || sparse || log_.options.resample ? std::optional(layout) : std::nullopt;
  }

 private:
  bool headed() const { return table_.layout().header_line > 0; }

  size_t CountValueColumns() const {
    return std::count_if(log_.survey.columns.begin(), log_.survey.columns.end(),
                         [](const ColumnFacts& facts) { return facts.holds_values(); });
  }

  // Of a log without one good row.
  absl::Status ReportRows() {
    table_.Start();
    Record record;
    for (int64_t row = 0; log_.NextRecord(record, row).value_or(false);) continue;
    return log_.Finish(0);
  }

  absl::Status FindTime(const std::vector<int>& channels) {
    ASSIGN_OR_RETURN(const std::optional<TimeSource> source,
                     FindTimeSource(table_, log_.survey, channels, log_.options));
    if (!source) return absl::OkStatus();
    time_columns_ = source->columns;
    time_columns_.push_back(source->milliseconds_column);
    if (log_.options.ignore_time) return absl::OkStatus();
    ASSIGN_OR_RETURN(const TimeColumn time, TimeColumn::Detect(table_, log_.survey, *source,
                                                               log_.sample_time, log_.options));
    ASSIGN_OR_RETURN(const LocalClock clock, LocalClock::Create(log_.options.time_zone));
    if (time.local()) log_.clock = clock;
    for (const int column : time.columns())
      log_.description.time_columns.push_back(table_.names()[column]);
    log_.description.time_format = time.format();
    log_.description.dated = time.dated();
    log_.time = time;
    return absl::OkStatus();
  }

  void WarnOfEncoding() const {
    if (const std::string note = table_.file().EncodingNote(); !note.empty())
      log_.options.warn(note + ", or give --encoding");
  }

  absl::Status NotFound(const WantedChannel& channel, const std::string& thing,
                        const std::vector<std::string>& names) const {
    WarnOfEncoding();
    const std::string nearest = Nearest(channel.column, names);
    return absl::InvalidArgumentError(absl::StrCat(
        table_.Place(table_.layout().header_line), "there is no ", thing, " ",
        Quoted(channel.column), " for the ", channel.role, " ", channel.name, ". Rename the ",
        thing, ", or name it in the plant file: {name: ", channel.name,
        ", column: ", nearest.empty() ? "..." : Quoted(nearest), "}. The log's ", thing,
        "s are: ", QuotedList(names)));
  }

  absl::Status ChooseTags(const TagColumns& columns) {
    table_.ExpectTags();
    log_.description.tag_column = table_.names()[columns.tag];
    std::vector<std::string> wanted_names, names;
    for (const WantedChannel& channel : wanted_) wanted_names.push_back(channel.column);
    ASSIGN_OR_RETURN(std::vector<ChannelSource> sources, ListTags(log_, columns, wanted_names));
    for (const ChannelSource& source : sources) names.push_back(source.channel.name);
    for (const WantedChannel& channel : wanted_) {
      auto found = std::find(names.begin(), names.end(), channel.column);
      if (found == names.end()) {
        found = std::find_if(names.begin(), names.end(),
                             [key = NameKey(channel.column)](const std::string& name) {
                               return NameKey(name) == key;
                             });
      }
      if (found == names.end()) return NotFound(channel, "tag", names);
      log_.channels.push_back(sources[found - names.begin()]);
    }
    if (wanted_.empty()) log_.channels = std::move(sources);
    for (int column = 0; column < table_.width() && wanted_.empty(); ++column) {
      if (column == columns.tag || Has(columns.values, column) || Has(time_columns_, column))
        continue;
      log_.description.other_columns.push_back(
          {table_.names()[column], column == columns.quality ? "gives the values' quality"
                                   : column == columns.unit  ? "gives the units"
                                                             : "is not needed"});
    }
    return absl::OkStatus();
  }

  absl::StatusOr<int> MatchColumn(const WantedChannel& channel) {
    const std::vector<int> found = table_.Find(channel.column);
    if (found.empty()) return NotFound(channel, "column", table_.names());
    const std::string what =
        absl::StrCat(Quoted(channel.column), " for the ", channel.role, " ", channel.name);
    if (found.size() > 1) {
      return absl::InvalidArgumentError(
          absl::StrCat(table_.Place(table_.layout().header_line), "columns ", found[0] + 1, " and ",
                       found[1] + 1, " could both be ", what, ". Rename one"));
    }
    return found[0];
  }

  void WarnOfTwins(int column) {
    const std::vector<std::string>& written = table_.layout().names;
    const auto twin = std::find(written.begin() + column + 1, written.end(), written[column]);
    if (written[column].empty() || twin == written.end() ||
        table_.names()[column] != written[column])
      return;
    log_.Warn(table_.layout().header_line,
              absl::StrCat("columns ", column + 1, " and ", twin - written.begin() + 1,
                           " are both called ", Quoted(*twin), "; the second is taken as ",
                           Quoted(table_.names()[twin - written.begin()])));
  }

  absl::Status ChooseColumns(const std::vector<int>& numeric) {
    std::vector<int> chosen;
    const bool none_named = std::all_of(
        wanted_.begin(), wanted_.end(),
        [&](const WantedChannel& channel) { return table_.Find(channel.column).empty(); });
    if (wanted_.empty() || (!headed() && none_named)) {
      chosen = numeric;
      if (!wanted_.empty()) RETURN_IF_ERROR(MatchByPosition(numeric));
    }
    for (size_t i = chosen.size(); i < wanted_.size(); ++i) {
      ASSIGN_OR_RETURN(chosen.emplace_back(), MatchColumn(wanted_[i]));
    }
    for (const int column : chosen) {
      WarnOfTwins(column);
      ChannelSource& source = log_.channels.emplace_back(
          ChannelSource{{table_.names()[column], table_.Unit(column)}, column});
      if (MarksColumnBefore(log_, column + 1))
        source.quality.emplace(column + 1, table_.names()[column + 1],
                               log_.survey.columns[column + 1]);
      // If no row reaches it, the cells may not be under their names.
      if (log_.survey.columns[column].filled() == 0) table_.Require(column);
    }
    for (int column = 0; column < table_.width() && wanted_.empty(); ++column) {
      if (Has(chosen, column) || (log_.time && Has(time_columns_, column))) continue;
      const ColumnFacts& facts = log_.survey.columns[column];
      const std::string reason =
          Has(time_columns_, column) ? "holds times" : WhyNoChannel(log_, column);
      log_.description.other_columns.push_back({table_.names()[column], reason});
      // Numbers that are written in some way that is not known must not vanish without a word.
      const std::string& text = facts.first_text.cell;
      if (reason.starts_with("holds text") && facts.words.size() > 3 &&
          text.find_first_of("0123456789") <= 1)
        log_.Warn(facts.first_text.line, absl::StrCat("the column ", Quoted(table_.names()[column]),
                                                      " ", reason, ", and is no channel"));
    }
    return absl::OkStatus();
  }

  absl::Status MatchByPosition(const std::vector<int>& numeric) {
    std::vector<std::string> names;
    for (size_t i = 0; i < numeric.size(); ++i)
      names.push_back(table_.names()[numeric[i]] +
                      (numeric.size() == wanted_.size() ? " is " + wanted_[i].name : ""));
    if (numeric.size() == wanted_.size()) {
      log_.Warn(
          0,
          "has no header, so its columns are taken as the plant's inputs and then its outputs: " +
              QuotedList(names));
      return absl::OkStatus();
    }
    return absl::InvalidArgumentError(absl::StrCat(
        table_.Place(), "has no header, and ", numeric.size(),
        " columns of values for the plant's ", wanted_.size(),
        " channels. Add a header, or give each channel its column in the plant file: {name: ",
        wanted_[0].name, ", column: ", names.empty() ? "column1" : names[0],
        "}. The columns of values are: ", QuotedList(names)));
  }

  absl::Status SetFormats(const SampleLayout& layout) {
    if (log_.channels.empty()) {
      return absl::InvalidArgumentError(absl::StrCat(
          table_.Place(table_.layout().header_line),
          "no column holds measurements. The columns are: ", QuotedList(table_.names()),
          ". If they were split wrongly, give --delimiter"));
    }
    for (size_t i = 0; i < log_.channels.size(); ++i) {
      ChannelSource& source = log_.channels[i];
      source.holds = wanted_.empty() || wanted_[i].holds;
      const ColumnFacts& facts = log_.survey.columns[source.column];
      ASSIGN_OR_RETURN(source.format,
                       ValueFormat::Detect(table_, log_.survey, source.column, log_.options));
      if (layout.tags) source.format.AllowSwitches();
      if (source.channel.unit.empty()) source.channel.unit = source.format.unit();
      source.sentinels = log_.options.missing;
      if (wanted_.empty()) continue;
      source.sentinels.insert(source.sentinels.end(), wanted_[i].sentinels.begin(),
                              wanted_[i].sentinels.end());
      // A column of "12.5 furlongs" would be missing from top to bottom.
      if (facts.texts > facts.values() + 1 &&
          facts.first_text.cell.find_first_of("0123456789") <= 1 && !layout.tags) {
        return absl::InvalidArgumentError(
            absl::StrCat(table_.Place(facts.first_text.line), "the column ",
                         Quoted(source.channel.name), " holds ", Quoted(facts.first_text.cell),
                         " and the like, which are not plain numbers. Take out units and symbols"));
      }
    }
    return absl::OkStatus();
  }

  bool IsPaired(const std::vector<int>& numeric) const {
    return log_.time && log_.time->columns().size() == 1 && log_.options.time_column.empty() &&
           numeric.size() > 1 && std::all_of(numeric.begin(), numeric.end(), [&](int column) {
             return column > 0 && log_.survey.columns[column - 1].dates > 0 &&
                    log_.survey.columns[column - 1].clocks > 0;
           });
  }

  // Whether each row has only those channels that changed, or were scanned, at its time.
  absl::StatusOr<bool> IsSparse(const std::vector<int>& numeric) {
    if (!log_.time || numeric.size() < 2 || log_.options.wide) return false;
    std::vector<int> filled(numeric.size());
    int rows = 0;
    RETURN_IF_ERROR(table_
                        .Preview([&](const Record& record) {
                          bool any = false;
                          for (size_t i = 0; i < numeric.size(); ++i) {
                            if (record.cells[numeric[i]].empty()) continue;
                            ++filled[i];
                            any = true;
                          }
                          return (rows += any ? 1 : 0) < 2000;
                        })
                        .status());
    return rows >= 10 && 10 * *std::max_element(filled.begin(), filled.end()) <= 6 * rows;
  }

  LogTable& log_;
  TableReader& table_;
  const std::vector<WantedChannel>& wanted_;
  std::vector<int> time_columns_;  // Even if they are ignored.
};

}  // namespace

absl::StatusOr<std::optional<SampleLayout>> FindChannels(LogTable& log,
                                                         const std::vector<WantedChannel>& wanted) {
  return ChannelSearch(log, wanted).Run();
}

}  // namespace faultline
