#include "client/files/row_sorter.h"

#include <algorithm>

#include "status/propagate.h"

namespace faultline {

absl::Status RowSorter::Add(absl::Span<const double> row) {
  ++added_;
  unsorted_.insert(unsorted_.end(), row.begin(), row.end());
  return unsorted_.size() * sizeof(double) < run_bytes_ ? absl::OkStatus() : EndRun();
}

absl::Status RowSorter::EndRun() {
  if (unsorted_.empty()) return absl::OkStatus();
  std::vector<Head> order;
  for (size_t at = 0; at < unsorted_.size(); at += width_) order.emplace_back(unsorted_[at], at);
  std::sort(order.begin(), order.end());
  std::vector<double> sorted;
  sorted.reserve(unsorted_.size());
  for (const auto& [key, at] : order)
    sorted.insert(sorted.end(), &unsorted_[at], &unsorted_[at] + width_);
  unsorted_.clear();
  runs_.emplace_back().offset = file_.size();
  RETURN_IF_ERROR(file_.Append(sorted.data(), sorted.size() * sizeof(double)));
  runs_.back().end = file_.size();
  return absl::OkStatus();
}

absl::Status RowSorter::Enqueue(size_t index) {
  constexpr size_t kBlockNumbers = 4096;
  Run& run = runs_[index];
  if (run.next == run.block.size()) {
    if (run.offset == run.end) return absl::OkStatus();
    run.next = 0;
    run.block.resize(std::min((kBlockNumbers / width_ + 1) * width_,
                              static_cast<size_t>(run.end - run.offset) / sizeof(double)));
    const size_t bytes = run.block.size() * sizeof(double);
    RETURN_IF_ERROR(file_.Read(run.offset, bytes, run.block.data()));
    run.offset += static_cast<int64_t>(bytes);
  }
  heads_.emplace(run.block[run.next], index);
  return absl::OkStatus();
}

absl::StatusOr<bool> RowSorter::Next(std::vector<double>& row) {
  if (given_ == added_) return false;
  if (given_++ == 0) {
    RETURN_IF_ERROR(EndRun());
    unsorted_.shrink_to_fit();
    for (size_t index = 0; index < runs_.size(); ++index) RETURN_IF_ERROR(Enqueue(index));
  }
  const size_t index = heads_.top().second;
  heads_.pop();
  Run& run = runs_[index];
  row.assign(&run.block[run.next], &run.block[run.next] + width_);
  run.next += width_;
  RETURN_IF_ERROR(Enqueue(index));
  return true;
}

}  // namespace faultline
