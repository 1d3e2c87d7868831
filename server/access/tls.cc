#include "server/access/tls.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <memory>

#include "absl/strings/str_cat.h"
#include "server/log.h"
#include "status/propagate.h"
#include "status/small_file.h"

namespace faultline {
namespace {

absl::Status Require(int outcome, const std::string& path, absl::string_view what) {
  if (outcome == 1) return absl::OkStatus();
  const char* reason = ERR_reason_error_string(ERR_get_error());
  ERR_clear_error();
  RETURN_IF_ERROR(ReadSmallFile(path).status());
  return absl::FailedPreconditionError(absl::StrCat(
      path, " is not ", what, reason == nullptr ? "" : absl::StrCat(" (", reason, ")")));
}

}  // namespace

absl::Status UseTlsFiles(const TlsFiles& files, ssl_ctx_st& context) {
  SSL_CTX_set_min_proto_version(&context, TLS1_2_VERSION);
  // By default OpenSSL would ask the terminal for a passphrase.
  SSL_CTX_set_default_passwd_cb(&context, [](char*, int, int, void*) { return -1; });
  RETURN_IF_ERROR(Require(SSL_CTX_use_certificate_chain_file(&context, files.certificate.c_str()),
                          files.certificate, "a usable certificate in PEM form"));
  const std::string key =
      absl::StrCat("the key of ", files.certificate, ", in PEM form and without a passphrase");
  RETURN_IF_ERROR(Require(
      SSL_CTX_use_PrivateKey_file(&context, files.key.c_str(), SSL_FILETYPE_PEM), files.key, key));
  RETURN_IF_ERROR(Require(SSL_CTX_check_private_key(&context), files.key, key));
  if (files.client_ca.empty()) return absl::OkStatus();
  SSL_CTX_set_verify(&context, SSL_VERIFY_PEER, nullptr);
  // Without this, a client that resumes a session is refused.
  SSL_CTX_set_session_id_context(&context, reinterpret_cast<const unsigned char*>("faultline"), 9);
  return Require(SSL_CTX_load_verify_file(&context, files.client_ca.c_str()), files.client_ca,
                 "a certificate in PEM form");
}

absl::Status CheckTlsFiles(const TlsFiles& files) {
  if (files.certificate.empty() && files.key.empty() && files.client_ca.empty())
    return absl::OkStatus();
  if (files.certificate.empty() || files.key.empty())
    return absl::InvalidArgumentError("TLS needs both --tls-cert and --tls-key");
  const std::unique_ptr<SSL_CTX, void (*)(SSL_CTX*)> context(SSL_CTX_new(TLS_server_method()),
                                                             SSL_CTX_free);
  RETURN_IF_ERROR(UseTlsFiles(files, *context));
  if (X509_cmp_current_time(X509_get0_notAfter(SSL_CTX_get0_certificate(context.get()))) < 0) {
    Log(LogLevel::kError, "the certificate has expired, so clients will refuse it",
        {{"file", files.certificate}});
  }
  return absl::OkStatus();
}

}  // namespace faultline
