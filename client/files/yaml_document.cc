#include "client/files/yaml_document.h"

#include <sstream>

#include "absl/strings/str_cat.h"
#include "status/propagate.h"
#include "yaml-cpp/depthguard.h"
#include "yaml-cpp/eventhandler.h"

namespace faultline {
namespace {

constexpr int kDeepestBrackets = 100;

// The parser would take many seconds and gigabytes before it could refuse such a file. A value
// mostly comes with a comma or a line of its own. Comments and quotes count too, which only a file
// near a limit can notice.
absl::Status CheckBulk(absl::string_view text, const std::string& file) {
  int line = 1, values = 0, depth = 0;
  for (const char c : text) {
    line += c == '\n' ? 1 : 0;
    values += c == '\n' || c == ',' ? 1 : 0;
    if (c == '[' || c == '{') ++depth;
    if (c == ']' || c == '}') depth = std::max(depth - 1, 0);
    if (values > kMostYamlValues || depth > kDeepestBrackets) {
      return absl::InvalidArgumentError(absl::StrCat(
          file, ":", line,
          values > kMostYamlValues ? absl::StrCat(": is past the limit of ", kMostYamlValues,
                                                  " values and lines in a file")
                                   : absl::StrCat(": is nested past the limit of ",
                                                  kDeepestBrackets, " open brackets")));
    }
  }
  return absl::OkStatus();
}

// Given a stray comma, yaml-cpp finds an empty document there again and again. This throws instead.
class StallGuard final : public YAML::EventHandler {
  using Text = const std::string&;
  using At = const YAML::Mark&;

  void OnDocumentStart(At at) override {
    if (std::exchange(last_, at.pos) == at.pos)
      throw YAML::ParserException(at, "a stray character");
  }
  void OnDocumentEnd() override {}
  void OnNull(At, YAML::anchor_t) override {}
  void OnAlias(At, YAML::anchor_t) override {}
  void OnScalar(At, Text, YAML::anchor_t, Text) override {}
  void OnSequenceStart(At, Text, YAML::anchor_t, YAML::EmitterStyle::value) override {}
  void OnSequenceEnd() override {}
  void OnMapStart(At, Text, YAML::anchor_t, YAML::EmitterStyle::value) override {}
  void OnMapEnd() override {}

  int last_ = -1;
};

}  // namespace

absl::StatusOr<YAML::Node> ParseYamlDocument(const std::string& text, const std::string& file) try {
  RETURN_IF_ERROR(CheckBulk(text, file));
  std::istringstream stream(text);
  YAML::Parser parser(stream);
  for (StallGuard guard; parser.HandleNextDocument(guard);) continue;
  const std::vector<YAML::Node> documents = YAML::LoadAll(text);
  const auto filled = [](const YAML::Node& document) { return !document.IsNull(); };
  const auto count = std::count_if(documents.begin(), documents.end(), filled);
  if (count == 1) return *std::find_if(documents.begin(), documents.end(), filled);
  return absl::InvalidArgumentError(absl::StrCat(
      file, count == 0 ? ": is empty" : ": holds several YAML documents, but must hold one"));
} catch (const YAML::DeepRecursion& error) {
  return absl::InvalidArgumentError(absl::StrCat(file, ":", error.mark.line + 1,
                                                 ": is nested past the limit of ",
                                                 error.depth() - 1, " levels"));
} catch (const YAML::Exception& error) {
  return absl::InvalidArgumentError(
      absl::StrCat(file, ":", error.mark.line + 1, ": is not valid YAML: ", error.msg,
                   ". Check brackets and quotes, and indent with spaces, not tabs"));
}

}  // namespace faultline
