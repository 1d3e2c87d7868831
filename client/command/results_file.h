// The file that `replay --results` writes: a row per log row, at full precision.
#pragma once

#include <functional>

#include "client/files/csv_writer.h"
#include "faultline/v1/diagnosis.pb.h"

namespace faultline {

class ResultsFile {
 public:
  ResultsFile(CsvWriter csv, v1::Layout layout);

  // `row_of` gives the log's row for a frame.
  absl::Status Write(const v1::FrameResults& results,
                     const std::function<int64_t(int64_t)>& row_of);

 private:
  CsvWriter csv_;
  v1::Layout layout_;
};

}  // namespace faultline
