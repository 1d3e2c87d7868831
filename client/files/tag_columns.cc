#include "client/files/tag_columns.h"

#include <algorithm>
#include <set>
#include <unordered_map>

#include "absl/strings/str_cat.h"
#include "client/files/column_names.h"
#include "client/files/text.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr int64_t kJudgedTagRows = 5000;
constexpr size_t kMostTags = 20'000;

template <typename Test>
std::vector<int> ColumnsWhere(const LogTable& log, Test test) {
  std::vector<int> found;
  for (int column = 0; column < log.table.width(); ++column) {
    const bool is_time =
        log.time && std::count(log.time->columns().begin(), log.time->columns().end(), column) > 0;
    if (!is_time && test(log.table.names()[column], log.survey.columns[column]))
      found.push_back(column);
  }
  return found;
}

// Whether the times start again, or stand still, when a column's word changes.
absl::StatusOr<bool> SeparatesSeries(LogTable& log, TimeColumn time, int column, bool one_value) {
  int64_t rows = 0, changes = 0, repeats = 0, restarts[2] = {}, steps[2] = {};
  std::unordered_map<std::string, double> last_of;
  std::string above;
  double last = 0;
  RETURN_IF_ERROR(log.table
                      .Preview([&](const Record& record) {
                        const std::optional<double> seconds = time.Read(record);
                        const std::string& tag = record.cells[column];
                        if (!seconds) return true;
                        const auto [own, fresh] = last_of.try_emplace(tag, *seconds);
                        if (!fresh && *seconds == own->second) ++repeats;
                        if (!fresh && *seconds != own->second)
                          ++steps[*seconds > own->second ? 0 : 1];
                        if (!above.empty() && tag != above) {
                          ++changes;
                          restarts[0] += *seconds <= last ? 1 : 0;
                          restarts[1] += *seconds >= last ? 1 : 0;
                        }
                        above = tag;
                        own->second = last = *seconds;
                        return (changes == 0 || ++rows < kJudgedTagRows) &&
                               last_of.size() < kMostTags;
                      })
                      .status());
  if (changes == 0 || 10 * repeats > steps[0] + steps[1] || steps[0] + steps[1] == 0) return false;
  // Batches that each count their time from 0 are no tags.
  if (!one_value && !time.dated()) return false;
  const int64_t against = restarts[steps[0] >= steps[1] ? 0 : 1];
  return 3 * against > changes || (one_value && 10 * changes > 7 * rows && rows > 5);
}

}  // namespace

int FilledColumn(const Record& record, const std::vector<int>& alternatives) {
  for (size_t i = 0; i + 1 < alternatives.size(); ++i) {
    if (!SaysEmpty(record.cells[alternatives[i]])) return alternatives[i];
  }
  return alternatives.back();
}

absl::StatusOr<std::optional<TagColumns>> FindTagColumns(LogTable& log,
                                                         const std::vector<int>& numeric) {
  using Name = const std::string&;
  using Facts = const ColumnFacts&;
  const LogOptions& options = log.options;
  if (options.wide) return std::nullopt;
  const auto first = [](const std::vector<int>& found) { return found.empty() ? -1 : found[0]; };
  TagColumns columns;
  columns.unit = first(ColumnsWhere(log, [](Name name, Facts) { return NamesUnit(name); }));
  std::vector<int> qualities = ColumnsWhere(log, [](Name name, Facts facts) {
    return QualityColumn::IsPlain(name.starts_with("column") ? "quality" : name, facts);
  });
  if (qualities.empty())
    qualities =
        ColumnsWhere(log, [](Name name, Facts facts) { return NamesQuality(name) && facts.whole; });
  columns.quality = first(qualities);
  if (log.table.layout().header_line == 0 && columns.quality < 0 && numeric.size() == 2) {
    const ColumnFacts& last = log.survey.columns[numeric[1]];
    if (last.whole && last.words.size() <= 3 && last.words.contains("0"))
      columns.quality = numeric[1];
  }

  columns.values = ColumnsWhere(
      log, [](Name name, Facts facts) { return NamesValue(name) && facts.filled() > 0; });
  if (!options.value_column.empty()) {
    ASSIGN_OR_RETURN(const int column,
                     log.table.FindForFlag(options.value_column, "--value-column"));
    columns.values = {column};
  }
  const bool value_named = !columns.values.empty();
  std::vector<int> tags = ColumnsWhere(log, [](Name name, Facts facts) {
    return NamesTag(name) && facts.filled() > 0 && (facts.whole || facts.texts > 0);
  });
  // Names before numbers, and what varies before what does not.
  std::stable_sort(tags.begin(), tags.end(), [&](int a, int b) {
    const auto rank = [&](int column) {
      const ColumnFacts& facts = log.survey.columns[column];
      return std::pair(facts.changes > 0, facts.texts > 0);
    };
    return rank(a) > rank(b);
  });
  if (!options.tag_column.empty()) {
    ASSIGN_OR_RETURN(columns.tag, log.table.FindForFlag(options.tag_column, "--tag-column"));
  } else if (value_named) {
    columns.tag = first(tags);
  }
  if (columns.tag < 0) {
    for (const int column : ColumnsWhere(log, [](Name name, Facts facts) {
           return facts.texts > facts.values() && !facts.holds_values() && !NamesUnit(name) &&
                  !NamesQuality(name);
         }))
      tags.push_back(column);
  }
  const auto values_beside = [&](int tag) {
    std::vector<int> values = value_named ? columns.values : numeric;
    std::erase_if(values, [&](int column) { return column == tag || column == columns.quality; });
    return values;
  };
  for (const int tag : tags) {
    if (columns.tag >= 0 || !log.time || log.survey.columns[tag].changes == 0) continue;
    ASSIGN_OR_RETURN(const bool separates,
                     SeparatesSeries(log, *log.time, tag, values_beside(tag).size() == 1));
    if (separates) columns.tag = tag;
  }
  columns.values = values_beside(columns.tag);
  columns.alternatives = value_named || columns.values.size() == 1;
  if (columns.tag < 0 || columns.values.empty()) return std::nullopt;
  if (log.time) return columns;
  return absl::InvalidArgumentError(absl::StrCat(
      log.table.Place(log.table.layout().header_line),
      "each row seems to have one value of the tag in ", Quoted(log.table.names()[columns.tag]),
      ", and only times can make frames of those. Name them with --time-column, or take each row "
      "as a frame with --wide"));
}

