// Sorts any number of rows of numbers by their first, in bounded memory: sorted runs go to a
// temporary file, and are merged. Rows with equal keys keep their order.
#pragma once

#include <functional>
#include <queue>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/types/span.h"
#include "client/files/spill_file.h"

namespace faultline {

class RowSorter {
 public:
  explicit RowSorter(size_t width, size_t run_bytes = SpillFile::kMostInMemory)
      : width_(width), run_bytes_(run_bytes), file_(run_bytes) {}

  absl::Status Add(absl::Span<const double> row);
  // Returns false at the end. Nothing may be added after the first call.
  absl::StatusOr<bool> Next(std::vector<double>& row);
  // The share of the rows that Next has given.
  double progress() const { return static_cast<double>(given_) / static_cast<double>(added_ + 1); }

 private:
  struct Run {
    int64_t offset = 0, end = 0;  // Of what is still in the file.
    std::vector<double> block;
    size_t next = 0;
  };
  using Head = std::pair<double, size_t>;  // A run's next key, and the run.

  absl::Status EndRun();
  absl::Status Enqueue(size_t index);

  const size_t width_, run_bytes_;
  SpillFile file_;
  std::vector<double> unsorted_;
  std::vector<Run> runs_;
  std::priority_queue<Head, std::vector<Head>, std::greater<>> heads_;
  int64_t added_ = 0, given_ = 0;
};

}  // namespace faultline
