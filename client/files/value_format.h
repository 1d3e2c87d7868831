// How a column of a log writes its values.
#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "client/files/column_survey.h"

namespace faultline {

class ValueFormat {
 public:
  // Fails if 1,234 could be either of two numbers, or if the values have several units.
  static absl::StatusOr<ValueFormat> Detect(const TableReader& table, const ColumnSurvey& survey,
                                            int column, const LogOptions& options);

  // A number; 1 or 0 for on and off; NaN for a cell that says it is empty. Nothing for other text.
  std::optional<double> Parse(const std::string& cell);

  // Unknown for as long as all numbers are whole.
  std::optional<char> decimal_mark() const { return decimal_mark_; }
  // That which follows each number, if any.
  const std::string& unit() const { return unit_; }
  // Among measurements, "Off" says that there is none.
  void AllowSwitches() { switches_ = true; }

 private:
  std::optional<double> ParseDigits(absl::string_view text);

  std::optional<char> decimal_mark_;
  char delimiter_ = ',';
  std::string unit_;
  bool switches_ = true;
};

}  // namespace faultline
