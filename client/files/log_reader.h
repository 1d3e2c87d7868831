// Reads a plant's log as a stream of frames, in constant memory.
//
// The log is first read ahead as far as is needed to know its layout and formats; a live pipe, only
// as far as it has come. What must be sorted or read twice is kept in a temporary file.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/files/log_contents.h"
#include "client/files/log_options.h"
#include "faultline/v1/plant.pb.h"

namespace faultline {

class FrameSource;
struct LogTable;
struct WantedChannel;

// The column that a channel is read from and written to.
inline const std::string& ColumnOf(const v1::Channel& channel) {
  return channel.column().empty() ? channel.name() : channel.column();
}

class LogReader {
 public:
  // The channels are the plant's inputs, then its outputs, each found by its column's or tag's
  // name. Fails with InvalidArgument, giving the line and the fix, if one is lacking, the log is
  // ambiguous, or its period is not the plant's.
  static absl::StatusOr<std::unique_ptr<LogReader>> Open(const std::string& path,
                                                         const v1::Plant& plant,
                                                         LogOptions options);
  // The channels are all columns or tags that hold numbers or on/off words, in the file's order,
  // but for times and row numbers. There is at least one. Frames are on the grid of the log's own
  // period.
  static absl::StatusOr<std::unique_ptr<LogReader>> OpenAll(const std::string& path,
                                                            LogOptions options);
  ~LogReader();

  // Their names differ, and Open finds each by its name. They may hold any character.
  const std::vector<LogChannel>& channels() const { return channels_; }
  // The log's own, in seconds. Unset if it has no times, and each row is the next frame.
  std::optional<double> period() const;
  // The share of the log that has been read, or 0 if that is not known.
  double progress() const;
  // Complete once Next has returned false.
  LogDescription Describe() const;

  // Returns false at the end. A corrupt row is reported and leaves a gap; a cell of text is
  // reported and missing. Fails if no row can be read.
  absl::StatusOr<bool> Next(LogRow& row);
  // Whether a line is there to be read without waiting for a pipe.
  bool Ready();

 private:
  LogReader();
  static absl::StatusOr<std::unique_ptr<LogReader>> Create(const std::string& path,
                                                           const std::vector<WantedChannel>& wanted,
                                                           std::optional<double> sample_time,
                                                           LogOptions options);

  std::unique_ptr<LogTable> log_;
  std::unique_ptr<FrameSource> source_;
  std::vector<LogChannel> channels_;
  int64_t frames_ = 0;
  bool ended_ = false;
};

}  // namespace faultline
