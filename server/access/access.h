// Who may do what.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "server/access/token_file.h"

namespace grpc {
class ServerContextBase;
}

namespace faultline {

enum class Right { kRead, kFeed, kHandleAlarms, kRunJobs, kAdminister };

class Access;

// Whoever made a call. Each check looks its token up again, so a stream ends when that is revoked.
class Caller {
 public:
  // These fail with Unauthenticated or PermissionDenied. An empty name stands for all plants.
  absl::Status May(Right right) const;
  absl::Status May(Right right, const std::string& plant) const;
  // Empty if the server has no tokens.
  std::string token_name() const;

 private:
  friend class Access;
  Caller(const Access& access, std::string hash) : access_(&access), hash_(std::move(hash)) {}
  absl::Status Check(Right right, const std::string* plant) const;

  const Access* access_;
  std::string hash_;  // Empty: it sent no token.
};

// Thread-safe. It must outlive its callers.
class Access {
 public:
  // Without a file of tokens, everyone may do everything.
  static absl::StatusOr<std::unique_ptr<Access>> Open(const std::string& path);

  // Reads the file again. If it has gone wrong, logs that once and keeps the tokens that it has.
  // For one thread.
  void Refresh();

  // From the value of an Authorization header.
  Caller CallerOf(absl::string_view authorization) const;
  Caller CallerOf(const grpc::ServerContextBase& context) const;

 private:
  friend class Caller;
  explicit Access(std::string path) : path_(std::move(path)) {}
  absl::Status Read();
  std::shared_ptr<const Token> Find(const std::string& hash) const;

  const std::string path_;
  absl::Status last_read_;
  mutable std::mutex mutex_;
  std::map<std::string, std::shared_ptr<const Token>> tokens_;  // By hash.
};

}  // namespace faultline