absl::StatusOr<std::vector<ChannelSource>> ListTags(LogTable& log, const TagColumns& columns,
                                                    const std::vector<std::string>& wanted) {
  std::vector<ChannelSource> found;
  std::vector<bool> has_values;
  std::unordered_map<std::string, size_t> first_of;
  std::set<std::string> unseen;
  for (const std::string& name : wanted) unseen.insert(NameKey(name));
  const std::vector<int> each =
      columns.alternatives ? std::vector{columns.values[0]} : columns.values;
  const auto visit = [&](const Record& record) {
    const std::string& tag = record.cells[columns.tag];
    if (IsStatusTag(tag)) return true;
    // A row of totals has no time.
    if (!first_of.contains(tag) && log.time && !TimeColumn(*log.time).Read(record)) return true;
    const auto [first, fresh] = first_of.try_emplace(tag, found.size());
    for (size_t i = 0; i < each.size(); ++i) {
      if (fresh) {
        const std::string name =
            columns.alternatives ? tag : absl::StrCat(tag, ".", log.table.names()[each[i]]);
        const std::string unit =
            columns.unit >= 0 ? record.cells[columns.unit] : log.table.Unit(each[i]);
        found.push_back({{name, unit.empty() ? UnitInName(tag) : unit}, each[i], tag});
        has_values.push_back(false);
        unseen.erase(NameKey(name));
      }
      if (has_values[first->second + i]) continue;
      const CellKind kind = KindOf(
          record.cells[columns.alternatives ? FilledColumn(record, columns.values) : each[i]]);
      has_values[first->second + i] = kind > CellKind::kExcuse && kind < CellKind::kTime;
    }
    return first_of.size() < kMostTags &&
           !(log.table.file().is_pipe() && !wanted.empty() && unseen.empty());
  };
  RETURN_IF_ERROR(log.table.Preview(visit).status());
  if (log.table.live() && !unseen.empty()) {
    log.table.WaitForEnd();
    RETURN_IF_ERROR(log.table.Preview(visit).status());
  }
  if (first_of.size() >= kMostTags) {
    return absl::InvalidArgumentError(
        absl::StrCat(log.table.Place(), "the column ", Quoted(log.table.names()[columns.tag]),
                     " is past the limit of ", kMostTags,
                     " tags. Name another with --tag-column, or add --wide"));
  }
  std::vector<ChannelSource> sources;
  for (size_t i = 0; i < found.size(); ++i) {
    if (!has_values[i] && wanted.empty()) {
      log.description.other_columns.push_back({found[i].channel.name, "is a tag without numbers"});
      continue;
    }
    sources.push_back(std::move(found[i]));
    if (columns.quality < 0) continue;
    sources.back().quality.emplace(columns.quality, log.table.names()[columns.quality],
                                   log.survey.columns[columns.quality]);
  }
  return sources;
}

}  // namespace faultline
