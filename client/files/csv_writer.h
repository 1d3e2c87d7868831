// Writes CSV that reads back exactly, and that a spreadsheet cannot mistake for formulas.
#pragma once

#include <cstdint>
#include <cstdio>
#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace faultline {

// Undoes what CsvWriter::Text does to text that looks like a formula.
std::string WithoutFormulaGuards(absl::string_view text);

class CsvWriter {
 public:
  // The path "-" is standard output.
  static absl::StatusOr<CsvWriter> Open(const std::string& path);

  // Puts an apostrophe before whatever a spreadsheet could run.
  void Text(absl::string_view text);
  // At full precision. NaN is an empty cell.
  void Number(double value);
  void Integer(int64_t value);
  void EndRow();
  // Nothing is certain to have been written until this succeeds.
  absl::Status Flush();

 private:
  CsvWriter(std::FILE* file, std::string name);
  void Separate();

  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
  std::string name_;
  std::string pending_;
  bool in_row_ = false;
};

}  // namespace faultline
