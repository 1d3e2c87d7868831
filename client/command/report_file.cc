#include "client/command/report_file.h"

#include <openssl/sha.h>
#include <unistd.h>

#include <filesystem>

#include "absl/strings/escaping.h"
#include "absl/strings/str_replace.h"
#include "client/bundles/bundles.h"
#include "client/command/json.h"
#include "proto/display/message_json.h"
#include "status/propagate.h"
#include "status/small_file.h"

namespace faultline {
namespace {

// As a content security policy names it.
std::string PolicyHash(const std::string& text) {
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  SHA256(reinterpret_cast<const unsigned char*>(text.data()), text.size(),
         reinterpret_cast<unsigned char*>(digest.data()));
  return absl::StrCat("'sha256-", absl::Base64Escape(digest), "'");
}

std::string ReportPage(const std::string& kind, const std::string& title, const std::string& json) {
  const Bundles bundles = GetBundles();
  const std::string script(bundles.report_js), style(bundles.report_css);
  // Nothing but "<" can end a script element, and JSON has it only within strings.
  const std::string data = absl::StrReplaceAll(
      absl::StrCat(R"({"kind":)", QuoteJson(kind), R"(,"title":)", QuoteJson(title),
                   R"(,"version":")" FAULTLINE_VERSION R"(","data":)", json, "}"),
      {{"<", "\\u003c"}});
  return absl::StrCat(
      "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
      "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; script-src ",
      PolicyHash(script), "; style-src ", PolicyHash(style),
      "; img-src data:; base-uri 'none'; form-action 'none'\">\n"
      "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
      "<link rel=\"icon\" href=\"data:,\">\n<title>",
      absl::StrReplaceAll(title, {{"&", "&amp;"}, {"<", "&lt;"}}), " - faultline ", kind,
      "</title>\n<style>", style,
      "</style>\n</head>\n<body>\n<noscript>This report needs JavaScript.</noscript>\n"
      "<script type=\"application/json\" id=\"report-data\">",
      data, "</script>\n<script>", script, "</script>\n</body>\n</html>\n");
}

// A link, a pipe or a device is not replaced.
bool IsWrittenThrough(const std::string& path) {
  std::error_code error;
  const std::filesystem::file_status found = std::filesystem::symlink_status(path, error);
  return std::filesystem::exists(found) && !std::filesystem::is_regular_file(found);
}

// Neither need exist yet.
bool IsSameFile(const std::string& a, const std::string& b) {
  std::error_code error;
  if (std::filesystem::equivalent(a, b, error)) return std::filesystem::is_regular_file(a, error);
  const auto resolve = [&](const std::string& path) {
    return std::filesystem::weakly_canonical(std::filesystem::absolute(path, error), error);
  };
  const std::filesystem::path resolved = resolve(a);
  return !resolved.empty() && resolved == resolve(b);
}

}  // namespace

std::string QuoteJson(const std::string& text) {
  return Json(text).dump(-1, ' ', false, Json::error_handler_t::replace);
}

absl::Status CheckReportPath(const std::string& path, const std::vector<std::string>& other_files) {
  if (path.empty()) return absl::OkStatus();
  if (path == "-")
    return absl::InvalidArgumentError("--report needs a file: the results take standard output");
  for (const std::string& other : other_files) {
    if (other.empty() || !IsSameFile(path, other == "-" ? "/dev/stdin" : other)) continue;
    return absl::InvalidArgumentError(absl::StrCat(
        "--report would overwrite ", path, ", which this command uses. Choose another file"));
  }
  std::error_code error;
  if (std::filesystem::is_directory(path, error))
    return absl::InvalidArgumentError(
        absl::StrCat("--report: ", path, " is a folder. Name a file"));
  const bool file_allows = access(path.c_str(), W_OK) == 0 || errno == ENOENT;
  const std::filesystem::path folder = std::filesystem::path(path).parent_path() / ".";
  if (file_allows && (IsWrittenThrough(path) || access(folder.c_str(), W_OK) == 0))
    return absl::OkStatus();
  return FileError(path, "written");
}

absl::Status WriteReport(const std::string& path, const std::string& kind, const std::string& title,
                         const std::string& json) {
  const std::string page = ReportPage(kind, title, json);
  const bool replaces = !IsWrittenThrough(path);
  const std::string draft = replaces ? absl::StrCat(path, ".part-", getpid()) : path;
  std::FILE* file = std::fopen(draft.c_str(), replaces ? "wxe" : "we");
  if (file == nullptr) return FileError(path, "written");
  std::error_code error;
  if (const auto found = std::filesystem::status(path, error); replaces && !error)
    std::filesystem::permissions(draft, found.permissions(), error);
  const bool written = std::fwrite(page.data(), 1, page.size(), file) == page.size();
  if (std::fclose(file) == 0 && written && (!replaces || rename(draft.c_str(), path.c_str()) == 0))
    return absl::OkStatus();
  absl::Status failure = FileError(path, "written");
  if (replaces) unlink(draft.c_str());
  return failure;
}

absl::Status WriteReport(const std::string& path, const std::string& kind, const std::string& title,
                         const google::protobuf::Message& data) {
  ASSIGN_OR_RETURN(const std::string json, MessageToJson(data));
  return WriteReport(path, kind, title, json);
}

}  // namespace faultline
