#include "client/command/learn_outline.h"

#include <filesystem>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "client/command/output.h"
#include "client/files/engine_log.h"
#include "client/files/text.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr size_t kLongestName = 180;
constexpr int kMostOfEach = 256;
constexpr int kFewestPeriods = 12;  // In an engine's cycle.

// As a plant may have it: short, and on one line.
std::string Tidied(const std::string& text) {
  return std::string(Trim(OneLine(std::string(Shortened(text, kLongestName)))));
}

class ChannelFinder {
 public:
  explicit ChannelFinder(const LogReader& log) : other_columns_(log.Describe().other_columns) {
    for (const LogChannel& channel : log.channels()) names_.push_back(channel.name);
  }

  // Lists are split at commas, unless the whole is a name. One that is not there is an error if it
  // is `needed`, and otherwise at most a warning: the same flags may serve logs with and without
  // labels.
  absl::StatusOr<std::vector<int>> Find(const char* flag, const std::vector<std::string>& lists,
                                        bool needed) const {
    std::vector<int> found;
    for (const std::string& list : lists) {
      std::vector<std::string> parts = {list};
      if (IndexOf(list) < 0) parts = absl::StrSplit(list, ',', absl::SkipWhitespace());
      for (const std::string& name : parts) {
        if (const int index = IndexOf(name); index >= 0) {
          if (std::find(found.begin(), found.end(), index) == found.end()) found.push_back(index);
        } else if (needed) {
          return absl::InvalidArgumentError(absl::StrCat(flag, ": ", WhyNot(name)));
        } else if (OtherColumn(name) == nullptr) {
          PrintWarning(absl::StrCat(flag, ": ", WhyNot(name)));
        }
      }
    }
    return found;
  }

 private:
  int IndexOf(const std::string& name) const {
    auto found = std::find(names_.begin(), names_.end(), name);
    if (found == names_.end())
      found = std::find_if(names_.begin(), names_.end(),
                           [&](const std::string& own) { return Fold(own) == Fold(name); });
    return found == names_.end() ? -1 : static_cast<int>(found - names_.begin());
  }

  const LogDescription::OtherColumn* OtherColumn(const std::string& name) const {
    for (const auto& column : other_columns_) {
      if (Fold(column.name) == Fold(name)) return &column;
    }
    return nullptr;
  }

  std::string WhyNot(const std::string& name) const {
    if (const auto* column = OtherColumn(name))
      return absl::StrCat("the column ", Quoted(name), " is not a channel (", column->reason, ")");
    const std::string nearest = Nearest(name, names_);
    return absl::StrCat("the log has no channel ", Quoted(name), ". ",
                        nearest.empty() ? "`faultline inspect` lists those that it has"
                                        : absl::StrCat("Did you mean ", Quoted(nearest), "?"));
  }

  std::vector<std::string> names_;
  std::vector<LogDescription::OtherColumn> other_columns_;
};

