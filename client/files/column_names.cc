#include "client/files/column_names.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "client/files/csv_writer.h"
#include "client/files/date_time.h"
#include "client/files/text.h"

namespace faultline {
namespace {

bool IsBracketed(absl::string_view text) {
  return text.size() >= 2 && ((text.front() == '(' && text.back() == ')') ||
                              (text.front() == '[' && text.back() == ']'));
}

bool IsDateWord(const std::string& word) {
  return IsOneOf(word, {"date", "datetime", "timestamp", "datum", "zeitstempel", "fecha", "dato",
                        "horodatage", "systemdatum", "日期", "日時", "日付", "дата"});
}

bool IsTimeWord(const std::string& word) {
  return IsDateWord(word) ||
         IsOneOf(word, {"time",  "elapsed", "epoch",  "stamp", "unixtime", "zeit", "uhrzeit",
                        "temps", "heure",   "tiempo", "hora",  "tempo",    "tijd", "tid",
                        "czas",  "时间",    "時間",   "時刻",  "시간",     "время"});
}

}  // namespace

std::string NameKey(absl::string_view name) {
  absl::ConsumePrefix(&name, "#");
  return Fold(WithoutFormulaGuards(name));
}

std::vector<std::string> NameWords(absl::string_view name) {
  std::string spaced;
  for (size_t i = 0; i < name.size(); ++i) {
    if (i > 0 && absl::ascii_islower(name[i - 1]) && absl::ascii_isupper(name[i])) spaced += ' ';
    spaced += name[i];
  }
  return absl::StrSplit(Fold(spaced), absl::ByAnyChar(" \n_-/()[]#.,:;&+$"), absl::SkipEmpty());
}

std::string Squashed(absl::string_view name) { return absl::StrJoin(NameWords(name), ""); }

std::string WithoutBrackets(absl::string_view text) {
  return std::string(IsBracketed(text) ? Trim(text.substr(1, text.size() - 2)) : text);
}

std::string UnitInName(absl::string_view name) {
  if (name.empty() || (name.back() != ')' && name.back() != ']')) return "";
  const size_t open = name.rfind(name.back() == ')' ? '(' : '[');
  if (open == 0 || open == absl::string_view::npos) return "";
  std::string unit = WithoutBrackets(name.substr(open));
  // Round brackets also hold remarks, and square ones subscripts.
  const bool plausible = name.back() == ']' ? unit.find_first_not_of("0123456789") < unit.size()
                                            : unit.size() <= 3 && !absl::ascii_isdigit(unit[0]);
  return plausible || IsUnit(unit) ? unit : "";
}

std::optional<double> SecondsIn(absl::string_view unit) {
  if (IsOneOf(unit, {"ns", "nanos", "nanoseconds"})) return 1e-9;
  if (IsOneOf(unit, {"us", "µs", "μs", "usec", "micros", "microseconds"})) return 1e-6;
  if (IsOneOf(unit, {"ms", "msec", "millis", "millisecond", "milliseconds"})) return 1e-3;
  if (IsOneOf(unit, {"s", "sec", "secs", "second", "seconds", "sek", "sekunden"})) return 1;
  if (IsOneOf(unit, {"min", "mins", "minute", "minutes", "minuten"})) return 60;
  if (IsOneOf(unit, {"h", "hr", "hrs", "hour", "hours", "stunden"})) return 3600;
  if (IsOneOf(unit, {"d", "days"})) return kSecondsPerDay;
  return std::nullopt;
}

bool IsUnit(absl::string_view text) {
  if (IsBracketed(text) || SecondsIn(text)) return true;
  if (text.empty() || text.size() > 12) return false;
  if (absl::StartsWith(text, "°") || absl::StartsWith(text, "º") || absl::StartsWith(text, "%") ||
      absl::StartsWithIgnoreCase(text, "deg"))
    return true;
  if (const size_t per = text.find('/'); per != absl::string_view::npos)
    return IsUnit(text.substr(0, per)) || IsUnit(text.substr(per + 1));
  return IsOneOf(
      text,
      {"bar",  "barg", "bara", "mbar", "pa",  "hpa", "kpa", "mpa", "psi",     "psig",   "psia",
       "atm",  "torr", "mmhg", "k",    "c",   "f",   "℃",   "v",   "mv",      "kv",     "volts",
       "a",    "ma",   "amps", "w",    "kw",  "mw",  "wh",  "kwh", "mwh",     "va",     "kva",
       "kvar", "hz",   "khz",  "rpm",  "m",   "mm",  "cm",  "km",  "µm",      "ft",     "in",
       "l",    "ml",   "m3",   "m³",   "nm3", "gal", "gpm", "lpm", "cfm",     "g",      "mg",
       "kg",   "t",    "lb",   "n",    "kn",  "nm",  "j",   "kj",  "ppm",     "ppb",    "db",
       "ohm",  "ph",   "rad",  "lux",  "ntu", "pct", "mol", "mph", "percent", "celsius"});
}

TimeName NamesTime(absl::string_view name) {
  if (name == "X_Value") return TimeName::kSurely;
  bool named = false, hinted = false, other = false;
  const std::vector<std::string> words = NameWords(name);
  for (const std::string& word : words) {
    named = named || IsTimeWord(word);
    hinted = hinted || IsOneOf(word, {"t", "ts", "utc", "unix"}) ||
             (SecondsIn(word) && words.size() == 1 && word.size() > 1);
    other = other || !(IsTimeWord(word) || SecondsIn(word) ||
                       IsOneOf(word, {"t", "ts", "utc", "gmt", "local", "unix", "posix", "in",
                                      "string", "excel", "serial", "relative", "absolute"}));
  }
  if (named) return other ? TimeName::kPerhaps : TimeName::kSurely;
  return hinted && !other ? TimeName::kPerhaps : TimeName::kNo;
}

bool NamesDate(absl::string_view name) {
  const std::vector<std::string> words = NameWords(name);
  return std::any_of(words.begin(), words.end(), IsDateWord) ||
         IsOneOf(Squashed(name), {"timestamp", "tstamp", "exceltime"});
}

bool NamesIndex(absl::string_view name) {
  return IsOneOf(Squashed(name),
                 {"",       "index",    "idx",       "id",           "no",       "nr",
                  "num",    "number",   "row",       "rowid",        "record",   "recordno",
                  "recno",  "sample",   "sampleno",  "samplenumber", "sampleid", "sampleindex",
                  "scan",   "seq",      "sequence",  "frame",        "step",     "unnamed0",
                  "level0", "serialno", "rownumber", "recordnumber", "lfdnr",    "序号"});
}

bool NamesTag(absl::string_view name) {
  return IsOneOf(Squashed(name),
                 {"tag",         "tagname",      "tagid",     "tagpath",   "tagindex", "varname",
                  "variable",    "variablename", "name",      "sensor",    "sensorid", "sensorname",
                  "signal",      "signalname",   "point",     "pointname", "pointid",  "pipoint",
                  "channel",     "channelname",  "metric",    "field",     "item",     "itemid",
                  "itemname",    "parameter",    "path",      "key",       "topic",    "entityid",
                  "nodeid",      "valueid",      "valuename", "attribute", "series",   "datapoint",
                  "measurement", "messstelle"});
}

bool NamesValue(absl::string_view name) {
  return IsOneOf(Squashed(name),
                 {"value", "val", "varvalue", "tagvalue", "realvalue", "floatvalue", "intvalue",
                  "numericvalue", "reading", "wert", "messwert", "valeur", "valor", "valore"});
}

bool NamesQuality(absl::string_view name) {
  const std::vector<std::string> words = NameWords(name);
  return !words.empty() &&
         (IsOneOf(words.back(), {"quality", "status", "validity", "valid", "good", "qualität",
                                 "opcquality", "qual", "q", "qc"}) ||
          IsOneOf(Squashed(name), {"dataintegrity", "qualitycode", "statuscode"}));
}

bool NamesUnit(absl::string_view name) {
  return IsOneOf(Squashed(name), {"unit", "units", "uom", "engunits", "engineeringunits", "einheit",
                                  "unitofmeasure", "unitofmeasurement"});
}

bool IsStatusTag(absl::string_view tag) {
  return tag.empty() || (tag.size() > 2 && tag.front() == '$' && tag.back() == '$');
}

bool NamesSummary(absl::string_view name) {
  absl::ConsumeSuffix(&name, ":");
  return IsOneOf(
      name, {"total", "totals", "grand total", "sum", "summe", "gesamt", "average", "avg", "mean",
             "mittelwert", "median", "min", "minimum", "max", "maximum", "count", "std", "stdev"});
}

}  // namespace faultline
