#include "client/files/csv_writer.h"

#include <cmath>
#include <cstring>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "client/files/number.h"

namespace faultline {
namespace {

absl::Status WriteError(const std::string& name) {
  return absl::UnavailableError(absl::StrCat(name, ": cannot be written: ", std::strerror(errno)));
}

}  // namespace

CsvWriter::CsvWriter(std::FILE* file, std::string name)
    : file_(file, file == stdout ? &std::fflush : &std::fclose), name_(std::move(name)) {}

absl::StatusOr<CsvWriter> CsvWriter::Open(const std::string& path) {
  if (path == "-") return CsvWriter(stdout, "standard output");
  std::FILE* file = std::fopen(path.c_str(), "we");
  if (file == nullptr) return WriteError(path);
  return CsvWriter(file, path);
}

void CsvWriter::Separate() {
  if (std::exchange(in_row_, true)) pending_ += ',';
}

void CsvWriter::Text(absl::string_view text) {
  Separate();
  const char* guard = text.find_first_of("=+-@\t\r") == 0 ? "'" : "";
  // Semicolons and tabs part cells in some spreadsheets.
  if (text.find_first_of(",;\t\"\r\n") == absl::string_view::npos)
    return absl::StrAppend(&pending_, guard, text);
  absl::StrAppend(&pending_, "\"", guard, absl::StrReplaceAll(text, {{"\"", "\"\""}}), "\"");
}

void CsvWriter::Number(double value) {
  Separate();
  if (!std::isnan(value)) AppendNumber(value, pending_);
}

void CsvWriter::Integer(int64_t value) {
  Separate();
  absl::StrAppend(&pending_, value);
}

void CsvWriter::EndRow() {
  pending_ += '\n';
  in_row_ = false;
}

absl::Status CsvWriter::Flush() {
  const bool written =
      std::fwrite(pending_.data(), 1, pending_.size(), file_.get()) == pending_.size();
  pending_.clear();
  return written && std::fflush(file_.get()) == 0 ? absl::OkStatus() : WriteError(name_);
}

}  // namespace faultline
