#include "server/daemon/token_commands.h"

#include <cstdio>

#include "absl/strings/str_join.h"
#include "server/access/token_file.h"
#include "status/propagate.h"
#include "status/small_file.h"

namespace faultline {

absl::Status PrintNewToken(const std::string& file, const std::string& name,
                           const std::string& role, const std::vector<std::string>& plants) {
  Token token{.name = name, .plants = {plants.begin(), plants.end()}};
  ASSIGN_OR_RETURN(token.role, ParseRole(role));
  ASSIGN_OR_RETURN(const std::string secret, AddToken(file, token));
  if (std::puts(secret.c_str()) < 0 || std::fflush(stdout) != 0) {
    absl::Status status = FileError("standard output", "written");
    RemoveToken(file, name).IgnoreError();
    return status;
  }
  std::fprintf(stderr, "Keep this token now: the file %s has only its hash.\n", file.c_str());
  return absl::OkStatus();
}

absl::Status PrintTokens(const std::string& file) {
  ASSIGN_OR_RETURN(const std::vector<Token> tokens, ReadTokens(file));
  for (const Token& token : tokens) {
    std::printf("%s: %s of %s\n", token.name.c_str(), NameOf(token.role),
                token.plants.empty() ? "all plants" : absl::StrJoin(token.plants, ", ").c_str());
  }
  return absl::OkStatus();
}

}  // namespace faultline
