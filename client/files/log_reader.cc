#include "client/files/log_reader.h"

#include "client/files/channel_search.h"
#include "client/files/engine_log.h"
#include "client/files/row_frames.h"
#include "client/files/scan_channels.h"
#include "status/propagate.h"

namespace faultline {
namespace {

absl::StatusOr<std::unique_ptr<FrameSource>> OpenFrames(
    LogTable& log, const std::optional<SampleLayout>& samples) {
  if (log.options.duration && samples && (samples->tags || samples->paired)) {
    return absl::InvalidArgumentError(
        log.table.Place() +
        "an engine's log must have a row for each cycle, and one column of times");
  }
  if (!samples || log.options.duration) return OpenRowFrames(log);
  absl::StatusOr<std::unique_ptr<FrameSource>> frames = OpenSampleFrames(log, *samples);
  if (frames.ok() || samples->tags || samples->paired || log.options.resample) return frames;
  // A plant may run at the pace of the rows, while its sensors take turns.
  absl::StatusOr<std::unique_ptr<FrameSource>> rows = OpenRowFrames(log);
  return rows.ok() ? std::move(rows) : std::move(frames);
}

}  // namespace

LogReader::LogReader() = default;
LogReader::~LogReader() = default;

absl::StatusOr<std::unique_ptr<LogReader>> LogReader::Open(const std::string& path,
                                                           const v1::Plant& plant,
                                                           LogOptions options) {
  std::vector<WantedChannel> wanted;
  const auto add = [&](const v1::Channel& channel, const char* role, bool holds) {
    wanted.push_back({ColumnOf(channel),
                      role,
                      channel.name(),
                      {channel.missing().begin(), channel.missing().end()},
                      holds});
  };
  const v1::Plant framed = WithFrameChannels(plant);
  for (const v1::Channel& input : framed.inputs()) add(input, "input", true);
  // A point of a sheet that was repeated would count as evidence again and again.
  for (const v1::Channel& output : framed.outputs()) add(output, "output", !plant.has_sheet());
  if (plant.has_engine()) {
    if (options.resample)
      return absl::InvalidArgumentError(
          "--resample cannot apply to an engine: a frame is one cycle");
    options.duration = [plant](const std::vector<double>& values) {
      return CycleDuration(plant, values);
    };
  }
  return Create(path, wanted, plant.sample_time(), std::move(options));
}

absl::StatusOr<std::unique_ptr<LogReader>> LogReader::OpenAll(const std::string& path,
                                                              LogOptions options) {
  return Create(path, {}, std::nullopt, std::move(options));
}

absl::StatusOr<std::unique_ptr<LogReader>> LogReader::Create(
    const std::string& path, const std::vector<WantedChannel>& wanted,
    std::optional<double> sample_time, LogOptions options) {
  std::vector<std::string> names(wanted.size());
  for (size_t i = 0; i < names.size(); ++i) names[i] = wanted[i].column;
  ASSIGN_OR_RETURN(TableReader table, TableReader::Open(path, names, options));
  std::unique_ptr<LogReader> reader(new LogReader());
  reader->log_ =
      std::make_unique<LogTable>(LogTable{std::move(table), std::move(options), sample_time});
  LogTable& log = *reader->log_;
  ASSIGN_OR_RETURN(const std::optional<SampleLayout> samples, FindChannels(log, wanted));
  RETURN_IF_ERROR(log.FindLabels());
  ASSIGN_OR_RETURN(reader->source_, OpenFrames(log, samples));
  for (const ChannelSource& source : log.channels) reader->channels_.push_back(source.channel);
  return reader;
}

std::optional<double> LogReader::period() const { return source_->period(); }

double LogReader::progress() const { return ended_ ? 1 : source_->progress(); }

bool LogReader::Ready() { return source_->Ready(); }

LogDescription LogReader::Describe() const {
  LogDescription description = log_->description;
  description.encoding = log_->table.file().encoding();
  description.delimiter = log_->table.layout().delimiter;
  description.header_line = log_->table.layout().header_line;
  description.held.resize(channels_.size());
  for (const ChannelSource& source : log_->channels) {
    if (!description.decimal_mark) description.decimal_mark = source.format.decimal_mark();
  }
  return description;
}

absl::StatusOr<bool> LogReader::Next(LogRow& row) {
  if (ended_) return false;
  ASSIGN_OR_RETURN(const bool more, source_->Next(row));
  ended_ = !more;
  frames_ += more ? 1 : 0;
  if (ended_) RETURN_IF_ERROR(log_->Finish(frames_));
  return more;
}

}  // namespace faultline
