#include "server/access/token_file.h"

#include <fcntl.h>
#include <openssl/rand.h>
#include <openssl/sha.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>
#include <nlohmann/json.hpp>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "core/model/field_error.h"
#include "core/model/names.h"
#include "status/propagate.h"
#include "status/small_file.h"

namespace faultline {
namespace {

using TokenJson = nlohmann::ordered_json;

// A line, with its token unless it is blank or a comment.
struct TokenLine {
  std::string text;
  std::optional<Token> token;
};
using TokenLines = std::vector<TokenLine>;

absl::Status CheckToken(const Token& token) {
  RETURN_IF_ERROR(CheckName(token.name, "name"));
  for (const std::string& plant : token.plants) RETURN_IF_ERROR(CheckName(plant, "plants"));
  if (token.role == Role::kGateway && token.plants.empty())
    return FieldError("plants", "is missing. A gateway's token must name the plants that it feeds");
  if (token.role == Role::kAdmin && !token.plants.empty())
    return FieldError("plants",
                      "cannot be given for an admin, whose token covers the whole server");
  if (token.hash.size() == size_t{2} * SHA256_DIGEST_LENGTH &&
      std::all_of(token.hash.begin(), token.hash.end(), absl::ascii_isxdigit))
    return absl::OkStatus();
  return FieldError("sha256", "must be the 64 hexadecimal digits of the token's hash");
}

absl::StatusOr<Token> ParseToken(absl::string_view line) try {
  const TokenJson json = TokenJson::parse(line.begin(), line.end());
  // A misspelt "plants" would open every plant.
  if (json.size() != 3 + json.count("plants"))
    return absl::InvalidArgumentError("must have name, role and sha256, and besides only plants");
  Token token{.name = json.at("name"),
              .plants = json.value("plants", std::set<std::string>()),
              .hash = absl::AsciiStrToLower(json.at("sha256").get<std::string>())};
  if (json.contains("plants") && token.plants.empty())
    return FieldError("plants", "is empty. Name some, or leave it out for all");
  ASSIGN_OR_RETURN(token.role, ParseRole(json.at("role").get<std::string>()));
  RETURN_IF_ERROR(CheckToken(token));
  return token;
} catch (const TokenJson::exception&) {
  return absl::InvalidArgumentError(
      "is not a JSON object, in UTF-8, with name, role and sha256. Write the file with `faultlined "
      "token add`");
}

absl::StatusOr<TokenLines> ReadLines(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadSmallFile(path));
  TokenLines lines;
  std::set<std::string> names, hashes;
  for (const absl::string_view line :
       absl::StrSplit(absl::StripSuffix(absl::StripPrefix(text, "\xEF\xBB\xBF"), "\n"), '\n')) {
    lines.push_back({std::string(line), std::nullopt});
    const absl::string_view bare = absl::StripAsciiWhitespace(line);
    if (bare.empty() || bare[0] == '#') continue;
    absl::StatusOr<Token> token = ParseToken(bare);
    if (token.ok() && !(names.insert(token->name).second && hashes.insert(token->hash).second))
      token = absl::InvalidArgumentError("has the name or the hash of an earlier line");
    if (!token.ok()) {
      return absl::FailedPreconditionError(
          absl::StrCat(path, ":", lines.size(), ": ", token.status().message()));
    }
    lines.back().token = *std::move(token);
  }
  if (text.empty()) lines.clear();
  return lines;
}

// A server never sees half a file, and it keeps its owner and mode.
absl::Status WriteLines(const std::string& path, const TokenLines& lines) {
  std::string text;
  for (const TokenLine& line : lines) absl::StrAppend(&text, line.text, "\n");
  std::string draft = path + ".XXXXXX";
  const int file = mkstemp(draft.data());
  if (file < 0) return FileError(path, "written");
  const absl::Cleanup tidy = [&] {
    close(file);
    unlink(draft.c_str());
  };
  struct stat old {};
  const bool kept = stat(path.c_str(), &old) != 0 ||
                    (fchown(file, old.st_uid, old.st_gid) == 0 && fchmod(file, old.st_mode) == 0);
  const bool done = kept && write(file, text.data(), text.size()) == std::ssize(text) &&
                    fsync(file) == 0 && rename(draft.c_str(), path.c_str()) == 0;
  return done ? absl::OkStatus() : FileError(path, "written");
}

// `edit` is given the lines, and the one with this name or their end.
template <typename Edit>
absl::Status EditLines(const std::string& given, const std::string& name, Edit edit) {
  std::error_code error;
  const std::filesystem::path path =
      std::filesystem::weakly_canonical(std::filesystem::absolute(given, error), error);
  const int folder = open(path.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (folder < 0) return FileError(given, "written");
  // The folder itself may be locked by a server that keeps its store there.
  const int turn = open((path.string() + ".lock").c_str(), O_RDONLY | O_CREAT | O_CLOEXEC, 0644);
  const absl::Cleanup release = [&] {
    fsync(folder);
    close(folder);
    if (turn >= 0) close(turn);
  };
  if (turn < 0 || flock(turn, LOCK_EX) != 0) return FileError(given, "written");
  TokenLines lines;
  if (std::filesystem::exists(path, error)) {
    ASSIGN_OR_RETURN(lines, ReadLines(given));
  }
  RETURN_IF_ERROR(edit(lines, std::find_if(lines.begin(), lines.end(), [&](const TokenLine& line) {
                         return line.token && line.token->name == name;
                       })));
  return WriteLines(path, lines);
}

}  // namespace

absl::StatusOr<Role> ParseRole(absl::string_view name) {
  const auto* found = std::find(std::begin(kRoleNames), std::end(kRoleNames), name);
  if (found != std::end(kRoleNames)) return static_cast<Role>(found - std::begin(kRoleNames));
  return FieldError("role", "must be one of ", absl::StrJoin(kRoleNames, ", "));
}

std::string HashOf(absl::string_view secret) {
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  SHA256(reinterpret_cast<const unsigned char*>(secret.data()), secret.size(),
         reinterpret_cast<unsigned char*>(digest.data()));
  return absl::BytesToHexString(digest);
}

absl::StatusOr<std::vector<Token>> ReadTokens(const std::string& path) {
  ASSIGN_OR_RETURN(const TokenLines lines, ReadLines(path));
  std::vector<Token> tokens;
  for (const TokenLine& line : lines) {
    if (line.token) tokens.push_back(*line.token);
  }
  return tokens;
}

absl::StatusOr<std::string> AddToken(const std::string& path, Token token) try {
  std::string random(32, '\0');
  if (RAND_bytes(reinterpret_cast<unsigned char*>(random.data()), 32) != 1)
    return absl::UnavailableError("the system gave no random numbers");
  // The prefix lets scanners find one that has leaked.
  std::string secret = "flt_" + absl::WebSafeBase64Escape(random);
  token.hash = HashOf(secret);
  RETURN_IF_ERROR(CheckToken(token));
  TokenJson json = {{"name", token.name}, {"role", NameOf(token.role)}};
  if (!token.plants.empty()) json["plants"] = token.plants;
  json["sha256"] = token.hash;
  RETURN_IF_ERROR(EditLines(path, token.name, [&](TokenLines& lines, TokenLines::iterator found) {
    if (found != lines.end()) {
      return absl::AlreadyExistsError(absl::StrCat(path, " already has a token \"", token.name,
                                                   "\". Remove it first, or choose another name"));
    }
    lines.push_back({json.dump(), token});
    return absl::OkStatus();
  }));
  return secret;
} catch (const TokenJson::exception&) {
  return absl::InvalidArgumentError("the names of a token and its plants must be in UTF-8");
}

absl::Status RemoveToken(const std::string& path, const std::string& name) {
  return EditLines(path, name, [&](TokenLines& lines, TokenLines::iterator found) {
    if (found == lines.end())
      return absl::NotFoundError(absl::StrCat(path, " has no token \"", name, "\""));
    lines.erase(found);
    return absl::OkStatus();
  });
}

}  // namespace faultline
