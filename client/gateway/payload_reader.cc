#include "client/gateway/payload_reader.h"

#include <algorithm>
#include <optional>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "client/files/cells.h"
#include "client/files/column_names.h"
#include "client/files/date_time.h"
#include "client/files/number.h"
#include "client/files/quality.h"
#include "client/files/text.h"
#include "client/files/time_search.h"
#include "nlohmann/json.hpp"

namespace faultline {
namespace {

using Payload = nlohmann::json;

constexpr int kDeepestPayload = 16;
constexpr size_t kMostKnownPaths = 20'000, kLongestPath = 1000;

// Levels are parted by slashes or dots alike.
std::string PathKey(absl::string_view path) {
  std::vector<std::string> levels;
  for (const absl::string_view level : absl::StrSplit(path, absl::ByAnyChar("/.")))
    levels.push_back(Fold(level));
  return absl::StrJoin(levels, "/");
}

// Python and others write NaN and Infinity, which JSON lacks.
std::string WithNonNumbersQuoted(absl::string_view text) {
  std::string mended;
  for (bool quoted = false; !text.empty();) {
    size_t length = quoted && text[0] == '\\' ? 2 : 1;
    bool bare = false;
    for (const absl::string_view word : {"nan", "infinity", "-infinity", "inf", "-inf"}) {
      if (quoted || bare || !absl::StartsWithIgnoreCase(text, word)) continue;
      bare = true;
      length = word.size();
    }
    if (text[0] == '"') quoted = !quoted;
    const absl::string_view mark = bare ? "\"" : "";
    absl::StrAppend(&mended, mark, text.substr(0, length), mark);
    text.remove_prefix(std::min(length, text.size()));
  }
  return mended;
}

std::optional<double> ValueInText(absl::string_view text) {
  text = Trim(text);
  if (const std::optional<double> number = ParseNumber(text)) return number;
  const CellKind kind = KindOf(text);
  return kind == CellKind::kEmpty || kind == CellKind::kExcuse ? NAN : ParseSwitch(text);
}

std::optional<double> ValueInPayload(const Payload& value) {
  if (value.is_number()) return value.get<double>();
  if (value.is_boolean()) return value.get<bool>() ? 1 : 0;
  return value.is_string() ? ValueInText(value.get_ref<const std::string&>()) : NAN;
}

std::optional<double> TimeInPayload(const std::string& key, const Payload& value) {
  std::optional<double> number;
  if (value.is_number()) number = value.get<double>();
  if (value.is_string()) {
    const absl::string_view text = Trim(value.get_ref<const std::string&>());
    number = ParseNumber(text);
    const std::optional<DateTime> date = number ? std::nullopt : ParseDateTime(text);
    if (date && date->has_date && date->has_clock && (!date->needs_order || date->dotted))
      return date->seconds;
  }
  if (!number || !(std::abs(*number) < 1e20)) return std::nullopt;
  std::optional<double> unit;
  for (const std::string& word : NameWords(key)) unit = unit ? unit : SecondsIn(word);
  ColumnFacts facts;
  facts.first = facts.last = *number;
  const Epoch* epoch = FindEpoch(facts);
  if (epoch != nullptr && unit.value_or(epoch->unit) == epoch->unit)
    return epoch->origin + *number * epoch->unit;
  return *number * unit.value_or(1);
}

// Codes differ between systems, so only words count.
bool MarksBad(const std::string& key, const Payload& mark) {
  if (!NamesQuality(key)) return false;
  if (mark.is_boolean()) return !mark.get<bool>() && !IsOneOf(key, {"status"});
  if (!mark.is_string() || ParseNumber(mark.get_ref<const std::string&>())) return false;
  return !QualityColumn(0, key, {}).IsGood({0, {mark.get<std::string>()}, false});
}

std::string ShownPayload(const Payload& value) {
  return value.is_primitive() ? Quoted(value.is_string() ? value.get<std::string>() : value.dump())
                              : value.type_name();
}

}  // namespace

// Through one message.
class PayloadReader::Walk {
 public:
  Walk(PayloadReader& reader, const BrokerMessage& message) : reader_(reader), message_(message) {}

  std::vector<TimedReading> Run() {
    const absl::string_view text = Trim(absl::StripPrefix(
        absl::StripSuffix(message_.payload, absl::string_view("\0", 1)), "\xEF\xBB\xBF"));
    if (text.empty()) {
      Complain(message_.topic, "is empty");
    } else if (text[0] != '{' && text[0] != '[' && text[0] != '"') {
      Take(message_.topic, std::string(text), {});
    } else {
      Payload json = Payload::parse(text.begin(), text.end(), nullptr, false);
      if (json.is_discarded()) json = Payload::parse(WithNonNumbersQuoted(text), nullptr, false);
      json.is_discarded() ? Complain(message_.topic, "is not JSON in UTF-8: " + Quoted(text))
                          : Visit(message_.topic, json, {});
    }
    if (!fault_.empty()) {
      reader_.tally_.Add(Tallied::kMalformed, fault_);
    } else if (readings_.empty()) {
      std::vector<std::string> keys;
      for (const WiredChannel& channel : reader_.wiring_.channels) {
        if (keys.size() < 20) keys.push_back(channel.keys[0]);
      }
      reader_.tally_.Add(Tallied::kUnmatched,
                         absl::StrCat("the message on ", Quoted(message_.topic),
                                      " has no channel of the plant. A topic or a key must end in "
                                      "one of ",
                                      QuotedList(keys)));
    }
    return std::move(readings_);
  }

 private:
  // What a value has from the objects around it.
  struct Setting {
    double time = NAN;
    bool bad = false;
    int depth = 0;
  };

