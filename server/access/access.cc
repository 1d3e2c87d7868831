#include "server/access/access.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "grpcpp/server_context.h"
#include "server/log.h"
#include "status/propagate.h"

namespace faultline {
namespace {

struct Grant {
  const char* action;
  bool roles[std::size(kRoleNames)];
};

// In the order of Right. The columns are gateway, viewer, operator and admin.
constexpr Grant kGrants[] = {
    {"read plants and alarms", {true, true, true, true}},
    {"send frames", {true, false, false, true}},
    {"acknowledge or shelve alarms", {false, false, true, true}},
    {"run checks and jobs", {false, false, true, true}},
    {"change plants or take backups", {false, false, false, true}},
};

}  // namespace

absl::Status Caller::May(Right right) const { return Check(right, nullptr); }

absl::Status Caller::May(Right right, const std::string& plant) const {
  return Check(right, &plant);
}

absl::Status Caller::Check(Right right, const std::string* plant) const {
  if (access_->path_.empty()) return absl::OkStatus();
  if (hash_.empty()) {
    return absl::UnauthenticatedError(
        "this server needs a token. Send it as \"authorization: Bearer TOKEN\"; the command takes "
        "it from FAULTLINE_TOKEN or --token-file");
  }
  const std::shared_ptr<const Token> token = access_->Find(hash_);
  if (!token) return absl::UnauthenticatedError("the token is unknown, or has been revoked");
  const Grant& grant = kGrants[static_cast<int>(right)];
  if (!grant.roles[static_cast<int>(token->role)]) {
    return absl::PermissionDeniedError(absl::StrCat("the token \"", token->name, "\" has the role ",
                                                    NameOf(token->role), ", which may not ",
                                                    grant.action));
  }
  if (plant == nullptr || token->plants.empty() || token->plants.contains(*plant))
    return absl::OkStatus();
  return absl::PermissionDeniedError(absl::StrCat(
      "the token \"", token->name,
      "\" is only for calls that name one of its plants: ", absl::StrJoin(token->plants, ", ")));
}

std::string Caller::token_name() const {
  const std::shared_ptr<const Token> token = access_->Find(hash_);
  return token ? token->name : "";
}

absl::StatusOr<std::unique_ptr<Access>> Access::Open(const std::string& path) {
  std::unique_ptr<Access> access(new Access(path));
  if (!path.empty()) RETURN_IF_ERROR(access->Read());
  return access;
}

absl::Status Access::Read() {
  ASSIGN_OR_RETURN(const std::vector<Token> listed, ReadTokens(path_));
  decltype(tokens_) tokens;
  for (const Token& token : listed) tokens[token.hash] = std::make_shared<Token>(token);
  const std::lock_guard lock(mutex_);
  const auto same = [](const auto& a, const auto& b) { return *a.second == *b.second; };
  if (!std::equal(tokens.begin(), tokens.end(), tokens_.begin(), tokens_.end(), same))
    Log(LogLevel::kInfo, "tokens read", {{"file", path_}, {"count", std::ssize(tokens)}});
  tokens_.swap(tokens);
  return absl::OkStatus();
}

void Access::Refresh() {
  if (path_.empty()) return;
  const absl::Status status = Read();
  if (std::exchange(last_read_, status) == status || status.ok()) return;
  Log(LogLevel::kError, absl::StrCat(status.message(), ". The tokens read earlier stay in force"));
}

std::shared_ptr<const Token> Access::Find(const std::string& hash) const {
  const std::lock_guard lock(mutex_);
  const auto found = tokens_.find(hash);
  return found == tokens_.end() ? nullptr : found->second;
}

Caller Access::CallerOf(absl::string_view authorization) const {
  constexpr absl::string_view kScheme = "bearer ";
  if (path_.empty() || !absl::StartsWithIgnoreCase(authorization, kScheme)) return {*this, ""};
  return {*this, HashOf(absl::StripAsciiWhitespace(authorization.substr(kScheme.size())))};
}

Caller Access::CallerOf(const grpc::ServerContextBase& context) const {
  const auto found = context.client_metadata().find("authorization");
  if (found == context.client_metadata().end()) return CallerOf("");
  return CallerOf(absl::string_view(found->second.data(), found->second.size()));
}

}  // namespace faultline
