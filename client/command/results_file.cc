#include "client/command/results_file.h"

#include "absl/strings/str_cat.h"
#include "client/files/event_fields.h"

namespace faultline {
namespace {

// A column for each of the layout's names, filled from one field of the results.
struct Group {
  const char* prefix;
  const char* suffix;
  const google::protobuf::RepeatedPtrField<std::string>& (v1::Layout::*names)() const;
  const google::protobuf::RepeatedField<double>& (v1::FrameResults::*values)() const;
};

constexpr Group kGroups[] = {
    {"residual.", "", &v1::Layout::outputs, &v1::FrameResults::residuals},
    {"estimate.", "", &v1::Layout::outputs, &v1::FrameResults::estimates},
    {"state.", "", &v1::Layout::states, &v1::FrameResults::states},
    {"state_sd.", "", &v1::Layout::states, &v1::FrameResults::state_sds},
    {"imm.p.", "", &v1::Layout::modes, &v1::FrameResults::mode_probabilities},
    {"", ".statistic", &v1::Layout::detectors, &v1::FrameResults::statistics},
    {"", ".threshold", &v1::Layout::detectors, &v1::FrameResults::thresholds},
    {"", "", &v1::Layout::signals, &v1::FrameResults::signals},
};

std::string ChannelName(const v1::Layout& layout, int channel) {
  if (channel < 0) return "";
  const int inputs = layout.inputs_size();
  return channel < inputs ? layout.inputs(channel) : layout.outputs(channel - inputs);
}

}  // namespace

ResultsFile::ResultsFile(CsvWriter csv, v1::Layout layout)
    : csv_(std::move(csv)), layout_(std::move(layout)) {
  for (const char* name : {"frame", "row", "time", "alarm", "fault", "kind", "channel"})
    csv_.Text(name);
  for (const Group& group : kGroups) {
    for (const std::string& name : (layout_.*group.names)())
      csv_.Text(absl::StrCat(group.prefix, name, group.suffix));
  }
  csv_.EndRow();
}

absl::Status ResultsFile::Write(const v1::FrameResults& results,
                                const std::function<int64_t(int64_t)>& row_of) {
  for (int frame = 0; frame < results.sequences_size(); ++frame) {
    csv_.Integer(results.sequences(frame));
    csv_.Integer(row_of(results.sequences(frame)));
    csv_.Number(results.times(frame));
    csv_.Integer(results.alarms(frame) ? 1 : 0);
    csv_.Text(results.faults(frame) < 0 ? "" : layout_.faults(results.faults(frame)));
    csv_.Text(results.alarms(frame) ? KindName(results.kinds(frame)) : "");
    csv_.Text(ChannelName(layout_, results.channels(frame)));
    for (const Group& group : kGroups) {
      const int width = (layout_.*group.names)().size();
      for (int i = 0; i < width; ++i) csv_.Number((results.*group.values)()[frame * width + i]);
    }
    csv_.EndRow();
  }
  return csv_.Flush();
}

}  // namespace faultline
