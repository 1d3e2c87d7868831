#include "client/files/csv_writer.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "client/files/number.h"

namespace faultline {
namespace {

absl::Status WriteError(const std::string& name) {
  return absl::UnavailableError(absl::StrCat(name, ": cannot be written: ", std::strerror(errno)));
}

// A spreadsheet that expects semicolons or tabs parts cells there, and is blind to quotes that open
// in the middle of what it takes for a cell.
bool MayStartCell(absl::string_view text, size_t at) {
  return at == 0 || absl::StrContains(";\t\r\n", text[at - 1]);
}

bool LooksLikeFormula(absl::string_view text) {
  if (text.find_first_of("\t\r") == 0) return true;
  text.remove_prefix(std::min(text.find_first_not_of(" \n\""), text.size()));
  const auto starts = {"=", "+", "-", "@", "＝", "＋", "－", "＠"};
  return std::any_of(starts.begin(), starts.end(),
                     [&](const char* start) { return absl::StartsWith(text, start); });
}

}  // namespace

std::string WithoutFormulaGuards(absl::string_view text) {
  std::string plain;
  for (size_t at = 0; at < text.size(); ++at) {
    if (text[at] != '\'' || !MayStartCell(text, at) || !LooksLikeFormula(text.substr(at + 1)))
      plain += text[at];
  }
  return plain;
}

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
  std::string guarded;
  for (size_t at = 0; at < text.size(); ++at) {
    if (MayStartCell(text, at) && LooksLikeFormula(text.substr(at))) guarded += '\'';
    guarded += text[at];
  }
  if (text.find_first_of(",;\t\"\r\n") == absl::string_view::npos)
    return absl::StrAppend(&pending_, guarded);
  absl::StrAppend(&pending_, "\"", absl::StrReplaceAll(guarded, {{"\"", "\"\""}}), "\"");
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
