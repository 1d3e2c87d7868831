// The file of tokens that a server accepts: a JSON object a line. It holds their hashes alone.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace faultline {

enum class Role { kGateway, kViewer, kOperator, kAdmin };
inline constexpr const char* kRoleNames[] = {"gateway", "viewer", "operator", "admin"};

inline const char* NameOf(Role role) { return kRoleNames[static_cast<int>(role)]; }
absl::StatusOr<Role> ParseRole(absl::string_view name);

struct Token {
  std::string name{};
  Role role = Role::kViewer;
  std::set<std::string> plants{};  // Empty: all. A gateway must have some, and an admin none.
  std::string hash{};

  bool operator==(const Token&) const = default;
};

// SHA-256, in hexadecimal. A secret is 256 random bits, so salt and stretching would add nothing.
std::string HashOf(absl::string_view secret);

// Errors give the file and line, and never what the line says, which might be a secret.
absl::StatusOr<std::vector<Token>> ReadTokens(const std::string& path);
// Creates the file if need be. Returns the new token's secret, which is kept nowhere.
absl::StatusOr<std::string> AddToken(const std::string& path, Token token);
absl::Status RemoveToken(const std::string& path, const std::string& name);

}  // namespace faultline
