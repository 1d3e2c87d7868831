// Gathers what `replay --report` shows, in bounded memory however long the log.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "faultline/v1/plant.pb.h"
#include "proto/display/thinned_trace.h"

namespace faultline {

class ReplayReport {
 public:
  ReplayReport(v1::Plant plant, v1::Layout layout);

  // `response` has estimates, and answers some of `frames`.
  void Add(const v1::DiagnoseResponse& response, const v1::FrameBatch& frames);

  absl::Status Write(const std::string& path, const std::string& log_path, int64_t rows,
                     const std::vector<std::string>& warnings) const;

 private:
  void Keep(const v1::AlarmEvent& event);

  v1::Plant plant_;
  v1::Layout layout_;
  ThinnedTrace trace_;
  int64_t raised_ = 0;
  std::map<int64_t, std::vector<v1::AlarmEvent>> events_;  // By alarm.
};

}  // namespace faultline
