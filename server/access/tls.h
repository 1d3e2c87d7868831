// A server's certificate and key.
#pragma once

#include <string>

#include "absl/status/statusor.h"

struct ssl_ctx_st;

namespace faultline {

// Paths of PEM files.
struct TlsFiles {
  std::string certificate{};  // Empty: no TLS.
  std::string key{};
  std::string client_ca{};  // If set, clients need a certificate that it has signed.
};

// Gives OpenSSL the files. Fails with FailedPrecondition, naming the file and what is wrong with
// it, which gRPC would not. A client's certificate is checked if it has one.
absl::Status UseTlsFiles(const TlsFiles& files, ssl_ctx_st& context);
absl::Status CheckTlsFiles(const TlsFiles& files);

}  // namespace faultline
