#include "client/command/report_file.h"

#include <openssl/sha.h>

#include "absl/strings/escaping.h"
#include "absl/strings/str_replace.h"
#include "client/bundles/bundles.h"
#include "client/command/json.h"
#include "client/command/output_file.h"
#include "proto/display/message_json.h"
#include "status/propagate.h"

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

}  // namespace

std::string QuoteJson(const std::string& text) {
  return Json(text).dump(-1, ' ', false, Json::error_handler_t::replace);
}

absl::Status WriteReport(const std::string& path, const std::string& kind, const std::string& title,
                         const std::string& json) {
  return WriteOutputFile(path, ReportPage(kind, title, json));
}

absl::Status WriteReport(const std::string& path, const std::string& kind, const std::string& title,
                         const google::protobuf::Message& data) {
  ASSIGN_OR_RETURN(const std::string json, MessageToJson(data));
  return WriteReport(path, kind, title, json);
}

}  // namespace faultline