  void Complain(const std::string& path, const std::string& fault) {
    if (fault_.empty()) fault_ = absl::StrCat(Quoted(path), " ", fault);
  }

  void Visit(const std::string& path, const Payload& value, Setting setting) {
    if (++setting.depth > kDeepestPayload || path.size() > kLongestPath) return;
    if (value.is_object()) return VisitObject(path, value, setting);
    if (!value.is_array()) return Take(path, value, setting);
    for (size_t i = 0; i < value.size(); ++i) {
      // Each object of a list is a reading of its own.
      const bool listed = value[i].is_object();
      fresh_ = fresh_ || listed;
      Visit(listed ? path : absl::StrCat(path, "/", i), value[i], setting);
    }
  }

  bool IsTimeKey(const std::string& path, const std::string& key) {
    if (!reader_.options_.time_key.empty()) return Fold(key) == Fold(reader_.options_.time_key);
    return reader_.ChannelsAt(absl::StrCat(path, "/", key)).empty() &&
           (NamesTime(key) == TimeName::kSurely || IsOneOf(key, {"t", "ts", "@timestamp"}));
  }

  void VisitObject(const std::string& path, const Payload& object, Setting setting) {
    const Payload* own_value = nullptr;
    std::string own_path = path, time_fault;
    bool timed = false, bad = false;
    for (auto item = object.begin(); item != object.end(); ++item) {
      const std::string& key = item.key();
      if (!item->is_primitive() || !reader_.ChannelsAt(absl::StrCat(path, "/", key)).empty())
        continue;
      if (NamesValue(key) || key == "v") own_value = &*item;
      if (item->is_string() && NamesTag(key)) {
        const std::string tagged = absl::StrCat(path, "/", item->get_ref<const std::string&>());
        if (!reader_.ChannelsAt(tagged).empty()) own_path = tagged;
      }
      bad = bad || MarksBad(key, *item);
      if (timed || reader_.options_.timing != SampleTiming::kMessage || !IsTimeKey(path, key))
        continue;
      const std::optional<double> time = TimeInPayload(key, *item);
      timed = time.has_value();
      setting.time = time.value_or(setting.time);
      if (!timed) time_fault = ShownPayload(*item);
    }
    if (!timed && !time_fault.empty()) {
      return Complain(path, absl::StrCat("has the time ", time_fault,
                                         ", which is neither a number nor a date such as "
                                         "2024-02-01T13:05:07Z. See --time-key and --time"));
    }
    if (own_value != nullptr) Take(own_path, *own_value, {setting.time, bad, setting.depth});
    for (auto item = object.begin(); item != object.end(); ++item) {
      if (&*item != own_value) Visit(absl::StrCat(path, "/", item.key()), *item, setting);
    }
  }

  void Take(const std::string& path, const Payload& json, const Setting& setting) {
    for (const int channel : reader_.ChannelsAt(path)) {
      const std::optional<double> read = ValueInPayload(json);
      if (!read) Complain(path, absl::StrCat("is ", ShownPayload(json), ", and not a number"));
      double value = setting.bad ? NAN : read.value_or(NAN);
      const std::vector<double>& sentinels = reader_.wiring_.channels[channel].missing;
      if (std::find(sentinels.begin(), sentinels.end(), value) != sentinels.end()) value = NAN;
      NoteSource(channel, path);
      const double last = readings_.empty() ? 0 : readings_.back().time;
      const bool same = last == setting.time || (std::isnan(last) && std::isnan(setting.time));
      if (std::exchange(fresh_, false) || !same)
        readings_.push_back({setting.time, message_.arrival, {}});
      readings_.back().values.emplace_back(channel, value);
    }
  }

  void NoteSource(int channel, const std::string& path) {
    std::string& source = reader_.sources_[channel];
    if (source == path) return;
    if (!source.empty()) {
      reader_.tally_.Add(
          Tallied::kAmbiguous,
          absl::StrCat(Quoted(reader_.wiring_.channels[channel].name), " has come from both ",
                       Quoted(source), " and ", Quoted(path),
                       ". Narrow --topic, or put more of the path in the channel's column"));
    }
    source = path;
  }

  PayloadReader& reader_;
  const BrokerMessage& message_;
  std::vector<TimedReading> readings_;
  bool fresh_ = true;  // The next value starts a reading.
  std::string fault_;
};

PayloadReader::PayloadReader(const Wiring& wiring, const SampleOptions& options, Tally& tally)
    : wiring_(wiring), options_(options), tally_(tally), sources_(wiring.channels.size()) {
  for (int i = 0; i < std::ssize(wiring.channels); ++i) {
    for (const std::string& key : wiring.channels[i].keys) {
      std::vector<int>& channels = by_key_[PathKey(key)];
      if (channels.empty() || channels.back() != i) channels.push_back(i);
    }
  }
}

std::vector<TimedReading> PayloadReader::Read(const BrokerMessage& message) {
  if (by_path_.size() > kMostKnownPaths + wiring_.channels.size()) by_path_.clear();
  return Walk(*this, message).Run();
}

const std::vector<int>& PayloadReader::ChannelsAt(const std::string& path) {
  if (path.size() > kLongestPath) return by_path_[""];
  const auto [known, fresh] = by_path_.try_emplace(path);
  if (!fresh) return known->second;
  const std::string key = PathKey(path);
  for (size_t from = 0; known->second.empty(); ++from) {
    if (const auto found = by_key_.find(key.substr(from)); found != by_key_.end())
      known->second = found->second;
    from = key.find('/', from);
    if (from == std::string::npos) break;
  }
  return known->second;
}

}  // namespace faultline