absl::Status SetSampleTime(const LearnOptions& options, const LogReader& log, v1::Plant& plant) {
  const std::optional<double> period = log.period();
  if (period && options.sample_time && std::abs(*options.sample_time / *period - 1) > 0.05) {
    return absl::InvalidArgumentError(absl::StrCat(
        "--sample-time is ", *options.sample_time, ", but the log's rows are ", *period,
        " s apart. Use --resample to change the period, or --ignore-time if the log's times are "
        "wrong"));
  }
  if (!period && !options.sample_time)
    PrintWarning(
        "the log has no times, so its rows are taken to be 1 s apart. --sample-time says "
        "otherwise");
  plant.set_sample_time(options.sample_time.value_or(period.value_or(1)));
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Outline> ChooseOutline(const LearnOptions& options, const LogReader& log) {
  const auto is_period = [](const LogChannel& channel) {
    return channel.name.starts_with("period_");
  };
  if (options.outputs.empty() &&
      std::count_if(log.channels().begin(), log.channels().end(), is_period) >= kFewestPeriods) {
    return absl::InvalidArgumentError(
        "the log has an engine's tooth periods. Give its plant file with --engine, or else name "
        "the channels to watch with --outputs");
  }
  const ChannelFinder finder(log);
  ASSIGN_OR_RETURN(const std::vector<int> inputs, finder.Find("--inputs", options.inputs, true));
  ASSIGN_OR_RETURN(std::vector<int> outputs, finder.Find("--outputs", options.outputs, true));
  ASSIGN_OR_RETURN(const std::vector<int> ignored, finder.Find("--ignore", options.ignore, false));
  std::vector<int> mentions(log.channels().size());
  for (const std::vector<int>* list : {&inputs, &std::as_const(outputs), &ignored}) {
    for (const int index : *list) {
      if (++mentions[index] > 1)
        return absl::InvalidArgumentError(
            absl::StrCat(Quoted(log.channels()[index].name),
                         " is in two of --inputs, --outputs and --ignore. Keep it in one"));
    }
  }
  for (int i = 0; options.outputs.empty() && i < std::ssize(mentions); ++i) {
    if (mentions[i] == 0) outputs.push_back(i);
  }
  if (outputs.empty())
    return absl::InvalidArgumentError(
        "every channel is an input or is ignored, so there is no output to learn");
  if (std::ssize(outputs) > kMostOfEach) {
    return absl::InvalidArgumentError(
        absl::StrCat("the log has ", outputs.size(), " outputs, but a plant may have ", kMostOfEach,
                     ". Choose those of one unit of the plant with --outputs"));
  }

  Outline outline{{}, inputs};
  outline.sources.insert(outline.sources.end(), outputs.begin(), outputs.end());
  v1::Plant& plant = outline.plant;
  const std::string stem = Tidied(std::filesystem::path(options.plant_path).stem().string());
  plant.set_name(!options.name.empty() ? options.name : stem.empty() ? "plant" : stem);
  RETURN_IF_ERROR(SetSampleTime(options, log, plant));
  if (const std::optional<double> rate = ParseShare(options.false_alarm_rate))
    plant.set_false_alarm_rate(*rate);
  // Each channel's fault takes its name, and no fault may have this one.
  std::set<std::string> taken = {"healthy", ""};
  for (const int source : outline.sources) {
    const LogChannel& logged = log.channels()[source];
    v1::Channel& channel =
        plant.inputs_size() < std::ssize(inputs) ? *plant.add_inputs() : *plant.add_outputs();
    std::string name = Tidied(logged.name);
    for (int number = 2; !taken.insert(name).second; ++number)
      name = absl::StrCat(Tidied(logged.name), "_", number);
    channel.set_name(name);
    if (name != logged.name) channel.set_column(logged.name);
    channel.set_unit(Tidied(logged.unit));
    channel.mutable_missing()->Add(options.log.missing.begin(), options.log.missing.end());
  }
  return outline;
}

absl::StatusOr<Outline> ReadEngineOutline(const LearnOptions& options, const Connection& server,
                                          LogOptions& log) {
  v1::Plant start;
  ASSIGN_OR_RETURN(const SourceMap source, ReadYaml(options.engine_path, start));
  if (!source.encoding_note.empty()) PrintWarning(source.encoding_note);
  if (!start.has_engine()) {
    return absl::InvalidArgumentError(absl::StrCat(
        options.engine_path, ": has no key engine, but --engine needs the plant file of one"));
  }
  if (!options.name.empty()) start.set_name(options.name);
  if (const std::optional<double> rate = ParseShare(options.false_alarm_rate))
    start.set_false_alarm_rate(*rate);
  start.mutable_detectors()->mutable_misfire()->clear_regions();
  RETURN_IF_ERROR(source.Explain(server->CheckPlant(start).status()));
  Outline outline{start, {}, start};
  FillInEngine(outline.plant);
  outline.sources.resize(outline.plant.inputs_size() + outline.plant.outputs_size());
  log.label_column = options.labels.empty() ? "fault" : options.labels;
  log.read_label = [plant = outline.plant](const std::string& label) -> absl::StatusOr<double> {
    return ReadMisfireLabel(plant, label);
  };
  return outline;
}

}  // namespace faultline
