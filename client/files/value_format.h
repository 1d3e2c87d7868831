// How a log writes its values, worked out from its first rows.
#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "client/files/log_options.h"
#include "client/files/table_reader.h"

namespace faultline {

class ValueFormat {
 public:
  // Looks at these `columns` of the `sample`. Fails if 1,234 could be either of two numbers.
  static absl::StatusOr<ValueFormat> Detect(const TableReader& table,
                                            const std::deque<Record>& sample,
                                            const std::vector<int>& columns,
                                            const LogOptions& options);

  // A number; 1 or 0 for on and off; NaN for a cell that says it is empty. Nothing for other text.
  std::optional<double> Parse(const std::string& cell);

 private:
  explicit ValueFormat(std::optional<char> decimal_mark) : decimal_mark_(decimal_mark) {}

  // Unknown for as long as all numbers are whole.
  std::optional<char> decimal_mark_;
};

}  // namespace faultline
